"""Turning a rotated surface code together with its ancillas, so that it can be checked on the way.

Data atoms stand on odd sites and ancillas on even ones. Each ancilla rides with the data atom below
it and to its left, which leaves all the ancillas two sites out at the end.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stim_aod.arrays import Mask
from stim_aod.errors import whole_number
from stim_aod.movement.draft import Draft
from stim_aod.movement.rearrangements.mirrors import (
    mirror_by_halves,
    reflect_in_diagonal,
    reverse_lines,
)
from stim_aod.movement.rearrangements.shears import turn
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.scheme import TWO_AOD, Scheme
from stim_aod.movement.steps import Rounds, Site, Stroke, X, Y, as_array


def turn_with_ancillas(sites: Sequence[Site], scheme: Scheme, *, sense: int) -> Schedule:
    """The quarter turn of a patch's data atoms, which keeps ancillas among them at every stop.

    Args:
        sites: The data atoms and the ancillas.
        scheme: A turning scheme other than `sequential`.
        sense: With shears, 1 stretches the antidiagonal at the stops, and −1 the diagonal. That
            should be the line of a round's first and last CNOTs, which then need just one stroke.
    """
    draft = Draft(as_array(sites))
    is_ancilla: Mask = draft.sites[:, X] % 2 == 0
    if scheme.name == TWO_AOD:
        _by_reflections(draft, is_ancilla, scheme)
    else:
        _by_shears(draft, is_ancilla, scheme, sense)
    return draft.finish(draft.sites, scheme)


def _by_shears(draft: Draft, is_ancilla: Mask, scheme: Scheme, sense: int) -> None:
    """Turn the lattice of 2 × 2 cells, and then step the ancillas back into place.

    Cell (i, j) holds the data site (2i − 1, 2j − 1) and the ancilla site (2i, 2j). The data atoms
    fill the cells from 1 to d, which the turn maps onto themselves.
    """
    cells = Draft((draft.sites + 1) // 2)
    x, y = cells.sites.T
    d = int(cells.sites.max())
    if sense > 0:
        target = np.column_stack([d + 1 - y, x])
        ancillas_into_place = (-2, 0)
    else:
        target = np.column_stack([y, d + 1 - x])
        ancillas_into_place = (0, -2)
    if scheme.reference is not None:
        # The user counts the lines of data atoms, and a line of ancillas comes before those.
        data_line = whole_number("the reference line", scheme.reference, 0, d - 1)
        scheme = replace(scheme, reference=data_line + 1)
    turn(cells, target, scheme, X, sense)

    for step in cells.steps:
        draft.steps.append(_on_whole_cells(step) if isinstance(step, Stroke) else step)
    draft.sites += 2 * (cells.sites - cells.start)
    draft.move(is_ancilla, ancillas_into_place)


def _on_whole_cells(stroke: Stroke) -> Stroke:
    """A stroke on the lattice of cells, as one on the lattice of sites."""
    columns = [x for cell in stroke.columns for x in (2 * cell - 1, 2 * cell)]
    rows = [y for cell in stroke.rows for y in (2 * cell - 1, 2 * cell)]
    return Stroke(columns, rows, [2 * length for length in stroke.shift])


def _by_reflections(draft: Draft, is_ancilla: Mask, scheme: Scheme) -> None:
    """Reflect the patch in its diagonal with the second AOD, and then mirror its columns.

    `+middle:two-sided` makes both reflections by halves, through the patch's free lanes.
    """
    side = int(draft.sites.max())
    by_halves = scheme.middle is not None
    reflect_in_diagonal(draft, scheme, has_lanes=by_halves)
    if scheme.rounds:
        draft.steps.append(Rounds())
    if by_halves:
        mirror_by_halves(draft, ~is_ancilla, side, scheme, diagonal=False)
        # The ancillas stayed behind, and those on each edge are two sites from their places.
        draft.move(draft.sites[:, Y] == 0, (-2, 0))
        draft.move(draft.sites[:, Y] == side, (2, 0))
        draft.move(draft.sites[:, X] == 0, (0, 2))
        draft.move(draft.sites[:, X] == side, (0, -2))
    else:
        data_columns = draft.sites[:, X] - is_ancilla  # An ancilla rides with the one to its left.
        reverse_lines(draft, X, data_columns, side, "binary", scheme.order)
        draft.move(is_ancilla, (-2, 0))
