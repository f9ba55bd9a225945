"""Gadgets, users' circuits and compilers' moves meet the same machine."""

from pathlib import Path

import pytest
import stim
from samples import own, totals

import stim_aod
from stim_aod import CircuitExperiment, Experiment, Hardware, InputError

HARVARD = Hardware.preset("harvard")
NO_LOSS = dict.fromkeys(["two_qubit_loss", "lone_atom_loss", "reset_loss", "readout_loss"], 0)
MEMORY = stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=3)
IDEAL = Hardware.preset("ideal")
NATIVE = IDEAL.updated(pulses="global", basis_changes="gates", readout_zone_um=100)


def test_a_users_circuit_pays_what_the_gadget_pays():
    hardware = HARVARD.updated(**NO_LOSS, lifetime_us="inf")
    gadget = Experiment("surface-memory", basis="x", rounds=3, hardware=hardware)
    own_circuit = CircuitExperiment(MEMORY, hardware=hardware, gate_noise=True)
    ours, theirs = totals(gadget.circuit()), totals(own_circuit.circuit())
    for tag in "gate", "idle", "transport", "transfer", "readout":
        assert theirs[tag] == pytest.approx(ours[tag], rel=0.03), tag


def test_split_instructions_share_a_pulse_and_a_trip():
    whole, split = (
        totals(own(text, hardware="harvard", gate_noise=True).circuit())
        for text in ("CZ 0 1 2 3; TICK; M 0 1 4", "CZ 0 1; I 4; CZ 2 3; TICK; M 0; DETECTOR; M 1 4")
    )
    assert split == pytest.approx(whole) and whole["transport"]


def test_what_a_machine_cannot_do_is_refused():
    for text, message in ("SWAP 0 1", "write it with CX and CZ"), ("MZZ 0 1", "no native"):
        with pytest.raises(InputError, match=message):
            own(text, hardware=NATIVE, gate_noise=True).circuit()
    with pytest.raises(InputError, match="needs a gadget's rounds"):
        own("M 0", hardware=IDEAL.updated(loss_check="swap"))


def test_a_compilers_moves_take_the_zone_the_bases_and_the_echoes():
    stored = Path(__file__).parents[1] / "stored" / "pair.naviz"
    circuit = stim.Circuit("R 0 1 2\nCX 0 1\nCX 1 2\nM 0 1 2\nDETECTOR rec[-1]")
    moved = stim_aod.apply(circuit, moves=stored, hardware="harvard", gate_noise=True)
    assert "CX" not in str(moved) and str(moved).count("\nY 0 1 2") == 2
    assert totals(moved)["transport"] > 3 * 400 * 1.3e-6 and moved.detector_error_model(
        approximate_disjoint_errors=True
    )
