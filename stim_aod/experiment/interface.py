"""What every experiment offers to those who decode, sample and draw it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

import stim

from stim_aod.circuit.atom_array import AtomArray
from stim_aod.circuit.timeline import Movement, Timeline
from stim_aod.circuit.writers import STAGES
from stim_aod.experiment.choosing import predicted_gain_of_tours
from stim_aod.experiment.identity import variant_of, variant_text
from stim_aod.gadgets.gadget import Gadget
from stim_aod.hardware.effects import warn_of_inert_keys
from stim_aod.hardware.model import Hardware, HardwareLike, as_hardware
from stim_aod.logical.steps import LogicalStep
from stim_aod.movement.steps import Site

_FAR_BETTER = 3
_TOURS = "--set ancilla_path=tour"
_TOURS_FAR_BETTER = 2


# It gives the options that were not taken, each with the factor that it should gain.
Prediction = Callable[[], dict[str, float]]


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What is known of an experiment before its circuit is built."""

    hardware: Hardware
    only_detects: bool = False  # Shots with any detection event are discarded.
    defeats_matching: bool = False  # Even where its error model happens to decompose.
    keeps_decoder: bool = False  # That of its larger relatives, however small it is.
    signs_hold: bool = False  # The quick loss sampler serves, even if it is not CSS.
    is_logical: bool = False  # Transversal gates on surface codes.
    detectors_at_least: int = 0
    rounds: int = 0  # In the whole circuit, if they are known.
    gate_noise: bool = True
    turned_distance: int = 0  # The d of a logical circuit that turns square patches.
    puts_off_turns: bool = False
    scoring: str = "A shot fails if any observable is decoded wrongly."
    refusal: str = ""  # If not empty: why its noise is not known, though it can be drawn.
    if_too_large: str = "lower the distance or the rounds"


@dataclass(frozen=True)
class Built:
    """A circuit, and what the machine did to run it."""

    circuit: stim.Circuit
    activities: set[str]
    total_us: float  # From the first operation to the last.
    atoms: int
    gate: Movement
    total: Movement
    timeline: Timeline  # Of the gate. A circuit has all of its own, and a memory its first round.
    rounds_move: bool = False
    one_round: Movement = Movement()  # Of a gadget,
    round_us: float = 0.0  # and with its gates and readout.
    own_sizes: Mapping[str, float] = field(default_factory=dict)
    steps: Sequence[tuple[LogicalStep, Timeline]] = ()  # Of a logical circuit.

    @staticmethod
    def on(array: AtomArray, circuit: stim.Circuit, **costs: Any) -> "Built":
        array.require_in_field()
        return Built(circuit, array.activities, array.elapsed_us, len(array.everyone), **costs)

    @property
    def sizes(self) -> dict[str, float]:
        """Of the whole experiment. They are in no task's metadata, which they would change."""
        return {"duration_us": float(f"{self.total_us:.6g}"), "atoms": self.atoms, **self.own_sizes}

    @property
    def costs(self) -> dict[str, float]:
        """The gate's movement as metadata, and all the strokes if the rounds make some too."""
        costs = {"strokes": self.gate.strokes, "distance": round(self.gate.distance, 1)}
        costs |= {"total_strokes": self.total.strokes} if self.rounds_move else {}
        lost = {"atoms_lost": float(f"{self.gate.atoms_lost:.3g}")} if self.total.atoms_lost else {}
        return {**costs, **lost, "time_us": float(f"{self.gate.time_us:.6g}")}


