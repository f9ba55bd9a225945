"""A logical circuit, with a rotated surface code for each of its qubits."""

import os
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import stim

from stim_aod.circuit.builder import Builder
from stim_aod.circuit.machine import added
from stim_aod.circuit.operations import read_circuit
from stim_aod.codes.patch import Patch
from stim_aod.digest import digest
from stim_aod.errors import InputError, located, one_of, warn, whole_number
from stim_aod.experiments.choosing import best_for, predicted_gains
from stim_aod.experiments.gadget import MAX_ROUNDS
from stim_aod.experiments.identity import circuit_revision
from stim_aod.experiments.interface import AnyExperiment, Built, Prediction, Traits
from stim_aod.files import PathLike, read_text
from stim_aod.gadgets.catalog import DIAMOND, LAYOUTS, SQUARE
from stim_aod.gadgets.diamond import DiamondH, DiamondS
from stim_aod.gadgets.gadget import Gadget, code_distance
from stim_aod.gadgets.surface import SurfaceH, SurfaceS
from stim_aod.hardware.model import HardwareLike, as_hardware, describe
from stim_aod.heartbeat import doing
from stim_aod.logical.encoding import Encoder
from stim_aod.logical.floor import Floor, logical_patch
from stim_aod.logical.ordering import Plan, plan_of, without_cz
from stim_aod.logical.qasm import from_qasm, from_qiskit, is_qasm
from stim_aod.logical.reading import LogicalCircuit, read_logical
from stim_aod.movement.rearrangements.diamonds import diamond_scheme
from stim_aod.movement.schedule import Schedule, gated_pairs, name_for, schedule_for, with_rounds
from stim_aod.movement.scheme import Scheme
from stim_aod.movement.steps import MAX_INNER_ROUNDS, Site

MAX_CHECKS = 2_000_000  # In all the rounds.
_SCHEMES = (*dict.fromkeys([*SurfaceH.schemes, *SurfaceS.schemes]), "auto")


