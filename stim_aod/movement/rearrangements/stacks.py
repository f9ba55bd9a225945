"""Patches that stand one above another, and so share their columns and their strokes."""

from collections.abc import Iterable, Sequence

import numpy as np

from stim_aod.movement.draft import Draft
from stim_aod.movement.replay import swept_box
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Gates, Site, Step, Stroke, Y, as_array


def in_each(schedule: Schedule, offsets: Sequence[int]) -> Schedule:
    """The schedule on a patch at each of these heights, with every step made for all at once."""
    copies = [schedule.translated(0, offset) for offset in offsets]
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


def least_pitch(schedules: Iterable[Schedule]) -> int:
    """The least even distance at which no stroke on one patch touches another."""
    pitch = 0
    for schedule in schedules:
        low, high = swept_box(as_array(schedule.atoms), schedule.steps)
        width, height = (high - low + 1).tolist()
        # One patch's diagonals cross another's, and must do so outside the stack.
        is_diagonal = any(stroke.diagonal for stroke in schedule.strokes)
        pitch = max(pitch, 2 * max(width, height) if is_diagonal else height)
    return pitch + pitch % 2


def transversal(
    data: Sequence[Site],
    pairs: Sequence[tuple[int, int]],
    *,
    together: bool = True,
    riders: Sequence[Site] = (),
) -> Schedule:
    """Gate each atom of a patch with its like in another, for pairs of patches at these heights.

    The lower patch stops one site short of the upper. All with one distance travel together.
    Atoms on the `riders` sites are in the selection too, and take no gate.
    """
    patch = as_array([*data, *riders])
    draft = Draft(np.concatenate([patch + (0, height) for pair in pairs for height in pair]))
    atoms = np.arange(len(draft.sites)).reshape(len(pairs), 2, -1).transpose(0, 2, 1)
    gaps = np.diff(pairs, axis=1).ravel()
    for distance in np.unique(np.abs(gaps)).tolist():
        gates = atoms[np.abs(gaps) == distance].reshape(-1, 2)
        lower = np.where(draft.sites[gates[:, 0], Y] < draft.sites[gates[:, 1], Y], *gates.T)
        is_gated = np.arange(len(gates)) % len(patch) < len(data)
        for chosen in [np.arange(len(gates))] if together else np.flatnonzero(is_gated)[:, None]:
            draft.move(lower[chosen], (0, distance - 1), hold=True)
            draft.steps.append(Gates(gates[chosen[is_gated[chosen]]]))
            draft.move(lower[chosen], (0, 1 - distance))
    return Schedule(draft.start, draft.steps)
