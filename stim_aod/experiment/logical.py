"""A logical circuit, with a rotated surface code for each of its qubits."""

import os
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import stim

from stim_aod.circuit.builder import Builder
from stim_aod.circuit.operations import in_our_spelling, read_circuit
from stim_aod.circuit.timeline import added
from stim_aod.digest import digest
from stim_aod.errors import InputError, Kind, Note, located, one_of, warn, whole_number
from stim_aod.experiment.choosing import best_for, predicted_gains
from stim_aod.experiment.gadget import MAX_ROUNDS
from stim_aod.experiment.identity import REVISION
from stim_aod.experiment.interface import AnyExperiment, Built, Prediction, Traits
from stim_aod.files import PathLike, read_text
from stim_aod.gadgets.catalog import ENCODINGS, LAYOUTS, SQUARE
from stim_aod.gadgets.encoding import Encoding, Move
from stim_aod.gadgets.gadget import Gadget, code_distance
from stim_aod.hardware.model import Hardware, HardwareLike, as_hardware, describe
from stim_aod.heartbeat import doing
from stim_aod.logical.circuits import PAULIS, LogicalCircuit
from stim_aod.logical.encoder import Encoder
from stim_aod.logical.floor import Floor
from stim_aod.logical.ordering import program_from, without_cz
from stim_aod.logical.placement import STACK, placed, row_by_row, shape_of
from stim_aod.logical.qasm.text import is_qasm
from stim_aod.logical.qasm.writing import from_qasm, from_qiskit
from stim_aod.logical.reading import read_logical
from stim_aod.logical.stabilizers import with_final_stabilizers
from stim_aod.logical.steps import Checks, Program, Visit
from stim_aod.movement.schedule import Schedule, gated_pairs, name_for, schedule_for, with_rounds
from stim_aod.movement.scheme import Scheme
from stim_aod.movement.steps import MAX_INNER_ROUNDS, Site

MAX_CHECKS = 2_000_000  # In all the rounds.
_LONG_STRETCH = 4
_TALL_UM = 1_000


