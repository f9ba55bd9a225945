"""A circuit's error model, and the properties of it that decide which decoders are sound."""

from functools import cached_property

import stim

from stim_aod.arrays import Mask
from stim_aod.circuit.operations import has_loss
from stim_aod.decoding.matching.matchability import Matchability
from stim_aod.experiment.interface import Traits
from stim_aod.faults.loss.parsing import program_of
from stim_aod.faults.loss.sampling import checked_signs
from stim_aod.faults.model import ErrorModel, certain_flips, without_certain_flips
from stim_aod.faults.sources import LossSource
from stim_aod.faults.stim_models import analysed, from_stim
from stim_aod.faults.subgraphs import ObservableGraphs
from stim_aod.hardware.model import Hardware


class Diagnosis:
    """What is known of a circuit's faults. Each part is worked out when a decoder asks for it.

    Attributes:
        traits: What its experiment knows beforehand.
        name: How warnings name it.
        bits: The number of its detectors and observables.
        certain: What its faults of probability over ½ usually flip, once a model has been read. In
            the models, each of those has the probability that it does not occur.
    """

    def __init__(self, circuit: stim.Circuit, traits: Traits | None = None, name: str = "") -> None:
        self.circuit = circuit
        self.traits = traits or Traits(hardware=Hardware.preset("ideal"))
        self.name = name
        self.bits = int(circuit.num_detectors + circuit.num_observables)
        self.certain: Mask | None = None

    @property
    def prefix(self) -> str:
        return f"{self.name}: " if self.name else ""

    def dem(self, *, decomposed: bool) -> stim.DetectorErrorModel:
        """The circuit's faults as Stim gives them."""
        return self._decomposed_dem if decomposed else self._whole_dem

    @cached_property
    def has_loss(self) -> bool:
        return has_loss(self.circuit)

    @property
    def skips_stims_analysis(self) -> bool:
        """With loss, sinter never reads Stim's model, and a logical circuit is not decomposed."""
        return self.traits.is_logical and self.has_loss

    @cached_property
    def whole(self) -> ErrorModel:
        """The faults, each as one part."""
        if self.skips_stims_analysis:
            return self._without_certain_flips(self.loss_source.model_without_loss())
        return self._read(self._whole_dem)

    @cached_property
    def decomposed(self) -> ErrorModel:
        """The faults as Stim splits them into edges, or whole if it cannot."""
        return self._read(self._decomposed_dem)

    @cached_property
    def matching(self) -> Matchability:
        return Matchability(self.decomposed)

    @cached_property
    def is_matchable(self) -> bool:
        """Whether one matching on all the detectors is sound."""
        return not self.traits.defeats_matching and self.matching.is_sound()

    def loss_share(self) -> float:
        """The share of all its flips that lost atoms cause."""
        return 0

    @cached_property
    def graphs(self) -> ObservableGraphs:
        return ObservableGraphs(self.whole)

    @cached_property
    def loss_source(self) -> LossSource:
        """The sampler's view of a circuit that loses atoms."""
        program = program_of(self.circuit)
        return LossSource(self.circuit, program, self.traits.signs_hold or checked_signs(program))

    @cached_property
    def _whole_dem(self) -> stim.DetectorErrorModel:
        return analysed(self.circuit)

    @cached_property
    def _decomposed_dem(self) -> stim.DetectorErrorModel:
        return analysed(self.circuit, decompose=True)

    def _read(self, dem: stim.DetectorErrorModel) -> ErrorModel:
        return self._without_certain_flips(from_stim(dem))

    def _without_certain_flips(self, model: ErrorModel) -> ErrorModel:
        self.certain = certain_flips(model)
        return without_certain_flips(model)
