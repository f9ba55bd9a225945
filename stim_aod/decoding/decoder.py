"""What each decoder says of itself."""

import sinter
import stim

from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.decoding.matching.graphs import MatchingGraph, NoGraph
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.model import ErrorModel

USUAL_SHOTS = 2_000_000
_MAX_DETECTORS_TO_AUDIT = 3_000


class Decoder:
    """A subclass says when it is sound and how it is built."""

    name: str
    summary: str
    usual_shots = USUAL_SHOTS  # The default limit for a task.
    audited_faults = 20_000  # The most single faults to try it on.
    is_matching = False
    takes_heralds = False  # Whether it can be told each shot's lost atoms.

    def compiled(self, model: ErrorModel, weights: HeraldWeights | None) -> sinter.CompiledDecoder:
        raise NotImplementedError

    def matching_graph(self, model: ErrorModel, faults: ErrorModel) -> MatchingGraph:
        """These faults as the edges that it matches, when it is built from the model."""
        raise NoGraph(f"logical paths need a matching decoder, which {self.name} is not")

    def least_shots(self, model: ErrorModel) -> int:
        """The fewest that are worth a batch."""
        return 1

    def objection(self, diagnosis: Diagnosis) -> str | None:
        """Why it must not be used, and what to do instead."""
        return None

    def is_candidate(self, diagnosis: Diagnosis) -> bool:
        """Whether `auto` may try it."""
        return self.objection(diagnosis) is None

    def weakness(self, diagnosis: Diagnosis) -> str | None:
        """What it is known to do badly here, without a trial."""
        return None

    def suspects(self, diagnosis: Diagnosis) -> ErrorModel | None:
        """The single faults that it might miscorrect."""
        model = self.model(diagnosis)
        return model.detected if model.detectors <= _MAX_DETECTORS_TO_AUDIT else None

    def model(self, diagnosis: Diagnosis) -> ErrorModel:
        """The circuit's true faults, decomposed if the decoder wants them so."""
        return diagnosis.decomposed if self.wants_edges(diagnosis) else diagnosis.whole

    def dem(self, diagnosis: Diagnosis) -> stim.DetectorErrorModel:
        """The model for a sinter task."""
        return diagnosis.dem(decomposed=self.wants_edges(diagnosis))

    def wants_edges(self, diagnosis: Diagnosis) -> bool:
        """Whether it is built from the model as Stim decomposes it."""
        return self.is_matching and diagnosis.is_matchable
