"""The distance that matching can use, by Stim's own search."""

from stim_aod.faults.stim_models import analysed, from_stim, to_stim
from stim_aod.faults.subgraphs import ObservableGraphs


def graph_distance(circuit):
    """The fewest edges that flip some observable unseen in that observable's graph."""
    graphs = ObservableGraphs(from_stim(analysed(circuit)))
    along_each = [graphs.along(observable) for observable in range(circuit.num_observables)]
    with_edges = [graph.edges for graph in along_each if len(graph.edges)]
    return min(len(to_stim(edges).shortest_graphlike_error()) for edges in with_edges)
