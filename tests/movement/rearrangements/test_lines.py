import naive
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from stim_aod import Schedule
from stim_aod.movement.draft import Draft, grid
from stim_aod.movement.rearrangements.lines import move_lines
from stim_aod.movement.steps import X


@given(st.lists(st.integers(-4, 12), min_size=1, max_size=9, unique=True), st.booleans())
def test_lines_reach_any_places_in_two_strokes_each(goals, may_share):
    draft = Draft(grid(len(goals), 2))
    move_lines(draft, X, np.array(goals * 2), ["trimmed", "binary"] if may_share else [])
    outcome = naive.replay(Schedule(draft.start, draft.steps))
    assert outcome.final == [(x, y) for y in (0, 1) for x in goals]
    assert len(outcome.lengths) <= 2 * len(goals)
