"""Adding to a result file, as its one writer, so that no finished row is lost."""

import errno
import os
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock
import sinter

from stim_aod.errors import InputError
from stim_aod.files import PathLike, require_folder, write_text, writing
from stim_aod.running.results import COLUMNS, Totals, add_rows, parse

_FLUSH_SECONDS = 1
_SLACK_BYTES = 2**20  # Rows are merged once they pass twice their merged size by this much.
_ADVICE = "its finished rows are kept, so make room, and the same command resumes"
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)  # As on some clusters' file systems.


class Journal:
    """A run's totals so far. This class keeps no file, and so has no use for the tasks' order."""

    def __init__(self) -> None:
        self.totals: Totals = {}

    def add(self, row: sinter.TaskStats) -> None:
        add_rows(self.totals, [row])

    def expect(self, strong_ids: Iterable[str]) -> None:
        """New tasks enter the file in this order, so that it keeps which scheme came first."""

    def admit(self, strong_id: str) -> None:
        """This task may enter the file at any time."""

    def flush(self) -> None:
        """Write what is due."""


@contextmanager
def journal_at(path: PathLike | None) -> Iterator[Journal]:
    """A journal that starts with the file's rows, and keeps other writers out while it is open."""
    if path is None:
        yield Journal()
        return
    require_resumable(path)
    with _only_writer(path):
        journal = _FileJournal(path)
        try:
            yield journal
        finally:
            journal.close()


def require_resumable(path: PathLike) -> None:
    require_folder(path)
    if Path(path).exists() and not Path(path).is_file():
        raise InputError(f"cannot resume from {path}: it is no ordinary file; name a CSV file")


@contextmanager
def _only_writer(path: PathLike) -> Iterator[None]:
    """The lock is on a hidden file beside the results, since merging their rows replaces them."""
    results = Path(path).resolve()
    lock_path = results.with_name(f".{results.name}.lock")
    lock = filelock.FileLock(lock_path, fallback_to_soft=False)  # A soft lock may outlive a kill.
    with writing(path):
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            raise InputError(f"another sweep is writing {path}; use another file") from None
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
    try:
        yield
    finally:
        with suppress(OSError):  # Windows removes no open file, and there filelock does it.
            lock_path.unlink()
        lock.release()


class _FileJournal(Journal):
    """Appends each task's new shots as one row a second, and merges the rows when they pile up."""

    def __init__(self, path: PathLike) -> None:
        self._path = path
        with writing(path), open(path, "ab"):  # Refuse a file that is read-only before any work.
            pass
        header, self.totals, is_whole = parse(path)
        foreign_columns = set(header) - {*COLUMNS, ""}
        if foreign_columns:
            column = min(foreign_columns)
            raise InputError(f"{path} has a column {column!r} of its own; use a new file")
        self._order = dict.fromkeys(self.totals)  # The strong ids that have a place in the file.
        self._awaited: deque[str] = deque()  # Those of them that wait for their turn to enter it.
        self._unwritten: Totals = {}
        self._next_flush = 0.0
        self._merge_at_bytes = _SLACK_BYTES
        if not (is_whole and _starts_as_sinter_writes(path)):
            self._merge()

    def add(self, row: sinter.TaskStats) -> None:
        super().add(row)
        add_rows(self._unwritten, [row])
        self.flush()

    def expect(self, strong_ids: Iterable[str]) -> None:
        for strong_id in strong_ids:
            if strong_id not in self._order:
                self._order[strong_id] = None
                self._awaited.append(strong_id)

    def admit(self, strong_id: str) -> None:
        self._order.setdefault(strong_id)

    def flush(self) -> None:
        if self._unwritten and time.monotonic() >= self._next_flush:
            self._append_due_rows()
            if not self._unwritten and os.path.getsize(self._path) > self._merge_at_bytes:
                self._merge()
            self._next_flush = time.monotonic() + _FLUSH_SECONDS

    def close(self) -> None:
        """Write every row, with no more waiting for the tasks that have none."""
        self.expect(self._unwritten)
        self._awaited = deque(key for key in self._awaited if key in self._unwritten)
        self._append_due_rows()

    def _append_due_rows(self) -> None:
        awaited = set(self._awaited)
        due = [key for key in self._unwritten if key in self._order and key not in awaited]
        while self._awaited and self._awaited[0] in self._unwritten:
            due.append(self._awaited.popleft())
        rows = [self._unwritten.pop(strong_id) for strong_id in due]
        for row in rows:
            self._append(row)

    def _append(self, row: sinter.TaskStats) -> None:
        """Write the whole row or, if the disk fills up, none of it."""
        with writing(self._path, _ADVICE):
            if not os.path.exists(self._path):  # It was moved or deleted during the run.
                write_text(self._path, f"{sinter.CSV_HEADER}\n")
            size = os.path.getsize(self._path)
            try:
                with open(self._path, "ab") as file:
                    file.write(f"{row.to_csv_line()}\n".encode())
            except OSError:
                with suppress(OSError):
                    os.truncate(self._path, size)
                raise

    def _merge(self) -> None:
        """Replace the file by one that has a single row for each task."""
        rows = [self.totals[strong_id] for strong_id in self._order if strong_id in self.totals]
        lines = [sinter.CSV_HEADER, *(row.to_csv_line() for row in rows)]
        write_text(self._path, "\n".join(lines) + "\n")
        self._merge_at_bytes = 2 * os.path.getsize(self._path) + _SLACK_BYTES


def _starts_as_sinter_writes(path: PathLike) -> bool:
    """Otherwise, appended rows might differ from the file's in encoding, columns or line ends."""
    with open(path, "rb") as file:
        return file.readline() == f"{sinter.CSV_HEADER}\n".encode()
