"""What every experiment offers to those who decode, sample and draw it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import stim

from stim_aod.circuit.atom_array import AtomArray
from stim_aod.circuit.timeline import Movement, Timeline
from stim_aod.circuit.writers import STAGES
from stim_aod.errors import InputError
from stim_aod.experiment.identity import variant_of, variant_text
from stim_aod.garbage import not_collecting
from stim_aod.hardware.effects import warn_of_inert_keys
from stim_aod.hardware.model import Hardware, HardwareLike, as_hardware
from stim_aod.logical.steps import LogicalStep
from stim_aod.movement.steps import Site

# A call for a worker to make. It gives options that were not taken, each with its predicted gain.
Prediction = Callable[[], dict[str, float]]


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What is known of an experiment before its circuit is built.

    Attributes:
        only_detects: Shots with any detection event are discarded.
        defeats_matching: Plain matching is unsound, even if the error model happens to decompose.
        keeps_decoder: It takes the decoder of its larger relatives, however small it is.
        signs_hold: The quick loss sampler serves it, even if it is not CSS.
        is_logical: It is made of transversal gates on surface codes.
        detectors_at_least: A bound by which a circuit that is too large is refused unbuilt.
        rounds: Those of the whole circuit, or 0 if they are not known.
        gate_noise: Gates, resets and readouts have the hardware's noise and durations.
        puts_off_turns: Its scheme has `+lazy`, so that turns can cancel.
        scoring: What makes a shot fail, as a table says it.
        refusal: If not empty, why its noise is not known. It can be drawn, but not sampled.
        if_too_large: What a message advises if it is too large to decode.
        fixed_distance: If not empty, why there is no like experiment `at_distance` another.
    """

    hardware: Hardware
    only_detects: bool = False
    defeats_matching: bool = False
    keeps_decoder: bool = False
    signs_hold: bool = False
    is_logical: bool = False
    detectors_at_least: int = 0
    rounds: int = 0
    gate_noise: bool = True
    puts_off_turns: bool = False
    scoring: str = "A shot fails if any observable is decoded wrongly."
    refusal: str = ""
    if_too_large: str = "lower the distance or the rounds"
    fixed_distance: str = "it is no gadget or logical circuit, whose error falls with a distance"


@dataclass(frozen=True)
class Built:
    """A circuit, and what the machine did to run it.

    Attributes:
        activities: The kinds of thing that it did, which decide the hardware keys that matter.
        total_us: The time from the first operation to the last.
        gate, timeline: The movement of a gadget's gate, and its events. A memory has those of its
            first round here, and a user's circuit has all of its own.
        total: All the movement, with that of the rounds.
        rounds_move: Whether the rounds move atoms too.
        one_round, round_us: A gadget's movement in one round, and the whole time of that round.
        own_sizes: What only this kind of experiment has, such as `t_count`.
        steps: Each step of a logical circuit, with its events.
    """

    circuit: stim.Circuit
    activities: set[str]
    total_us: float
    atoms: int
    gate: Movement
    total: Movement
    timeline: Timeline
    rounds_move: bool = False
    one_round: Movement = Movement()
    round_us: float = 0.0
    own_sizes: Mapping[str, float] = field(default_factory=dict)
    steps: Sequence[tuple[LogicalStep, Timeline]] = ()

    @staticmethod
    def on(array: AtomArray, circuit: stim.Circuit, **costs: Any) -> "Built":
        """With the activities, the time and the atoms of the array that ran the circuit."""
        array.require_in_field()
        return Built(circuit, array.activities, array.elapsed_us, len(array.everyone), **costs)

    @property
    def sizes(self) -> dict[str, float]:
        """Of the whole experiment. They are in no task's metadata, which they would change."""
        return {"duration_us": _rounded(self.total_us, 6), "atoms": self.atoms, **self.own_sizes}

    @property
    def costs(self) -> dict[str, float]:
        """The gate's movement as metadata, and all the strokes if the rounds make some too."""
        costs = {"strokes": self.gate.strokes, "distance": round(self.gate.distance, 1)}
        if self.rounds_move:
            costs["total_strokes"] = self.total.strokes
        if self.total.atoms_lost:
            costs["atoms_lost"] = _rounded(self.gate.atoms_lost, 3)
        costs["time_us"] = _rounded(self.gate.time_us, 6)
        return costs


