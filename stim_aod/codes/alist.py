"""MacKay's alist format: sizes, weights, each column's rows, then each row's columns."""

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.codes.text_tables import RequireShape, without_comments
from stim_aod.errors import InputError, warn


def is_alist(text: str) -> bool:
    """Whether the text starts as an alist does. No table of bits starts so."""
    head = [cells for line in without_comments(text).split("\n") if (cells := line.split())][:4]
    if len(head) < 4 or not all(cell.isdecimal() for cells in head for cell in cells):
        return False
    sizes = [str(len(cells)) for cells in head]
    return sizes[:2] == ["2", "2"] and head[0] == sizes[2:]


def parse_alist(text: str, require: RequireShape) -> Ints:
    """The matrix. Its two lists of entries must agree."""
    try:
        numbers = [int(cell) for cell in without_comments(text).split()]
        columns, rows = numbers[:2]
    except ValueError:
        raise InputError("an alist holds whole numbers only, its two sizes first") from None
    require((rows, columns))
    weights = numbers[4 : 4 + columns + rows]
    entries = np.array([n for n in numbers[4 + columns + rows :] if n]) - 1  # Zeros are padding.
    if min(rows, columns) < 1 or len(weights) < columns + rows or sum(weights) != len(entries):
        raise InputError(
            f"the alist's weights promise {sum(weights)} entries, but it has {len(entries)}; "
            "it may be cut short, so save it again"
        )
    owners = np.repeat(np.arange(columns + rows), weights).tolist()
    by_column = {(row, owner) for owner, row in zip(owners, entries.tolist()) if owner < columns}
    by_row = {(o - columns, column) for o, column in zip(owners, entries.tolist()) if o >= columns}
    if by_column != by_row:
        row, column = min(by_column ^ by_row)
        raise InputError(
            f"only one of the alist's two lists has row {row + 1}, column {column + 1}; "
            "make them agree, counting from 1"
        )
    if rows > columns:
        warn(
            f"the alist is read as {rows} checks on {columns} bits; if it gives the checks first, "
            "transpose it"
        )
    matrix = np.zeros((rows, columns), dtype=np.int64)
    matrix[tuple(np.array(sorted(by_row), dtype=np.int64).reshape(-1, 2).T)] = 1
    return matrix
