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

# A NumPy or SciPy array, nested lists, or the path of a file (see docs/reference.md).
MatrixLike = Any

MAX_MATRIX_SIZE = 5_000  # Rows, and columns.

# How the binary formats start.
_NPY = b"\x93NUMPY"
_ZIP = b"PK"
_MATLAB = b"MATLAB "


def binary_matrix(
    name: str, source: MatrixLike, *, key: str = "", limit: int = MAX_MATRIX_SIZE
) -> tuple[list[Vector], int]:
    """The rows and the width of a 0/1 matrix. `key` picks one from a .npz file of several."""
    with located(label_of(name, source)):
        matrix = np.atleast_2d(_load(source, key, limit, bit_strings=True))
        non_bits = np.argwhere((matrix != 0) & (matrix != 1))
        if len(non_bits):
            row, column = non_bits[0]
            raise InputError(
                f"row {row}, column {column} holds {matrix[row, column]}; use only 0 and 1"
            )
        empty_rows = np.flatnonzero(~matrix.any(axis=1))
        if len(empty_rows):
            raise InputError(f"row {empty_rows[0]} is all zeros; remove it")
    return [frozenset(np.flatnonzero(row).tolist()) for row in matrix], matrix.shape[1]


def integer_table(name: str, source: MatrixLike, *, key: str = "") -> Ints:
    """An array of whole numbers, such as positions or a permutation."""
    with located(label_of(name, source)):
        table = _load(source, key, MAX_MATRIX_SIZE, bit_strings=False)
        is_whole = (np.abs(table) <= MAX_COORDINATE) & (table == np.round(table))
        if not is_whole.all():
            value = table[~is_whole][0]
            raise InputError(f"it holds {value}; use whole numbers of up to {MAX_COORDINATE:,}")
    return table.astype(np.int64)


def label_of(name: str, source: MatrixLike) -> str:
    """How a message names the matrix, with its file if it has one."""
    return f"{name} ({source})" if isinstance(source, str | os.PathLike) else name


def is_text_file(source: MatrixLike) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    return not read_bytes(source).startswith((_NPY, _ZIP, _MATLAB))


def _load(source: MatrixLike, key: str, limit: int, *, bit_strings: bool) -> NDArray[Any]:
    """The source as a dense array of numbers, with one or two axes of at most `limit` entries."""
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
    is_numeric = array.dtype.kind in "biuf"  # Booleans, integers or floats.
    if not is_numeric or array.ndim not in (1, 2) or not array.size:
        raise InputError("not a table of numbers; give rows of equal length")
    _require_within(array.shape, limit)
    return array.astype(np.int8) if array.dtype.kind == "b" else array


def _require_within(shape: tuple[int, ...], limit: int) -> None:
    if max(shape) > limit:
        size = " × ".join(map(str, shape))
        raise InputError(f"it is {size}, over the limit of {limit:,} a side; use a smaller code")


def _read(path: Path, key: str, limit: int, bit_strings: bool) -> Any:
    """The matrix in a file, whose format is told by its content."""
    content = read_bytes(path)
    if content.startswith(_NPY):
        return np.load(path, allow_pickle=False, mmap_mode="r")
    if content.startswith(_ZIP):
        return _read_archive(content, key)
    if content.startswith(_MATLAB):
        return _read_matlab(content, key, limit)
    text = read_text(path)
    if text.lstrip().lower().startswith("%%matrixmarket"):
        return _read_matrix_market(text, limit)
    require_shape = partial(_require_within, limit=limit)
    if path.suffix.lower() == ".alist" or (bit_strings and is_alist(text)):
        return parse_alist(text, require_shape)
    return parse_table(text, require_shape, bit_strings=bit_strings)


def _read_matrix_market(text: str, limit: int) -> Any:
    """SciPy's reader is strict about case and spaces, and trusts the sizes in the header."""
    lines = [" ".join(line.split()) for line in text.lower().splitlines() if line.strip()]
    tidy = "\n".join(lines).replace("matrixmarket", "MatrixMarket", 1)
    content = f"{tidy}\n".encode()
    rows, columns, entries, *_ = scipy.io.mminfo(io.BytesIO(content))
    _require_within((rows, columns), limit)
    if entries > rows * columns:
        raise InputError(f"its header promises {entries} entries; correct the header")
    return scipy.io.mmread(io.BytesIO(content))


def _read_archive(content: bytes, key: str) -> Any:
    """The array of an .npz file, from NumPy or SciPy. Workbooks are ZIP files too."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "[Content_Types].xml" in archive.namelist() or "mimetype" in archive.namelist():
            raise InputError("it is a workbook; save the sheet as CSV")
        if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(f"it unpacks to over {MAX_FILE_BYTES >> 20} MiB; use a smaller code")
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        is_sparse = {"format", "shape"} <= set(arrays)
        if is_sparse:
            return scipy.sparse.load_npz(io.BytesIO(content))
        return arrays[_chosen(list(arrays), key)]


def _read_matlab(content: bytes, key: str, limit: int) -> Any:
    """The array of a .mat file, whose shape is checked before it is loaded."""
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
