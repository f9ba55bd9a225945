"""Whether plain matching can be trusted on an error model."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from stim_aod.arrays import Floats
from stim_aod.decoding.matching.matcher import matcher, without_parallel_edges
from stim_aod.faults.bits import Index, among, as_shots, distinct, hashes, owners, sizes
from stim_aod.faults.graph import Graph, weights_of
from stim_aod.faults.model import ErrorModel

_TRIAL_FAULTS = 2_000
_LIKELIEST_EDGE = 0.01  # Trials scale the noise to this, so that its strength does not matter.
# Under lopsided noise, two likely faults outweigh a rare one in any graph. That costs a surface
# code up to a thousandth of its faults, where a graph that fits by luck loses over a hundredth.
_MAX_MISCORRECTED_SHARE = 4e-3
# A herald's faults are as likely to do harm as not, unlike a Y error at a small boundary.
_HARMFUL_SHARE_IF_HERALDED = 0.45


class Matchability:
    """What a decomposed model means for plain matching.

    Attributes:
        is_graph: Whether each part of each fault is an edge that is also a fault by itself. If it
            is not so, only `is_sound` may be asked.
    """

    def __init__(self, model: ErrorModel) -> None:
        self.model = model
        parts = model.edges
        are_edges = sizes(parts.events).max(initial=0) <= 2
        self.is_graph = bool(are_edges and among(parts.keys, model.keys).all())

    @cached_property
    def for_matching(self) -> ErrorModel:
        """The model that PyMatching is given. It is the model itself if no edges are parallel."""
        return without_parallel_edges(self.model)

    def is_sound(self) -> bool:
        """Whether it is a graph, in which the faults of several edges are corrected too.

        Small codes can be graphs by luck, so this tries those faults. With equal weights none may
        be miscorrected, and with the true weights only a few.
        """
        if not self.is_graph:
            return False
        if self._miscorrected(evenly=True) > 0:
            return False
        bearable = _MAX_MISCORRECTED_SHARE * self.model.probabilities.sum()
        return bool(self._miscorrected(evenly=False) <= bearable)

    def suspects(self, *, evenly: bool = False) -> ErrorModel:
        """The faults that matching might miscorrect, or would if all edges weighed the same.

        A wrong correction and the fault make a logical path of at most twice the fault's weight.
        """
        model = self.model
        if self.for_matching is not model:
            return model.detected
        no_faults = model.only(np.arange(0))
        weights = np.ones(len(self._edges)) if evenly else weights_of(self._edges.probabilities)
        shortest = self._graph.shortest_logical(weights)
        most_parts = np.diff(model.part_starts).max(initial=0)
        if 2 * most_parts * weights.max(initial=0) < shortest:
            return no_faults
        edge_of_part = Index(self._edges.keys)(model.part_keys)
        part_weights = np.append(weights, 0)[edge_of_part]
        fault_weights = np.bincount(owners(model.part_starts), part_weights, len(model))
        at_risk = model.keys[2 * fault_weights >= shortest]
        if not len(at_risk):
            return no_faults
        return model.detected.only(among(model.detected.keys, at_risk))

    def has_heralds(self) -> bool:
        """Whether some detector is no part of the graph, and only tells of faults elsewhere."""
        graph = self._graph
        model = self.for_matching
        component_sizes = np.bincount(graph.components)
        is_alone = component_sizes[graph.components[graph.first]] == 1
        lone_edges = self._edges.keys[is_alone & (graph.labels == 0)]
        if not len(lone_edges):
            return False
        faults = owners(model.part_starts)[among(model.part_keys, lone_edges)]
        probabilities = model.probabilities[faults]
        is_harmful = np.diff(model.part_starts)[faults] > 1
        harmful = probabilities[is_harmful].sum()
        return bool(harmful >= _HARMFUL_SHARE_IF_HERALDED * probabilities.sum())

    @cached_property
    def _edges(self) -> ErrorModel:
        return self.for_matching.detected_edges

    @cached_property
    def _graph(self) -> Graph:
        return Graph.of(self._edges)

    def _miscorrected(self, *, evenly: bool) -> float:
        """About the total probability of the faults of several edges that matching gets wrong."""
        trials = self._tellable(self.suspects(evenly=evenly))
        if not len(trials):
            return 0
        stride = 1 + len(trials) // _TRIAL_FAULTS
        trials = trials.only(np.arange(0, len(trials), stride))
        relative: Floats = self._edges.probabilities / self._edges.probabilities.max()
        if evenly:
            relative = np.ones(len(relative))
        trial_matcher = matcher(replace(self._edges, probabilities=relative * _LIKELIEST_EDGE))
        guesses = trial_matcher.decode_batch(
            as_shots(trials.events), bit_packed_shots=True, bit_packed_predictions=True
        )
        is_wrong = (guesses != as_shots(trials.flips)).any(axis=1)
        return stride * float(trials.probabilities[is_wrong].sum())

    def _tellable(self, faults: ErrorModel) -> ErrorModel:
        """Those that are no edge, and whose detectors tell them from every other fault."""
        if not len(faults):
            return faults
        all_faults = self.model.detected
        _, syndrome_of = distinct(hashes(all_faults.events))
        is_unique = np.bincount(syndrome_of)[syndrome_of] == 1
        is_tellable = among(faults.keys, all_faults.keys[is_unique])
        return faults.only(is_tellable & ~among(faults.keys, self.model.edges.keys))
