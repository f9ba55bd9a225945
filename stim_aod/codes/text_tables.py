"""Tables of numbers as Python, MATLAB, Mathematica and spreadsheets write them."""

import re
from collections.abc import Callable

from stim_aod.errors import InputError, shown

RequireShape = Callable[[tuple[int, ...]], None]

_Row = tuple[int, list[str]]  # A line's number, and cells.

# A spreadsheet's error value looks like a comment, and skipping it would lose a whole row.
_COMMENT = re.compile(r"\(\*.*?\*\)|(%|#(?!N/A\b|[A-Z/0]+[!?])).*")
_OPENING = re.compile(r"\s*(\w+\s*:?=\s*)?([A-Za-z_][\w.]*\s*[(\[]\s*(?=[(\[{]))*")
_TOKEN = re.compile(r"\.\.\. *\n|[()\[\]{};\n]|[^\s,;()\[\]{}]+")
_DECIMAL_COMMA = re.compile(r"-?\d+(,0+(E\+00)?)?", re.IGNORECASE)
_WORDS = {"true": "1", "false": "0"}


def without_comments(text: str) -> str:
    """The text with its comments blanked, and its line numbers kept."""
    return _COMMENT.sub("", text)


def parse_table(text: str, require: RequireShape, *, bit_strings: bool) -> list[list[float]]:
    """The rows. With `bit_strings`, a row may run its bits together, as in 0110."""
    text = without_comments(text)
    opening = _OPENING.match(text)
    assert opening is not None
    is_code = text[opening.end() : opening.end() + 1] in tuple("([{")
    rows = _bracketed(text, opening) if is_code else _delimited(text)
    if rows and [cell.strip("\"'").lower() for cell in rows[0][1]] == ["x", "y"]:
        del rows[0]
    table: list[list[float]] = []
    for number, cells in rows:
        cells = [_WORDS.get(cell.lower(), cell.strip("\"'")) for cell in cells]
        if bit_strings and (len(cells) == 1 or not is_code and "," not in text):
            cells = [c for cell in cells for c in (cell if set(cell) <= {"0", "1"} else [cell])]
        require((len(rows), len(cells)))
        table.append([_number(number, cell) for cell in cells])
        if len(cells) != len(table[0]):
            raise InputError(
                f"line {number} has {len(cells)} entries but the first has {len(table[0])}; "
                "make the rows equally long"
            )
    return table


def _number(line: int, cell: str) -> float:
    if cell in ("...", "…") or cell.startswith("<<"):
        raise InputError(f"line {line} leaves entries out ({cell}); print the whole matrix")
    try:
        return float(cell)
    except ValueError:
        raise InputError(
            f"line {line} is not numbers: it has {shown(cell)}; remove it, or start it with '# '"
        ) from None


def _bracketed(text: str, opening: re.Match[str]) -> list[_Row]:
    """A row is an innermost bracket. In a lone pair, as MATLAB's, ; and new lines end rows too."""
    body = re.sub(r",\s*(dtype|shape)\s*=.*|//\s*MatrixForm", "", text[opening.end() :])
    is_nested = len(re.findall(r"[(\[{]", body)) > 1
    is_strings = not is_nested and bool(re.search("[\"']", body))
    line, depth = 1 + opening[0].count("\n"), 0
    rows: list[_Row] = [(line, [])]
    for token in _TOKEN.findall(body):
        line += token.endswith("\n")
        depth += (token in tuple("([{")) - (token in tuple(")]}"))
        if token in tuple("([{)]};") or (token == "\n" and not is_nested):
            rows.append((line, []))
        elif not token.endswith("\n"):
            rows[-1][1].append(token)
            rows += [(line, [])] * is_strings
    if depth > 0:
        raise InputError("a bracket is never closed, so the file may be cut short; save it again")
    return [row for row in rows if row[1]]


def _delimited(text: str) -> list[_Row]:
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;\"'")]
    if lines and lines[0][1].strip().lower().startswith("sep="):  # Excel's hint.
        del lines[0]
    inner = "\n".join(line.strip(" \t").rstrip(";") for _, line in lines)
    if len(lines) == 1 and ";" in inner and re.search(r"[^\s;][ ,]+[^\s;]", inner):
        if all(_DECIMAL_COMMA.fullmatch(cell.strip()) for cell in inner.split(";")):
            raise InputError(
                "its one line may be rows between semicolons, or cells with decimal commas; "
                "put MATLAB's rows in [ ], or save whole numbers"
            )
        return [(lines[0][0], row.replace(",", " ").split()) for row in inner.split(";")]
    has_tabs = "\t" in inner and not re.search(r",[ \t]|[^\s,] +[^\s,]", inner)
    delimiter = ";" if ";" in inner else "\t" if has_tabs else "," if "," in inner else None
    if re.search(r'"-?\d+,\d+"', inner):  # Decimal commas, quoted.
        lines = [(n, re.sub(r'"(-?\d+),(\d+)"', r"\1.\2", line)) for n, line in lines]
    if delimiter != ";":
        lines = [(n, line.rstrip("; ")) for n, line in lines]
    rows = [(n, [cell.strip() for cell in line.split(delimiter)]) for n, line in lines]
    margin = min((next(i for i, cell in enumerate(cells) if cell) for _, cells in rows), default=0)
    width = max((i + 1 for _, cells in rows for i, cell in enumerate(cells) if cell), default=0)
    return [(n, _cells(n, cells[margin:width])) for n, cells in rows]


def _cells(line: int, cells: list[str]) -> list[str]:
    if "" in cells:
        raise InputError(
            f"line {line} has an empty cell; write 0 there, or remove its column or its heading"
        )
    for cell in cells:
        if "," in cell and not _DECIMAL_COMMA.fullmatch(cell):
            raise InputError(
                f"line {line} has {shown(cell)}, which mixes separators or is a fraction; "
                "use one separator, and whole numbers"
            )
    return [part for cell in cells for part in cell.replace(",", ".").split()]
