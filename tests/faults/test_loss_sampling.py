"""The loss sampler against Stim, on the same circuit with the lost atoms' gates deleted."""

import itertools

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

from stim_aod import Experiment, Hardware, InputError, gf2, loss_sampler
from stim_aod.faults.loss.parsing import program_of
from stim_aod.faults.loss.references import is_css
from stim_aod.faults.loss.sampling import LossSampler
from stim_aod.gadgets.catalog import GADGETS

ONLY_LOSS = Hardware.preset("ideal").updated(
    two_qubit_loss=0.01, transfer_loss=0.01, readout_loss=0.01
)


def with_sure_losses(circuit, count, random):
    """The circuit in which so many of its possible losses come true, and the others do not."""
    items = list(circuit.flattened())
    sites = [
        (i, t.value)
        for i, each in enumerate(items)
        if each.name == "I_ERROR"
        for t in each.targets_copy()
    ]
    chosen = [sites[i] for i in random.choice(len(sites), count, replace=False)]
    lines = [
        "\n".join(f"I_ERROR[loss](1) {q}" for i, q in chosen if i == index)
        if each.name == "I_ERROR"
        else str(each)
        for index, each in enumerate(items)
    ]
    return stim.Circuit("\n".join(lines))


def with_gates_deleted(circuit):
    """Plain Stim for a circuit whose losses are all sure."""
    lost, lines = set(), []
    for each in circuit.flattened():
        gate = stim.gate_data(each.name)
        if each.name == "I_ERROR":
            lost |= {t.value for t in each.targets_copy()}
        elif each.name == "HERALDED_ERASE":
            for q in (t.value for t in each.targets_copy()):
                lines.append(f"MPAD 1\nR {q}\nX_ERROR(0.5) {q}" if q in lost else "MPAD 0")
                lost.discard(q)
        elif gate.is_unitary or gate.is_reset or gate.produces_measurements:
            for group in each.target_groups():
                qubits = {t.qubit_value for t in group}
                targets = stim.target_combined_paulis(group) if each.name == "MPP" else group
                if lost.isdisjoint(qubits):
                    lines.append(str(stim.CircuitInstruction(each.name, targets)))
                    continue
                lines += ["MPAD(0.5) 0"] * gate.produces_measurements
                if gate.is_reset:
                    lines.append(str(stim.CircuitInstruction(each.name.removeprefix("M"), targets)))
                    lost -= qubits
        else:
            lines.append(str(each))
    return stim.Circuit("\n".join(lines))


def stims_outcomes(circuit, shots):
    results = with_gates_deleted(circuit).compile_sampler(seed=0).sample(shots)
    return circuit.compile_m2d_converter().convert(measurements=results, append_observables=True)


def assert_one_affine_space(ours, theirs):
    def rank(rows):
        span = gf2.Span()
        return sum(bool(span.add(np.flatnonzero(row).tolist())) for row in rows)

    together = rank(np.vstack([ours, theirs]) ^ theirs[0])
    assert rank(ours ^ ours[0]) == rank(theirs ^ theirs[0]) == together < len(ours) - 30


