"""A logical circuit's steps, floor, time and atoms, all without encoding it."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from stim_aod.arrays import Floats
from stim_aod.errors import whole_number
from stim_aod.experiment.gadget import MAX_ROUNDS
from stim_aod.experiment.logical_schemes import MovePlan, SchemeLike, layout_for, parsed_scheme
from stim_aod.gadgets.catalog import ENCODINGS
from stim_aod.gadgets.gadget import code_distance
from stim_aod.garbage import not_collecting
from stim_aod.hardware.model import Hardware, HardwareLike, as_hardware
from stim_aod.heartbeat import doing
from stim_aod.logical.branches import usual_branch
from stim_aod.logical.circuits import LogicalCircuit
from stim_aod.logical.floor import Floor
from stim_aod.logical.floor_choice import (
    AUTO,
    FloorChooser,
    FloorDoesNotFit,
    least_field_for_any_shape,
    require_serving_shape,
    shape_of,
)
from stim_aod.logical.gate_list import GateList
from stim_aod.logical.loops import with_rounds_for_loops
from stim_aod.logical.ordering import program_from, without_cz
from stim_aod.logical.spreading import spread
from stim_aod.logical.steps import Program
from stim_aod.logical.t_gates import teleported
from stim_aod.logical.timetable import Timetable
from stim_aod.movement.steps import MAX_INNER_ROUNDS, Site, X, Y


@dataclass(frozen=True)
class Design:
    """The choices that decide how a logical circuit runs. They are as for LogicalExperiment."""

    _: KW_ONLY
    d: int = 3
    layout: str | None = None
    scheme: SchemeLike = "binary"
    floor: str = AUTO
    place: bool = True
    rounds: int = 1
    inner_rounds: int | None = None
    hardware: HardwareLike = "paper"

    def __post_init__(self) -> None:
        d = code_distance(self.d, parity="odd", why="an even patch turns into a different code")
        object.__setattr__(self, "d", d)
        object.__setattr__(self, "layout", layout_for(self.layout, self.scheme))
        object.__setattr__(self, "rounds", whole_number("rounds", self.rounds, 1, MAX_ROUNDS))
        object.__setattr__(self, "hardware", as_hardware(self.hardware))
        object.__setattr__(self, "floor", str(self.floor or AUTO).strip().lower())
        if self.inner_rounds is not None:
            whole_number("inner_rounds", self.inner_rounds, 1, MAX_INNER_ROUNDS)

    @property
    def turns_in_rounds(self) -> bool:
        return ENCODINGS[str(self.layout)].turns_in_rounds

    @property
    def is_lazy(self) -> bool:
        return parsed_scheme(str(self.layout), self.scheme).lazy

    @property
    def is_spread(self) -> bool:
        return parsed_scheme(str(self.layout), self.scheme).spread


class _Orderings:
    """A circuit's gates and steps, which many designs can share."""

    def __init__(self, source: LogicalCircuit) -> None:
        self._source = source
        self._programs: dict[tuple[int, ...], Program] = {}

    def circuit(self, design: Design) -> LogicalCircuit:
        return self._without_cz if design.turns_in_rounds else self._source

    @not_collecting()
    def program(self, design: Design) -> Program:
        """Only squares that turn need more rounds at a larger distance."""
        circuit = self.circuit(design)
        in_rounds = design.turns_in_rounds
        key = (in_rounds, design.is_lazy, design.rounds)
        if key not in self._programs:
            self._programs[key] = program_from(
                circuit, design.rounds, lazy=design.is_lazy, in_rounds=in_rounds
            )
        if in_rounds:
            return self._programs[key]
        at_distance = (*key, design.d)
        if at_distance not in self._programs:
            lengthened = with_rounds_for_loops(self._programs[key], circuit.entangled, design.d)
            self._programs[at_distance] = lengthened
        return self._programs[at_distance]

    @cached_property
    def _without_cz(self) -> LogicalCircuit:
        return without_cz(self._source)


