"""Logical paths against Stim's search."""

import numpy as np
import pytest
import stim
from samples import torus

from stim_aod.faults.graph import Graph
from stim_aod.faults.stim_models import from_stim


def graph_of(dem):
    return Graph.of(from_stim(dem).detected_edges)


@pytest.mark.parametrize("d", [3, 5])
@pytest.mark.parametrize("code", ["repetition_code:memory", "surface_code:rotated_memory_x"])
def test_the_distance_between_boundaries_is_stims(code, d):
    circuit = stim.Circuit.generated(code, distance=d, rounds=2, after_clifford_depolarization=0.01)
    dem = circuit.detector_error_model(decompose_errors=True)
    graph = graph_of(dem)
    assert len(dem.shortest_graphlike_error()) == d
    assert graph.shortest_logical(np.full(len(graph.first), 2.0)) == 2 * d


def test_a_loop_around_a_torus_is_found_wherever_the_observable_lies():
    graph = graph_of(stim.Circuit(torus(4, 0.1, checks=(1, 5, 6))).detector_error_model())
    assert graph.shortest_logical(np.ones(len(graph.first))) == 0


def test_net_labels_move_the_observable_to_a_boundary():
    text = "error(0.1) D0\nerror(0.1) D0 D1 L0\nerror(0.1) D1 D2\nerror(0.1) D2\nerror(0.1) D3"
    graph = graph_of(stim.DetectorErrorModel(text))
    assert (graph.net_labels != 0).tolist() == [False, False, False, True, False]
    assert graph.components.tolist() == [0, 0, 0, 1, 2]
