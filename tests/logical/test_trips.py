"""Which patches move together, with one AOD and with several."""

from pathlib import Path

import numpy as np
import pytest
import stim
from floor_circuits import circuit_of, random_pairs, time_of
from hypothesis import given
from hypothesis import strategies as st

import stim_aod
from stim_aod import Hardware, InputError, LogicalExperiment
from stim_aod.logical.patch_sets import bits_of
from stim_aod.logical.selections import Selector
from stim_aod.logical.trips import trips_of

PLACES = st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=2, unique=True)


def crossings_hold_only(group, places):
    columns, rows = zip(*(places[patch] for patch in group))
    held = {patch for patch, (x, y) in enumerate(places) if x in columns and y in rows}
    return held == set(group)


@given(PLACES, st.randoms(use_true_random=False))
def test_selections_share_out_the_patches_and_hold_no_other(places, random):
    chosen = random.sample(range(len(places)), random.randint(1, len(places)))
    groups = Selector(places).selections(chosen)
    in_order = Selector(places).selections(sorted(chosen))
    assert Selector(places).selections_of_bits(bits_of(chosen)) == list(map(bits_of, in_order))
    assert sorted(patch for group in groups for patch in group) == sorted(chosen)
    assert all(crossings_hold_only(group, places) for group in groups)


@given(PLACES, st.randoms(use_true_random=False))
def test_each_trip_takes_its_travellers_to_their_partners(places, random):
    order = random.sample(range(len(places)), len(places))
    pairs = list(zip(order[::2], order[1::2]))
    trips = trips_of(pairs, Selector(places))
    assert sorted(pair for trip in trips for pair in trip.pairs) == sorted(pairs)
    for trip in trips:
        assert crossings_hold_only(trip.travellers, places)
        for pair, traveller in zip(trip.pairs, trip.travellers):
            [partner] = set(pair) - {traveller}
            assert tuple(np.add(places[traveller], trip.way)) == places[partner]


@pytest.mark.parametrize("floor", ["stack", "6x6"])
def test_four_aods_share_the_trips(floor):
    circuit = circuit_of(32, random_pairs(32, 3))
    through_atoms = {"floor": floor, "side_steps": "off"}
    assert 0.25 < time_of(circuit, 4, **through_atoms) / time_of(circuit, **through_atoms) < 0.4


def test_each_atom_travels_for_its_own_time_and_idles_for_the_longest():
    hardware = Hardware.preset("ideal").updated(aods=2, transport_error_per_us=1e-7, t2_us=1e9)
    hardware = hardware.updated(side_steps="off")
    circuit = stim.Circuit("R 0 1 2 3\nCX 0 3 1 2")
    experiment = LogicalExperiment(
        circuit, hardware=hardware, layout="square", floor="stack", place=False
    )
    long, short = (hardware.stroke_us(sites) for sites in (3 * 8 - 1, 8 - 1))
    assert (
        experiment.movement.time_us == pytest.approx(2 * long) and experiment.movement.strokes == 4
    )
    noise = [(each.tag, sum(each.gate_args_copy())) for each in experiment.circuit()]
    transport = sorted(p for tag, p in noise if tag == "transport")
    assert transport == pytest.approx([1e-7 * us for us in (short, short, long, long)], 1e-3)
    assert sum(p for tag, p in noise if tag == "idle") == pytest.approx(long / 1e9, 1e-3)


@pytest.mark.parametrize("preset", ["paper", "gemini"])
def test_the_export_shows_the_overlap_and_each_aod_keeps_its_rules(preset):
    hardware = Hardware.preset(preset).updated(aods=4)
    circuit = circuit_of(9, [[(0, 8), (2, 6), (1, 4), (3, 5)]])
    experiment = LogicalExperiment(circuit, hardware=hardware, floor="3x3", place=False)
    stim_aod.export(experiment, "f.naviz")
    assert "@= move" in Path("f.naviz").read_text()
    assert len(stim_aod.read_moves("f.naviz").names) == 9 * 17
    Path("one.naviz").write_text(Path("f.naviz").read_text().replace("]\n@= move [\n", ""))
    with pytest.raises(InputError, match="cross"):
        stim_aod.read_moves("one.naviz")
