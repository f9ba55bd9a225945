"""A logical circuit, with a rotated surface code for each of its qubits."""

import os
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import stim

from stim_aod.circuit.atom_array import AtomArray
from stim_aod.circuit.builder import Builder
from stim_aod.circuit.timeline import added
from stim_aod.digest import digest
from stim_aod.errors import InputError, Kind, Note, warn
from stim_aod.experiment.choosing import predicted_gains
from stim_aod.experiment.identity import identified
from stim_aod.experiment.interface import AnyExperiment, Built, Prediction, Traits
from stim_aod.experiment.logical_notes import scoring_of, warn_of_bell_starts
from stim_aod.experiment.logical_plan import Design, Plan
from stim_aod.experiment.logical_schemes import SchemeLike
from stim_aod.files import PathLike
from stim_aod.gadgets.encoding import Move
from stim_aod.hardware.model import Hardware, HardwareLike, as_hardware
from stim_aod.heartbeat import doing
from stim_aod.logical.branches import needs_two_branches
from stim_aod.logical.circuits import LogicalCircuit, Parity
from stim_aod.logical.encoder import Encoder
from stim_aod.logical.floor import Floor
from stim_aod.logical.floor_choice import (
    AUTO,
    FloorDoesNotFit,
    least_field_um,
    name_of_floor,
    shape_of,
)
from stim_aod.logical.magic_error import magic_error_of, unknown_magic_error
from stim_aod.logical.reading import read_logical, read_opposite_branch
from stim_aod.logical.stabilizers import require_few_parities, with_final_stabilizers
from stim_aod.logical.steps import Checks, Program
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Site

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
        choices = {key.name: getattr(self, key.name) for key in fields(Design)}
        for name, checked in vars(Design(**choices)).items():
            object.__setattr__(self, name, checked)
        shape_of(self.floor, self._logical.patches)  # For its errors.
        require_few_parities(self._as_read)
        self._require_few_checks(self._plan.untimed_program)

    def _require_few_checks(self, program: Program) -> None:
        checks = self._detectors_at_least(program) + self._logical.patches * self.d**2
        if checks > MAX_CHECKS:
            raise InputError(
                f"the circuit's rounds would measure {checks:,} checks, over the limit of "
                f"{MAX_CHECKS:,}; {self._logical.if_too_large}"
            )

    def _detectors_at_least(self, program: Program) -> int:
        checks = [step for step in program.steps if isinstance(step, Checks)]
        patch_rounds = sum(len(step.patches) * step.rounds for step in checks)
        return (self.d**2 - 1) * max(0, patch_rounds - self._logical.patches)

    @cached_property
    def schedule(self) -> Schedule:
        """The strokes of all its gates, among all its atoms, and where the rounds fall."""
        return self._floor.whole_schedule(self._plan.program)

    @cached_property
    def metadata(self) -> dict[str, Any]:
        """What identifies this experiment in a sinter CSV."""
        shape = "{}x{}".format(*self._floor.shape) if self.floor == AUTO else None
        choices = {
            "gadget": Path(self.source).stem if self._is_file else "circuit",
            "d": self.d,
            "basis": None,
            "rounds": self.rounds,
            "encode": True,
            "circuit": self._fingerprint,
            **self._plan.move_plan.metadata(self.label),
            "layout": self.layout,
            "floor": name_of_floor(self.floor, self._logical.patches),
            "shape": shape,
            "place": bool(self.place),
            "as_written": bool(self.as_written),
        }
        return identified(choices, self._hardware, self.extra_metadata)

    # From the source to its atoms. Each stage is worked out when it is first needed.

    @property
    def _is_file(self) -> bool:
        return isinstance(self.source, str | os.PathLike)

    @cached_property
    @doing("reading the circuit")
    def _as_read(self) -> LogicalCircuit:
        return read_logical(self.source, as_written=self.as_written)

    @cached_property
    def _opposite_branch(self) -> LogicalCircuit:
        return read_opposite_branch(self.source, as_written=self.as_written)

    @property
    def _fingerprint(self) -> str:
        """The gates under an `if` may stand in the opposite branch alone."""
        if self._as_read.open_conditions and self._has_two_branches:
            return digest((self._as_read.fingerprint, self._opposite_branch.fingerprint))
        return self._as_read.fingerprint

    @cached_property
    def _plan(self) -> Plan:
        choices = {key.name: getattr(self, key.name) for key in fields(Design)}
        choices["hardware"] = self._hardware
        return Plan(self._as_read, Design(**choices))

    @property
    def _logical(self) -> LogicalCircuit:
        return self._plan.circuit

    @property
    def _floor(self) -> Floor:
        return self._plan.chosen_floor

    @cached_property
    @doing("choosing the observables")
    def _observables(self) -> list[Parity]:
        """That choice is slow for a large circuit, so no check of size waits for it."""
        return with_final_stabilizers(self._as_read).observables

    @doing("encoding the circuit")
    def _build(self, form: str, hardware: Hardware) -> Built:
        self._require_few_checks(self._plan.program)  # Now with the rounds of any reactions.
        circuit = self._logical._replace(observables=self._observables)
        builder = Builder(self._floor.patches, (), hardware, form)
        encoder = Encoder(self._floor, builder)
        with builder.array.watched() as timeline:
            encoder.encode(circuit, self._plan.program)
        self._require_in_field(builder.array)
        of_gates = encoder.in_gates
        of_rounds = encoder.in_rounds
        width_um, height_um = (self._floor.extent * hardware.spacing_um).tolist()
        return Built.on(
            builder.array,
            builder.circuit(),
            gate=of_gates,
            total=added(of_gates, of_rounds),
            rounds_move=of_rounds.strokes > 0,
            own_sizes={"t_count": circuit.t_count, "width_um": width_um, "height_um": height_um},
            steps=encoder.taken,
            timeline=timeline,
        )

    def _require_in_field(self, array: AtomArray) -> None:
        floor = self._floor
        # Another field may give magic states another entrance, so the advice must serve any.
        advised_um = least_field_um(floor.tile, floor.shape, floor.magic) if floor.magic else 0
        try:
            array.require_in_field(advised_um)
        except InputError as error:
            if self.floor == AUTO:
                raise FloorDoesNotFit(f"{error}. No other shape of floor is smaller") from None
            raise FloorDoesNotFit(f"{error}. Without --floor, the shape is chosen to fit") from None

    # What those who sample and report it need to know.

    @cached_property
    def _hardware(self) -> Hardware:
        """With the error of the magic states, if the circuit needs that and it is known.

        Questions that vary the machine start from this one, so they keep that error.
        """
        hardware = as_hardware(self.hardware)
        if hardware.magic_error is not None or not self._as_read.t_count:
            return hardware
        return hardware.updated(magic_error=magic_error_of(hardware))

    @cached_property
    def traits(self) -> Traits:
        circuit = self._logical
        moves = self._plan.untimed_program.moves
        checks = [step for step in self._plan.untimed_program.steps if isinstance(step, Checks)]
        # A square's fold has a round of its own, which counts as part of the gate.
        between_gates = [
            step for step in checks if self._plan.design.turns_in_rounds or not step.moves
        ]
        refusal = ""
        if circuit.t_count and self._hardware.magic_error is None:
            refusal = unknown_magic_error(self._hardware, str(self.layout))
        return Traits(
            hardware=self._hardware,
            defeats_matching=Move.FOLD in moves,
            keeps_decoder=True,
            signs_hold=True,
            is_logical=True,
            puts_off_turns=self._plan.design.is_lazy,
            scoring=scoring_of(circuit, has_two_branches=self._has_two_branches),
            refusal=refusal,
            if_too_large=circuit.if_too_large,
            rounds=sum(step.rounds for step in between_gates),
            detectors_at_least=self._detectors_at_least(self._plan.untimed_program),
            fixed_distance="",
        )

    def at_distance(self, d: int) -> "LogicalExperiment":
        """An automatic floor keeps its shape. An automatic scheme is chosen again."""
        if d not in self._at_distances:
            self._at_distances[d] = replace(self, d=d, floor=self.metadata.get("shape", self.floor))
        return self._at_distances[d]

    @cached_property
    def _at_distances(self) -> dict[int, "LogicalExperiment"]:
        """They are kept, so that all the stretches of one circuit share each floor's placing."""
        return {}

    def warn_of_settings(self, built: Built) -> None:
        if self.traits.refusal:
            raise InputError(self.traits.refusal)
        super().warn_of_settings(built)
        own_move = self._plan.move_plan.own_move
        if own_move is not None and own_move not in self._plan.untimed_program.moves:
            text = f"the scheme has no effect on the noise, because there is no {own_move}"
            warn(Note.of(Kind.INERT_KEY, text))
        loop_rounds = self._plan.untimed_program.loop_rounds
        if loop_rounds:
            warn(
                f"at d={self.d} the squares take extra rounds, {loop_rounds} in all, "
                "to keep their distance through their turns; --layout diamond needs none"
            )
        warn_of_bell_starts(self._logical)

    @property
    def _has_two_branches(self) -> bool:
        return needs_two_branches(self._logical.t_count, self._logical.open_conditions)

    @cached_property
    def other_branch(self) -> AnyExperiment | None:
        """The same circuit, in which each T gate's S and each open `if` go the other way."""
        return on_same_floor(self, self._opposite_branch) if self._has_two_branches else None

    def better_choices(self) -> Prediction | None:
        """As for its costliest kind of gate."""
        moves = self._plan.untimed_program.moves
        if not moves:
            return None
        name = "surface-s" if Move.FOLD in moves else "surface-h"
        return partial(predicted_gains, name, self.d, self._hardware)

    def data_sites(self) -> set[Site]:
        return {site for patch in self._floor.patches for site in patch.data}

    def with_free_movement(self) -> Self:
        hardware = self._hardware.with_free_movement()
        return replace(self, scheme="binary", inner_rounds=None, hardware=hardware)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Relative(LogicalExperiment):
    """Other `gates` on the patches of a `parent` experiment, whose options it shares."""

    parent: LogicalExperiment
    gates: LogicalCircuit

    @cached_property
    def _as_read(self) -> LogicalCircuit:
        return self.gates

    @cached_property
    def _plan(self) -> Plan:
        return self.parent._plan.for_gates(self.gates)

    @property
    def _has_two_branches(self) -> bool:
        return False

    def at_distance(self, d: int) -> LogicalExperiment:
        return on_same_floor(self.parent.at_distance(d), self.gates)


def on_same_floor(experiment: LogicalExperiment, gates: LogicalCircuit) -> LogicalExperiment:
    """Another branch of an experiment's circuit, or a stretch of its layers, as an experiment.

    The gates must be on the same patches. Those keep their places, their schedules and their
    machine, so that every trip and round takes as long as it does in the whole.
    """
    options = {key.name: getattr(experiment, key.name) for key in fields(LogicalExperiment)}
    return _Relative(**options, parent=experiment, gates=gates)


def require_floor(experiment: LogicalExperiment) -> None:
    """Raise FloorDoesNotFit unless its floor serves. Only one that is in doubt is encoded."""
    floor = experiment._floor
    field_um = floor.tile.hardware.field_um
    if field_um is not None and floor.span_um.max() > field_um:
        _ = experiment.built


def plan_of(experiment: LogicalExperiment) -> tuple[Floor, LogicalCircuit]:
    """Where its patches stand, and the gates that they do."""
    return experiment._floor, experiment._logical
