"""Global pulses, checked from the written circuit alone."""

import math

import numpy as np
import pytest
import stim
from scipy.spatial import KDTree

import stim_aod
from stim_aod import Experiment, Hardware
from stim_aod.gadgets.catalog import DIAMONDS, GADGETS

EVERY_GATE = stim.Circuit("R 0 1\nH 0\nS 1\nTICK\nCX 0 1\nH 1\nTICK")


def pulses_of(circuit):
    """Each tick's pairs, with every atom's place then."""
    places, pairs = {}, []
    for each in [*circuit.flattened(), stim.CircuitInstruction("TICK")]:
        if each.name == "QUBIT_COORDS":
            places[each.targets_copy()[0].value] = each.gate_args_copy()
        elif each.name in ("CX", "CZ"):
            pairs += [frozenset(t.value for t in group) for group in each.target_groups()]
        elif each.name == "TICK" and pairs:
            yield set(pairs), dict(places)
            pairs = []


@pytest.mark.parametrize(
    ("gadget", "layout"),
    [
        *((name, "square") for name in GADGETS if name != "bicycle-twist"),
        pytest.param("bicycle-twist", "square", marks=pytest.mark.slow),
        *((name, "diamond") for name in [*DIAMONDS, "encode"]),
    ],
)
@pytest.mark.parametrize("machine", [pytest.param("harvard", marks=pytest.mark.slow), "gemini"])
def test_a_global_pulse_joins_partners_and_no_others(gadget, layout, machine):
    hardware = Hardware.preset(machine)
    if gadget == "encode":
        circuit = stim_aod.apply(EVERY_GATE, encode=True, layout=layout, hardware=hardware)
    else:
        circuit = Experiment(
            gadget, hardware=hardware, rounds=1, basis="z", layout=layout
        ).circuit()
    assert "CX" not in str(circuit) and circuit.without_noise().detector_error_model() is not None
    pulses = list(pulses_of(circuit))
    assert len(pulses) >= 4
    for pairs, places in pulses:
        atoms, um = list(places), np.array(list(places.values())) * hardware.spacing_um
        near = KDTree(um).query_pairs(hardware.blockade_um)
        assert {frozenset((atoms[a], atoms[b])) for a, b in near} == pairs
        assert [math.dist(um[a], um[b]) for a, b in near] == pytest.approx(
            [hardware.pair_um] * len(near)
        )
