"""Error models against closed forms."""

import pickle

import numpy as np
import pytest
import stim

from stim_aod.faults import model as models
from stim_aod.faults.stim_models import from_stim


def model_of(text):
    lines = f"{text}; detector D2; logical_observable L0".replace(";", "\n")
    return from_stim(stim.DetectorErrorModel(lines))


def table_of(model):
    return dict(zip(map(tuple, model.symptoms.tolil().rows), model.probabilities))


SPLIT = model_of(
    "error(0.1) D0 D1 ^ D1 D2 L0; error(0.2) D0 D1; error(0.3) D0 D2 L0; error(0.4) L0"
)


def test_merging_adds_parts_and_takes_the_parity_of_like_faults():
    assert table_of(SPLIT.merged) == pytest.approx({(0, 2, 3): 0.34, (0, 1): 0.2, (3,): 0.4})
    assert table_of(SPLIT.detected).keys() == {(0, 2, 3), (0, 1)}


def test_each_edge_has_the_probability_of_all_faults_that_have_it():
    expected = {(0, 1): 0.26, (1, 2, 3): 0.1, (0, 2, 3): 0.3}
    assert table_of(SPLIT.detected_edges) == pytest.approx(expected)
    incidence = models.incidence(SPLIT, SPLIT.detected_edges).toarray().tolist()
    assert incidence == [[1, 1, 0], [1, 0, 0], [0, 0, 1], [0, 0, 0]]


@pytest.mark.parametrize(
    ("first", "second"), [(1e-18, 1e-18), (0.5, 0.1), (0.9, 0.2), (0.9, 0.8), (1, 1)]
)
def test_the_parity_of_two_faults(first, second):
    [odd] = models.odd_probabilities(np.array([0, 0]), np.array([first, second], float), 1)
    assert odd == pytest.approx(first * (1 - second) + second * (1 - first), rel=1e-12, abs=0)


def test_a_likely_fault_is_a_certain_flip_and_a_rare_fault():
    model = model_of("error(0.9) D0 D1; error(0.8) D1 L0; error(0.1) D2")
    assert models.certain_flips(model).tolist() == [True, False, False, True]
    assert models.without_certain_flips(model).probabilities == pytest.approx([0.1, 0.2, 0.1])
    assert models.certain_flips(SPLIT) is None


def test_choosing_and_joining_keep_each_decomposition():
    twice = models.joined([SPLIT, SPLIT]).only(np.array([5, 4]))
    assert twice.parts.tolil().rows.tolist() == [[0, 1], [0, 1], [1, 2, 3]]
    assert twice.part_starts.tolist() == [0, 1, 3]


def test_an_average_keeps_two_splittings_apart():
    average = models.averaged([model_of("error(0.18) D0 ^ D1"), model_of("error(0.18) D0 D1")])
    assert average.probabilities == pytest.approx([0.1, 0.1])  # Two faults of 0.1 make 0.18.
    assert np.diff(average.part_starts).tolist() == [2, 1]


def test_models_side_by_side():
    pair = [model_of("error(0.1) D0; error(0.2) D1"), model_of("error(0.3) D2; error(0.4) D0")]
    symptoms, means = models.side_by_side(pair)
    assert symptoms.tolil().rows.tolist() == [[0], [1], [2]]
    assert -np.expm1(-2 * means) / 2 == pytest.approx(np.array([[0.1, 0.4], [0.2, 0], [0, 0.3]]))


def test_a_worker_is_sent_no_caches():
    assert SPLIT.merged is SPLIT.merged
    assert "merged" not in vars(pickle.loads(pickle.dumps(SPLIT)))
