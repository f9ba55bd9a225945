"""Reading matrices in the forms that the field uses."""

import io
import os
import zipfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from stim_aod.arrays import Ints
from stim_aod.codes.alist import is_alist, parse_alist
from stim_aod.codes.text_tables import parse_table
from stim_aod.errors import InputError, located
from stim_aod.files import MAX_FILE_BYTES, read_bytes, read_text
from stim_aod.gf2 import Vector
from stim_aod.movement.steps import MAX_COORDINATE

# A NumPy or SciPy array, nested lists, or the path of a file (see docs/formats.md).
MatrixLike = Any

MAX_MATRIX_SIZE = 5_000  # Rows, and columns.


def binary_matrix(
    name: str, source: MatrixLike, *, key: str = "", limit: int = MAX_MATRIX_SIZE
) -> tuple[list[Vector], int]:
    """The rows and the width of a 0/1 matrix. `key` picks one from a .npz file of several."""
    with located(label_of(name, source)):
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
    with located(label_of(name, source)):
        table = _load(source, key, MAX_MATRIX_SIZE, bit_strings=False)
        is_whole = (np.abs(table) <= MAX_COORDINATE) & (table == np.round(table))
        for value in table[~is_whole][:1]:
            raise InputError(f"it holds {value}; use whole numbers of up to {MAX_COORDINATE:,}")
    return table.astype(np.int64)


def label_of(name: str, source: MatrixLike) -> str:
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
    if content.startswith(b"MATLAB "):
        return _read_matlab(content, key, limit)
    text = read_text(path)
    if text.lstrip().lower().startswith("%%matrixmarket"):
        lines = [" ".join(line.split()) for line in text.lower().splitlines() if line.strip()]
        content = ("\n".join(lines) + "\n").replace("matrixmarket", "MatrixMarket", 1).encode()
        rows, columns, entries, *_ = scipy.io.mminfo(io.BytesIO(content))
        _require_within((rows, columns), limit)
        if entries > rows * columns:
            raise InputError(f"its header promises {entries} entries; correct the header")
        return scipy.io.mmread(io.BytesIO(content))
    if path.suffix.lower() == ".alist" or (bit_strings and is_alist(text)):
        return parse_alist(text, partial(_require_within, limit=limit))
    return parse_table(text, partial(_require_within, limit=limit), bit_strings=bit_strings)


def _read_archive(content: bytes, key: str) -> Any:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "[Content_Types].xml" in archive.namelist() or "mimetype" in archive.namelist():
            raise InputError("it is a workbook; save the sheet as CSV")
        if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(f"it unpacks to over {MAX_FILE_BYTES >> 20} MiB; use a smaller code")
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        if {"format", "shape"} <= set(arrays):
            return scipy.sparse.load_npz(io.BytesIO(content))
        return arrays[_chosen(list(arrays), key)]


def _read_matlab(content: bytes, key: str, limit: int) -> Any:
    if content.startswith(b"MATLAB 7.3"):
        raise InputError("MATLAB's HDF5 files cannot be read; save it again with -v7")
    shapes = {name: shape for name, shape, _ in scipy.io.whosmat(io.BytesIO(content))}
    name = _chosen(list(shapes), key)
    _require_within(shapes[name], limit)
    return scipy.io.loadmat(io.BytesIO(content), variable_names=[name])[name]


def _chosen(names: list[str], key: str) -> str:
    """The only array of a file, or the one that `key` names."""
    for name in names:
        if len(names) == 1 or name.lower() == key:
            return name
    wanted = f"name one {key!r} or " if key else ""
    raise InputError(f"it holds {', '.join(names)}; {wanted}save one array to a file")
