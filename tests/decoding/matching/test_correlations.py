"""The evidence between edges, on a model that is small enough to work out by hand."""

import numpy as np
import pytest
import scipy.sparse

from stim_aod.decoding.matching.correlations import Correlations
from stim_aod.faults.model import ErrorModel
from stim_aod.faults.subgraph import Nodes, Subgraph, abreast

PROBABILITIES = np.array([0.003, 0.001, 0.002, 0.004])


def one_edge(detectors, faults):
    """A graph with one edge between these of eight detectors, which these faults flip."""
    is_read = np.isin(np.arange(8), detectors)
    symptoms = scipy.sparse.csr_matrix(is_read[None], dtype=np.uint8)
    edges = ErrorModel.of_whole(8, PROBABILITIES[faults].sum(keepdims=True), symptoms)
    faults_of = scipy.sparse.csr_matrix(np.isin(np.arange(4), faults)[None], dtype=np.uint8)
    return Subgraph(Nodes.on(is_read), np.arange(0), edges, faults_of)


def evidence(*graphs):
    found = Correlations(abreast(graphs), PROBABILITIES)
    return (found.link_of @ found.given @ found.link_of.T).toarray()


def test_an_edge_apart_gives_the_conditional_probability():
    given = evidence(one_edge([0, 1], [0, 1]), one_edge([2, 3], [1, 2]))
    assert given == pytest.approx(np.array([[0, 1 / 4], [1 / 3, 0]]))


def test_a_copy_of_an_edge_gives_none():
    assert not evidence(one_edge([0, 1], [0, 1]), one_edge([0, 1], [0, 1])).any()


def test_an_edge_that_shares_one_detector_gives_the_geometric_mean_with_the_plain_probability():
    given = evidence(one_edge([0, 1], [0, 1]), one_edge([1, 2], [1, 2]))
    assert given == pytest.approx(np.sqrt([[0, 0.003 / 4], [0.004 / 3, 0]]))


def test_a_boundary_edge_gives_none_for_an_edge_that_has_its_detector():
    given = evidence(one_edge([0], [3]), one_edge([0, 1], [3]))
    assert given == pytest.approx(np.array([[0, 0], [0.004**0.5, 0]]))