@dataclass(frozen=True, eq=False)
class LogicalExperiment(AnyExperiment):
    """A logical Stim circuit, with a surface code for each qubit, as it would run on a machine.

    Each DETECTOR and OBSERVABLE_INCLUDE becomes an observable. Without any, the final state's
    stabilizers are read noiselessly. A qubit that is not reset first starts in a Bell pair.

    Args:
        source: A Stim or Qiskit circuit, or a file of Stim or OpenQASM.
        d: The code distance.
        scheme: How patches are turned and folded. With `+lazy`, turns wait until a gate needs them.
            A function from d to a Schedule gives the turn or, if it has gates, the fold.
        rounds: The rounds of error correction at each TICK.
        hardware, inner_rounds, label, extra_metadata, layout: As for Experiment.

    Examples:
        >>> twice = stim.Circuit("H 0 1\\nTICK\\nH 0 1\\nTICK")
        >>> [LogicalExperiment(twice, scheme=s).movement.strokes for s in ("binary", "binary+lazy")]
        [14, 0]
    """

    source: stim.Circuit | PathLike
    _: KW_ONLY
    d: int = 3
    scheme: str | Callable[[int], Schedule] = "binary"
    rounds: int = 1
    hardware: HardwareLike = "paper"
    inner_rounds: int | None = None
    label: str | None = None  # The name of the scheme in results.
    extra_metadata: Mapping[str, Any] = field(default_factory=dict)
    layout: str = SQUARE

    def __post_init__(self) -> None:
        d = code_distance(self.d, parity="odd", why="an even patch turns into a different code")
        object.__setattr__(self, "d", d)
        object.__setattr__(self, "layout", one_of("layout", self.layout, LAYOUTS))
        object.__setattr__(self, "rounds", whole_number("rounds", self.rounds, 1, MAX_ROUNDS))
        object.__setattr__(self, "hardware", as_hardware(self.hardware))
        if self.inner_rounds is not None:
            whole_number("inner_rounds", self.inner_rounds, 1, MAX_INNER_ROUNDS)
        checks = self._traits.detectors_at_least + self._logical.patches * d * d
        if checks > MAX_CHECKS:
            raise InputError(
                f"the rounds would measure {checks:,} checks, over the limit of {MAX_CHECKS:,}; "
                "lower the distance, the depth or the rounds"
            )

    @cached_property
    def schedule(self) -> Schedule:
        """The strokes of all its gates, among all its atoms, and where the rounds fall."""
        return self._floor.whole_schedule(self._plan)

    @cached_property
    def metadata(self) -> dict[str, Any]:
        """What identifies this experiment in a sinter CSV."""
        name = Path(self.source).stem if self._is_file else "circuit"
        found: dict[str, Any] = {"gadget": name, "d": self.d, "basis": None, "rounds": self.rounds}
        found |= {"encode": True, "circuit": digest(stim.Circuit(self._text))}
        found["scheme"] = self.label or str(self._scheme)
        if callable(self.scheme):
            found["scheme"] = self.label or name_for(self.scheme)
            found["schedule"] = digest(self._own.to_json())
        elif found["scheme"] != str(self._scheme) or self._scheme.name == "auto":
            found["chosen"] = " and ".join(self._names.values()) or "no turn or fold"
            found["chosen"] += "+lazy" if self._scheme.lazy else ""
        if self.inner_rounds is not None and "rounds" in self._names.get("turn", ""):
            found["inner_rounds"] = self.inner_rounds
        found |= {"layout": self.layout} if self._is_diamond else {}
        found |= circuit_revision(1, self._hardware)
        return {**found, **describe(self._hardware), **self.extra_metadata}

    @property
    def _traits(self) -> Traits:
        own = self._plan.steps
        rounds = sum(len(step.patches) * (step.rounds + (step.kind == "fold")) for step in own)
        return Traits(
            hardware=self._hardware,
            defeats_matching="fold" in self._kinds,
            turned_distance=self.d if "turn" in self._kinds and not self._is_diamond else 0,
            keeps_decoder=True,
            signs_hold=True,
            is_logical=True,
            rounds=sum(step.rounds for step in own),
            detectors_at_least=(self.d**2 - 1) * max(0, rounds - self._logical.patches),
        )

    def _warn_of_settings(self, built: Built) -> None:
        super()._warn_of_settings(built)
        logical = self._logical
        if callable(self.scheme) and self._own_kind not in self._kinds:
            warn(f"the scheme has no effect on the noise, because there is no {self._own_kind}")
        if not any(gate.name == "TICK" for gate in logical.gates):
            warn(
                "the logical circuit has no TICK, so `rounds` has no effect, and errors pile up "
                "uncorrected at any distance; put a TICK after each layer, to run the rounds there"
            )
        if logical.entangled:
            warn(
                f"{len(logical.entangled)} of {logical.patches} qubits are not reset first, "
                "so they start in Bell pairs, and not in |0> as in Stim; begin with R for |0>"
            )

    def _better_choices(self) -> Prediction | None:
        """As for its costliest kind of gate."""
        kinds = [
            name
            for kind, name in (("fold", "surface-s"), ("turn", "surface-h"))
            if kind in self._kinds
        ]
        return partial(predicted_gains, kinds[0], self.d, self._hardware) if kinds else None

    def _with_free_movement(self) -> Self:
        plain = replace(self, scheme="binary", inner_rounds=None)
        return plain.on(self._hardware.with_free_movement())

    @cached_property
    def _text(self) -> str:
        if isinstance(self.source, stim.Circuit):
            return str(self.source)
        if not self._is_file:
            return from_qiskit(self.source)
        if is_qasm(text := read_text(self.source), self.source):
            with located(self.source):
                return from_qasm(text)
        read_circuit(self.source)  # For its errors.
        return text

    @property
    def _is_file(self) -> bool:
        return isinstance(self.source, str | os.PathLike)

    @cached_property
    def _logical(self) -> LogicalCircuit:
        text = self._text
        with located(self.source) if self._is_file else nullcontext():
            circuit = read_logical(text)
        return without_cz(circuit) if self._is_diamond else circuit

    @property
    def _is_diamond(self) -> bool:
        return self.layout == DIAMOND

    @cached_property
    def _scheme(self) -> Scheme:
        if callable(self.scheme):  # It gives one kind of move, and this serves for the other.
            return Scheme("binary")
        if self._is_diamond:
            return diamond_scheme(self.scheme, ["auto"])
        return Scheme.parse(self.scheme, _SCHEMES, rotates=True, is_logical=True)

    @cached_property
    def _plan(self) -> Plan:
        return plan_of(
            self._logical, self.rounds, lazy=self._scheme.lazy, diamonds=self._is_diamond
        )

    @cached_property
    def _kinds(self) -> set[str]:
        return {step.kind for step in self._plan.all_steps}

    @cached_property
    def _patch(self) -> Patch:
        return logical_patch(self.d, self._kinds, is_diamond=self._is_diamond)

    @cached_property
    def _gadgets(self) -> dict[str, Gadget]:
        """Those for the kinds of step that the plan has."""
        found: dict[str, Gadget]
        if self._is_diamond:
            found = {"turn": DiamondH(self.d), "fold": DiamondS(self.d)}
            found["fold"].patch = self._patch  # It may have spares.
            found["fold"].fit_to(self._hardware)
        else:
            turn = SurfaceH(self.d)
            turn.is_mirrored = "fold" in self._kinds
            found = {"turn": turn, "fold": SurfaceS(self.d)}
        return {kind: gadget for kind, gadget in found.items() if kind in self._kinds}

    @cached_property
    def _names(self) -> dict[str, str]:
        """Each gadget's scheme. A fold is `trimmed` if it has none of the turn's name."""
        scheme = replace(self._scheme, lazy=False)
        if scheme.name == "auto":
            return {kind: best_for(each, self._hardware) for kind, each in self._gadgets.items()}
        if self._is_diamond:
            return dict.fromkeys(self._gadgets, str(scheme))
        turn = replace(scheme, name=scheme.name.removesuffix("-compact"))
        fold = Scheme(
            scheme.name if scheme.name in SurfaceS.schemes else "trimmed", scheme.hold, scheme.order
        )
        return {kind: str(turn if kind == "turn" else fold) for kind in self._gadgets}

    @cached_property
    def _own(self) -> Schedule:
        assert callable(self.scheme)
        return schedule_for(self.scheme, self.d)

    @property
    def _own_kind(self) -> str:
        return "fold" if gated_pairs(self._own) else "turn"

    @cached_property
    def _schedules(self) -> dict[str, Schedule]:
        own = {self._own_kind: self._own} if callable(self.scheme) else {}
        named = {k: gadget for k, gadget in self._gadgets.items() if k not in own}
        return own | {kind: gadget.schedule(self._names[kind]) for kind, gadget in named.items()}

    @cached_property
    def _floor(self) -> Floor:
        laid = {kind: each.lay(self._schedules[kind]) for kind, each in self._gadgets.items()}
        if "turn" in laid and self.inner_rounds is not None:
            laid["turn"] = with_rounds(laid["turn"], self.inner_rounds)
        return Floor(self._logical.patches, self._patch, laid, self._hardware)

    @doing("encoding the circuit")
    def _build(self, form: str) -> Built:
        builder = Builder(self._floor.patches, (), self._hardware, form)
        encoder = Encoder(self._floor, builder)
        encoder.encode(self._logical, self._plan)
        gates, rounds = encoder.in_gates, encoder.in_rounds
        costs = {"gate": gates, "total": added(gates, rounds), "round": rounds}
        return Built.on(builder.machine, builder.circuit(), **costs)


def data_sites(experiment: LogicalExperiment) -> set[Site]:
    return {site for patch in experiment._floor.patches for site in patch.data}
