"""The steps of a logical circuit, each of which many patches take together.

A transversal H leaves a square *dual*: its X checks stand where its Z checks belong. A quarter turn
changes that, and nothing else. A CX joins two patches that are alike, a CZ two that differ, and a
fold needs a patch that is not dual.
"""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from stim_aod.gadgets.encoding import Move
from stim_aod.movement.steps import Pair

NO_MOVES: Mapping[Move, Mapping[int, int]] = {}  # Never changed, so plain rounds can share it.


@dataclass(frozen=True, slots=True)
class LogicalStep:
    """Something that these `patches` do. `duals` has all the patches that are dual before it."""

    patches: tuple[int, ...]
    duals: Set[int]

    @property
    def is_gate(self) -> bool:
        """Whether its strokes count as a gate's. Those of resets, readouts and rounds do not."""
        if isinstance(self, Checks):
            return bool(self.moves)
        return not isinstance(self, Reset | Readout | Pause)


@dataclass(frozen=True, slots=True)
class Reset(LogicalStep):
    """Each patch is reset in its basis."""

    bases: list[int]


@dataclass(frozen=True, slots=True)
class Readout(LogicalStep):
    """Each patch is read in its basis. `gates` has each readout's index in the list of gates.

    Magic patches `are_spent`: their atoms are not needed again.
    """

    bases: list[int]
    gates: list[int]
    are_spent: bool = False


@dataclass(frozen=True, slots=True)
class Pause(LogicalStep):
    """All atoms rest until so long after the readout with this index in the list of gates."""

    readout_gate: int
    until_us: float


class Arrival(LogicalStep):
    """Magic states are carried from the floor's edge to their patches."""


class Hadamards(LogicalStep):
    """H on every data atom of some squares."""


class QuarterTurn(LogicalStep):
    """Squares turn into their duals' places."""


@dataclass(frozen=True, slots=True)
class Visit(LogicalStep):
    """CX or CZ between the patches, pair by pair."""

    gate: str


@dataclass(frozen=True, slots=True)
class Checks(LogicalStep):
    """So many rounds of checks. A single round may hold folds, and the mirrors of diamonds.

    For each such move, `moves` maps the patches that make it to their gates' indices in the list.
    """

    rounds: int
    moves: Mapping[Move, Mapping[int, int]] = field(default_factory=dict)

    def only_on(self, patches: Sequence[int]) -> Self:
        """The part of this step that some of its patches take."""
        kept_patches = set(patches)
        moves = {}
        for move, gate_of in self.moves.items():
            kept = {patch: gate for patch, gate in gate_of.items() if patch in kept_patches}
            if kept:
                moves[move] = kept
        return replace(self, patches=tuple(patches), moves=moves)


class Await(NamedTuple):
    """A step that cannot start until the result of a readout is known.

    Attributes:
        step, readout_step: The indices of the two in the program.
        readout_gate: The readout's index in the list of gates.
        live, duals: The patches that hold a qubit meanwhile, and those that are dual.
    """

    step: int
    readout_step: int
    readout_gate: int
    live: tuple[int, ...]
    duals: Set[int]


class Program(NamedTuple):
    """A circuit's steps, and the state that they leave.

    Attributes:
        steps: In the order in which they are taken.
        live: The patches that hold a qubit at the end, as no readout has followed their start.
        duals: The patches that are dual at the end.
        layer_starts: The index of each layer's first step. A layer ends with the rounds of its
            TICK, and one more layer, which may be empty, holds whatever follows the last TICK.
        awaits: Each step that depends on a result, in their order.
        loop_rounds: The rounds that were added to lengthen the twisted loops of squares.
    """

    steps: list[LogicalStep]
    live: tuple[int, ...]
    duals: Set[int]
    layer_starts: Sequence[int] = (0,)
    awaits: Sequence[Await] = ()
    loop_rounds: int = 0

    def with_steps_before(self, added: Mapping[int, Sequence[LogicalStep]]) -> "Program":
        """With more steps, each list of which joins the layer of the step whose index it has."""
        lists = {index: [*steps, self.steps[index]] for index, steps in added.items()}
        return self._with_lists(lists, first_awaits=False)

    def with_steps_for(self, lists: Mapping[int, Sequence[LogicalStep]]) -> "Program":
        """With each list in place of the step whose index it has. Any wait comes first."""
        return self._with_lists(lists, first_awaits=True)

    def _with_lists(
        self, lists: Mapping[int, Sequence[LogicalStep]], *, first_awaits: bool
    ) -> "Program":
        if not lists:
            return self
        steps: list[LogicalStep] = []
        first_of = []  # By a step's old index, the new index of the first of its list.
        for index, step in enumerate(self.steps):
            first_of.append(len(steps))
            steps += lists.get(index, (step,))
        first_of.append(len(steps))
        awaits = [
            awaited._replace(
                step=first_of[awaited.step] if first_awaits else first_of[awaited.step + 1] - 1,
                readout_step=first_of[awaited.readout_step + 1] - 1,
            )
            for awaited in self.awaits
        ]
        layer_starts = [first_of[start] for start in self.layer_starts]
        return self._replace(steps=steps, layer_starts=layer_starts, awaits=awaits)

    def steps_of_layers(self, first: int, stop: int) -> range:
        """The indices of the steps in the layers from `first`, up to but not including `stop`."""
        is_to_end = stop >= len(self.layer_starts)
        end = len(self.steps) if is_to_end else self.layer_starts[stop]
        return range(self.layer_starts[first], end)

    @property
    def moves(self) -> list[Move]:
        """Those of the turn and the fold that it makes."""
        made: set[Move] = set()
        for step in self.steps:
            if isinstance(step, Checks):
                made.update(step.moves)
            elif isinstance(step, QuarterTurn):
                made.add(Move.TURN)
        return [move for move in Move if move in made]


def in_pairs(patches: Sequence[int]) -> tuple[Pair, ...]:
    """The targets of a layer of two-qubit gates, as Stim lists them, gate by gate."""
    return tuple(zip(patches[::2], patches[1::2]))
