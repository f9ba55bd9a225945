"""From one arrangement of the atoms to another, by sliding whole lines of those that move."""

from collections.abc import Sequence

from stim_aod.arrays import Ints
from stim_aod.movement.draft import Draft
from stim_aod.movement.rearrangements.lines import move_lines
from stim_aod.movement.rearrangements.patterns import keeps_lines
from stim_aod.movement.rectangles import selected_with
from stim_aod.movement.replay import reaches
from stim_aod.movement.steps import Step, Stroke, X, Y

ANY_LIST = ("line", "block", "trimmed", "binary")


def slide(start: Ints, end: Ints, stroke_lists: Sequence[str] = ANY_LIST) -> list[Step] | None:
    """Valid steps from `start` to `end` that move whole columns and whole rows, if any are found.

    Among the atoms that move along an axis, the goal must depend only on the place along it. Atoms
    stay in the tweezers from one stroke to the next.
    """
    for axes in (X, Y), (Y, X):
        strokes = _axis_by_axis(start, end, axes, stroke_lists)
        if strokes is None:
            continue
        last = len(strokes) - 1
        steps: list[Step] = [
            stroke._with_hold(index < last) for index, stroke in enumerate(strokes)
        ]
        if reaches(start, steps, end):
            return steps
    return None


def _axis_by_axis(
    start: Ints, end: Ints, axes: Sequence[int], stroke_lists: Sequence[str]
) -> list[Stroke] | None:
    """Strokes that keep the moving lines apart. They may still land on atoms that rest."""
    sites = start.copy()
    strokes = []
    for axis in axes:
        movers = selected_with(sites, sites[:, axis] != end[:, axis])
        if not movers.any():
            continue
        goals = end[movers, axis]
        if not keeps_lines(sites[movers, axis], goals):
            return None
        draft = Draft(sites[movers])
        move_lines(draft, axis, goals, stroke_lists)
        strokes += [step for step in draft.steps if isinstance(step, Stroke)]
        sites[:, axis] = end[:, axis]
    return strokes
