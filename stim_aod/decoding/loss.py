"""`aod-loss` and `aod-loss-blind`: the decoder that suits the circuit, with or without heralds."""

from dataclasses import replace
from functools import cached_property

from stim_aod.decoding.decoder import Decoder
from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.errors import warn
from stim_aod.faults.bits import sizes
from stim_aod.faults.decomposition import Decomposer
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.loss.envelope import Envelope
from stim_aod.faults.model import ErrorModel, joined

_FAINT = 1e-4  # Times its blind probability: what a heralded flip keeps, so that it has an edge.


class WithLoss(Decoder):
    """It is never built itself. It adds the flips of losses to the model, for an engine."""

    name = "aod-loss"
    summary = "for atom loss: the suitable one above, told each shot's heralds"
    revision = 2

    def is_candidate(self, diagnosis: Diagnosis) -> bool:
        return False

    def flips(self, envelope: Envelope) -> tuple[ErrorModel, HeraldWeights]:
        """What losses flip when no herald has fired, and when each has."""
        flips, unheralded, weights = envelope
        if len(flips) and not weights.probabilities.nnz:
            warn(
                "the circuit loses atoms, but has no herald to tell the decoder which; put "
                "HERALDED_ERASE[refill](0) before each readout, with a detector for each result"
            )
        probabilities = unheralded.probabilities + _FAINT * flips.probabilities
        return replace(flips, probabilities=probabilities), weights


class BlindToLoss(WithLoss):
    name = "aod-loss-blind"
    summary = "the same without the heralds, to show what they are worth"

    def flips(self, envelope: Envelope) -> tuple[ErrorModel, HeraldWeights]:
        """Weights of zero still mark the heralds, which are then left out."""
        flips, _, weights = envelope
        return flips, weights._replace(probabilities=weights.probabilities * 0.0)


class LossDiagnosis(Diagnosis):
    """The circuit's own faults, and the flips that its losses can cause."""

    def __init__(self, own: Diagnosis, flips: ErrorModel) -> None:
        super().__init__(
            own.circuit,
            defeats_matching=own.defeats_matching,
            keeps_decoder=own.keeps_decoder,
            is_logical=own.is_logical,
        )
        self.prefix, self._own = own.prefix, own
        self._flips = flips.only(flips.probabilities > 0)

    @cached_property
    def whole(self) -> ErrorModel:
        return joined([self._own.whole.merged, self._flips])

    @cached_property
    def is_matchable(self) -> bool:
        """Without a fold, two stages have nothing to add, however short the distance is."""
        if self.defeats_matching or not self.matching.is_graph:
            return False
        if self.matching.is_sound():
            return True
        return self.stages is not None and not self.stages.is_at_fold.any()

    @cached_property
    def decomposed(self) -> ErrorModel:
        edges = joined([self._own.decomposed.edges, self._flips]).merged
        counts = sizes(edges.events)
        decompose = Decomposer(edges.only((counts > 0) & (counts <= 2)))
        split, is_split = decompose(self._flips.symptoms, 4)
        if not is_split.all():
            return self.whole
        return joined(
            [self._own.decomposed, replace(split, probabilities=self._flips.probabilities)]
        )
