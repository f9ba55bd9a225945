import pytest
from hypothesis import given
from hypothesis import strategies as st

from stim_aod.movement.stroke_lists import ORDERS, STROKE_LISTS, ordered, plans

displacement_sets = st.sets(st.integers(-40, 40), max_size=12)


@given(displacement_sets, st.sampled_from(list(STROKE_LISTS)), st.sampled_from(ORDERS))
def test_each_displacement_is_the_sum_of_its_rides(displacements, stroke_list, order):
    for plan in plans(displacements, stroke_list):
        for displacement in displacements:
            ridden = [ride.length for ride in ordered(plan, order) if displacement in ride.riders]
            assert sum(ridden) == displacement


@pytest.mark.parametrize(
    ("stroke_list", "lengths"),
    [
        ("line", [1, 2, 3, 4]),
        ("block", [1, 1, 1, 1]),
        ("binary", [1, 2, 4]),
        ("negabinary", [1, -2, 4]),
        ("trimmed", [1, 2, 1]),
    ],
)
def test_the_lengths_for_displacements_0_to_4(stroke_list, lengths):
    assert [ride.length for ride in plans(range(5), stroke_list)[0]] == lengths


@given(displacement_sets)
def test_two_sided_moves_nothing_backwards(displacements):
    [plan] = plans({0, *displacements}, "two-sided")
    assert all(ride.length * rider > 0 for ride in plan for rider in ride.riders)
