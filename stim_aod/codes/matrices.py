"""Reading matrices in the forms that the field uses."""

import io
import os
import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse
from numpy.typing import NDArray

from stim_aod.errors import InputError, located, shown
from stim_aod.files import MAX_FILE_BYTES, read_bytes, read_text
from stim_aod.gf2 import Vector
from stim_aod.movement.steps import MAX_COORDINATE, Ints

# A NumPy or SciPy array, nested lists, or the path of a .npz, .npy, Matrix Market or text file.
MatrixLike = Any

MAX_MATRIX_SIZE = 5_000  # Rows, and columns.

# A spreadsheet's error value looks like a comment, and skipping it would lose a whole row.
_COMMENT = re.compile(r"%|#(?!N/A\b|[A-Z/0]+[!?])")
_EMPTY_CELL = re.compile(r"[\w.]\s*[,;]\s*[,;][\s,;]*[\w.-]")


def binary_matrix(
    name: str, source: MatrixLike, *, key: str = "", limit: int = MAX_MATRIX_SIZE
) -> tuple[list[Vector], int]:
    """The rows and the width of a 0/1 matrix. `key` picks one from a .npz file of several."""
    with located(_label(name, source)):
        matrix = np.atleast_2d(_load(source, key, limit, bit_strings=True))
        for row, column in np.argwhere((matrix != 0) & (matrix != 1))[:1].tolist():
            raise InputError(
                f"row {row}, column {column} holds {matrix[row, column]}; use only 0 and 1"
            )
        for row in np.flatnonzero(~matrix.any(axis=1))[:1].tolist():
            raise InputError(f"row {row} is all zeros; remove it")
    return [frozenset(np.flatnonzero(row).tolist()) for row in matrix], matrix.shape[1]


def integer_table(name: str, source: MatrixLike, *, key: str = "") -> Ints:
    """An array of whole numbers, such as positions or a permutation."""
    with located(_label(name, source)):
        table = _load(source, key, MAX_MATRIX_SIZE, bit_strings=False)
        is_whole = (np.abs(table) <= MAX_COORDINATE) & (table == np.round(table))
        for value in table[~is_whole][:1]:
            raise InputError(f"it holds {value}; use whole numbers of up to {MAX_COORDINATE:,}")
    return table.astype(np.int64)


def _label(name: str, source: MatrixLike) -> str:
    return f"{name} ({source})" if isinstance(source, str | os.PathLike) else name


def _load(source: MatrixLike, key: str, limit: int, *, bit_strings: bool) -> NDArray[Any]:
    try:
        if isinstance(source, str | os.PathLike):
            source = _read(Path(source), key, limit, bit_strings)
        if scipy.sparse.issparse(source):
            _require_within(source.shape, limit)
            source = source.toarray()
        array = np.asarray(source)
    except InputError:
        raise
    except (ValueError, OSError, EOFError, KeyError, OverflowError, zipfile.BadZipFile) as error:
        raise InputError(f"not a readable matrix ({error}); save it again") from None
    if array.dtype.kind not in "biuf" or array.ndim not in (1, 2) or not array.size:
        raise InputError("not a table of numbers; give rows of equal length")
    _require_within(array.shape, limit)
    return array.astype(np.int8) if array.dtype.kind == "b" else array


def _require_within(shape: tuple[int, ...], limit: int) -> None:
    if max(shape) > limit:
        size = " × ".join(map(str, shape))
        raise InputError(f"it is {size}, over the limit of {limit:,} a side; use a smaller code")


def _read(path: Path, key: str, limit: int, bit_strings: bool) -> Any:
    content = read_bytes(path)
    if content.startswith(b"\x93NUMPY"):
        return np.load(path, allow_pickle=False, mmap_mode="r")
    if content.startswith(b"PK"):
        return _read_archive(content, key)
    text = read_text(path)
    if text.lstrip().lower().startswith("%%matrixmarket"):
        lines = [" ".join(line.split()) for line in text.lower().splitlines() if line.strip()]
        content = ("\n".join(lines) + "\n").replace("matrixmarket", "MatrixMarket", 1).encode()
        rows, columns, entries, *_ = scipy.io.mminfo(io.BytesIO(content))
        _require_within((rows, columns), limit)
        if entries > rows * columns:
            raise InputError(f"its header promises {entries} entries; correct the header")
        return scipy.io.mmread(io.BytesIO(content))
    return _parse_text(text, limit, bit_strings)


def _read_archive(content: bytes, key: str) -> Any:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(f"it unpacks to over {MAX_FILE_BYTES >> 20} MiB; use a smaller code")
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        if {"format", "shape"} <= set(arrays):
            return scipy.sparse.load_npz(io.BytesIO(content))
        names = [name for name in arrays if len(arrays) == 1 or name.lower() == key]
        if not names:
            wanted = f"name one {key!r} or " if key else ""
            raise InputError(f"it holds {', '.join(arrays)}; {wanted}save one array to a file")
        return arrays[names[0]]


def _parse_text(text: str, limit: int, bit_strings: bool) -> list[list[float]]:
    rows: list[list[float]] = []
    for number, line in enumerate(text.splitlines(), start=1):
        content = _COMMENT.split(line)[0]
        if _EMPTY_CELL.search(content):
            raise InputError(
                f"line {number} has an empty cell; write 0 there, or remove its column"
            )
        cells = re.findall(r"""[^\s,;\[\]()"']+""", content)
        if bit_strings:
            cells = [c for cell in cells for c in (cell if set(cell) <= {"0", "1"} else [cell])]
        if not cells:
            continue
        _require_within((len(rows) + 1, len(cells)), limit)
        try:
            rows.append([float(cell) for cell in cells])
        except ValueError:
            message = (
                f"line {number} is not numbers: {shown(line)}; remove it, or start it with '# '"
            )
            raise InputError(message) from None
        if len(cells) != len(rows[0]):
            raise InputError(
                f"line {number} has {len(cells)} entries but the first has {len(rows[0])}; "
                "make the rows equally long"
            )
    return rows
