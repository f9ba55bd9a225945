"""Patches that one AOD selection holds, and that so share their strokes."""

from collections.abc import Iterable, Sequence

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.movement.draft import Draft
from stim_aod.movement.replay import swept_box
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Gates, Site, Step, Stroke, X, Y, as_array


def in_each(schedule: Schedule, offsets: Sequence[Site]) -> Schedule:
    """The schedule on a patch at each of these offsets, with every step made for all at once."""
    copies = [schedule.translated(*offset) for offset in offsets]
    count, steps = len(schedule.atoms), list[Step]()
    for alike in zip(*(copy.steps for copy in copies)):
        if strokes := [step for step in alike if isinstance(step, Stroke)]:
            columns = [column for stroke in strokes for column in stroke.columns]
            rows, first = [row for stroke in strokes for row in stroke.rows], strokes[0]
            steps.append(
                Stroke(columns, rows, first.shift, hold=first.hold, diagonal=first.diagonal)
            )
        elif isinstance(gates := alike[0], Gates):
            firsts = range(0, count * len(copies), count)
            steps.append(Gates((a + first, b + first) for first in firsts for a, b in gates.pairs))
        else:
            steps.append(alike[0])
    atoms, target = (
        [site for copy in copies for site in getattr(copy, end)] for end in ("atoms", "final")
    )
    found = Schedule(atoms, steps, target=target)
    found.check()
    return found


def least_pitch(schedules: Iterable[Schedule]) -> Ints:
    """The least even distances, along x and y, at which no stroke on one patch touches another."""
    pitch = np.zeros(2, dtype=np.int64)
    for schedule in schedules:
        low, high = swept_box(as_array(schedule.atoms), schedule.steps)
        sides = high - low + 1
        # One patch's diagonals cross another's, and must do so outside the stack.
        is_diagonal = any(stroke.diagonal for stroke in schedule.strokes)
        pitch = np.maximum(pitch, 2 * sides.max() if is_diagonal else sides)
    return pitch + pitch % 2


def transversal(
    data: Sequence[Site],
    pairs: Sequence[tuple[Site, Site]],
    *,
    together: bool = True,
    riders: Sequence[Site] = (),
) -> Schedule:
    """One trip that gates each atom with its like, for pairs of patches at these offsets.

    The lower patch of each pair, or else the left one, goes along x and then y, and stops one site
    short. Atoms on the `riders` sites are in the selection too, and take no gate.
    """
    patch = as_array([*data, *riders])
    draft = Draft(np.concatenate([patch + offset for pair in pairs for offset in pair]))
    gates = np.arange(len(draft.sites)).reshape(len(pairs), 2, -1).transpose(0, 2, 1).reshape(-1, 2)
    is_first = np.repeat([first[::-1] < second[::-1] for first, second in pairs], len(patch))
    travellers = np.where(is_first, *gates.T)
    is_gated = np.arange(len(gates)) % len(patch) < len(data)
    dx, dy = way_between(*pairs[0])
    dx, dy = (dx, dy - 1) if dy else (dx - 1, 0)
    for chosen in [np.arange(len(gates))] if together else np.flatnonzero(is_gated)[:, None]:
        draft.move(travellers[chosen], (dx, dy), hold=True)
        draft.steps.append(Gates(gates[chosen[is_gated[chosen]]]))
        draft.move(travellers[chosen], (0, -dy), hold=bool(dx))
        draft.move(travellers[chosen], (-dx, 0))
    return Schedule(draft.start, draft.steps)


def way_between(first: Site, second: Site) -> Site:
    """From the lower of two places, or else the left one, to the other."""
    dx, dy = second[X] - first[X], second[Y] - first[Y]
    return (dx, dy) if (dy, dx) > (0, 0) else (-dx, -dy)
