import pytest
from hypothesis import given
from hypothesis import strategies as st
from named_moves import assert_maps, log2, schemes

from stim_aod import dehn_twist


@given(st.integers(2, 12), schemes("dehn-twist"))
def test_dehn_twist(size, scheme):
    assert_maps(dehn_twist(size, scheme), lambda x, y: ((x + y) % size, y))


@pytest.mark.parametrize("size", [*range(2, 18), 32, 33, 64])
def test_twist_counts(size):
    assert dehn_twist(size, "binary").check().strokes == log2(size - 1) + size
    assert dehn_twist(size, "trimmed").check().strokes <= 2 * log2(size - 1) + 2
