"""When one reference run serves every pattern of loss."""

import pytest
import stim
from loss_oracles import stims_outcomes

from stim_aod import Experiment, loss_sampler
from stim_aod.faults.loss.parsing import program_of
from stim_aod.faults.loss.references import is_css
from stim_aod.faults.loss.sampling import LossSampler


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
