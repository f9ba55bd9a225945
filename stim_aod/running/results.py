"""Reading result files: sinter CSV of any size, as people save it."""

import csv
import json
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import sinter

from stim_aod.errors import InputError, shown, warn
from stim_aod.files import PathLike, read_lines
from stim_aod.heartbeat import doing

COLUMNS = [name.strip() for name in sinter.CSV_HEADER.split(",")]

SEED = "seed="  # Starts the custom count that marks where a seeded run began.
_QUIET_SHOTS = 5_000  # A shorter batch of proposed shots may have no failure, and so no weights.
Totals = dict[str, sinter.TaskStats]  # By strong id.


class Parsed(NamedTuple):
    header: list[str]
    totals: Totals
    is_whole: bool  # Whether each line is a whole row, and ends.


def read_results(path: PathLike) -> list[sinter.TaskStats]:
    """Reads a sinter CSV, however it was saved. A last row that was cut short is left out.

    Args:
        path: The file.

    Returns:
        The totals of each task.
    """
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


@doing("reading results")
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
            continue
        try:
            row = _row(dict(zip(header, cells)), is_ended=line.endswith("\n"))
        except InputError as cause:
            if not (_is_cut_short(line, cells, header) and next(lines, None) is None):
                raise InputError(f"{path}: line {number}: {cause}; the file is unchanged") from None
            warn(f"{path}: its last row is cut short, and is left out")
            is_whole = False
        else:
            add_rows(totals, [row])
    _warn_of_repeated_shots(path, totals)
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
        with suppress(InputError):
            return bool(_row(dict(zip(header, [*cells[:-1], '{"cut": 1}']))))
        return False
    return len(cells) < len(header) or not cells[-1].endswith("}")


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line.strip("\0\n")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _warn_of_repeated_shots(path: PathLike, totals: Totals) -> None:
    counts = (each for row in totals.values() for each in row.custom_counts.items())
    repeated = {key.partition("@")[0] for key, n in counts if key.startswith(SEED) and n > 1}
    if repeated:
        warn(
            f"{path} joins runs with the same {min(repeated)}, so their shots count twice and its "
            "intervals are too narrow; give each run its own seed, or resume one with --out"
        )


def _row(row: dict[str, str], *, is_ended: bool = True) -> sinter.TaskStats:
    def cell(name: str, read: Callable[[str], Any], form: str) -> Any:
        if name not in row:
            raise InputError(f"this is not a row of sinter results, as it has no {name}; mend it")
        try:
            return read(row[name])
        except (ValueError, TypeError, RecursionError):
            raise InputError(f"its {name} cell is {shown(row[name])}, but must be {form}") from None

    row = {**row, "custom_counts": row.get("custom_counts") or "{}"}
    digits = (
        "a whole number in plain digits; a spreadsheet groups and rounds large ones, so use the "
        "file as it was written, or restore the digits"
    )
    counts = {name: cell(name, _count, digits) for name in ("shots", "errors", "discards")}
    metadata = cell("json_metadata", json.loads, "JSON; restore it")
    custom = cell(
        "custom_counts", lambda t: Counter(dict(json.loads(t))), "a JSON object of counts"
    )
    is_scored = isinstance(metadata, dict) and "moments" in metadata
    had_failures = counts["errors"] or counts["discards"] > (_QUIET_SHOTS if is_ended else 0)
    if is_scored and had_failures and not custom:
        raise InputError(
            "its custom_counts cell is empty, but holds the weights that this row's rate is made "
            "of; use the file as it was before `sinter combine --strip_custom_counts`"
        )
    try:
        names = cell("strong_id", str, "text"), cell("decoder", str, "text")
        seconds = cell("seconds", lambda text: float(text.replace(",", ".")), "a number")
        return sinter.TaskStats(*names, metadata, seconds=seconds, custom_counts=custom, **counts)
    except AssertionError:
        raise InputError(
            "its counts do not add up: none may be negative, nor errors and discards exceed the "
            "shots; restore them"
        ) from None


def _count(text: str) -> int:
    """A spreadsheet may write 1000 as 1000.0. It also rounds, as in 1.23E+11, which is refused."""
    return int(text.removesuffix(".0"))
