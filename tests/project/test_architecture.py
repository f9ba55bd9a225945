"""Imports point only up the list of folders, and no folder reads another's private names."""

import ast
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import stim_aod

FOLDERS = [
    "base",
    "movement",
    "codes",
    "hardware",
    "circuit",
    "gadgets",
    "logical",
    "experiment",
    "faults",
    "decoding",
    "estimators",
    "running",
    "reports",
    "algorithm",
    "questions",
    "viz",
    "cli",
]
PACKAGE = Path(stim_aod.__file__).parent
NAMED_TUPLE_MEMBERS = {"_replace", "_asdict", "_fields"}


def folder_of(parts):
    return parts[0] if parts and parts[0] in FOLDERS else "base"


def faults(sources):
    """`sources` maps each module's path within the package to its text."""
    trees = {path: ast.parse(text) for path, text in sources.items()}
    owned = defaultdict(set)
    for path, tree in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                owned[folder_of(path.parts)].add(node.name)
            elif isinstance(getattr(node, "ctx", None), ast.Store):
                owned[folder_of(path.parts)].add(getattr(node, "attr", getattr(node, "id", None)))
    for path, tree in trees.items():
        folder = folder_of(path.parts)
        for node in ast.walk(tree):
            if isinstance(node, ast.Import | ast.ImportFrom):
                start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for top, *rest in ((start + alias.name).split(".") for alias in node.names):
                    is_front = not rest or rest[0] in stim_aod.__all__ and len(rest) == 1
                    other = "viz" if is_front else folder_of(rest)
                    if top == "stim_aod" and FOLDERS.index(other) > FOLDERS.index(folder):
                        yield f"{path} imports {other}"
                    if top == "stim_aod" and any(name.startswith("_") for name in rest):
                        yield f"{path} imports {rest[-1]}"
            elif isinstance(node, ast.Attribute) and node.attr[0] == "_" != node.attr[1]:
                is_ours = any(node.attr in names for names in owned.values())
                if is_ours and node.attr not in owned[folder] | NAMED_TUPLE_MEMBERS:
                    yield f"{path} reads {node.attr}"


def test_the_folders_keep_their_order():
    paths = set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py", PACKAGE / "__main__.py"}
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(FOLDERS[1:])
    assert not list(faults({path.relative_to(PACKAGE): path.read_text("utf-8") for path in paths}))


def test_the_check_finds_each_kind_of_fault():
    sources = {
        Path("movement/a.py"): "def f():\n from stim_aod.viz.plots import plot\n f._secret = 1",
        Path("viz/b.py"): "from stim_aod.movement.a import _hidden\nprint(f._secret)",
    }
    assert len(list(faults(sources))) == 3


def run(script):
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)


def test_help_loads_nothing_slow():
    done = run(
        "import sys; from stim_aod.cli.parser import build_parser; build_parser()\n"
        "print({'sinter', 'matplotlib', 'pymatching', 'scipy.sparse'} & set(sys.modules))"
    )
    assert done.stdout == "set()\n"


def test_a_player_of_atoms_loads_nothing_slow(tmp_path):
    done = run(
        "import sys, stim_aod\n"
        f"stim_aod.show(stim_aod.rotate(3), {str(tmp_path / 'turn.html')!r})\n"
        "print({'matplotlib', 'scipy.special'} & set(sys.modules))"
    )
    assert done.stdout == "set()\n"


def test_nothing_else_needs_dask():
    done = run(
        "import sys; sys.modules['distributed'] = sys.modules['dask'] = None\n"
        "import stim_aod\n"
        "grid = stim_aod.experiments('surface-h', d=3)\n"
        "print(stim_aod.sweep(grid, max_shots=10, workers=1)[0].shots)\n"
        "stim_aod.sweep(grid, scheduler='tcp://127.0.0.1:0')"
    )
    assert done.stdout == "10\n" and "pip install 'dask[distributed]'" in done.stderr
