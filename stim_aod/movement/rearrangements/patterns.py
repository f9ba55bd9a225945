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
from stim_aod.movement.steps import Site, Step, X, Y


def recognise(start: Ints, end: Ints, scheme: Scheme) -> Iterator[list[Step]]:
    """Proposals that take `start` to `end`. The caller validates them by replay.

    Patterns are sought on the coarsest lattice that holds both, so that a move is recognised at any
    scale and place.
    """
    corner = start.min(axis=0)
    pitch = _pitch(np.concatenate([start, end]) - corner)
    coarse_start = (start - corner) // pitch
    coarse_end = (end - corner) // pitch
    for propose in _one_axis_after_the_other, _with_a_turn:
        for steps in propose(coarse_start, coarse_end, scheme):
            # Only the steps are mapped back, so one atom will do.
            coarse = Schedule(coarse_start[:1], steps)
            yield list(coarse.scaled(pitch).translated(*corner).steps)


def depends_only_on(keys: Ints, values: Ints) -> bool:
    """Whether `values` is a function of `keys`: entries with equal keys have equal values."""
    _, first_of_group, group = np.unique(keys, return_index=True, return_inverse=True)
    return bool((values == values[first_of_group][group]).all())


def keeps_lines(places: Ints, goals: Ints) -> bool:
    """Whether atoms share a goal just when they share a place, so that lines move whole."""
    return depends_only_on(places, goals) and depends_only_on(goals, places)


def _pitch(sites: Ints) -> int:
    """The spacing of the coarsest square lattice through the origin that holds the sites."""
    return int(np.gcd.reduce(sites, axis=None)) or 1


def _one_axis_after_the_other(start: Ints, end: Ints, scheme: Scheme) -> Iterator[list[Step]]:
    """Shears, twists, reflections, cyclic shifts, spreading and packing, along each axis."""
    for first_axis, second_axis in (X, Y), (Y, X):
        draft = Draft(start)
        if _slide(draft, first_axis, end, scheme) and _slide(draft, second_axis, end, scheme):
            yield draft.steps


def _slide(draft: Draft, axis: int, end: Ints, scheme: Scheme) -> bool:
    """Put every atom on its final coordinate along `axis`. Returns whether a pattern did that."""
    places = draft.sites[:, axis]
    lines = draft.sites[:, 1 - axis]
    goals = end[:, axis]
    displacements = goals - places

    # A shear: each line slides along itself.
    if depends_only_on(lines, displacements):
        draft.shear(axis, displacements, scheme.stroke_list, scheme.order)
        return True

    # The lines across the axis are reordered, spread or packed.
    if keeps_lines(places, goals):
        move_lines(draft, axis, goals, [scheme.stroke_list, "binary", "block"], scheme.order)
        return True

    # A twist: each line slides along itself, and wraps around.
    spacing = int(np.gcd.reduce(places - places.min()))
    period = int(np.ptp(places)) + spacing
    if period and depends_only_on(lines, displacements % period):
        cycle_lines(draft, axis, displacements % period, period, scheme.stroke_list, scheme.order)
        return True
    return False


def _with_a_turn(start: Ints, end: Ints, scheme: Scheme) -> Iterator[list[Step]]:
    """Moves that take rows to columns: a turn or a diagonal reflection, then whatever is left."""
    columns_become_rows = depends_only_on(start[:, X], end[:, Y])
    rows_become_columns = depends_only_on(start[:, Y], end[:, X])
    if not (columns_become_rows and rows_become_columns):
        return
    pitch = _pitch(start)
    end_x, end_y = (end.min(axis=0) // pitch).tolist()
    scheme = replace(scheme, hold=False)  # The caller adds holds, to the whole schedule.
    turning_schemes = [scheme]
    if scheme.name == "trimmed":
        turning_schemes.append(replace(scheme, name="subdivided"))
    for turning_scheme in turning_schemes:
        for opening in _openings(start // pitch, (end_x, end_y), turning_scheme):
            turned = np.array(opening.final) * pitch
            for rest in _one_axis_after_the_other(turned, end, scheme):
                yield [*opening.scaled(pitch).steps, *rest]


def _openings(sites: Ints, end_corner: Site, scheme: Scheme) -> list[Schedule]:
    """Both diagonal reflections and both quarter turns of sites whose corner is the origin.

    A turn's shears can also translate it, so each turn is offered in place and at `end_corner`.
    """
    openings = [transpose_sites(sites, str(scheme), anti=anti) for anti in (False, True)]
    for axis in X, Y:
        turned = quarter_turn(sites, clockwise=axis == Y)
        for corner in {(0, 0), end_corner}:
            draft = Draft(sites)
            turn(draft, turned + corner, scheme, axis)
            openings.append(draft.finish(turned + corner, scheme))
    return openings
