"""Laying a schedule onto a patch whose other atoms it knows nothing of."""

from collections.abc import Sequence

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.movement.draft import Draft
from stim_aod.movement.rectangles import clear_away
from stim_aod.movement.replay import ScheduleError, swept_box
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Gates, Site, Stroke, as_array, as_sites


def fit(schedule: Schedule, sites: Sequence[Site]) -> tuple[int, Ints] | None:
    """The scale, 1 or 2, and the offset that stand the schedule's atoms on exactly these sites."""
    own = as_array(schedule.atoms)
    has_gates = any(isinstance(step, Gates) and step.pairs for step in schedule.steps)
    for scale in (1,) if has_gates else (1, 2):
        offset = as_array(sites).min(axis=0) - own.min(axis=0) * scale
        if set(as_sites(own * scale + offset)) == set(sites):
            return scale, offset
    return None


def amid(schedule: Schedule, atoms: Sequence[Site]) -> Schedule:
    """The schedule played among all of `atoms`, which include its own, leaving the rest at home.

    Bystanders may be carried there and back. If they would be hit or left astray, they are parked
    outside the swept area first, which adds strokes.
    """
    goal = dict(zip(schedule.atoms, schedule.final))
    target = tuple(goal.get(site, site) for site in atoms)
    played = schedule._among(atoms)
    try:
        if played.final == target:
            return played
    except ScheduleError:
        pass
    draft = Draft(as_array(atoms))
    bystanders = np.flatnonzero([site not in goal for site in atoms])
    clear_away(draft, bystanders, *swept_box(draft.start, schedule.steps))
    parking = Schedule(atoms, draft.steps)
    parked = parking.then(schedule._among(parking.final))
    return parked.then(Schedule(target, draft.steps).inverse())


def halved(schedule: Schedule) -> Schedule | None:
    """The schedule at half its scale, if it has no gates and keeps to every other line."""
    (x0, y0), strokes = as_array(schedule.atoms).min(axis=0).tolist(), schedule.strokes
    atoms = as_array(schedule.atoms) - (x0, y0)
    parts = [(np.array(s.columns) - x0, np.array(s.rows) - y0, np.array(s.shift)) for s in strokes]
    if any(s.diagonal for s in strokes):
        return None
    if len(strokes) < len(schedule.steps) or any(
        (a % 2).any() for each in [[atoms], *parts] for a in each
    ):
        return None
    schedule.check()
    steps = [Stroke(*(a // 2 for a in each), hold=s.hold) for each, s in zip(parts, strokes)]
    return Schedule(atoms // 2, steps)


def tiled(schedule: Schedule) -> Schedule:
    """The schedule with each site grown into a cell of 2 × 2 atoms that move as one."""
    atoms = [(2 * x + i, 2 * y + j) for x, y in schedule.atoms for j in (0, 1) for i in (0, 1)]
    steps = []
    for stroke in schedule.scaled(2).strokes:
        columns = [x + i for x in stroke.columns for i in (0, 1)]
        rows = [y + j for y in stroke.rows for j in (0, 1)]
        steps.append(Stroke(columns, rows, stroke.shift, hold=stroke.hold))
    return Schedule(atoms, steps)
