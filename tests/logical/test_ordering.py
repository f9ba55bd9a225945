"""Gates become steps that many patches take together."""

from random import Random

import pytest
import stim
from logical_samples import random_gates

from stim_aod.logical.ordering import program_from, without_cz
from stim_aod.logical.reading import read_logical


def steps_of(text, *, in_rounds, lazy=False, rounds=1):
    circuit = read_logical(stim.Circuit(text.replace(";", "\n")), as_written=True)
    program = program_from(circuit, rounds, lazy=lazy, in_rounds=in_rounds)
    return [(type(step).__name__, step.patches) for step in program.steps]


def test_a_diamonds_gates_wait_for_the_ticks_round_unless_the_patch_is_needed():
    assert steps_of("H 0; S 1; I 2; TICK", in_rounds=True) == [("Checks", (0, 1, 2))]
    sooner = [("Checks", (0,)), ("Visit", (0, 2)), ("Checks", (0, 1, 2))]
    assert steps_of("H 0; TICK", in_rounds=True, rounds=3) == [("Checks", (0,))] * 2
    assert steps_of("H 0; I 1; CX 0 2; TICK", in_rounds=True) == sooner


def test_a_square_turns_at_once_or_lazily_when_a_gate_needs_it():
    text = "H 0; TICK; CX 0 1; TICK"
    eager = [name for name, _ in steps_of(text, in_rounds=False)]
    lazy = [name for name, _ in steps_of(text, in_rounds=False, lazy=True)]
    assert eager == ["Hadamards", "QuarterTurn", "Checks", "Visit", "Checks"]
    assert lazy == ["Hadamards", "Checks", "QuarterTurn", "Visit", "Checks"]


@pytest.mark.parametrize("seed", range(10))
def test_without_cz_a_circuit_has_the_same_tableau(seed):
    written = random_gates(Random(seed), 6, one=["H", "H", "S"], two=["CZ", "CZ", "CX"])
    circuit = read_logical(written, as_written=True)._replace(entangled=())
    rewritten = without_cz(circuit)
    assert "CZ" not in {gate.name for gate in rewritten.gates}
    assert rewritten.as_stim().to_tableau() == circuit.as_stim().to_tableau()