@dataclass(frozen=True, eq=False)
class LogicalExperiment(AnyExperiment):
    """A logical Stim circuit, with a surface code for each qubit, as it would run on a machine.

    Each DETECTOR and OBSERVABLE_INCLUDE becomes an observable. Without any, the final state's
    stabilizers are read noiselessly. A qubit that is not reset first starts in a Bell pair.
    Each T gate is teleported from a magic state, whose error is the hardware's `magic_error`.

    Args:
        source: A Stim or Qiskit circuit, or a file of Stim or OpenQASM.
        d: The code distance.
        scheme: How patches are turned and folded. With `+lazy`, turns wait until a gate needs them.
            A function from d to a Schedule gives the turn or, if it has gates, the fold.
        rounds: The rounds of error correction at each TICK.
        floor: How the patches stand: in one `stack`, in so many columns and rows as `6x4`, or on
            the grid that is nearest to a square, for `auto`. A grid is filled row by row.
        place: Whether to give the patches the places from which they travel least.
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
    floor: str = STACK
    place: bool = False

    def __post_init__(self) -> None:
        d = code_distance(self.d, parity="odd", why="an even patch turns into a different code")
        object.__setattr__(self, "d", d)
        object.__setattr__(self, "layout", one_of("layout", self.layout, LAYOUTS))
        object.__setattr__(self, "rounds", whole_number("rounds", self.rounds, 1, MAX_ROUNDS))
        object.__setattr__(self, "hardware", as_hardware(self.hardware))
        if self.inner_rounds is not None:
            whole_number("inner_rounds", self.inner_rounds, 1, MAX_INNER_ROUNDS)
        object.__setattr__(self, "floor", str(self.floor or STACK).strip().lower())
        _ = self._shape
        checks = self._traits.detectors_at_least + self._logical.patches * d * d
        if checks > MAX_CHECKS:
            raise InputError(
                f"the circuit's rounds would measure {checks:,} checks, over the limit of "
                f"{MAX_CHECKS:,}; {self._logical.if_too_large}"
            )

    @cached_property
    def schedule(self) -> Schedule:
        """The strokes of all its gates, among all its atoms, and where the rounds fall."""
        return self._floor.whole_schedule(self._program)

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
            found["chosen"] = " and ".join(map(str, self._schemes.values())) or "no turn or fold"
            found["chosen"] += "+lazy" if self._scheme.lazy else ""
        if self.inner_rounds is not None and self._turn_has_rounds:
            found["inner_rounds"] = self.inner_rounds
        found |= {"layout": self.layout} if self.layout != SQUARE else {}
        found |= {"floor": "{}x{}".format(*self._shape)} if self.floor != STACK else {}
        found |= {"place": True} if self.place else {}
        found["revision"] = REVISION
        return {**found, **describe(self._hardware), **self.extra_metadata}

    @cached_property
    def _traits(self) -> Traits:
        checks = [step for step in self._program.steps if isinstance(step, Checks)]
        rounds = sum(len(step.patches) * step.rounds for step in checks)
        in_rounds = self._layout.turns_in_rounds
        return Traits(
            hardware=self._hardware,
            defeats_matching=Move.FOLD in self._gadgets,
            turned_distance=self.d if Move.TURN in self._gadgets and not in_rounds else 0,
            keeps_decoder=True,
            signs_hold=True,
            is_logical=True,
            puts_off_turns=self._scheme.lazy,
            scoring=self._scoring,
            if_too_large=self._logical.if_too_large,
            rounds=sum(step.rounds for step in checks if in_rounds or not step.moves),
            detectors_at_least=(self.d**2 - 1) * max(0, rounds - self._logical.patches),
        )

    @property
    def _scoring(self) -> str:
        logical = self._logical
        text = "A shot fails if any logical observable or detector is decoded wrongly."
        if logical.scores_its_state:
            text = (
                "A shot fails if any stabilizer of the final logical state, or any certain parity "
                "of its results, is decoded wrongly."
            )
        if any(each.is_postselected for each in logical.observables):
            text += " It is discarded if a postselected parity is decoded as odd."
        if logical.t_count:
            text += (
                f" Its {logical.t_count} T gates are teleported in one fixed branch of their "
                "results, with every magic state at once, so the rate is an upper bound for that "
                "branch. The atoms and the time of the magic-state factory are not counted."
            )
        return text

    def _warn_of_settings(self, built: Built) -> None:
        super()._warn_of_settings(built)
        logical = self._logical
        if callable(self.scheme) and self._own_kind not in self._gadgets:
            text = f"the scheme has no effect on the noise, because there is no {self._own_kind}"
            warn(Note.of(Kind.INERT_KEY, text))
        if not any(gate.name == "TICK" for gate in logical.gates):
            warn(
                "the logical circuit has no TICK, so `rounds` has no effect, and errors pile up "
                "uncorrected at any distance; put a TICK after each layer, to run the rounds there"
            )
        elif (depth := _longest_stretch(logical)) > _LONG_STRETCH:
            warn(
                f"a patch takes {depth} gates in a row with no round between them, so errors pile "
                "up there at any distance; put a TICK or a barrier after each layer"
            )
        if logical.t_count and not self._hardware.magic_error:
            text = "magic_error is not set, so the magic states of the T gates are taken as perfect"
            warn(Note.of(Kind.PERFECT_MAGIC, text))
        if self.floor == STACK and (um := built.own_sizes["height_um"]) > _TALL_UM:
            text = f"the patches stand in one stack, {um / 1000:.1f} mm tall; try --floor auto"
            warn(Note.of(Kind.TALL_STACK, text))
        if logical.entangled:
            text = (
                f"{len(logical.entangled)} of {logical.patches} qubits are not reset first, "
                "so they start in Bell pairs, and not in |0> as in Stim; begin with R for |0>"
            )
            warn(Note.of(Kind.BELL_START, text))

    def _better_choices(self) -> Prediction | None:
        """As for its costliest kind of gate."""
        if not self._gadgets:
            return None
        name = "surface-s" if Move.FOLD in self._gadgets else "surface-h"
        return partial(predicted_gains, name, self.d, self._hardware)

    def _data_sites(self) -> set[Site]:
        return {site for patch in self._floor.patches for site in patch.data}

    def _with_free_movement(self) -> Self:
        plain = replace(self, scheme="binary", inner_rounds=None)
        return plain.on(self._hardware.with_free_movement())

    @cached_property
    def _text(self) -> str:
        if isinstance(self.source, stim.Circuit):
            return str(self.source)
        if not self._is_file:
            return in_our_spelling(from_qiskit(self.source))
        if is_qasm(text := read_text(self.source), self.source):
            with located(self.source):
                return in_our_spelling(from_qasm(text))
        read_circuit(self.source)  # For its errors.
        return in_our_spelling(text)

    @property
    def _is_file(self) -> bool:
        return isinstance(self.source, str | os.PathLike)

    @cached_property
    @doing("reading the circuit")
    def _as_written(self) -> LogicalCircuit:
        text = self._text
        with located(self.source) if self._is_file else nullcontext():
            return read_logical(text)

    @cached_property
    @doing("choosing the observables")
    def _scored(self) -> LogicalCircuit:
        """That choice is slow for a large circuit, so no check of size waits for it."""
        return with_final_stabilizers(self._as_written)

    @cached_property
    def _logical(self) -> LogicalCircuit:
        return without_cz(self._as_written) if self._layout.turns_in_rounds else self._as_written

    @property
    def _layout(self) -> type[Encoding]:
        return ENCODINGS[self.layout]

    @cached_property
    def _scheme(self) -> Scheme:
        """A user's function gives one kind of move, and `binary` serves for the other."""
        return Scheme("binary") if callable(self.scheme) else self._layout.scheme(self.scheme)

    @cached_property
    def _program(self) -> Program:
        in_rounds = self._layout.turns_in_rounds
        return program_from(self._logical, self.rounds, lazy=self._scheme.lazy, in_rounds=in_rounds)

    @cached_property
    def _encoding(self) -> Encoding:
        is_global = self._hardware.pulses == "global"
        return self._layout(self.d, self._program.moves, is_global=is_global, is_centred=True)

    @cached_property
    def _gadgets(self) -> dict[Move, Gadget]:
        return {move: self._encoding.gadget(move) for move in self._encoding.moves}

    @cached_property
    def _schemes(self) -> dict[Move, Scheme]:
        if self._scheme.name == "auto":
            return {move: best_for(each, self._hardware) for move, each in self._gadgets.items()}
        return {move: self._encoding.scheme_for(move, self._scheme) for move in self._gadgets}

    @property
    def _turn_has_rounds(self) -> bool:
        return Move.TURN in self._schemes and self._schemes[Move.TURN].rounds > 0

    @cached_property
    def _own(self) -> Schedule:
        assert callable(self.scheme)
        return schedule_for(self.scheme, self.d)

    @property
    def _own_kind(self) -> Move:
        return Move.FOLD if gated_pairs(self._own) else Move.TURN

    @cached_property
    def _floor(self) -> Floor:
        laid = {}
        for move, gadget in self._gadgets.items():
            is_own = callable(self.scheme) and move is self._own_kind
            schedule = self._own if is_own else gadget.schedule(str(self._schemes[move]))
            laid[move] = gadget.lay(schedule)
            if self.inner_rounds is not None:
                laid[move] = with_rounds(laid[move], self.inner_rounds)
        return Floor(self._encoding, laid, self._hardware, self._places)

    @cached_property
    def _shape(self) -> Site:
        return shape_of(self.floor, self._logical.patches)

    @doing("placing the patches")
    def _places(self, pitch: Site) -> list[Site]:
        if not self.place:
            return row_by_row(self._logical.patches, self._shape[0])
        visits = (step.patches for step in self._program.steps if isinstance(step, Visit))
        layers = tuple(tuple(zip(each[::2], each[1::2])) for each in visits)
        return placed(self._logical.patches, layers, self._shape, pitch)

    @doing("encoding the circuit")
    def _build(self, form: str, hardware: Hardware) -> Built:
        builder = Builder(self._floor.patches, (), hardware, form)
        encoder = Encoder(self._floor, builder)
        logical = self._logical._replace(observables=self._scored.observables)
        with builder.array.watched() as timeline:
            encoder.encode(logical, self._program)
        gates, rounds = encoder.in_gates, encoder.in_rounds
        costs = {"gate": gates, "total": added(gates, rounds), "rounds_move": rounds.strokes > 0}
        width, height = (self._floor.extent * hardware.spacing_um).tolist()
        sizes = {"t_count": self._logical.t_count, "width_um": width, "height_um": height}
        costs |= {"own_sizes": sizes, "steps": encoder.taken, "timeline": timeline}
        return Built.on(builder.array, builder.circuit(), **costs)


def _longest_stretch(circuit: LogicalCircuit) -> int:
    """The most gates that one patch takes between two rounds. An S holds a round of its own."""
    taken, most = Counter[int](), 0
    for gate in circuit.gates:
        if gate.name == "TICK":
            taken.clear()
        for patch in gate.patches if gate.name not in PAULIS else ():
            taken[patch] = taken[patch] + 1 if gate.name in ("H", "CX", "CZ") else 0
            most = max(most, taken[patch])
    return most


def plan_of(experiment: LogicalExperiment) -> tuple[Floor, LogicalCircuit]:
    return experiment._floor, experiment._logical
