"""Whether plain matching can be trusted on an error model."""

from dataclasses import replace

import numpy as np

from stim_aod.arrays import Mask
from stim_aod.decoding.matching.matcher import matcher, without_parallel_edges
from stim_aod.faults.bits import Index, among, as_shots, distinct, hashes, owners, sizes
from stim_aod.faults.graph import Graph, weights_of
from stim_aod.faults.model import ErrorModel

_TRIAL_FAULTS = 2_000
_LIKELIEST_EDGE = 0.01  # Trials scale the noise to this, so that its strength does not matter.
# Under lopsided noise, two likely faults outweigh a rare one in any graph. That costs a surface
# code up to a thousandth of its faults, where a graph that fits by luck loses over a hundredth.
_MAX_MISCORRECTED_SHARE = 4e-3


class Matchability:
    """What a decomposed model means for plain matching."""

    def __init__(self, model: ErrorModel) -> None:
        self.model = model
        edges = model.edges
        self.is_graph = bool(
            sizes(edges.events).max(initial=0) <= 2 and among(edges.keys, model.keys).all()
        )
        if self.is_graph:
            self.for_matching = without_parallel_edges(model)
            edges = self.for_matching.edges
            self._edges = edges.only(sizes(edges.events) > 0)
            self._graph = Graph.of(self._edges)

    def suspects(self, *, evenly: bool = False) -> ErrorModel:
        """The faults that matching might miscorrect, or would if all edges weighed the same.

        A wrong correction and the fault make a logical path of at most twice the fault's weight.
        """
        model = self.for_matching
        if model is not self.model:
            return self.model.detected
        weights = np.ones(len(self._edges)) if evenly else weights_of(self._edges.probabilities)
        shortest = self._graph.shortest_logical(weights)
        if 2 * weights.max(initial=0) * np.diff(model.part_starts).max(initial=0) < shortest:
            return model.only(np.arange(0))
        of_part = np.append(weights, 0)[Index(self._edges.keys)(model.part_keys)]
        of_fault = np.bincount(owners(model.part_starts), of_part, len(model))
        at_risk = model.keys[2 * of_fault >= shortest]
        if not len(at_risk):
            return model.only(np.arange(0))
        return model.detected.only(among(model.detected.keys, at_risk))

    def has_heralds(self) -> bool:
        """Whether some detector is no part of the graph, and only tells of faults elsewhere."""
        graph, model = self._graph, self.for_matching
        is_alone = np.bincount(graph.components)[graph.components][graph.first] == 1
        lone = self._edges.keys[is_alone & (graph.labels == 0)]
        if not len(lone):
            return False
        fault = owners(model.part_starts)[among(model.part_keys, lone)]
        # A herald's faults are as likely to do harm as not, unlike a Y error at a small boundary.
        harmful = model.probabilities[fault][np.diff(model.part_starts)[fault] > 1].sum()
        return bool(harmful >= 0.45 * model.probabilities[fault].sum())

    def is_sound(self) -> bool:
        """Whether each fault is decomposed into edges that are faults too, and is then corrected.

        Small codes can be graphs by luck, so this tries the faults that are several edges.
        """
        if not self.is_graph:
            return False
        for evenly in True, False:
            trials = self._tellable(self.suspects(evenly=evenly))
            if not len(trials):
                continue
            stride = 1 + len(trials) // _TRIAL_FAULTS
            trials = trials.only(np.arange(0, len(trials), stride))
            probabilities = self._edges.probabilities
            probabilities = (
                np.ones(len(probabilities)) if evenly else probabilities / probabilities.max()
            )
            graph = matcher(replace(self._edges, probabilities=probabilities * _LIKELIEST_EDGE))
            guesses = graph.decode_batch(
                as_shots(trials.events), bit_packed_shots=True, bit_packed_predictions=True
            )
            is_miscorrected = (guesses != as_shots(trials.flips)).any(axis=1)
            lost = stride * trials.probabilities[is_miscorrected].sum()
            if lost > (0 if evenly else _MAX_MISCORRECTED_SHARE * self.model.probabilities.sum()):
                return False
        return True

    def _tellable(self, faults: ErrorModel) -> ErrorModel:
        """Those that are no edge, and that a decoder could tell from every other fault."""
        if not len(faults):
            return faults
        everyone = self.model.detected
        _, group = distinct(hashes(everyone.events))
        is_unique: Mask = among(faults.keys, everyone.keys[np.bincount(group)[group] == 1])
        return faults.only(is_unique & ~among(faults.keys, self.model.edges.keys))
