"""What a decoder is told of atom loss: the flips that losses cause, and their heralds."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.errors import warn
from stim_aod.faults.bits import sizes
from stim_aod.faults.decomposition import Decomposer
from stim_aod.faults.model import ErrorModel, joined
from stim_aod.faults.sectors import has_bases

# These two names stand for whichever decoder suits the circuit. That one is called their engine.
WITH_HERALDS = "aod-loss"
BLIND = "aod-loss-blind"
LOSS_DECODERS = {
    WITH_HERALDS: "for atom loss: the suitable one above, told each shot's heralds",
    BLIND: "the same without the heralds, to show what they are worth",
}
HERALDED_SHARE = 1e-4  # Of its probability, a heralded flip keeps this, so that it has an edge.

_MOST_EDGES = 4  # In one flip of a loss.


class LossDiagnosis(Diagnosis):
    """The circuit's own faults, and what its losses flip when no herald has fired.

    A flip that only a heralded loss can cause is then next to impossible. For a blind decoder,
    each flip keeps its whole probability, and the heralds say nothing.
    """

    def __init__(self, own: Diagnosis, *, is_blind: bool) -> None:
        super().__init__(own.circuit, own.traits, own.name)
        flips, unheralded, weights = own.loss_source.envelope
        self._mean_loss_flips = float(flips.probabilities.sum())
        if is_blind:  # Weights of zero still mark the heralds, which are then left out.
            weights = weights._replace(probabilities=weights.probabilities * 0.0)
        else:
            if len(flips) and not weights.probabilities.nnz:
                warn(
                    "the circuit loses atoms, but has no herald to tell the decoder which; put "
                    "HERALDED_ERASE[refill](0) before each readout, with a detector for each result"
                )
            probabilities = unheralded.probabilities + HERALDED_SHARE * flips.probabilities
            flips = replace(flips, probabilities=probabilities)
        self.herald_weights = weights
        self._own = own
        self._flips = flips.only(flips.probabilities > 0)

    def loss_share(self) -> float:
        if not self._mean_loss_flips:
            return 0
        mean_own_flips = float(self._own.decomposed.probabilities.sum())
        return self._mean_loss_flips / (self._mean_loss_flips + mean_own_flips)

    @cached_property
    def whole(self) -> ErrorModel:
        return joined([self._own.whole.merged, self._flips])

    @cached_property
    def is_matchable(self) -> bool:
        """If each fault is one edge in each basis, it is matched however short its distance is."""
        if self.traits.defeats_matching or not self.matching.is_graph:
            return False
        if self.matching.is_sound():
            return True
        model = self.whole
        if model.bases is None or not has_bases(model):
            return False
        in_each_basis = [
            model.events @ np.equal(model.bases, basis).astype(int) for basis in (0, 1)
        ]
        return all(counts.max(initial=0) <= 2 for counts in in_each_basis)

    @cached_property
    def decomposed(self) -> ErrorModel:
        """Stim's decomposition of the circuit's own faults, and then ours of the losses' flips."""
        parts = joined([self._own.decomposed.edges, self._flips]).merged
        counts = sizes(parts.events)
        decompose = Decomposer(parts.only((counts > 0) & (counts <= 2)))
        split, is_split = decompose(self._flips.symptoms, _MOST_EDGES)
        if not is_split.all():
            return self.whole
        of_losses = replace(split, probabilities=self._flips.probabilities)
        return joined([self._own.decomposed, of_losses])
