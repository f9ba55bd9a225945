"""Tables of numbers as Python, MATLAB, Mathematica and spreadsheets write them."""

import re
from collections.abc import Callable
from typing import NamedTuple

from stim_aod.errors import InputError, shown

RequireShape = Callable[[tuple[int, ...]], None]  # Refuses a table that is too large.

# A spreadsheet's error value looks like a comment, and skipping it would lose a whole row.
_COMMENT = re.compile(r"\(\*.*?\*\)|(%|#(?!N/A\b|[A-Z/0]+[!?])).*")
# What code has before its first bracket of numbers, as in `H = np.array(`.
_OPENING = re.compile(r"\s*(\w+\s*:?=\s*)?([A-Za-z_][\w.]*\s*[(\[]\s*(?=[(\[{]))*")
_AFTER_THE_NUMBERS = re.compile(r",\s*(dtype|shape)\s*=.*|//\s*MatrixForm")
# MATLAB's continued line, a bracket or the end of a row, or a cell.
_TOKEN = re.compile(r"\.\.\. *\n|[()\[\]{};\n]|[^\s,;()\[\]{}]+")
_DECIMAL_COMMA = re.compile(r"-?\d+(,0+(E\+00)?)?", re.IGNORECASE)
_QUOTED_DECIMAL_COMMA = re.compile(r'"(-?\d+),(\d+)"')
_OPENING_BRACKETS = ("(", "[", "{")
_CLOSING_BRACKETS = (")", "]", "}")
_QUOTES = "\"'"
_TRUTH_VALUES = {"true": "1", "false": "0"}


class _Row(NamedTuple):
    """The cells of a row, and the number of the line on which it starts."""

    line: int
    cells: list[str]


def without_comments(text: str) -> str:
    """The text with its comments blanked, and its line numbers kept."""
    return _COMMENT.sub("", text)


def parse_table(text: str, require: RequireShape, *, bit_strings: bool) -> list[list[float]]:
    """The rows. With `bit_strings`, a row may run its bits together, as in 0110."""
    text = without_comments(text)
    opening = _OPENING.match(text)
    assert opening is not None  # It may be empty.
    is_code = text.startswith(_OPENING_BRACKETS, opening.end())
    rows = _bracketed(text, opening.end()) if is_code else _delimited(text)
    rows = _without_headings(rows)
    has_loose_cells = not is_code and "," not in text
    table: list[list[float]] = []
    for line, cells in rows:
        cells = [_TRUTH_VALUES.get(cell.lower(), cell.strip(_QUOTES)) for cell in cells]
        if bit_strings and (len(cells) == 1 or has_loose_cells):
            cells = _split_into_bits(cells)
        require((len(rows), len(cells)))
        table.append([_number(line, cell) for cell in cells])
        if len(cells) != len(table[0]):
            raise InputError(
                f"line {line} has {len(cells)} entries but the first has {len(table[0])}; "
                "make the rows equally long"
            )
    return table


def _without_headings(rows: list[_Row]) -> list[_Row]:
    """Positions may have the headings x and y, in either order. They are returned with x first."""
    headings = [cell.strip(_QUOTES).lower() for cell in rows[0].cells] if rows else []
    if headings == ["x", "y"]:
        return rows[1:]
    if headings == ["y", "x"]:
        return [_Row(row.line, row.cells[::-1]) for row in rows[1:]]
    if "x" in headings or "y" in headings:
        raise InputError(
            f"line {rows[0].line} has the headings {shown(rows[0].cells)}; give just x and y"
        )
    return rows


def _split_into_bits(cells: list[str]) -> list[str]:
    split = []
    for cell in cells:
        is_bits = set(cell) <= {"0", "1"}
        split += list(cell) if is_bits else [cell]
    return split


def _number(line: int, cell: str) -> float:
    if cell in ("...", "…") or cell.startswith("<<"):
        raise InputError(f"line {line} leaves entries out ({cell}); print the whole matrix")
    try:
        return float(cell)
    except ValueError:
        raise InputError(
            f"line {line} is not numbers: it has {shown(cell)}; remove it, or start it with '# '"
        ) from None


def _bracketed(text: str, start: int) -> list[_Row]:
    """The rows of code whose first bracket is at `start`.

    A row is an innermost bracket. In a lone pair, as MATLAB's, ; and new lines end rows too, and
    each string of a list is a row.
    """
    body = _AFTER_THE_NUMBERS.sub("", text[start:])
    is_nested = sum(map(body.count, _OPENING_BRACKETS)) > 1
    is_list_of_strings = not is_nested and any(quote in body for quote in _QUOTES)
    ends_of_rows = {*_OPENING_BRACKETS, *_CLOSING_BRACKETS, ";"}
    if not is_nested:
        ends_of_rows.add("\n")
    line = 1 + text.count("\n", 0, start)
    depth = 0
    rows = [_Row(line, [])]
    for token in _TOKEN.findall(body):
        if token.endswith("\n"):
            line += 1
        elif token in _OPENING_BRACKETS:
            depth += 1
        elif token in _CLOSING_BRACKETS:
            depth -= 1
        is_cell = token not in ends_of_rows and not token.endswith("\n")
        if is_cell:
            rows[-1].cells.append(token)
        if token in ends_of_rows or (is_cell and is_list_of_strings):
            rows.append(_Row(line, []))
    if depth > 0:
        raise InputError("a bracket is never closed, so the file may be cut short; save it again")
    return [row for row in rows if row.cells]


def _delimited(text: str) -> list[_Row]:
    """The rows of a CSV file or the like, without the empty lines and columns around them."""
    numbered = enumerate(text.split("\n"), 1)
    lines = [(number, line) for number, line in numbered if line.strip(" \t,;" + _QUOTES)]
    if lines and lines[0][1].strip().lower().startswith("sep="):  # Excel's hint.
        del lines[0]
    content = "\n".join(line.strip(" \t").rstrip(";") for _, line in lines)
    has_other_separators = re.search(r"[^\s;][ ,]+[^\s;]", content)
    if len(lines) == 1 and ";" in content and has_other_separators:
        return _rows_between_semicolons(lines[0][0], content)
    delimiter = _delimiter_of(content)
    rows = []
    for number, line in lines:
        line = _QUOTED_DECIMAL_COMMA.sub(r"\1.\2", line)
        if delimiter != ";":
            line = line.rstrip("; ")
        rows.append(_Row(number, [cell.strip() for cell in line.split(delimiter)]))
    filled = [column for row in rows for column, cell in enumerate(row.cells) if cell]
    columns = slice(min(filled, default=0), max(filled, default=0) + 1)
    return [_Row(row.line, _checked_cells(row.line, row.cells[columns])) for row in rows]


def _rows_between_semicolons(line: int, content: str) -> list[_Row]:
    """MATLAB's rows on one line, without their brackets."""
    if all(_DECIMAL_COMMA.fullmatch(cell.strip()) for cell in content.split(";")):
        raise InputError(
            "its one line may be rows between semicolons, or cells with decimal commas; "
            "put MATLAB's rows in [ ], or save whole numbers"
        )
    return [_Row(line, row.replace(",", " ").split()) for row in content.split(";")]


def _delimiter_of(content: str) -> str | None:
    """None stands for any white space. Tabs are only padding if other separators are used too."""
    if ";" in content:
        return ";"
    if "\t" in content and not re.search(r",[ \t]|[^\s,] +[^\s,]", content):
        return "\t"
    return "," if "," in content else None


def _checked_cells(line: int, cells: list[str]) -> list[str]:
    """The cells with decimal points, and split at any spaces."""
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
    return " ".join(cells).replace(",", ".").split()
