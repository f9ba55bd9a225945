"""Reading result files: sinter CSV of any size, as people save it."""

import csv
import json
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import sinter

from stim_aod.errors import InputError, warn
from stim_aod.files import PathLike, read_lines

COLUMNS = [name.strip() for name in sinter.CSV_HEADER.split(",")]

Totals = dict[str, sinter.TaskStats]  # By strong id.


class Parsed(NamedTuple):
    header: list[str]
    totals: Totals
    is_whole: bool  # Whether each line is a whole row, and ends.


def read_results(path: PathLike) -> list[sinter.TaskStats]:
    """The totals of each task in a sinter CSV. A last row that was cut short is left out."""
    return list(parse(path).totals.values())


def add_rows(totals: Totals, rows: Iterable[sinter.TaskStats]) -> None:
    for row in rows:
        try:
            totals[row.strong_id] = totals[row.strong_id] + row if row.strong_id in totals else row
        except ValueError:
            raise InputError(
                f"two rows have the strong_id {row.strong_id[:12]} but differ in decoder or "
                "metadata; undo the edit to one of them"
            ) from None


def parse(path: PathLike) -> Parsed:
    lines = ((n, line) for n, line in enumerate(read_lines(path), 1) if line.strip(" \t,;\0\n"))
    _, first = next(lines, (0, ""))
    if sinter.CSV_HEADER.startswith(first):
        return Parsed(COLUMNS, {}, False)
    delimiter = max(",;\t", key=first.count)
    header = [name.lower() for name in _cells(first, delimiter)]
    if missing := [name for name in COLUMNS[:-1] if name not in header]:
        raise InputError(
            f"{path} is not a sinter CSV: its first line lacks the column {missing[0]!r}; "
            "it was left as it is, so name another file"
        )
    totals: Totals = {}
    is_whole, line = True, first
    for count, (number, line) in enumerate(lines, 2):
        cells = _cells(line, delimiter)
        is_whole &= count == number
        if [cell.lower() for cell in cells] == header:  # Files were joined end to end.
            is_whole = False
        elif (row := _row(dict(zip(header, cells)))) is not None:
            add_rows(totals, [row])
        elif _is_cut_short(line, cells, header) and next(lines, None) is None:
            warn(f"{path}: its last row is cut short, and is left out")
            is_whole = False
        else:
            raise InputError(
                f"{path}: line {number}: this is not a row of sinter results; the file was left "
                "as it is, so correct or delete that line"
            )
    return Parsed(header, totals, is_whole and line.endswith("\n"))


def _is_cut_short(line: str, cells: list[str], header: list[str]) -> bool:
    """Whether the line is the start of a row, and not a whole row that is wrong."""
    counts = [cell for name, cell in zip(header, cells[:-1]) if name in COLUMNS[:3]]
    if not (line.strip()[0].isdigit() and all(map(str.isdecimal, counts))):
        return False
    if len(cells) < len(COLUMNS) - 1 or line.count('"') % 2:
        return True
    if line.endswith("\n"):
        return False
    if not cells[-1] and len(cells) == len(header):  # Only its custom counts are missing.
        return _row(dict(zip(header, [*cells[:-1], '{"cut": 1}']))) is not None
    return len(cells) < len(header) or not cells[-1].endswith("}")


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line.strip("\0\n")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _row(row: dict[str, str]) -> sinter.TaskStats | None:
    try:
        metadata = json.loads(row["json_metadata"])
        counts = Counter(dict(json.loads(row.get("custom_counts") or "{}")))
        stats = sinter.TaskStats(
            strong_id=row["strong_id"],
            decoder=row["decoder"],
            json_metadata=metadata,
            seconds=float(row["seconds"].replace(",", ".")),
            custom_counts=counts,
            **{name: _count(row[name]) for name in ("shots", "errors", "discards")},
        )
    except (KeyError, ValueError, TypeError, AssertionError, RecursionError):
        return None
    is_scored = isinstance(metadata, dict) and "moments" in metadata
    return None if is_scored and (stats.errors or stats.discards) and not counts else stats


def _count(text: str) -> int:
    """A spreadsheet may write 1000 as 1000.0. It also rounds, as in 1.23E+11, which is refused."""
    return int(text.removesuffix(".0"))
