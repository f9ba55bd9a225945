"""`python -m benchmarks [NAME ...]` measures, prints, and rewrites the tables in docs/."""

import argparse
from importlib import import_module
from pathlib import Path

NAMES = sorted(
    {path.stem for path in Path(__file__).parent.glob("[a-z]*.py")}
    - {"measuring", "pages", "study_plan"}
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(NAMES)} (all)")
    names = parser.parse_args().names or NAMES
    for unknown in set(names) - set(NAMES):
        parser.error(f"there is no benchmark {unknown!r}; choose from {', '.join(NAMES)}")
    for name in names:
        import_module(f"benchmarks.{name}").run()
