"""Squares take the rounds that keep their twisted loops long, and no others."""

from random import Random

import pytest
import stim
from graph_distance import graph_distance

from stim_aod import LogicalExperiment

HALF_TURN = stim.Circuit("TICK\nCX 0 1\nH 0\nTICK\nH 0\nTICK\nCX 0 1\nTICK")
FOLDS = stim.Circuit("TICK\nS 0\nTICK\nH 0\nTICK\nS 0\nTICK")


def on_squares(source, d, scheme="binary"):
    return LogicalExperiment(source, d=d, layout="square", scheme=scheme).circuit("fused")


def without_added_rounds(monkeypatch):
    monkeypatch.setattr(
        "stim_aod.experiment.logical_plan.with_rounds_for_loops", lambda program, *_: program
    )


@pytest.mark.parametrize("source", [HALF_TURN, FOLDS], ids=["cnots", "folds"])
def test_the_rounds_give_a_twisted_loop_the_whole_distance(source, monkeypatch, caplog):
    assert graph_distance(on_squares(source, 9)) >= 8
    assert "the squares take extra rounds" in caplog.text
    without_added_rounds(monkeypatch)
    assert graph_distance(on_squares(source, 9)) <= 6


def test_a_diamond_has_no_such_loop(caplog):
    assert graph_distance(LogicalExperiment(HALF_TURN, d=9).circuit("fused")) == 9
    assert "extra rounds" not in caplog.text


@pytest.mark.parametrize(
    "gates",
    [
        "CX 0 1; TICK; H 0 1; TICK; CX 0 1",  # Both sides of the loop turn alike.
        "CX 0 1; TICK; H 0; TICK; H 0; TICK; CX 0 2",  # No loop is closed.
        "CX 0 1; TICK; H 0; TICK; H 0; TICK; R 1; TICK; CX 0 1",  # A reset cuts it.
    ],
)
def test_no_round_is_added_where_no_loop_is_twisted(gates, monkeypatch):
    source = stim.Circuit(f"TICK; {gates}; TICK".replace("; ", "\n"))
    circuit = on_squares(source, 7)
    without_added_rounds(monkeypatch)
    assert circuit == on_squares(source, 7)


def random_layers(random):
    lines = ["TICK"]
    qubits = random.randint(1, 3)
    for _ in range(10):
        waiting = random.sample(range(qubits), qubits)
        while waiting:
            gate = random.choice(["H", "H", "S", "CX", "CZ", "I"])
            count = 2 if gate.startswith("C") else 1
            if len(waiting) >= count:
                lines.append(" ".join([gate, *(str(waiting.pop()) for _ in range(count))]))
        lines.append("TICK")
    return stim.Circuit("\n".join(lines))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 5))
def test_a_random_circuit_of_squares_keeps_its_distance_to_within_one(seed):
    """A fault that a CNOT copies at a boundary can save a loop along that boundary one edge."""
    scheme = "binary+lazy" if seed % 2 else "binary"
    assert graph_distance(on_squares(random_layers(Random(seed)), 9, scheme)) >= 8
