"""Weights that change from shot to shot give what a matcher built for that shot would."""

import numpy as np
import pymatching
import scipy.sparse
import stim
from hypothesis import given
from hypothesis import strategies as st

from stim_aod.decoding.matching.reweighted import ReweightedMatcher
from stim_aod.faults.bits import packed
from stim_aod.faults.stim_models import from_stim

MEMORY = stim.Circuit.generated(
    "surface_code:rotated_memory_z", distance=5, rounds=3, after_clifford_depolarization=3e-3
)
EDGES = from_stim(MEMORY.detector_error_model(decompose_errors=True)).detected_edges
CAUSES = 30


def weights_of(probabilities):
    return np.log((1 - probabilities) / probabilities)


@given(seed=st.integers(0, 2**32))
def test_the_matching_is_the_lightest_under_the_shots_own_weights(seed):
    random = np.random.default_rng(seed)
    given_cause = np.zeros((CAUSES, len(EDGES)))
    for row in given_cause:
        row[random.choice(len(EDGES), 3, replace=False)] = random.uniform(0.05, 0.3, 3)
    causes = (random.random((4, CAUSES)) < [[0], [0.1], [0.5], [1]]).astype(np.uint8)
    events = (random.random((4, len(EDGES))) < 0.02) @ EDGES.events.toarray() % 2
    matcher = ReweightedMatcher(EDGES, scipy.sparse.csr_matrix(given_cause))
    inputs = packed(events), scipy.sparse.csr_matrix(causes)
    matched = matcher.matches(*inputs).toarray()
    assert np.array_equal(matched @ EDGES.events % 2, events)
    for shot, present, edges in zip(events, causes, matched):
        raised = (given_cause * present[:, None]).max(axis=0)
        weights = weights_of(np.maximum(EDGES.probabilities, raised))
        _, least = pymatching.Matching(EDGES.events.T, weights).decode(shot, return_weight=True)
        assert abs(edges @ weights - least) < 1e-2


def test_a_cause_can_point_to_the_rarer_of_two_parallel_edges():
    edges = from_stim(stim.DetectorErrorModel("error(0.1) D0\nerror(0.001) D0 L0"))
    matcher = ReweightedMatcher(edges, scipy.sparse.csr_matrix([[0, 0.4]]))
    inputs = packed(np.ones((2, 1), np.uint8)), scipy.sparse.csr_matrix([[0], [1]], dtype=np.uint8)
    assert matcher.flips(*inputs).tolist() == [[0], [1]]
    assert matcher.matches(*inputs).toarray().tolist() == [[1, 0], [0, 1]]


def test_an_event_far_from_the_boundary_does_not_leave_by_its_port():
    """Its lighter way out has 20 edges, of the probability 1e-12 each."""
    lines = ["error(1e-12) D0 L0", "error(1e-12) D49"]
    lines += [f"error(1e-12) D{node} D{node + 1}" for node in range(49)]
    edges = from_stim(stim.DetectorErrorModel("\n".join(lines)))
    matcher = ReweightedMatcher(edges, scipy.sparse.csr_matrix(0.1 * np.eye(1, len(edges), 1)))
    inputs = packed(np.eye(1, 50, 19, np.uint8)), scipy.sparse.csr_matrix([[1]], dtype=np.uint8)
    assert matcher.flips(*inputs).tolist() == [[1]]
    assert matcher.matches(*inputs).nnz == 20