@dataclass(frozen=True, eq=False)
class Plan:
    """How a circuit of any length runs in one design. Each stage is worked out when it is needed.

    A LogicalExperiment encodes its plan, so the two have the same steps on the same floor.

    Attributes:
        source: The circuit, with its T gates teleported.
        design: The choices.
    """

    source: LogicalCircuit
    design: Design
    _orderings: _Orderings | None = field(default=None, repr=False)  # Of an earlier plan.
    _standing: Floor | None = field(default=None, repr=False)  # A floor that is given.

    @classmethod
    @not_collecting()
    def of(cls, gates: GateList, **choices: Any) -> Self:
        """The plan of a compiled circuit in its usual branch, with the keywords of `Design`."""
        return cls(teleported(gates, usual_branch(gates.t_count)), Design(**choices))

    # Related plans, which share all that they can with this one.

    def varied(self, **choices: Any) -> Self:
        """The same circuit with other choices of `Design`. Its floor is chosen afresh."""
        return type(self)(self.source, replace(self.design, **choices), self._shared)

    def in_place(self, **choices: Any) -> Self:
        """As `varied`, but each patch keeps its place. That is much quicker."""
        varied = self.varied(**choices)
        floor = self.chosen_floor.with_tile(varied.move_plan.tile)
        require_serving_shape(floor.tile, floor.shape, floor.places)
        return replace(varied, _standing=floor)

    def at_distance(self, d: int) -> Self:
        return self.in_place(d=d)

    def for_gates(self, gates: LogicalCircuit) -> Self:
        """Another branch of the circuit, or a stretch of its layers, on this very floor.

        It gets a floor of its own if it needs room for another move, or more magic patches. With
        `+lazy`, it may need a turn that this circuit put off for good. The gates under an `if` may
        need a move too, or shift T gates into other layers.
        """
        alone = type(self)(gates, self.design)
        has_its_moves = set(alone.untimed_program.moves) <= self.chosen_floor.tile.schedules.keys()
        if not has_its_moves or gates.patches > self.source.patches:
            return alone
        return replace(alone, _orderings=alone._shared, _standing=self.chosen_floor)

    @cached_property
    def _shared(self) -> _Orderings:
        return self._orderings or _Orderings(self.source)

    # From the circuit to its floor.

    @property
    def hardware(self) -> Hardware:
        return as_hardware(self.design.hardware)

    @property
    def circuit(self) -> LogicalCircuit:
        """The source, in the gates that this layout's patches can do."""
        return self._shared.circuit(self.design)

    @cached_property
    def untimed_program(self) -> Program:
        """The steps that the circuit needs on any floor."""
        return self._shared.program(self.design)

    @cached_property
    def move_plan(self) -> MovePlan:
        design = self.design
        moves = self.untimed_program.moves
        layout = str(design.layout)
        return MovePlan(layout, design.d, moves, design.scheme, design.inner_rounds, self.hardware)

    @cached_property
    @doing("choosing the floor")
    @not_collecting()
    def chosen_floor(self) -> Floor:
        """The floor, even if the machine's tweezers do not reach all of it."""
        if self._standing is not None:
            return self._standing
        tile = self.move_plan.tile
        magic = self.circuit.magic_patches
        own = self.circuit.patches - magic
        chooser = FloorChooser(tile, self.untimed_program, own, magic, place=self.design.place)
        return chooser.floor(shape_of(self.design.floor, self.circuit.patches))

    @cached_property
    def floor(self) -> Floor:
        """Where the patches stand. Raises FloorDoesNotFit if that passes the machine's field_um."""
        if self._standing is None and self.design.floor == AUTO:  # Placing could be in vain.
            magic = self.circuit.magic_patches
            own = self.circuit.patches - magic
            self._require_field(least_field_for_any_shape(self.move_plan.tile, own, magic))
        self._require_field(self.chosen_floor.span_um.max())
        return self.chosen_floor

    def _require_field(self, needed_um: float) -> None:
        field_um = self.hardware.field_um
        if field_um is not None and needed_um > field_um:
            raise FloorDoesNotFit(
                f"at d={self.design.d} the floor with its moves needs field_um = "
                f"{math.ceil(needed_um)}, not {field_um:g}; raise it, or lower the distance"
            )

    @cached_property
    @doing("timing the circuit")
    @not_collecting()
    def timetable(self) -> Timetable:
        """What the whole machine does in each step of the `program`."""
        return Timetable(self.chosen_floor, self._program_on_floor)

    @cached_property
    def _program_on_floor(self) -> Program:
        program = self.untimed_program
        return spread(program, self.chosen_floor) if self.design.is_spread else program

    @property
    def program(self) -> Program:
        """The steps that are run on the floor, with any rounds and pauses for `reaction_us`."""
        return self.timetable.program if self.hardware.reaction_us else self._program_on_floor

    # Its sizes. Each raises FloorDoesNotFit as `floor` does.

    @property
    def duration_us(self) -> float:
        return float(self.layer_us.sum())

    @property
    def layer_us(self) -> Floats:
        """The time of each layer with its rounds, and last that of all after the last TICK."""
        _ = self.floor
        return self.timetable.layer_us

    @property
    def atoms(self) -> int:
        """Those of the circuit's own patches and its magic ones, with their ancillas."""
        return len(self.floor.places) * len(self.floor.tile.encoding.patch.sites)

    @property
    def shape(self) -> Site:
        """The floor's columns and rows."""
        return self.floor.shape

    @property
    def width_um(self) -> float:
        """That of the patches at rest."""
        return float(self.floor.extent[X] * self.hardware.spacing_um)

    @property
    def height_um(self) -> float:
        return float(self.floor.extent[Y] * self.hardware.spacing_um)
