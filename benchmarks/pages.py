"""Writing measured figures into the pages that show them."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
PICTURES = DOCS / "pictures"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def publish(page: str, name: str, text: str) -> None:
    """Print the text, and put it between `<!-- name -->` and `<!-- end -->` in a page of docs/."""
    print(f"\n{name}\n{text}", flush=True)
    path, start, end = DOCS / f"{page}.md", f"<!-- {name} -->", "<!-- end -->"
    content, found = re.subn(
        f"{re.escape(start)}.*?{end}",
        lambda _: f"{start}\n{text}\n{end}",
        path.read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )
    if found != 1:
        raise LookupError(f"{path} must have the marker {start} once")
    path.write_text(content, encoding="utf-8")
