"""The frames against Stim, on the same circuit with the lost atoms' gates deleted."""

import numpy as np
import pytest
import stim
from cases import gadget_cases
from hypothesis import given
from hypothesis import strategies as st
from loss_oracles import assert_one_affine_space, stims_outcomes, with_sure_losses

from stim_aod import Experiment, Hardware, loss_sampler
from stim_aod.faults.loss.parsing import program_of
from stim_aod.faults.loss.sampling import LossSampler
from stim_aod.gadgets.catalog import GADGETS

ONLY_LOSS = Hardware.preset("ideal").updated(
    two_qubit_loss=0.01, transfer_loss=0.01, readout_loss=0.01
)


@pytest.mark.parametrize("patterns", [3, pytest.param(25, marks=pytest.mark.slow)])
@pytest.mark.parametrize("gadget", gadget_cases(GADGETS))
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
