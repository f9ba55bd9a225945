"""Regular placements, and the bands of the magic patches."""

import pytest
from floor_circuits import TOURING, t_layer
from hypothesis import given
from hypothesis import strategies as st

from stim_aod import LogicalExperiment
from stim_aod.logical.placement import Placer
from stim_aod.logical.steps import Checks


@given(st.integers(1, 20), st.integers(0, 20))
def test_every_start_gives_each_patch_its_own_place_on_the_floor(own, magic):
    layers = [tuple((patch, own + patch) for patch in range(min(own, magic)))] if magic else []
    placer = Placer(own, magic, layers)
    for columns, rows in placer.shapes():
        for places in placer.starts((columns, rows)):
            assert len(set(places)) == own + magic
            assert all(0 <= x < columns and 0 <= y < rows for x, y in places)


def test_magic_patches_start_their_own_row_if_there_is_room():
    placer = Placer(4, 2, [])
    assert placer.in_given_order((3, 3))[3:] == ((0, 1), (0, 2), (1, 2))
    assert placer.in_given_order((3, 2))[3:] == ((0, 1), (1, 1), (2, 1))


@pytest.mark.parametrize(
    ("floor", "place"), [("auto", True), ("auto", False), ("4x4", True), ("4x4", False)]
)
def test_one_tour_holds_all_the_patches(floor, place):
    experiment = LogicalExperiment(t_layer(7), hardware=TOURING, floor=floor, place=place)
    steps = [step for step, _ in experiment.built.steps]
    assert [len(step.patches) for step in steps if isinstance(step, Checks)] == [7, 7]
