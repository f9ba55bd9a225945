"""Patches that one AOD selection holds, and that so share their strokes."""

from collections.abc import Iterable, Sequence

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.movement.draft import Draft
from stim_aod.movement.replay import swept_box
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Gates, Site, Step, Stroke, X, Y, as_array


def in_each(schedule: Schedule, offsets: Sequence[Site]) -> Schedule:
    """The schedule on a patch at each of these offsets, with every step made for all at once.

    The atoms are numbered patch by patch. It raises ScheduleError if the patches disturb each
    other.
    """
    copies = [schedule.translated(*offset) for offset in offsets]
    first_atoms = [patch * len(schedule.atoms) for patch in range(len(copies))]
    steps: list[Step] = []
    for index, step in enumerate(schedule.steps):
        if isinstance(step, Stroke):
            steps.append(_united([copy.steps[index] for copy in copies]))
        elif isinstance(step, Gates):
            steps.append(
                Gates((a + first, b + first) for first in first_atoms for a, b in step.pairs)
            )
        else:
            steps.append(step)
    atoms = [site for copy in copies for site in copy.atoms]
    target = [site for copy in copies for site in copy.final]
    shared = Schedule(atoms, steps, target=target)
    shared.check()
    return shared


def least_pitch(schedules: Iterable[Schedule]) -> Ints:
    """The least even distances, along x and y, at which no stroke on one patch touches another."""
    pitch = np.zeros(2, dtype=np.int64)
    for schedule in schedules:
        low, high = swept_box(as_array(schedule.atoms), schedule.steps)
        room = high - low + 1
        if any(stroke.diagonal for stroke in schedule.strokes):
            # One patch's diagonals cross another's, and must do so outside the stack.
            room = 2 * room.max()
        pitch = np.maximum(pitch, room)
    return pitch + pitch % 2


def transversal(
    data: Sequence[Site],
    pairs: Sequence[tuple[Site, Site]],
    *,
    together: bool = True,
    riders: Sequence[Site] = (),
) -> Schedule:
    """The trip of a transversal gate: each data atom meets its like in the other patch.

    The lower patch of each pair, or else the left one, travels. It goes along x and then y, stops
    one site short of the other patch, and returns the same way. It is never released on the way.

    Args:
        data: The sites of a patch's data atoms.
        pairs: The offsets of the two patches of each gate, in the order of the gate's qubits. All
            the pairs must be the same way apart.
        together: Whether all the atoms make one trip. Otherwise each data atom makes its own.
        riders: Sites of a patch's other atoms that the selection takes in. They take no gate.
    """
    patch = as_array([*data, *riders])
    draft = Draft(np.concatenate([patch + offset for pair in pairs for offset in pair]))

    # Each of these has an entry for every two like atoms, whether they are data or riders.
    atoms = np.arange(len(draft.sites)).reshape(len(pairs), 2, len(patch))
    partners = np.column_stack([atoms[:, 0].ravel(), atoms[:, 1].ravel()])
    first_travels = np.repeat([_is_lower_or_left(*pair) for pair in pairs], len(patch))
    travellers = np.where(first_travels, partners[:, 0], partners[:, 1])
    is_data = np.tile(np.arange(len(patch)) < len(data), len(pairs))

    dx, dy = way_between(*pairs[0])
    if dy:
        dy -= 1
    else:
        dx -= 1
    trips = [np.arange(len(partners))] if together else np.flatnonzero(is_data)[:, None]
    for trip in trips:
        gated = trip[is_data[trip]]
        draft.move(travellers[trip], (dx, dy), hold=True)
        draft.steps.append(Gates(partners[gated]))
        draft.move(travellers[trip], (0, -dy), hold=dx != 0)
        draft.move(travellers[trip], (-dx, 0))
    return Schedule(draft.start, draft.steps)


def way_between(first: Site, second: Site) -> Site:
    """The shift from the lower of two places, or else the left one, to the other."""
    dx = second[X] - first[X]
    dy = second[Y] - first[Y]
    return (dx, dy) if _is_lower_or_left(first, second) else (-dx, -dy)


def _is_lower_or_left(first: Site, second: Site) -> bool:
    return (first[Y], first[X]) < (second[Y], second[X])


def _united(copies: Sequence[Step]) -> Stroke:
    """One stroke that selects the lines of all these translated copies of a stroke."""
    strokes = [step for step in copies if isinstance(step, Stroke)]
    columns = [column for stroke in strokes for column in stroke.columns]
    rows = [row for stroke in strokes for row in stroke.rows]
    first = strokes[0]
    return Stroke(columns, rows, first.shift, hold=first.hold, diagonal=first.diagonal)
