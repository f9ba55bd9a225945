"""The table of outcomes against the closed form of a vote."""

import numpy as np
import pytest
import scipy.sparse
import stim

from stim_aod import InputError
from stim_aod.decoding.general.exact import CompiledExact, exact_rates
from stim_aod.decoding.general.external import Vacuous
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.stim_models import from_stim

VOTE = from_stim(
    stim.DetectorErrorModel("error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1\ndetector D2")
)
MAJORITY_FAILS = 3 * 0.1**2 - 2 * 0.1**3


def test_a_vote_of_three():
    assert exact_rates(VOTE, CompiledExact(VOTE)) == pytest.approx([MAJORITY_FAILS] * 2)
    assert exact_rates(VOTE, Vacuous().compiled(VOTE, None)) == pytest.approx([0.1, MAJORITY_FAILS])


def test_a_herald_of_two_bits_overturns_the_vote():
    told = scipy.sparse.csr_matrix([[0, 0, 0], [0, 0, 0], [0, 0.5, 0.5]])
    decoder = CompiledExact(VOTE, HeraldWeights(VOTE.symptoms, told))
    events = np.array([[0b001], [0b101]], dtype=np.uint8)
    predictions = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    assert predictions.tolist() == [[1], [0]]


def test_a_large_model_is_refused():
    with pytest.raises(InputError, match="up to 18 detectors and observables, not 41"):
        CompiledExact(from_stim(stim.DetectorErrorModel("error(0.1) D39 L0")))