class AnyExperiment(ABC):
    """A subclass is a frozen dataclass. It declares the three abstract members."""

    hardware: HardwareLike
    extra_metadata: Mapping[str, Any]

    @property
    @abstractmethod
    def metadata(self) -> dict[str, Any]:
        """What identifies this experiment in a sinter CSV."""

    @property
    @abstractmethod
    def _traits(self) -> Traits: ...

    @abstractmethod
    def _build(self, form: str, hardware: Hardware) -> Built: ...

    def _by_cause(self) -> dict[str | None, stim.Circuit]:
        return {None: self._build("strokes", self._hardware).circuit}

    def circuit(self, form: str = "strokes") -> stim.Circuit:
        """The noisy circuit: `strokes` for reading and auditing, `fused` for sampling."""
        built = self._fused if form == "fused" else self._build(form, self._hardware)
        self._warn_of_settings(built)
        return built.circuit.copy()

    @property
    def movement(self) -> Movement:
        """The strokes of one gate, routing and parking included; or of your whole circuit."""
        return self._fused.gate

    def on(self, hardware: HardwareLike) -> Self:
        """The same experiment on another machine."""
        return self.replaced(hardware=hardware)

    def replaced(self, **arguments: Any) -> Self:
        """The same experiment, but for these arguments of its constructor."""
        return replace(self, **arguments)  # type: ignore[type-var]

    def _better_choices(self) -> Prediction | None:
        return None

    def _stand_in(self) -> stim.Circuit | None:
        """The Clifford circuit whose error model decodes this one's last detectors, if any."""
        return None

    @property
    def _other_branch(self) -> "AnyExperiment | None":
        """The experiment that half of its shots are drawn from, if there is one."""
        return None

    def _data_sites(self) -> set[Site]:
        """Where a picture draws data atoms, and not ancillas."""
        return set()

    def _by_stage(self) -> stim.Circuit:
        return self._build(STAGES, self._hardware).circuit

    def _with_free_movement(self) -> Self:
        return self.on(self._hardware.with_free_movement())

    @property
    def _hardware(self) -> Hardware:
        return as_hardware(self.hardware)

    @cached_property
    def _fused(self) -> Built:
        return self._build("fused", self._hardware)

    def _warn_of_settings(self, built: Built) -> None:
        warn_of_inert_keys(self._hardware, built.activities, gate_noise=self._traits.gate_noise)


def traits_of(experiment: AnyExperiment) -> Traits:
    return experiment._traits


def prediction_for(compared: Sequence[AnyExperiment]) -> Prediction | None:
    """Tours, if a surface code hops; and other schemes, if just the default ones are compared."""
    first = compared[0]
    schemes = {(each.metadata["scheme"], each.metadata.get("layout")) for each in compared}
    is_default = schemes == {(name, None) for name in Gadget.compared}
    of_schemes = first._better_choices() if is_default else None
    hardware = first._hardware
    only_hops = hardware.pulses == "global" and hardware.ancilla_path == "hops"
    if not only_hops or "surface_round" not in first._fused.activities:
        return of_schemes
    return partial(_with_gain_of_tours, of_schemes, first.metadata["d"], hardware)


def _with_gain_of_tours(others: Prediction | None, d: int, hardware: Hardware) -> dict[str, float]:
    gains = others() if others else {}
    return gains | {_TOURS: predicted_gain_of_tours(d, hardware)}


def advice_from(gains: Mapping[str, float]) -> str | None:
    """One line, if some options should do far better."""
    ranked = sorted(gains, key=gains.__getitem__, reverse=True)
    better = [option for option in ranked if option != _TOURS and gains[option] >= _FAR_BETTER]
    advice = []
    if better:
        advice.append(f"{' or '.join(better)} is predicted to do much better than either")
    if gains.get(_TOURS, 0) >= _TOURS_FAR_BETTER:
        advice.append(f"{_TOURS} is predicted to do much better than these hops")
    return "; ".join(advice) or None


def with_free_movement(experiment: AnyExperiment) -> AnyExperiment:
    return experiment._with_free_movement()


def fused(experiment: AnyExperiment, *, warns: bool = True) -> Built:
    """The circuit for sampling. With `warns`, settings that have no effect are named."""
    if warns:
        experiment._warn_of_settings(experiment._fused)
    return experiment._fused


def data_sites(experiment: AnyExperiment) -> set[Site]:
    return experiment._data_sites()


def other_branch_of(experiment: AnyExperiment) -> AnyExperiment | None:
    return experiment._other_branch


def stand_in_for(experiment: AnyExperiment) -> stim.Circuit | None:
    return experiment._stand_in()


def circuits_by_cause(experiment: AnyExperiment, by: str) -> dict[str | None, stim.Circuit]:
    """Circuits that share out the noise, each under its cause, or under None if tags name them."""
    return experiment._by_cause() if by == "cause" else {None: experiment._by_stage()}


def title_for(experiment: AnyExperiment, size: str | None = None) -> str:
    """How a picture names it."""
    found = experiment.metadata
    scheme = found["scheme"] + (f" ({found['chosen']})" if "chosen" in found else "")
    size = size or (found["d"] and f"d = {found['d']}")
    parts = [found["gadget"], variant_text(variant_of(found)), size, scheme != "none" and scheme]
    return ", ".join(filter(None, parts))
