"""Strategies and checks that the tests of the named moves share."""

import naive
from hypothesis import strategies as st

from stim_aod.movement.rearrangements.catalog import MOVES

side = st.integers(1, 9)


def schemes(move):
    return st.builds(
        "{}{}{}".format,
        st.sampled_from(MOVES[move][1]),
        st.sampled_from(["", "+hold"]),
        st.sampled_from(["", "+order:long-first", "+order:chained"]),
    )


def assert_maps(schedule, image):
    assert naive.replay(schedule).final == [image(x, y) for x, y in schedule.atoms]


def log2(n):
    return n.bit_length() - 1
