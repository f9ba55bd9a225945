"""A window is held against the whole encoded circuit, atom by atom."""

import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from random_circuits import random_lines

from stim_aod import Hardware, LogicalExperiment
from stim_aod.algorithm.cutting import excerpt_of
from stim_aod.algorithm.outline import Outline
from stim_aod.algorithm.window_experiment import WindowExperiment, analysis_of
from stim_aod.algorithm.windows import Window, groups_in
from stim_aod.circuit.timeline import Tally
from stim_aod.decoding.choice import Choice
from stim_aod.experiment.logical_plan import Plan
from stim_aod.logical.reading import read_algorithm

NEAR_FUTURE = Hardware.from_file(Path(__file__).parents[2] / "examples" / "near_future.toml")
DATA_ATOMS = 9  # Of a patch at d=3.
BUSY = stim.Circuit("""
    CX 0 5 1 2 3 4
    TICK
    H 0 3
    S 4
    S[T] 1 5
    TICK
    CX 4 0 2 3
    TICK
    H 2
    CZ 1 5
    TICK
""")


def plan_of(circuit, hardware, **choices):
    return Plan.of(read_algorithm(circuit, 0).circuit, d=3, hardware=hardware, **choices)


def window_of(plan, layers, qubits):
    excerpt = excerpt_of(plan, Outline(plan.circuit), Window(layers, qubits))
    return WindowExperiment(excerpt, {"d": 3}, plan.hardware)


def noise_on(circuit, patches):
    """The summed probabilities of flips, and of losses, on these patches' data atoms."""
    totals = np.zeros((circuit.num_qubits, 2))
    for instruction in circuit.flattened():
        if stim.gate_data(instruction.name).is_noisy_gate and instruction.name != "MPAD":
            atoms = [target.value for target in instruction.targets_copy()]
            kind = int(instruction.name == "I_ERROR")
            np.add.at(totals[:, kind], atoms, sum(instruction.gate_args_copy()))
    return sum(totals[DATA_ATOMS * patch : DATA_ATOMS * (patch + 1)].sum(0) for patch in patches)


MACHINES = [
    Hardware.preset("paper"),
    Hardware.preset("paper").updated(reaction_us=3000, aods=2),
    Hardware.preset("lossy").updated(loss_check="round"),
    pytest.param(Hardware.preset("zoned"), marks=pytest.mark.slow),
    pytest.param(Hardware.preset("gemini"), marks=pytest.mark.slow),
    pytest.param(Hardware.preset("harvard"), marks=pytest.mark.slow),
    pytest.param(NEAR_FUTURE, marks=pytest.mark.slow),
]


@pytest.mark.parametrize("layout", ["diamond", "square"])
@pytest.mark.parametrize("hardware", MACHINES)
def test_a_group_takes_the_time_and_the_noise_that_it_takes_in_the_whole(hardware, layout):
    hardware = hardware.updated(magic_error=0)
    whole = LogicalExperiment(BUSY, hardware=hardware, layout=layout).built
    plan = plan_of(BUSY, hardware, layout=layout)
    for qubits in (0, 1), (2, 4, 5):
        part = window_of(plan, range(4), qubits).built
        assert part.total_us == pytest.approx(whole.total_us, rel=0.03)
        wanted = noise_on(whole.circuit, qubits)
        assert noise_on(part.circuit, range(len(qubits))) == pytest.approx(wanted, rel=0.04)


def test_without_the_others_waits_a_group_would_fail_far_less_often():
    pairs = " ".join(map(str, random.Random(0).sample(range(24), 24)))
    plan = plan_of(stim.Circuit(f"CX {pairs}\nTICK\n" * 2), "gemini", place=False)
    window = window_of(plan, range(2), (0, 1))
    beats = [replace(beat, whole=Tally(), lead=Tally()) for beat in window.excerpt.beats]
    alone = replace(window, excerpt=replace(window.excerpt, beats=beats))
    with_waits, without = (analysis_of(one, Choice(), False).path_sum for one in (window, alone))
    assert with_waits > 2 * without


def test_a_window_of_everything_has_the_whole_circuits_errors():
    hardware = Hardware.preset("paper").updated(magic_error=0)
    whole = LogicalExperiment(BUSY, hardware=hardware).built.circuit
    window = window_of(plan_of(BUSY, hardware), range(4), tuple(range(6))).built.circuit
    assert (window.num_detectors, window.num_observables) == (
        whole.num_detectors,
        whole.num_observables,
    )

    def faults(circuit):
        model = circuit.detector_error_model(approximate_disjoint_errors=True).flattened()
        return sum(error.args_copy()[0] for error in model if error.type == "error")

    assert faults(window) == pytest.approx(faults(whole), rel=0.01)


@pytest.mark.slow
@settings(max_examples=25)
@given(
    st.integers(0, 10_000),
    st.sampled_from([("diamond", "binary"), ("square", "binary"), ("square", "binary+lazy")]),
    st.sampled_from(["paper", "harvard", NEAR_FUTURE]),
)
def test_any_window_has_certain_detectors_and_no_fault_that_hides(seed, design, hardware):
    """Stim refuses a random detector or observable. Guests must not shorten the distance."""
    chosen = random.Random(seed)
    circuit = stim.Circuit("\n".join(random_lines(chosen, layers=6, qubits=6)))
    layout, scheme = design
    plan = plan_of(circuit, hardware, layout=layout, scheme=scheme, place=False)
    outline = Outline(plan.circuit)
    first = chosen.randrange(outline.layers)
    layers = range(first, chosen.randint(first + 1, outline.layers))
    for group in groups_in(outline, layers):
        window = window_of(plan, layers, group[:2])
        if window.can_fail:
            model = window.built.circuit.detector_error_model(approximate_disjoint_errors=True)
            errors = [error for error in model.flattened() if error.type == "error"]
            assert errors
            assert all(error.targets_copy()[0].is_relative_detector_id() for error in errors)
