"""The steps of a logical circuit, each of which many patches take together.

A transversal H leaves a square *dual*: its X checks stand where its Z checks belong. A quarter turn
changes that, and nothing else. A CX joins two patches that are alike, a CZ two that differ, and a
fold needs a patch that is not dual.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from stim_aod.gadgets.encoding import Move


@dataclass(frozen=True)
class LogicalStep:
    patches: tuple[int, ...]
    duals: frozenset[int]  # Before the step.


@dataclass(frozen=True)
class Reset(LogicalStep):
    bases: list[int]


@dataclass(frozen=True)
class Readout(LogicalStep):
    bases: list[int]
    gates: list[int]  # Their places in the circuit.


class Arrival(LogicalStep):
    """Magic states arrive from their factory."""


class Hadamards(LogicalStep):
    """H on every data atom of some squares."""


class QuarterTurn(LogicalStep):
    """Squares turn into their duals' places."""


@dataclass(frozen=True)
class Visit(LogicalStep):
    """CX or CZ between the patches, pair by pair."""

    gate: str


@dataclass(frozen=True)
class Checks(LogicalStep):
    """So many rounds. A single one may hold moves, each with its patches and their gates."""

    rounds: int
    moves: Mapping[Move, Mapping[int, int]] = field(default_factory=dict)


class Program(NamedTuple):
    steps: list[LogicalStep]
    live: tuple[int, ...]  # At the end: the patches that have been reset, and not read since,
    duals: frozenset[int]  # and those that are dual.

    @property
    def moves(self) -> list[Move]:
        """Those of the turn and the fold that it makes."""
        made = {move for step in self.steps if isinstance(step, Checks) for move in step.moves}
        made |= {Move.TURN for step in self.steps if isinstance(step, QuarterTurn)}
        return [move for move in Move if move in made]
