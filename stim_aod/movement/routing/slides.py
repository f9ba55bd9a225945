"""From one arrangement of the atoms to another, by sliding whole lines of those that move."""

from collections.abc import Sequence

from stim_aod.arrays import Ints
from stim_aod.movement.draft import Draft
from stim_aod.movement.rearrangements.lines import move_lines
from stim_aod.movement.rearrangements.patterns import depends_only_on
from stim_aod.movement.rectangles import selected_with
from stim_aod.movement.replay import reaches
from stim_aod.movement.steps import Step, Stroke, X, Y

ANY_LIST = ("line", "block", "trimmed", "binary")


def slide(start: Ints, end: Ints, stroke_lists: Sequence[str] = ANY_LIST) -> list[Step] | None:
    """Valid steps, if along each axis an atom's shift depends only on its place along it."""
    for axes in (X, Y), (Y, X):
        sites, strokes = start.copy(), list[Stroke]()
        for axis in axes:
            movers = selected_with(sites, sites[:, axis] != end[:, axis])
            places, goals = sites[movers, axis], end[movers, axis]
            if not (depends_only_on(places, goals) and depends_only_on(goals, places)):
                break
            if movers.any():
                draft = Draft(sites[movers])
                move_lines(draft, axis, goals, stroke_lists)
                strokes += [step for step in draft.steps if isinstance(step, Stroke)]
                sites[:, axis] = end[:, axis]
        else:
            steps: list[Step] = [s._with_hold(s is not strokes[-1]) for s in strokes]
            if reaches(start, steps, end):
                return steps
    return None
