import pytest
from hypothesis import given
from named_moves import side

from stim_aod import Schedule, Stroke, rotate, transpose


def test_lemma_1_adds_the_bounds_of_the_two_axes():
    """A turn of side 5 has the displacements −4…4 along each axis."""
    costs = rotate(5).check()
    assert (costs.min_strokes, costs.min_distance) == (4 + 4, 8 + 8)


@pytest.mark.parametrize("move", [rotate, transpose])
@given(side, side)
def test_the_second_aod_does_not_beat_its_lower_bounds(move, width, height):
    costs = move((width, height), "two-aod").check()
    assert costs.min_strokes <= costs.strokes
    assert costs.min_distance <= costs.distance


def test_the_bounds_for_the_second_aod_can_be_met():
    hop = Schedule([(0, 0)], [Stroke([0], [0], (3, 3), diagonal=True)]).check()
    assert (hop.strokes, hop.distance) == (hop.min_strokes, hop.min_distance) == (1, 4)
    reflection = transpose(9, "two-aod").check()
    assert reflection.strokes == reflection.min_strokes == 5
