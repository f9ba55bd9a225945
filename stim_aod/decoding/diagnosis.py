"""A circuit's error model, and the properties of it that decide which decoders are sound."""

from functools import cached_property

import stim

from stim_aod.arrays import Mask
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
    """Each property is worked out when a decoder first asks for it. Warnings start with `name`.

    No fault of its models is likelier than not. What such faults usually flip is in `certain`.
    """

    def __init__(self, circuit: stim.Circuit, traits: Traits | None = None, name: str = "") -> None:
        self.circuit = circuit
        self.traits = traits or Traits(hardware=Hardware.preset("ideal"))
        self.name = name
        self.bits = int(circuit.num_detectors + circuit.num_observables)
        self.certain: Mask | None = None  # Known once a model has been read.

    @property
    def prefix(self) -> str:
        return self.name and f"{self.name}: "

    def dem(self, *, decomposed: bool) -> stim.DetectorErrorModel:
        """The circuit's faults as Stim gives them."""
        return self._decomposed_dem if decomposed else self._whole_dem

    @cached_property
    def whole(self) -> ErrorModel:
        return self._read(self._whole_dem)

    @cached_property
    def decomposed(self) -> ErrorModel:
        return self._read(self._decomposed_dem)

    @cached_property
    def matching(self) -> Matchability:
        return Matchability(self.decomposed)

    @cached_property
    def is_matchable(self) -> bool:
        return not self.traits.defeats_matching and self.matching.is_sound()

    @cached_property
    def graphs(self) -> ObservableGraphs:
        return ObservableGraphs(self.whole)

    @cached_property
    def loss_source(self) -> LossSource:
        program = program_of(self.circuit)
        return LossSource(self.circuit, program, self.traits.signs_hold or checked_signs(program))

    @cached_property
    def _whole_dem(self) -> stim.DetectorErrorModel:
        return analysed(self.circuit)

    @cached_property
    def _decomposed_dem(self) -> stim.DetectorErrorModel:
        return analysed(self.circuit, decompose=True)

    def _read(self, dem: stim.DetectorErrorModel) -> ErrorModel:
        model = from_stim(dem)
        self.certain = certain_flips(model)
        return without_certain_flips(model)
