"""A circuit's error model, and the properties of it that decide which decoders are sound."""

from functools import cached_property

import stim

from stim_aod.decoding.matching.matchability import Matchability
from stim_aod.decoding.matching.stages import Stages, split_into_stages
from stim_aod.faults.model import ErrorModel
from stim_aod.faults.stim_models import analysed, from_stim
from stim_aod.faults.subgraphs import Subgraphs


class Diagnosis:
    """Each property is worked out when a decoder first asks for it.

    `defeats_matching` marks a gate or code that halves plain matching's distance even where its
    model decomposes, as under sparse noise. A circuit that `keeps_decoder` gets that of its larger
    relatives, even if it is small enough to decode exactly. One that `is_logical` is known to be
    made of transversal gates on surface codes. Warnings start with `name`.
    """

    def __init__(
        self,
        circuit: stim.Circuit,
        *,
        defeats_matching: bool = False,
        keeps_decoder: bool = False,
        is_logical: bool = False,
        name: str = "",
    ) -> None:
        self.circuit, self.defeats_matching = circuit, defeats_matching
        self.keeps_decoder, self.prefix = keeps_decoder, name and f"{name}: "
        self.is_logical = is_logical
        self.bits = int(circuit.num_detectors + circuit.num_observables)

    def dem(self, *, decomposed: bool) -> stim.DetectorErrorModel:
        """The circuit's faults as Stim gives them."""
        return self._decomposed_dem if decomposed else self._whole_dem

    @cached_property
    def whole(self) -> ErrorModel:
        return from_stim(self._whole_dem)

    @cached_property
    def decomposed(self) -> ErrorModel:
        return from_stim(self._decomposed_dem)

    @cached_property
    def matching(self) -> Matchability:
        return Matchability(self.decomposed)

    @cached_property
    def is_matchable(self) -> bool:
        return not self.defeats_matching and self.matching.is_sound()

    @cached_property
    def stages(self) -> Stages | None:
        return split_into_stages(self.whole)

    @cached_property
    def subgraphs(self) -> Subgraphs:
        return Subgraphs(self.whole)

    @cached_property
    def _whole_dem(self) -> stim.DetectorErrorModel:
        return analysed(self.circuit)

    @cached_property
    def _decomposed_dem(self) -> stim.DetectorErrorModel:
        return analysed(self.circuit, decompose=True)
