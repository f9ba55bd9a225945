"""Laying a schedule onto a patch whose other atoms it knows nothing of."""

from collections.abc import Sequence

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.errors import InputError
from stim_aod.movement.draft import Draft
from stim_aod.movement.rectangles import clear_away
from stim_aod.movement.replay import ScheduleError, swept_box
from stim_aod.movement.schedule import Schedule, has_gates
from stim_aod.movement.steps import Site, Stroke, X, Y, as_array, as_sites


def fit(schedule: Schedule, sites: Sequence[Site]) -> tuple[int, Ints] | None:
    """The scale and the offset that stand the schedule's atoms on exactly these sites, if any do.

    The scale is 1, or 2 for data atoms that have ancillas between them. A schedule with gates is
    never scaled, since that would part its pairs.
    """
    own = as_array(schedule.atoms)
    scales = [1] if has_gates(schedule) else [1, 2]
    for scale in scales:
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
    except ScheduleError:  # A trap is released over a bystander.
        pass

    draft = Draft(as_array(atoms))
    bystanders = np.flatnonzero([site not in goal for site in atoms])
    low, high = swept_box(draft.start, schedule.steps)
    clear_away(draft, bystanders, low, high)
    parking = Schedule(atoms, draft.steps)
    in_the_clear = schedule._among(parking.final)
    unparking = Schedule(target, draft.steps).inverse()
    return parking.then(in_the_clear).then(unparking)


def halved(schedule: Schedule) -> Schedule | None:
    """The schedule at half its scale, with the corner of its atoms at the origin.

    It is None unless every step is a stroke of the first AOD, and atoms and traps all keep to every
    other line.
    """
    strokes = schedule.strokes
    if len(strokes) < len(schedule.steps) or any(stroke.diagonal for stroke in strokes):
        return None
    corner = as_array(schedule.atoms).min(axis=0)
    atoms = as_array(schedule.atoms) - corner
    if (atoms % 2).any():
        return None
    steps = []
    for stroke in strokes:
        columns = np.array(stroke.columns) - corner[X]
        rows = np.array(stroke.rows) - corner[Y]
        shift = np.array(stroke.shift)
        if (np.concatenate([columns, rows, shift]) % 2).any():
            return None
        steps.append(Stroke(columns // 2, rows // 2, shift // 2, hold=stroke.hold))
    schedule.check()  # So that a fault is reported in the user's own coordinates.
    return Schedule(atoms // 2, steps)


def tiled(schedule: Schedule) -> Schedule:
    """The schedule's strokes, with each site grown into a cell of 2 × 2 atoms that move as one."""
    for number, step in enumerate(schedule.steps, start=1):
        # The second AOD has traps between the sites, and at twice the scale those would find atoms.
        if isinstance(step, Stroke) and step.diagonal:
            raise InputError(
                f"step {number}: a diagonal stroke cannot move cells of four atoms; use strokes "
                "along x and y, or write the schedule for all the atoms"
            )
    cell = [(0, 0), (1, 0), (0, 1), (1, 1)]
    atoms = [(2 * x + dx, 2 * y + dy) for x, y in schedule.atoms for dx, dy in cell]
    steps = []
    for stroke in schedule.scaled(2).strokes:
        columns = [x + dx for x in stroke.columns for dx in (0, 1)]
        rows = [y + dy for y in stroke.rows for dy in (0, 1)]
        steps.append(Stroke(columns, rows, stroke.shift, hold=stroke.hold))
    return Schedule(atoms, steps)
