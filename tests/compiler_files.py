"""A small circuit with its compiled moves, and helpers for the tests that read such files."""

import importlib.util
from pathlib import Path

import pytest
import stim

from stim_aod import Hardware, read_moves

STORED = Path(__file__).parent / "stored"
NAVIZ = (STORED / "pair.naviz").read_text()
TWO_GATES = stim.Circuit("""
    R 0 1 2
    CX 0 1
    M 0
    DETECTOR rec[-1]
    CX 2 1
    M 1 2
    DETECTOR rec[-1]
    OBSERVABLE_INCLUDE(0) rec[-2]
""")
IDEAL = Hardware.preset("ideal")


def needs(name):
    is_there = importlib.util.find_spec("mqt") and importlib.util.find_spec(name)
    return pytest.mark.skipif(not is_there, reason=f"needs {name}")


def moves_in(text, tmp_path, name="m.naviz"):
    (tmp_path / name).write_text(text)
    return read_moves(tmp_path / name)


def total_mean(circuit, tag, qubit):
    probabilities = (
        e.gate_args_copy()[0]
        for e in circuit
        if e.tag == tag and stim.GateTarget(qubit) in e.targets_copy()
    )
    return sum(probabilities)
