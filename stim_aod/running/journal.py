"""Adding to a result file, as its one writer, so that no finished row is lost."""

import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path

import sinter

from stim_aod.errors import InputError
from stim_aod.files import PathLike, replacing, require_folder, writing
from stim_aod.running.results import COLUMNS, Totals, add_rows, parse

_FLUSH_SECONDS = 1
_SLACK_BYTES = 2**20  # Rows are merged once they pass twice their merged size by this much.
_ADVICE = "its finished rows are kept, so make room, and the same command resumes"


class Journal:
    """The totals so far. This one keeps no file."""

    def __init__(self) -> None:
        self.totals: Totals = {}
        self._awaited: list[str] = []
        self._places: dict[str, int] = {}

    def add(self, row: sinter.TaskStats) -> None:
        add_rows(self.totals, [row])

    def expect(self, keys: Iterable[str]) -> None:
        """New tasks enter the file in this order, so that it keeps which scheme came first."""
        for key in keys:
            if key not in self._places:
                self._places[key] = len(self._places)
                self._awaited.append(key)

    def admit(self, key: str) -> None:
        """This task may enter the file at any time."""
        self._places.setdefault(key, len(self._places))

    def flush(self) -> None:
        """Write what is due."""


@contextmanager
def journal_at(path: PathLike | None) -> Iterator[Journal]:
    if path is None:
        yield Journal()
        return
    require_resumable(path)
    journal = _FileJournal(path)
    try:
        journal.load()
        yield journal
    finally:
        journal.close()


def require_resumable(path: PathLike) -> None:
    require_folder(path)
    if Path(path).exists() and not Path(path).is_file():
        raise InputError(f"cannot resume from {path}: it is no ordinary file; name a CSV file")


class _FileJournal(Journal):
    def __init__(self, path: PathLike) -> None:
        super().__init__()
        self._path, self._file = path, _locked(path)
        self._pending: Totals = {}
        self._next_flush, self._merge_at = 0.0, _SLACK_BYTES

    def load(self) -> None:
        header, self.totals, is_whole = parse(self._path)
        self._places = dict.fromkeys(self.totals, -1)
        if extra := set(header) - {*COLUMNS, ""}:
            raise InputError(f"{self._path} has a column {min(extra)!r} of its own; use a new file")
        with open(self._path, "rb") as file:
            is_as_sinter_writes = file.readline() == f"{sinter.CSV_HEADER}\n".encode()
        if not (is_whole and is_as_sinter_writes):
            self._rewrite()

    def add(self, row: sinter.TaskStats) -> None:
        super().add(row)
        add_rows(self._pending, [row])
        self.flush()

    def flush(self) -> None:
        if self._pending and time.monotonic() >= self._next_flush:
            self._append()
            if self._size > self._merge_at and not self._pending:
                self._rewrite()
            self._next_flush = time.monotonic() + _FLUSH_SECONDS

    def close(self) -> None:
        self.expect(self._pending)
        self._awaited = [key for key in self._awaited if key in self._pending]
        with self._file:
            self._append()

    @property
    def _size(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def _append(self) -> None:
        keys = [key for key in self._pending if key in self._places and key not in self._awaited]
        while self._awaited and self._awaited[0] in self._pending:
            keys.append(self._awaited.pop(0))
        for row in [self._pending.pop(key) for key in keys]:
            size, data = self._size, f"{row.to_csv_line()}\n".encode()
            with writing(self._path, _ADVICE):
                try:
                    while data:
                        data = data[self._file.write(data) :]
                except OSError:
                    with suppress(OSError):
                        self._file.truncate(size)
                    raise

    def _rewrite(self) -> None:
        """Put the totals in the file's place. The new file is locked before it gets the name."""
        rows = sorted(self.totals.values(), key=lambda row: self._places.get(row.strong_id, -1))
        lines = [sinter.CSV_HEADER, *(row.to_csv_line() for row in rows), ""]
        with replacing(self._path) as scratch:
            scratch.write_text("\n".join(lines), encoding="utf-8", newline="\n")
            if sys.platform == "win32":  # It renames no open file.
                self._file.close()
            else:
                self._file, old = _locked(scratch), self._file
        if sys.platform == "win32":
            self._file = _locked(self._path)
        else:
            old.close()
        self._merge_at = 2 * self._size + _SLACK_BYTES


def _locked(path: PathLike) -> FileIO:
    with writing(path):
        file = FileIO(path, "a")
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_free = os.path.samestat(os.fstat(file.fileno()), os.stat(path))
        except BlockingIOError:
            is_free = False
        except OSError:  # Some cluster file systems have no locks.
            is_free = True
        if not is_free:
            file.close()
            raise InputError(f"another sweep is writing {path}; use another file")
    return file
