import math

import pytest
import stim
from compiler_files import IDEAL, STORED, TWO_GATES, moves_in, total_mean
from hypothesis import given
from hypothesis import strategies as st

import stim_aod
from stim_aod import CircuitExperiment, InputError


def test_a_leg_lasts_as_long_as_its_longest_move():
    hardware = IDEAL.updated(
        motion="constant-speed", speed_um_per_us=0.5, transfer_us=7, transport_error_per_us=1e-7
    )
    experiment = CircuitExperiment(TWO_GATES, moves=STORED / "pair.naviz", hardware=hardware)
    lengths = [math.hypot(10, 20), math.hypot(10, 20), math.hypot(4, 20)]
    assert experiment.movement.time_us == pytest.approx(2 * sum(lengths) + 6 * 7)
    assert experiment.movement.distance == pytest.approx(sum(lengths) / 5)
    assert total_mean(experiment.circuit(), "transport", 0) == pytest.approx(
        2e-7 * sum(lengths[:2]), rel=1e-4
    )
    assert stim_aod.qubit_positions(experiment.circuit()) == {0: (0, 0), 1: (12, 20), 2: (10, 20)}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("CX 0 1", "CX 0 2", "join atom0 and atom1, but in the circuit atom0 is due for CX 0 2"),
        ("M 1 2", "CZ 0 2\nM 1 2", "end before the circuit's gate CZ 0 2"),
        ("CX 2 1", "", "atom1 has no gate left"),
        ("R 0 1 2", "R 0 1 2 9", "3 atoms, but the circuit uses 4"),
    ],
)
def test_a_mismatch_names_the_first_gate(old, new, words):
    with pytest.raises(InputError, match=words):
        stim_aod.apply(stim.Circuit(str(TWO_GATES).replace(old, new)), moves=STORED / "pair.naviz")


@pytest.mark.slow
@given(st.randoms(use_true_random=False))
def test_any_regrouping_keeps_the_error_model(tmp_path_factory, random):
    """Pulses take ready gates at random, so rounds overlap and results come early."""
    circuit = stim.Circuit.generated(
        "repetition_code:memory",
        distance=4,
        rounds=3,
        after_clifford_depolarization=0.01,
        before_measure_flip_probability=0.02,
    )
    gates = [
        [t.value for t in g]
        for each in circuit.flattened()
        if each.name == "CX"
        for g in each.target_groups()
    ]
    lines = [f"atom ({2 * q}, 0) q{q}" for q in range(7)]
    while gates:
        ready = [g for i, g in enumerate(gates) if not any(set(g) & set(h) for h in gates[:i])]
        gates.remove(gate := random.choice(ready))
        lines.append("@+ cz {{q{}, q{}}}".format(*gate))
    moves = moves_in("\n".join(lines), tmp_path_factory.mktemp("moves"))
    ours = stim_aod.apply(circuit, moves=moves, hardware="ideal")
    assert (
        ours.flattened()
        .detector_error_model()
        .approx_equals(circuit.flattened().detector_error_model(), atol=1e-12)
    )
