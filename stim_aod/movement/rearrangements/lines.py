"""Reordering parallel lines of atoms, which must never land on one another.

The lines move across themselves, so this is a problem in one dimension. A line is known by the
coordinate at which it starts, and `shifts` maps each line to its displacement.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.movement.draft import Draft
from stim_aod.movement.steps import along
from stim_aod.movement.stroke_lists import ORDERS, Rides, ordered, plan_cost, plans


def safe_plan(
    shifts: Mapping[int, int], stroke_lists: Iterable[str], order: str = ORDERS[0]
) -> Rides | None:
    """The cheapest plan that shifts each line as given without a collision, if there is one.

    Whether lines collide depends on the order of the strokes, so each plan is tried in the order
    asked for, and then from either end.
    """
    orders = dict.fromkeys([order, "short-first", "long-first"])
    candidates = []
    for stroke_list in stroke_lists:
        for plan in plans(shifts.values(), stroke_list):
            candidates += [ordered(plan, tried_order) for tried_order in orders]
    for plan in sorted(candidates, key=plan_cost):
        if _keeps_apart(shifts, plan):
            return plan
    return None


def move_lines(
    draft: Draft, axis: int, target: Ints, stroke_lists: Iterable[str], order: str = ORDERS[0]
) -> None:
    """Take every line across `axis` to its target coordinate, in at most two strokes a line.

    The lines share strokes if one of the stroke lists is safe and no longer. Otherwise they move in
    turns. `target` has the coordinate of each atom, which must be alike along a line.
    """
    start = draft.sites[:, axis].copy()
    displacements = target - start
    shifts = dict(zip(start.tolist(), displacements.tolist()))
    plan = safe_plan(shifts, stroke_lists, order)
    turns = _in_turns(shifts)
    if plan is not None and len(plan) <= len(turns):
        draft.follow(plan, axis, displacements)
    else:
        for length, lines in turns:
            draft.move(np.isin(start, lines), along(axis, length))


def _keeps_apart(shifts: Mapping[int, int], plan: Rides) -> bool:
    """Whether the lines stand in distinct places after every stroke of the plan."""
    places = list(shifts)
    for length, riders in plan:
        places = [
            place + length if shift in riders else place
            for place, shift in zip(places, shifts.values())
        ]
        if len(set(places)) < len(places):
            return False
    return True


def _in_turns(shifts: Mapping[int, int]) -> list[tuple[int, list[int]]]:
    """Strokes that always work, each as its length and the lines that ride it.

    The lines with one shift form a group, which moves as soon as all its targets are free. If every
    group is blocked, one parks beyond all the lines and targets, where it blocks nobody.
    """
    groups: dict[int, list[int]] = {}  # The lines that have yet to arrive, by their shift.
    for line, shift in shifts.items():
        if shift:
            groups.setdefault(shift, []).append(line)
    occupied = set(shifts)
    targets = {line + shift for line, shift in shifts.items()}
    parked_by: dict[int, int] = {}  # How far each parked group has gone.

    def places_of(shift: int) -> set[int]:
        return {line + parked_by.get(shift, 0) for line in groups[shift]}

    def can_arrive(shift: int) -> bool:
        taken_targets = {line + shift for line in groups[shift]} & occupied
        return taken_targets <= places_of(shift)

    turns = []
    while groups:
        shift = next(filter(can_arrive, groups), 0)
        if shift:
            vacated = places_of(shift)
            length = shift - parked_by.get(shift, 0)
            turns.append((length, groups.pop(shift)))
        else:
            shift = next(blocked for blocked in groups if blocked not in parked_by)
            vacated = places_of(shift)
            length = max(occupied | targets) + 1 - min(vacated)
            parked_by[shift] = length
            turns.append((length, groups[shift]))
        occupied -= vacated
        occupied |= {place + length for place in vacated}
    return turns