def _rounded(value: float, digits: int) -> float:
    """So that a task's id does not depend on the last bits of a sum."""
    return float(f"{value:.{digits}g}")


class ExperimentInternals(ABC):
    """What the package's own layers ask of an experiment. None of it is public API.

    A subclass is a frozen dataclass. It has `traits` and `_build`, and overrides those of the
    other members that do not suit it.
    """

    hardware: HardwareLike

    @property
    @abstractmethod
    def traits(self) -> Traits:
        """They must be quick to find, since they decide whether the circuit is built at all."""

    @abstractmethod
    def _build(self, form: str, hardware: Hardware) -> Built:
        """The noisy circuit in one of the writers' forms, on this machine."""

    @cached_property
    @not_collecting()
    def built(self) -> Built:
        """The circuit for sampling, with its costs. It is shared, so it must not be changed."""
        return self._build("fused", self._hardware)

    def warn_of_settings(self, built: Built) -> None:
        """Name what the user has set to no effect."""
        warn_of_inert_keys(self._hardware, built.activities, gate_noise=self.traits.gate_noise)

    def replaced(self, **arguments: Any) -> Self:
        """The same experiment, but for these arguments of its constructor."""
        return replace(self, **arguments)  # type: ignore[type-var]

    def at_distance(self, d: int) -> "AnyExperiment":
        """The experiment at another distance, with the choices that it made at this one.

        What follows the distance by default, such as a gadget's rounds, goes on following it.
        """
        raise InputError(f"there is no other distance, because {self.traits.fixed_distance}")

    def with_free_movement(self) -> Self:
        """The baseline of its setting: the same experiment, if moving cost nothing."""
        return self.replaced(hardware=self._hardware.with_free_movement())

    def noise_split_by(self, by: str) -> dict[str | None, stim.Circuit]:
        """Circuits that share out the noise by `cause` or by `stage`, for a budget.

        Each stands under the cause of all its noise, or under None if its tags name the parts.
        """
        form = "strokes" if by == "cause" else STAGES
        return {None: self._build(form, self._hardware).circuit}

    def better_choices(self) -> Prediction | None:
        """How much other schemes and layouts should gain, if that can be predicted."""
        return None

    def stand_in(self) -> stim.Circuit | None:
        """The Clifford circuit whose error model decodes this one's last detectors, if any."""
        return None

    @property
    def other_branch(self) -> "AnyExperiment | None":
        """The experiment that half of its shots are drawn from, if there is one."""
        return None

    def data_sites(self) -> set[Site]:
        """Where a picture draws data atoms, and not ancillas."""
        return set()

    @property
    def _hardware(self) -> Hardware:
        return as_hardware(self.hardware)


class AnyExperiment(ExperimentInternals):
    """What users see of a gadget, a logical circuit, a physical circuit or a cultivation."""

    extra_metadata: Mapping[str, Any]

    @property
    @abstractmethod
    def metadata(self) -> dict[str, Any]:
        """What identifies this experiment in a sinter CSV."""

    @not_collecting()
    def circuit(self, form: str = "strokes") -> stim.Circuit:
        """The noisy circuit: `strokes` for reading and auditing, `fused` for sampling."""
        built = self.built if form == "fused" else self._build(form, self._hardware)
        self.warn_of_settings(built)
        return built.circuit.copy()

    @property
    def movement(self) -> Movement:
        """The strokes of one gate, routing and parking included; or of your whole circuit."""
        return self.built.gate

    def on(self, hardware: HardwareLike) -> Self:
        """The same experiment on another machine."""
        return self.replaced(hardware=hardware)


def title_for(experiment: AnyExperiment, size: str | None = None) -> str:
    """How a picture names it, as `surface-h, diamond, d = 5, auto (two-sided)`."""
    metadata = experiment.metadata
    parts = [metadata["gadget"], variant_text(variant_of(metadata))]
    if size or metadata["d"]:
        parts.append(size or f"d = {metadata['d']}")
    if "chosen" in metadata:
        parts.append(f"{metadata['scheme']} ({metadata['chosen']})")
    elif metadata["scheme"] != "none":
        parts.append(metadata["scheme"])
    return ", ".join(filter(None, parts))
