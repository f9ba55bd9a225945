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
from stim_aod.movement.rearrangements.lines import safe_plan
from stim_aod.movement.rearrangements.mirrors import mirror_by_halves, reflect_in_diagonal
from stim_aod.movement.rearrangements.shears import turn
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.scheme import TWO_AOD, Scheme
from stim_aod.movement.steps import Rounds, Site, Stroke, X, Y, along, as_array


def turn_with_ancillas(sites: Sequence[Site], scheme: Scheme, *, sense: int) -> Schedule:
    """A `sense` of 1 stretches the antidiagonal at the stops, and −1 the diagonal.

    That should be the line of a round's first and last CNOTs, which then need just one stroke.
    """
    draft = Draft(as_array(sites))
    is_ancilla: Mask = draft.sites[:, X] % 2 == 0
    if scheme.name == TWO_AOD:
        _by_reflections(draft, is_ancilla, scheme)
    else:
        _by_shears(draft, is_ancilla, scheme, sense)
    return draft.finish(draft.sites, scheme)


def _by_shears(draft: Draft, is_ancilla: Mask, scheme: Scheme, sense: int) -> None:
    cells = Draft((draft.sites + 1) // 2)
    (x, y), far = cells.sites.T, int(cells.sites.max()) + 1
    target = np.column_stack([far - y, x] if sense > 0 else [y, far - x])
    if scheme.reference is not None:  # It counts the lines of data atoms.
        reference_line = whole_number("the reference line", scheme.reference, 0, far - 2)
        scheme = replace(scheme, reference=reference_line + 1)
    turn(cells, target, scheme, X, sense)
    for step in cells.steps:
        if isinstance(step, Stroke):
            columns, rows = (
                [2 * c - i for c in lines for i in (0, 1)] for lines in (step.columns, step.rows)
            )
            step = Stroke(columns, rows, [2 * length for length in step.shift])
        draft.steps.append(step)
    draft.sites += 2 * (cells.sites - cells.start)
    draft.move(is_ancilla, (-2, 0) if sense > 0 else (0, -2))


def _by_reflections(draft: Draft, is_ancilla: Mask, scheme: Scheme) -> None:
    side = int(draft.sites.max())
    reflect_in_diagonal(draft, scheme, has_lanes=scheme.middle is not None)
    if scheme.rounds:
        draft.steps.append(Rounds())
    if scheme.middle is None:
        lines = draft.sites[:, X] - is_ancilla
        mirroring = {c: side - 2 * c for c in np.unique(lines).tolist()}
        plan = safe_plan(mirroring, ["binary"], scheme.order)
        assert plan is not None
        draft.follow(plan, X, side - 2 * lines)
        draft.move(is_ancilla, (-2, 0))
        return
    mirror_by_halves(draft, ~is_ancilla, side, scheme, diagonal=False)
    # The ancillas stayed behind, and those on each edge are two sites from their places.
    for axis, edge, shift in (Y, 0, -2), (Y, side, 2), (X, 0, 2), (X, side, -2):
        draft.move(draft.sites[:, axis] == edge, along(1 - axis, shift))
