"""Reordering parallel lines of atoms, which must never land on one another."""

from collections.abc import Iterable, Mapping

import numpy as np

from stim_aod.arrays import Ints, Mask
from stim_aod.movement.draft import Draft
from stim_aod.movement.steps import along
from stim_aod.movement.stroke_lists import ORDERS, Rides, ordered, plan_cost, plans


def safe_plan(
    shifts: Mapping[int, int], stroke_lists: Iterable[str], order: str = ORDERS[0]
) -> Rides | None:
    """The cheapest plan that shifts each line as given without a collision, if there is one."""
    orders = dict.fromkeys([order, *ORDERS[:2]])
    unordered = (plan for each in stroke_lists for plan in plans(shifts.values(), each))
    candidates = [ordered(plan, each_order) for plan in unordered for each_order in orders]
    return next((p for p in sorted(candidates, key=plan_cost) if _keeps_apart(shifts, p)), None)


def move_lines(
    draft: Draft, axis: int, target: Ints, stroke_lists: Iterable[str], order: str = ORDERS[0]
) -> None:
    """Take every line across `axis` to its target coordinate, in at most two strokes a line."""
    displacements = target - draft.sites[:, axis]
    shifts = dict(zip(draft.sites[:, axis].tolist(), displacements.tolist()))
    plan = safe_plan(shifts, stroke_lists, order)
    turns = _in_turns(shifts)
    if plan is not None and len(plan) <= len(turns):
        draft.follow(plan, axis, displacements)
    else:
        start = draft.sites[:, axis].copy()
        for length, lines in turns:
            chosen: Mask = np.isin(start, lines)
            draft.move(chosen, along(axis, length))


def _keeps_apart(shifts: Mapping[int, int], plan: Rides) -> bool:
    places = list(shifts)
    for length, values in plan:
        places = [at + length * (shift in values) for at, shift in zip(places, shifts.values())]
        if len(set(places)) < len(places):
            return False
    return True


def _in_turns(shifts: Mapping[int, int]) -> list[tuple[int, list[int]]]:
    """Lines with one shift move together when their places are free; one group parks if none is."""
    groups: dict[int, list[int]] = {}
    for line, shift in shifts.items():
        if shift:
            groups.setdefault(shift, []).append(line)
    occupied = set(shifts)
    targets = {line + shift for line, shift in shifts.items()}
    parked_by: dict[int, int] = {}
    turns = []

    def places(shift: int) -> set[int]:
        return {line + parked_by.get(shift, 0) for line in groups[shift]}

    def is_free(shift: int) -> bool:
        return {line + shift for line in groups[shift]} & occupied <= places(shift)

    while groups:
        ready = next(filter(is_free, groups), None)
        shift = ready or next(s for s in groups if s not in parked_by)
        left = places(shift)
        length = (
            ready - parked_by.get(ready, 0) if ready else max(occupied | targets) + 1 - min(left)
        )
        turns.append((length, groups[shift]))
        occupied = occupied - left | {line + length for line in left}
        if ready:
            del groups[shift]
        else:
            parked_by[shift] = length
    return turns
