"""A logical circuit, with a rotated surface code for each of its qubits."""

import os
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import stim

from stim_aod.circuit.atom_array import AtomArray
from stim_aod.circuit.builder import Builder
from stim_aod.circuit.timeline import added
from stim_aod.errors import InputError, Kind, Note, warn, whole_number
from stim_aod.experiment.choosing import predicted_gains
from stim_aod.experiment.gadget import MAX_ROUNDS
from stim_aod.experiment.identity import REVISION
from stim_aod.experiment.interface import AnyExperiment, Built, Prediction, Traits, fused
from stim_aod.experiment.logical_schemes import MovePlan, SchemeLike, layout_for, parsed_scheme
from stim_aod.files import PathLike
from stim_aod.gadgets.catalog import ENCODINGS, SQUARE
from stim_aod.gadgets.encoding import Move
from stim_aod.gadgets.gadget import code_distance
from stim_aod.hardware.model import Hardware, HardwareLike, as_hardware, describe
from stim_aod.heartbeat import doing
from stim_aod.logical.circuits import LogicalCircuit
from stim_aod.logical.encoder import Encoder
from stim_aod.logical.floor import Floor
from stim_aod.logical.floor_choice import AUTO, STACK, FloorChooser, FloorDoesNotFit, shape_of
from stim_aod.logical.magic_error import magic_error_of, unknown_magic_error
from stim_aod.logical.ordering import program_from, without_cz
from stim_aod.logical.reading import read_logical
from stim_aod.logical.stabilizers import with_final_stabilizers
from stim_aod.logical.steps import Checks, Program
from stim_aod.logical.timing import Stopwatch
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.scheme import Scheme
from stim_aod.movement.steps import MAX_INNER_ROUNDS, Site

MAX_CHECKS = 2_000_000  # In all the rounds.


