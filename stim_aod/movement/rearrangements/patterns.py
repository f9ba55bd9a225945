"""Recognising structure in a permutation, and proposing short schedules for it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.movement.draft import Draft
from stim_aod.movement.rearrangements.dehn_twist import cycle_lines
from stim_aod.movement.rearrangements.lines import move_lines
from stim_aod.movement.rearrangements.reflections import transpose_sites
from stim_aod.movement.rearrangements.shears import quarter_turn, turn
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.scheme import Scheme
from stim_aod.movement.steps import Step, X, Y


def recognise(start: Ints, end: Ints, scheme: Scheme) -> Iterator[list[Step]]:
    """Proposals that take `start` to `end`. The caller validates them by replay."""
    corner = start.min(axis=0)
    unit = int(np.gcd.reduce(np.concatenate([start - corner, end - corner]), axis=None)) or 1
    start, end = (start - corner) // unit, (end - corner) // unit
    for propose in _one_axis_after_the_other, _with_a_turn:
        for steps in propose(start, end, scheme):
            yield list(Schedule(start[:1], steps).scaled(unit).translated(*corner).steps)


def _one_axis_after_the_other(start: Ints, end: Ints, scheme: Scheme) -> Iterator[list[Step]]:
    """Shears, twists, reflections, cyclic shifts, spreading and packing, along each axis."""
    for first in X, Y:
        draft = Draft(start)
        if _slide(draft, first, end, scheme) and _slide(draft, 1 - first, end, scheme):
            yield draft.steps


def _slide(draft: Draft, axis: int, end: Ints, scheme: Scheme) -> bool:
    """Put every atom on its final coordinate along `axis`, if that has a pattern."""
    places, lines = draft.sites[:, axis], draft.sites[:, 1 - axis]
    displacements = end[:, axis] - places
    if depends_only_on(lines, displacements):
        draft.shear(axis, displacements, scheme.stroke_list, scheme.order)
        return True
    if depends_only_on(places, displacements) and depends_only_on(end[:, axis], places):
        move_lines(draft, axis, end[:, axis], [scheme.stroke_list, "binary", "block"], scheme.order)
        return True
    period = int(np.ptp(places)) + int(np.gcd.reduce(places - places.min()))
    if period and depends_only_on(lines, displacements % period):
        cycle_lines(draft, axis, displacements % period, period, scheme.stroke_list, scheme.order)
        return True
    return False


def _with_a_turn(start: Ints, end: Ints, scheme: Scheme) -> Iterator[list[Step]]:
    """Moves that take rows to columns: a turn or a diagonal reflection, then whatever is left."""
    if not all(depends_only_on(start[:, axis], end[:, 1 - axis]) for axis in (X, Y)):
        return
    unit = int(np.gcd.reduce(start, axis=None)) or 1
    packed = start // unit
    scheme = replace(scheme, hold=False)
    for how in (
        [scheme, replace(scheme, name="subdivided")] if scheme.name == "trimmed" else [scheme]
    ):
        openings = [transpose_sites(packed, str(how), anti=anti) for anti in (False, True)]
        for axis in X, Y:
            turned = quarter_turn(packed, clockwise=axis == Y)
            for offset in {(0, 0), tuple((end.min(axis=0) // unit).tolist())}:
                draft = Draft(packed)
                turn(draft, turned + offset, how, axis)
                openings.append(draft.finish(turned + offset, how))
        for opening in openings:
            for rest in _one_axis_after_the_other(np.array(opening.final) * unit, end, scheme):
                yield [*opening.scaled(unit).steps, *rest]


def depends_only_on(keys: Ints, values: Ints) -> bool:
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    return bool((values == values[first][group]).all())
