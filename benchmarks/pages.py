"""Writing measured figures into the pages that show them."""

from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
PICTURES = DOCS / "pictures"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def publish(name: str, text: str) -> None:
    """Print the text, and put it between `<!-- name -->` and `<!-- end -->` on its page."""
    print(f"\n{name}\n{text}", flush=True)
    start = f"<!-- {name} -->"
    end = "<!-- end -->"
    pages = [ROOT / "README.md", *DOCS.glob("*.md")]
    [path] = (page for page in pages if start in page.read_text(encoding="utf-8"))
    before, _, rest = path.read_text(encoding="utf-8").partition(start)
    path.write_text(f"{before}{start}\n{text}\n{end}{rest.partition(end)[2]}", encoding="utf-8")
