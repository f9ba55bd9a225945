from collections import Counter

import naive
import pytest
from hypothesis import given
from hypothesis import strategies as st
from named_moves import log2, schemes

from stim_aod import fold


@given(st.integers(2, 7), schemes("fold"))
def test_a_fold_gates_each_mirror_pair_once_and_goes_home(d, scheme):
    schedule = fold(2 * d - 1, scheme)
    outcome, index = naive.replay(schedule), schedule.atoms.index
    assert len(schedule.atoms) == d**2 + (d - 1) ** 2
    assert outcome.final == list(schedule.atoms)
    mirrored = {frozenset((index((x, y)), index((y, x)))) for x, y in schedule.atoms if x != y}
    assert Counter(outcome.met) == Counter(mirrored)


@pytest.mark.parametrize("d", range(3, 34, 2))
def test_folds_meet_the_papers_bounds(d):
    trimmed, block = (fold(2 * d - 1, name).check() for name in ("trimmed", "block"))
    assert trimmed.strokes <= 6 * log2(d - 1) + 12 and trimmed.distance <= 16 * d - 18
    assert block.strokes <= 10 * (d - 1) - 1 and block.distance <= 12 * (d - 1)
