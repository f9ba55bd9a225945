"""MacKay's alist format: sizes, weights, each column's rows, then each row's columns."""

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.codes.text_tables import RequireShape, without_comments
from stim_aod.errors import InputError, warn


def is_alist(text: str) -> bool:
    """Whether the text starts as an alist does. No table of bits starts so.

    The first line counts the columns and the rows, and the second has their largest weights. The
    third then has a weight for each column, and the fourth one for each row.
    """
    lines = [line.split() for line in without_comments(text).split("\n") if line.strip()]
    if len(lines) < 4 or not all(cell.isdecimal() for line in lines[:4] for cell in line):
        return False
    sizes, largest_weights, column_weights, row_weights = lines[:4]
    counted = [str(len(column_weights)), str(len(row_weights))]
    return len(largest_weights) == 2 and sizes == counted


def parse_alist(text: str, require: RequireShape) -> Ints:
    """The matrix. Its two lists of entries must agree. `require` may refuse its shape."""
    try:
        numbers = [int(cell) for cell in without_comments(text).split()]
        columns, rows = numbers[:2]
    except ValueError:
        raise InputError("an alist holds whole numbers only, its two sizes first") from None
    require((rows, columns))
    end_of_weights = 4 + columns + rows
    weights = numbers[4:end_of_weights]
    entries = [number - 1 for number in numbers[end_of_weights:] if number]  # Zeros are padding.
    if min(rows, columns) < 1 or len(weights) < columns + rows or sum(weights) != len(entries):
        raise InputError(
            f"the alist's weights promise {sum(weights)} entries, but it has {len(entries)}; "
            "it may be cut short, so save it again"
        )
    column_of_entry = np.repeat(np.arange(columns), weights[:columns]).tolist()
    row_of_entry = np.repeat(np.arange(rows), weights[columns:]).tolist()
    ones_by_column = set(zip(entries, column_of_entry))
    ones_by_row = set(zip(row_of_entry, entries[len(column_of_entry) :]))
    if ones_by_column != ones_by_row:
        row, column = min(ones_by_column ^ ones_by_row)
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
    for row, column in ones_by_row:
        matrix[row, column] = 1
    return matrix
