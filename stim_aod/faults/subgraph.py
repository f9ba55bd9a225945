"""A matching graph on some of a model's detectors, and what each fault looks like in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from stim_aod.arrays import Ints, Mask
from stim_aod.faults.bits import Bits, Rows, packed, unpacked
from stim_aod.faults.model import ErrorModel


@dataclass(frozen=True, eq=False)
class Nodes:
    """A graph's nodes, laid out so that a packed shot can be copied to them byte by byte.

    Nodes 8i to 8i + 7 read byte `source_bytes[i]` of the shot. Those that are not in `masks[i]`
    are only padding: they have no edge, and never fire.
    """

    source_bytes: Ints
    masks: Bits

    @staticmethod
    def on(is_kept: Mask) -> "Nodes":
        """A node for each of these detectors."""
        [masks] = packed(is_kept[None])
        source_bytes = np.flatnonzero(masks)
        return Nodes(source_bytes, masks[source_bytes])

    def __len__(self) -> int:
        return 8 * len(self.masks)

    @cached_property
    def detectors(self) -> Ints:
        """The detector that each node reads, or −1 for padding."""
        [is_read] = unpacked(self.masks[None], len(self))
        every_bit = 8 * self.source_bytes[:, None] + np.arange(8)
        return np.where(is_read, every_bit.ravel(), -1)

    def events(self, shots: Bits) -> Bits:
        """The nodes that fire in each packed shot, packed."""
        return np.take(shots, self.source_bytes, axis=1) & self.masks


@dataclass(frozen=True, eq=False)
class Subgraph:
    """A graph that sees only a *shadow* of each fault: the edges that it flips on these nodes.

    Attributes:
        nodes: The detectors that it reads.
        observables: The model's observables that it decides. With none, it only gives evidence.
        edges: Its edges, as faults on its nodes and on those observables.
        faults_of: For each edge, the model's faults that have it in their shadow.
    """

    nodes: Nodes
    observables: Ints
    edges: ErrorModel
    faults_of: Rows


def abreast(graphs: Sequence[Subgraph]) -> Subgraph:
    """Several graphs as one, in which they stay unconnected. A detector may be read by several."""
    if len(graphs) == 1:
        return graphs[0]
    nodes = Nodes(
        source_bytes=np.concatenate([graph.nodes.source_bytes for graph in graphs]),
        masks=np.concatenate([graph.nodes.masks for graph in graphs]),
    )
    events = scipy.sparse.block_diag([graph.edges.events for graph in graphs], "csr")
    flips = scipy.sparse.block_diag([graph.edges.flips for graph in graphs], "csr")
    probabilities = np.concatenate([graph.edges.probabilities for graph in graphs])
    symptoms = scipy.sparse.hstack([events, flips], "csr")
    return Subgraph(
        nodes=nodes,
        observables=np.concatenate([graph.observables for graph in graphs]),
        edges=ErrorModel.of_whole(len(nodes), probabilities, symptoms),
        faults_of=scipy.sparse.vstack([graph.faults_of for graph in graphs], "csr"),
    )
