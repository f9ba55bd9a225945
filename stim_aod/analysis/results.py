"""Result files: sinter CSV, read forgivingly and appended to by one writer."""

import csv
import json
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import sinter

from stim_aod.errors import InputError, located, warn
from stim_aod.files import PathLike, read_bytes, read_text, require_folder, write_text

_COLUMNS = [name.strip() for name in sinter.CSV_HEADER.split(",")]


def read_results(path: PathLike) -> list[sinter.TaskStats]:
    """The totals of each task in a sinter CSV. A last row that was cut short is left out."""
    return list(totals(_parse(path)[1]).values())


def totals(rows: Iterable[sinter.TaskStats]) -> dict[str, sinter.TaskStats]:
    """The rows added up by task."""
    found: dict[str, sinter.TaskStats] = {}
    for row in rows:
        try:
            found[row.strong_id] = found[row.strong_id] + row if row.strong_id in found else row
        except ValueError:
            raise InputError(
                f"two rows have the strong_id {row.strong_id[:12]} but differ in decoder or "
                "metadata; undo the edit to one of them"
            ) from None
    return found


@contextmanager
def appending(
    path: PathLike | None,
) -> Iterator[tuple[list[sinter.TaskStats], Callable[[sinter.TaskStats], None]]]:
    """The rows so far, and a function that adds one. With no path, nothing is kept."""
    if path is None:
        yield [], lambda row: None
        return
    require_folder(path)
    if Path(path).exists() and not Path(path).is_file():
        raise InputError(f"cannot resume from {path}: it is no ordinary file; name a CSV file")
    with _locked(path):
        header, rows, is_whole = _parse(path)
        if extra := set(header) - {*_COLUMNS, ""}:
            raise InputError(f"{path} has a column {min(extra)!r} of its own; use a new file")
        content = read_bytes(path)
        if not (is_whole and content.startswith(sinter.CSV_HEADER.encode()) and content[-1] == 10):
            write_text(path, "\n".join([sinter.CSV_HEADER, *(r.to_csv_line() for r in rows), ""]))
    with _locked(path) as file:

        def append(row: sinter.TaskStats) -> None:
            file.write(row.to_csv_line() + "\n")
            file.flush()

        yield rows, append


@contextmanager
def _locked(path: PathLike) -> Iterator[IO[str]]:
    try:
        file = open(path, "a", encoding="utf-8", newline="\n")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    with file:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"another sweep is writing {path}; use another file") from None
            except OSError:  # Some cluster file systems have no locks.
                pass
        yield file


def _parse(path: PathLike) -> tuple[list[str], list[sinter.TaskStats], bool]:
    """The columns, the whole rows, and whether every line after the header was a whole row."""
    text = read_text(path)
    if sinter.CSV_HEADER.startswith(text):
        return _COLUMNS, [], False
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;\0")]
    delimiter = max(",;\t", key=lines[0][1].count) if lines else ","
    header = [name.lower() for name in _cells(lines[0][1], delimiter)] if lines else []
    if missing := [name for name in _COLUMNS[:-1] if name not in header]:
        raise InputError(
            f"{path} is not a sinter CSV: its first line lacks the column {missing[0]!r}; "
            "it was left as it is, so name another file"
        )
    rows = []
    for number, line in lines[1:]:
        cells = _cells(line, delimiter)
        if [cell.lower() for cell in cells] == header:  # Files were joined end to end.
            continue
        try:
            with located(f"{path}: line {number}"):
                rows.append(_row(dict(zip(header, cells))))
        except InputError:
            if number != lines[-1][0] or not line.strip()[0].isdigit():
                raise
            warn(f"{path}: its last row is cut short, and is left out")
    return header, rows, len(rows) == text.count("\n") - 1 == len(lines) - 1


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _row(row: dict[str, str]) -> sinter.TaskStats:
    try:
        metadata = json.loads(row["json_metadata"])
        counts = Counter(dict(json.loads(row.get("custom_counts") or "{}")))
        stats = sinter.TaskStats(
            strong_id=row["strong_id"],
            decoder=row["decoder"],
            json_metadata=metadata,
            seconds=float(row["seconds"].replace(",", ".")),
            custom_counts=counts,
            **{name: int(row[name]) for name in ("shots", "errors", "discards")},
        )
    except (KeyError, ValueError, TypeError, AssertionError, RecursionError):
        raise InputError("this is not a row of sinter results; correct or delete it") from None
    if stats.errors and not counts and isinstance(metadata, dict) and "moments" in metadata:
        raise InputError("the row lacks the custom_counts that weigh its errors; delete it")
    return stats