@dataclass(frozen=True, eq=False)
class LogicalExperiment(AnyExperiment):
    """A logical Stim circuit, with a surface code for each qubit, as it would run on a machine.

    Each DETECTOR and OBSERVABLE_INCLUDE becomes an observable. Without any, the final state's
    stabilizers are read noiselessly. A qubit that is not reset first starts in a Bell pair.
    Each T gate is teleported from a magic state, whose error is the hardware's `magic_error`. An
    unchanged preset has a sampled value for that, and any other noisy machine must be given one.

    Args:
        source: A Stim or Qiskit circuit, or a file of Stim or OpenQASM.
        d: The code distance.
        scheme: How patches are turned and folded. With `+lazy`, turns wait until a gate needs them.
            A function from d to a Schedule gives the turn or, if it has gates, the fold.
        rounds: The rounds of error correction at each TICK.
        layout: `diamond` or `square`. By default it is a diamond, unless the scheme is a function
            or one that only squares take.
        floor: How the patches stand: in so many columns and rows as `6x4`, or in one `stack`.
            `auto` is the quickest shape that fits the machine's `field_um`, or else 1 mm.
        place: Whether to give the patches the places at which the circuit is quickest. Otherwise
            they fill the floor row by row.
        as_written: Whether patches take rounds only at the source's own TICKs. Otherwise a circuit
            with no TICK is laid in layers, as is a stretch with over four gates on one patch.
        hardware, inner_rounds, label, extra_metadata: As for Experiment.

    Examples:
        >>> twice = stim.Circuit("H 0 1\\nTICK\\nH 0 1\\nTICK")
        >>> LogicalExperiment(twice).movement.strokes
        6
        >>> LogicalExperiment(twice, scheme="binary+lazy").movement.strokes
        0
    """

    source: stim.Circuit | PathLike
    _: KW_ONLY
    d: int = 3
    scheme: SchemeLike = "binary"
    rounds: int = 1
    hardware: HardwareLike = "paper"
    inner_rounds: int | None = None
    label: str | None = None  # The name of the scheme in results.
    extra_metadata: Mapping[str, Any] = field(default_factory=dict)
    layout: str | None = None
    floor: str = AUTO
    place: bool = True
    as_written: bool = False

    def __post_init__(self) -> None:
        d = code_distance(self.d, parity="odd", why="an even patch turns into a different code")
        object.__setattr__(self, "d", d)
        object.__setattr__(self, "layout", layout_for(self.layout, self.scheme))
        object.__setattr__(self, "rounds", whole_number("rounds", self.rounds, 1, MAX_ROUNDS))
        object.__setattr__(self, "hardware", as_hardware(self.hardware))
        if self.inner_rounds is not None:
            whole_number("inner_rounds", self.inner_rounds, 1, MAX_INNER_ROUNDS)
        object.__setattr__(self, "floor", str(self.floor or AUTO).strip().lower())
        shape_of(self.floor, self._logical.patches)  # For its errors.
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
        found |= {"encode": True, "circuit": self._as_read.fingerprint}
        found |= self._moves.metadata(self.label)
        # Stored rows with none of the next keys are of squares in a stack, in their given order.
        if self.layout != SQUARE:
            found["layout"] = self.layout
        if self.floor == AUTO:
            found["floor"] = AUTO
            found["shape"] = "{}x{}".format(*self._floor.shape)
        elif (shape := shape_of(self.floor, self._logical.patches)) and self.floor != STACK:
            found["floor"] = "{}x{}".format(*shape)
        if self.place:
            found["place"] = True
        if self.as_written:
            found["as_written"] = True
        found["revision"] = REVISION
        return {**found, **describe(self._hardware), **self.extra_metadata}

    @cached_property
    def _traits(self) -> Traits:
        checks = [step for step in self._program.steps if isinstance(step, Checks)]
        rounds = sum(len(step.patches) * step.rounds for step in checks)
        in_rounds = self._turns_in_rounds
        moves = self._program.moves
        return Traits(
            hardware=self._hardware,
            defeats_matching=Move.FOLD in moves,
            turned_distance=self.d if Move.TURN in moves and not in_rounds else 0,
            keeps_decoder=True,
            signs_hold=True,
            is_logical=True,
            puts_off_turns=self._scheme.lazy,
            scoring=self._scoring,
            refusal=self._refusal,
            if_too_large=self._logical.if_too_large,
            rounds=sum(step.rounds for step in checks if in_rounds or not step.moves),
            detectors_at_least=(self.d**2 - 1) * max(0, rounds - self._logical.patches),
        )

    @property
    def _refusal(self) -> str:
        if self._logical.t_count and self._hardware.magic_error is None:
            return unknown_magic_error(self._hardware, str(self.layout))
        return ""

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
                "results, and each magic state is taken to be every state at once, which errs "
                "high. The atoms and the time of the magic-state factory are not counted."
            )
        return text

    def _warn_of_settings(self, built: Built) -> None:
        logical = self._logical
        if self._traits.refusal:
            raise InputError(self._traits.refusal)
        super()._warn_of_settings(built)
        own_move = self._moves.own_move
        if own_move is not None and own_move not in self._program.moves:
            text = f"the scheme has no effect on the noise, because there is no {own_move}"
            warn(Note.of(Kind.INERT_KEY, text))
        if logical.entangled:
            qubits = logical.patches - logical.magic_patches
            subject = f"{len(logical.entangled)} of {qubits} qubits are"
            verb = "they start in Bell pairs"
            if qubits == 1:
                subject = "the qubit is"
                verb = "it starts in a Bell pair"
            text = (
                f"{subject} not reset first, so {verb}, and not in |0> as in Stim; "
                "begin with R for |0>"
            )
            warn(Note.of(Kind.BELL_START, text))

    def _better_choices(self) -> Prediction | None:
        """As for its costliest kind of gate."""
        moves = self._program.moves
        if not moves:
            return None
        name = "surface-s" if Move.FOLD in moves else "surface-h"
        return partial(predicted_gains, name, self.d, self._hardware)

    def _data_sites(self) -> set[Site]:
        return {site for patch in self._floor.patches for site in patch.data}

    def _with_free_movement(self) -> Self:
        plain = replace(self, scheme="binary", inner_rounds=None)
        return plain.on(self._hardware.with_free_movement())

    @property
    def _is_file(self) -> bool:
        return isinstance(self.source, str | os.PathLike)

    @cached_property
    @doing("reading the circuit")
    def _as_read(self) -> LogicalCircuit:
        return read_logical(self.source, as_written=self.as_written)

    @cached_property
    @doing("choosing the observables")
    def _scored(self) -> LogicalCircuit:
        """That choice is slow for a large circuit, so no check of size waits for it."""
        return with_final_stabilizers(self._as_read)

    @cached_property
    def _logical(self) -> LogicalCircuit:
        return without_cz(self._as_read) if self._turns_in_rounds else self._as_read

    @cached_property
    def _hardware(self) -> Hardware:
        """With the error of the magic states, if the circuit needs that and it is known.

        Questions that vary the machine start from this one, so they keep that error.
        """
        hardware = as_hardware(self.hardware)
        if hardware.magic_error is not None or not self._logical.t_count:
            return hardware
        return hardware.updated(magic_error=magic_error_of(hardware))

    @property
    def _turns_in_rounds(self) -> bool:
        return ENCODINGS[str(self.layout)].turns_in_rounds

    @cached_property
    def _scheme(self) -> Scheme:
        return parsed_scheme(str(self.layout), self.scheme)

    @cached_property
    def _program(self) -> Program:
        in_rounds = self._turns_in_rounds
        return program_from(self._logical, self.rounds, lazy=self._scheme.lazy, in_rounds=in_rounds)

    @cached_property
    def _moves(self) -> MovePlan:
        moves = self._program.moves
        layout = str(self.layout)
        return MovePlan(layout, self.d, moves, self.scheme, self.inner_rounds, self._hardware)

    @cached_property
    @doing("choosing the floor")
    def _floor(self) -> Floor:
        logical = self._logical
        magic = logical.magic_patches
        own = logical.patches - magic
        chooser = FloorChooser(self._moves.tile, self._program, own, magic, place=self.place)
        return chooser.floor(shape_of(self.floor, logical.patches))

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
        self._require_in_field(builder.array)
        return Built.on(builder.array, builder.circuit(), **costs)

    def _require_in_field(self, array: AtomArray) -> None:
        try:
            array.require_in_field()
        except InputError as error:
            advice = "No other shape of floor is smaller"
            if self.floor != AUTO:
                advice = "Without --floor, the shape is chosen to fit"
            raise FloorDoesNotFit(f"{error}. {advice}") from None


def require_floor(experiment: LogicalExperiment) -> None:
    """Raise FloorDoesNotFit unless its floor serves. Only one that is in doubt is encoded."""
    floor = experiment._floor
    field_um = floor.tile.hardware.field_um
    if field_um is not None and Stopwatch(floor.tile).span_um(floor.shape).max() > field_um:
        fused(experiment, warns=False)


def plan_of(experiment: LogicalExperiment) -> tuple[Floor, LogicalCircuit]:
    return experiment._floor, experiment._logical