@pytest.mark.parametrize("patterns", [3, pytest.param(25, marks=pytest.mark.slow)])
@pytest.mark.parametrize("gadget", GADGETS)
def test_each_gadget_with_the_quick_sampler(gadget, patterns):
    random = np.random.default_rng(patterns)
    for turn in range(patterns // (3 if gadget == "automorphism" else 1)):
        hardware = ONLY_LOSS.updated(loss_check=["readout", "round"][turn % 2])
        experiment = Experiment(
            gadget, basis=["x", "bell", "z"][turn % 3], rounds=1, hardware=hardware
        )
        circuit = with_sure_losses(experiment.circuit("fused"), random.integers(1, 9), random)
        ours = LossSampler(program_of(circuit), signs_hold=True, seed=0)
        assert_one_affine_space(
            ours.sample(150, append_observables=True), stims_outcomes(circuit, 150)
        )


@st.composite
def mirror_circuits(draw):
    """Random Cliffords and their inverse, so that every result is a detector; with sure losses."""
    gates = draw(
        st.sampled_from(
            [["H", "CX", "CZ", "X"], ["H", "S", "CX", "CY", "CZ", "ISWAP", "Y", "C_XYZ"]]
        )
    )
    steps = st.tuples(st.sampled_from(gates), st.permutations("0123"))
    lines = [
        f"{g} {' '.join(q[: 1 + stim.gate_data(g).is_two_qubit_gate])}"
        for g, q in draw(st.lists(steps, max_size=10))
    ]
    back = stim.Circuit("\n".join(lines)).inverse()
    lines += [
        f"{each.name} {' '.join(str(t.value) for t in group)}"
        for each in back
        for group in each.target_groups()
    ]
    for extra in draw(
        st.lists(
            st.sampled_from(["I_ERROR[loss](1)"] * 2 + ["HERALDED_ERASE[refill](0)"]), max_size=3
        )
    ):
        place = draw(st.integers(0, len(lines)))
        lines.insert(
            place, f"{extra} {draw(st.integers(0, 3))}" + "\nDETECTOR rec[-1]" * ("refill" in extra)
        )
    ends = "X 1\nM !0 1\nDETECTOR rec[-1]\nDETECTOR rec[-2]\nCX rec[-1] 2\nMZZ 2 3\n"
    ends += "DETECTOR rec[-1]\nMR 3 3\nDETECTOR rec[-1]\nDETECTOR rec[-2]"
    return stim.Circuit("\n".join([*lines, ends]))


@pytest.mark.slow
@given(mirror_circuits())
def test_any_circuit(circuit):
    ours = loss_sampler(circuit, seed=0).sample(80, append_observables=True)
    assert_one_affine_space(ours, stims_outcomes(circuit, 80))


def test_a_sign_that_frames_miss_gets_the_slow_sampler(caplog):
    """Atom 1 is flipped without a Pauli gate, and then flips atom 0 only if it is there."""
    text = "RX 0\nSQRT_X 1 1\nI_ERROR[loss](1) 1\nCZ 1 0\nMX 0\nDETECTOR rec[-1]"
    circuit = stim.Circuit(text)
    assert loss_sampler(circuit).sample(20).all() and stims_outcomes(circuit, 20).all()
    assert "slow exact sampler" in caplog.text
    assert not LossSampler(program_of(circuit), signs_hold=True).sample(20).any()


@pytest.mark.parametrize(
    ("gadget", "css"), [("surface-h", True), ("toric-cnot", True), ("surface-s", False)]
)
def test_which_circuits_are_css(gadget, css):
    assert is_css(program_of(Experiment(gadget, hardware="lossy").circuit("fused"))) == css


@pytest.mark.parametrize(
    "noise",
    [
        "DEPOLARIZE1(0.3) 0 1",
        "DEPOLARIZE2(0.3) 0 1",
        "DEPOLARIZE1(0.9) 0",
        "X_ERROR(0.8) 0\nY_ERROR(0.2) 1\nZ_ERROR(0.1) 1",
        "PAULI_CHANNEL_1(0.1, 0.2, 0.05) 0 1",
        "PAULI_CHANNEL_1(0.2, 0, 0.2) 0",
        "PAULI_CHANNEL_2(" + ", ".join(str(i / 400) for i in range(15)) + ") 0 1",
        "E(0.2) X0 Z1\nELSE_CORRELATED_ERROR(0.5) Y1\nE(0.1) Z0",
        "HERALDED_ERASE(0.3) 0\nDETECTOR rec[-1]",
        "HERALDED_PAULI_CHANNEL_1(0.1, 0.2, 0, 0.05) 1\nDETECTOR rec[-1]",
        "MXX(0.2) 0 2\nDETECTOR rec[-1]\nCZ rec[-1] 1",
    ],
)
def test_without_loss_each_channel_is_stims(noise):
    bell = "H 0 1\nCX 0 2 1 3"
    checks = "MPP X0*X2 Z0*Z2 X1*X3 Z1*Z3\n" + "".join(f"DETECTOR rec[-{i}]\n" for i in range(1, 5))
    circuit = stim.Circuit(f"{bell}\n{noise}\n{checks}")
    ours, theirs = (
        np.bincount(sampler.sample(100_000, bit_packed=True)[:, 0], minlength=32) / 100_000
        for sampler in (loss_sampler(circuit, seed=0), circuit.compile_detector_sampler(seed=0))
    )
    assert ours == pytest.approx(theirs, abs=0.008)


def test_bloqades_losses_have_their_probabilities():
    heralds = "HERALDED_ERASE[refill](0) 0 1 2\n" + "".join(
        f"DETECTOR rec[-{i}]\n" for i in (3, 2, 1)
    )
    text = "REPEAT 2 {\nI_ERROR[loss](0.3) 0\n}\nI_ERROR[correlated_loss:0](0.2) 1 2\n" + heralds
    found = loss_sampler(stim.Circuit(text), seed=0).sample(100_000)
    assert found.mean(axis=0) == pytest.approx([0.51, 0.2, 0.2], abs=0.006)
    assert (found[:, 1] == found[:, 2]).all()


@pytest.mark.slow
def test_samples_have_stims_shapes_and_follow_their_seed():
    circuit = Experiment("surface-h", hardware="lossy").circuit()
    names = "separate_observables", "append_observables", "bit_packed"
    for values, shots in itertools.product(
        [(1, 0, 0), (1, 0, 1), (0, 1, 1), (0, 1, 0), (0, 0, 0)], [0, 70]
    ):
        options = dict(zip(names, map(bool, values)))
        ours, theirs = (
            s.sample(shots, **options)
            for s in (loss_sampler(circuit), circuit.compile_detector_sampler())
        )
        for mine, other in zip(ours, theirs) if values[0] else [(ours, theirs)]:
            assert (mine.shape, mine.dtype) == (other.shape, other.dtype)
    first, again, other = (loss_sampler(circuit, seed).sample(200) for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()


def test_a_detector_with_no_fixed_value_is_refused():
    with pytest.raises(InputError, match="non-deterministic"):
        loss_sampler(stim.Circuit("H 0\nM 0\nDETECTOR rec[-1]"))
