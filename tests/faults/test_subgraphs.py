"""Each fault's shadow is what it flips on a graph's nodes, as a sum of that graph's edges."""

import numpy as np
import pytest
import stim

from stim_aod import Experiment, LogicalExperiment
from stim_aod.faults.bits import as_shots, sizes
from stim_aod.faults.stim_models import analysed, from_stim
from stim_aod.faults.subgraph import abreast
from stim_aod.faults.subgraphs import ObservableGraphs, component_graphs

GATES = stim.Circuit("R 0 1\nTICK\nH 0\nTICK\nCX 0 1\nTICK\nS 1\nTICK\nCX 1 0\nTICK")


def shadows(graph):
    """The nodes and the observables that each fault's edges flip."""
    return graph.faults_of.T.astype(int) @ graph.edges.symptoms.toarray() % 2


def packed_events(graph):
    return np.packbits(shadows(graph)[:, : len(graph.nodes)], axis=1, bitorder="little")


@pytest.mark.parametrize("layout", ["square", "diamond"])
def test_the_graphs_along_the_observables_hold_every_fault(layout):
    circuit = LogicalExperiment(GATES, d=3, layout=layout).circuit("fused")
    graphs = ObservableGraphs(from_stim(analysed(circuit)))
    model = graphs.model
    whole = abreast([graphs.along(observable) for observable in range(model.observables)])
    assert set(sizes(whole.edges.events)) == {1, 2}
    assert np.array_equal(packed_events(whole), whole.nodes.events(as_shots(model.events)))
    known = (model.events @ graphs.segments.known.T).toarray()
    flips = (shadows(whole)[:, len(whole.nodes) :] + known) % 2
    assert np.array_equal(flips, model.flips.toarray())


def test_the_graph_elsewhere_reads_just_the_other_detectors():
    circuit = LogicalExperiment(GATES, d=5).circuit("fused")
    graphs = ObservableGraphs(from_stim(analysed(circuit)))
    elsewhere = graphs.elsewhere()
    is_along = graphs.segments.detectors_along(0) | graphs.segments.detectors_along(1)
    assert set(elsewhere.nodes.detectors) - {-1} == set(np.flatnonzero(~is_along)) != set()
    expected = elsewhere.nodes.events(as_shots(graphs.model.events))
    is_held = (packed_events(elsewhere) == expected).all(axis=1)
    assert graphs.model.probabilities[is_held].sum() > 0.99 * graphs.model.probabilities.sum()


def test_a_memory_in_one_basis_has_a_component_that_only_gives_evidence():
    circuit = Experiment("surface-memory", d=3, basis="z").circuit("fused")
    model = from_stim(analysed(circuit, decompose=True))
    observed, other = component_graphs(model)
    assert (len(observed.observables), len(other.observables)) == (1, 0)
    for graph in observed, other:
        assert np.array_equal(packed_events(graph), graph.nodes.events(as_shots(model.events)))
