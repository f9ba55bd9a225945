"""The search for one or two faults against trying every pair."""

import itertools

import numpy as np
import pytest
import scipy.sparse

from stim_aod.decoding.few_faults import FewFaults
from stim_aod.faults.bits import packed
from stim_aod.faults.model import ErrorModel

DETECTORS = 9


@pytest.mark.parametrize("seed", range(4))
def test_the_fewest_faults_win_and_then_the_likeliest(seed):
    random = np.random.default_rng(seed)
    table = np.unique(random.random((14, DETECTORS + 2)) < 0.3, axis=0).astype(np.uint8)
    probabilities = random.uniform(0.01, 0.1, len(table))
    best = {bytes(DETECTORS): ((0, 0), [0, 0])}
    for count in 1, 2:
        for faults in map(list, itertools.combinations(range(len(table)), count)):
            symptom = table[faults].sum(axis=0, dtype=np.uint8) % 2
            offer = ((count, -probabilities[faults].prod()), symptom[DETECTORS:].tolist())
            events = symptom[:DETECTORS].tobytes()
            best[events] = min(offer, best.get(events, offer))

    shots = np.array(list(itertools.product([0, 1], repeat=DETECTORS)), dtype=np.uint8)
    unexplained = []

    def otherwise(events):
        unexplained.append(events.tobytes())
        return np.array([1, 1], dtype=np.uint8)

    model = ErrorModel.of_whole(DETECTORS, probabilities, scipy.sparse.csr_matrix(table))
    predictions = FewFaults(model).decode(packed(shots), otherwise)
    expected = [best.get(shot.tobytes(), (None, [1, 1]))[1] for shot in shots]
    assert np.array_equal(predictions, packed(np.array(expected)))
    assert set(unexplained) == {shot.tobytes() for shot in shots} - best.keys()
