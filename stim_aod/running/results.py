"""Reading result files: sinter CSV of any size, as people save it."""

import csv
import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import sinter

from stim_aod.errors import InputError, shown, warn
from stim_aod.files import PathLike, read_lines
from stim_aod.heartbeat import doing

COLUMNS = [name.strip() for name in sinter.CSV_HEADER.split(",")]

SEED = "seed="  # Starts the custom count that marks where a seeded run began.

Totals = dict[str, sinter.TaskStats]  # By strong id.

_COUNT_COLUMNS = ("shots", "errors", "discards")
_REQUIRED_COLUMNS = [name for name in COLUMNS if name != "custom_counts"]
_QUIET_SHOTS = 5_000  # A shorter batch of proposed shots may have no failure, and so no weights.
_PLAIN_DIGITS = (
    "a whole number in plain digits; a spreadsheet groups and rounds large ones, so use the file "
    "as it was written, or restore the digits"
)


class ResultFile(NamedTuple):
    header: list[str]
    totals: Totals
    is_whole: bool  # Whether each line below the header is a whole row, and ends.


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
        if row.strong_id not in totals:
            totals[row.strong_id] = row
            continue
        try:
            totals[row.strong_id] += row
        except ValueError:
            raise InputError(
                f"two rows have the strong_id {row.strong_id[:12]} but differ in decoder or "
                "metadata; undo the edit to one of them"
            ) from None


@doing("reading results")
def parse(path: PathLike) -> ResultFile:
    """Read the file line by line, so that only its totals have to fit in memory."""
    lines = _filled_lines(path)
    number, line = next(lines, (1, ""))
    if line.startswith("sep="):  # Excel's note of the delimiter.
        number, line = next(lines, (1, ""))
    if sinter.CSV_HEADER.startswith(line):  # A run was stopped before its header was out.
        return ResultFile(COLUMNS, {}, is_whole=False)
    delimiter = max(",;\t", key=line.count)
    header = [name.lower() for name in _cells(line, delimiter)]
    for name in _REQUIRED_COLUMNS:
        if name not in header:
            raise InputError(
                f"{path} is not a sinter CSV: its first line lacks the column {name!r}; "
                "it was left as it is, so name another file"
            )

    totals: Totals = {}
    rows = 0
    for number, line in lines:
        cells = _cells(line, delimiter)
        if [cell.lower() for cell in cells] == header:  # Files were joined end to end.
            continue
        try:
            row = _row(dict(zip(header, cells)), is_ended=line.endswith("\n"))
        except InputError as cause:
            is_last = next(lines, None) is None
            if not (is_last and _is_cut_short(line, cells, header)):
                raise InputError(f"{path}: line {number}: {cause}; the file is unchanged") from None
            warn(f"{path}: its last row is cut short, and is left out")
        else:
            add_rows(totals, [row])
            rows += 1
    _warn_of_repeated_shots(path, totals)
    has_only_rows = number == 1 + rows
    return ResultFile(header, totals, is_whole=has_only_rows and line.endswith("\n"))


def _filled_lines(path: PathLike) -> Iterator[tuple[int, str]]:
    """Each line with its number, but for empty rows and the zero bytes that a crash may leave."""
    for number, line in enumerate(read_lines(path), 1):
        if line.strip(" \t,;\0\n"):
            yield number, line


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line.strip("\0\n")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _is_cut_short(line: str, cells: list[str], header: list[str]) -> bool:
    """Whether an unreadable line is the start of a row, and not a whole row that is wrong."""
    whole_counts = [cell for name, cell in zip(header, cells[:-1]) if name in _COUNT_COLUMNS]
    starts_as_a_row = line.strip()[0].isdigit() and all(map(str.isdecimal, whole_counts))
    if not starts_as_a_row:
        return False
    has_open_quote = line.count('"') % 2 == 1
    if len(cells) < len(_REQUIRED_COLUMNS) or has_open_quote:
        return True
    if line.endswith("\n"):
        return False
    if len(cells) == len(header) and not cells[-1]:
        return _lacks_only_custom_counts(cells, header)
    return len(cells) < len(header) or not cells[-1].endswith("}")


def _lacks_only_custom_counts(cells: list[str], header: list[str]) -> bool:
    try:
        _row(dict(zip(header, [*cells[:-1], '{"any": 1}'])), is_ended=True)
    except InputError:
        return False
    return True


def _warn_of_repeated_shots(path: PathLike, totals: Totals) -> None:
    repeated_seeds = set()
    for row in totals.values():
        for key, count in row.custom_counts.items():
            if key.startswith(SEED) and count > 1:
                repeated_seeds.add(key.partition("@")[0])
    if repeated_seeds:
        warn(
            f"{path} joins runs with the same {min(repeated_seeds)}, so their shots count twice "
            "and its intervals are too narrow; give each run its own seed, or resume one with --out"
        )


def _row(cells: dict[str, str], *, is_ended: bool) -> sinter.TaskStats:
    """`cells` are by column. A line that is not ended may have been cut before its last cell."""
    cells = {**cells, "custom_counts": cells.get("custom_counts") or "{}"}
    shots, errors, discards = (_cell(cells, name, _count, _PLAIN_DIGITS) for name in _COUNT_COLUMNS)
    metadata = _cell(cells, "json_metadata", json.loads, "JSON; restore it")
    custom_counts = _cell(cells, "custom_counts", _counter, "a JSON object of counts")
    is_weighted = isinstance(metadata, dict) and "moments" in metadata
    had_failures = errors > 0 or discards > (_QUIET_SHOTS if is_ended else 0)
    if is_weighted and had_failures and not custom_counts:
        raise InputError(
            "its custom_counts cell is empty, but holds the weights that this row's rate is made "
            "of; use the file as it was before `sinter combine --strip_custom_counts`"
        )
    try:
        return sinter.TaskStats(
            strong_id=_cell(cells, "strong_id", _filled, "its task's id; restore it"),
            decoder=_cell(cells, "decoder", str, "text"),
            json_metadata=metadata,
            shots=shots,
            errors=errors,
            discards=discards,
            seconds=_cell(cells, "seconds", _decimal, "a number"),
            custom_counts=custom_counts,
        )
    except AssertionError:
        raise InputError(
            "its counts do not add up: none may be negative, nor errors and discards exceed the "
            "shots; restore them"
        ) from None


def _cell(cells: dict[str, str], name: str, read: Callable[[str], Any], expected: str) -> Any:
    if name not in cells:
        raise InputError(f"this is not a row of sinter results, as it has no {name}; mend it")
    try:
        return read(cells[name])
    except (ValueError, TypeError, RecursionError):
        text = shown(cells[name])
        raise InputError(f"its {name} cell is {text}, but must be {expected}") from None


def _count(text: str) -> int:
    """A spreadsheet may write 1000 as 1000.0. It also rounds, as in 1.23E+11, which is refused."""
    return int(text.removesuffix(".0"))


def _filled(text: str) -> str:
    if not text:
        raise ValueError
    return text


def _decimal(text: str) -> float:
    return float(text.replace(",", "."))


def _counter(text: str) -> Counter[str]:
    return Counter(dict(json.loads(text)))
