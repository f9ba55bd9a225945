"""One attempt at cultivating a T state into a surface code."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import stim

from stim_aod.circuit.builder import Builder
from stim_aod.errors import InputError, one_of, whole_number
from stim_aod.experiment.gadget import MAX_ROUNDS
from stim_aod.experiment.identity import identified
from stim_aod.experiment.interface import AnyExperiment, Built, Traits
from stim_aod.gadgets.catalog import ENCODINGS, LAYOUTS
from stim_aod.gadgets.cultivation import LEAST_DISTANCE, SCHEMES, TUNED, Cultivation
from stim_aod.gadgets.encoding import Encoding
from stim_aod.gadgets.gadget import code_distance
from stim_aod.hardware.loss import loses_atoms
from stim_aod.hardware.model import Hardware, HardwareLike, as_hardware
from stim_aod.heartbeat import doing
from stim_aod.movement.steps import Site

MAGIC = "magic"
USUAL_DISTANCE = 9
NO_GAIN_FROM_DISTANCE = "its code of d=3 sets its error, in any patch; use `stim-aod magic`"


@dataclass(frozen=True, eq=False, kw_only=True)
class MagicExperiment(AnyExperiment):
    """One attempt at cultivating a T state into a surface code, as it would run on a machine.

    Args:
        d: The patch's distance, which is odd and at least 7.
        scheme: `tuned` has moves of its own, and `routed` only those of the general router.
        rounds: The rounds of the whole patch, after which the state is handed over.
        real_t: Whether the T gates are real, or S gates stand in. By default they are real,
            unless the machine loses atoms.
        hardware, layout, extra_metadata: As for Experiment, but the layout is a diamond by default.

    Examples:
        >>> MagicExperiment(d=7).movement.strokes
        8
    """

    d: int = USUAL_DISTANCE
    scheme: str = TUNED
    rounds: int = 5
    real_t: bool | None = None
    hardware: HardwareLike = "paper"
    layout: str = "diamond"
    extra_metadata: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        d = code_distance(self.d, parity="odd", why="the state grows from the middle atom")
        if d < LEAST_DISTANCE:
            raise InputError(f"cultivation needs a patch of d={LEAST_DISTANCE} or more, not d={d}")
        object.__setattr__(self, "d", d)
        object.__setattr__(self, "scheme", one_of("scheme of cultivation", self.scheme, SCHEMES))
        object.__setattr__(self, "layout", one_of("layout", self.layout, LAYOUTS))
        object.__setattr__(self, "rounds", whole_number("rounds", self.rounds, 1, MAX_ROUNDS))
        object.__setattr__(self, "hardware", as_hardware(self.hardware))
        if self.real_t and loses_atoms(self._hardware):
            raise InputError("real T gates cannot be sampled with atom loss; drop real_t")

    @cached_property
    def metadata(self) -> dict[str, Any]:
        """What identifies this experiment in a sinter CSV."""
        choices = {
            "gadget": MAGIC,
            "d": self.d,
            "basis": None,
            "rounds": self.rounds,
            "scheme": self.scheme,
            "real_t": self._has_t_gates,
            "layout": self.layout,
        }
        return identified(choices, self._hardware, self.extra_metadata)

    @property
    def traits(self) -> Traits:
        gates = "The T gates are real, and are sampled exactly."
        if not self._has_t_gates:
            gates = (
                "S gates stand in for the T gates, as they must with loss, and can flatter the "
                "rate. A herald in the early steps discards the attempt."
            )
        return Traits(
            hardware=self._hardware,
            keeps_decoder=True,
            signs_hold=True,
            detectors_at_least=(self.d**2 - 1) * self.rounds,
            scoring=f"The error is the infidelity of a kept state, after its correction. {gates}",
        )

    @cached_property
    def _has_t_gates(self) -> bool:
        return not loses_atoms(self._hardware) if self.real_t is None else bool(self.real_t)

    @cached_property
    def _encoding(self) -> Encoding:
        is_global = self._hardware.pulses == "global"
        return ENCODINGS[self.layout](self.d, (), is_global=is_global, is_centred=True)

    def with_free_movement(self) -> Self:
        """It keeps any S gates, even if free movement would lose no atom."""
        return replace(self, hardware=self._hardware.with_free_movement(), real_t=self._has_t_gates)

    def noise_split_by(self, by: str) -> dict[str | None, stim.Circuit]:
        raise InputError("cultivation can have no budget, as it is no Clifford circuit")

    def data_sites(self) -> set[Site]:
        return set(self._encoding.patch.data)

    def stand_in(self) -> stim.Circuit:
        """The growth and the rounds alone, from half of a Bell pair in place of the T state."""
        builder = self._builder("fused", self._hardware)
        Cultivation(builder, self._encoding, self.scheme).from_bell_pair(self.rounds)
        return builder.circuit()

    @doing("planning the cultivation")
    def _build(self, form: str, hardware: Hardware) -> Built:
        builder = self._builder(form, hardware)
        cultivation = Cultivation(builder, self._encoding, self.scheme)
        with builder.array.watched() as timeline:
            if self._has_t_gates:
                cultivation.with_t_gates(self.rounds)
            else:
                cultivation.with_s_gates(self.rounds)
        movement = timeline.movement
        return Built.on(
            builder.array, builder.circuit(), gate=movement, total=movement, timeline=timeline
        )

    def _builder(self, form: str, hardware: Hardware) -> Builder:
        return Builder([self._encoding.patch], (), hardware, form, tracks_echoes=True)
