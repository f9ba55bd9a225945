"""Where the patches stand, and the strokes of each step."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.circuit.reach import wants_tours
from stim_aod.codes.patch import Patch, together
from stim_aod.errors import InputError
from stim_aod.gadgets.encoding import Encoding, Move
from stim_aod.hardware.model import Hardware
from stim_aod.logical.steps import Checks, Program, QuarterTurn, Visit
from stim_aod.movement.rearrangements.stacks import in_each, least_pitch, transversal
from stim_aod.movement.replay import MAX_SPAN
from stim_aod.movement.schedule import Schedule, chained
from stim_aod.movement.steps import MAX_INNER_ROUNDS, Rounds, Y, as_array


class Floor:
    """Patches stand in one stack, just far enough apart for their turns and folds."""

    def __init__(
        self, count: int, encoding: Encoding, schedules: Mapping[Move, Schedule], hardware: Hardware
    ) -> None:
        """`schedules` has those of one patch's turn and fold, if the circuit needs them."""
        self.encoding, self._schedules, patch = encoding, schedules, encoding.patch
        self._pitch = least_pitch([Schedule(patch.sites), *schedules.values()])
        if wants_tours(hardware):  # A tour reaches two sites past its patch.
            height = int(np.ptp(as_array(patch.sites)[:, Y]))
            self._pitch = max(self._pitch, height + 4)
        if count * self._pitch > MAX_SPAN:
            raise InputError(
                f"the patches would stand over {count * self._pitch:,} sites, past the limit of "
                f"{MAX_SPAN:,}; lower the distance, or encode fewer qubits"
            )
        self.patches = [patch.translated(0, index * self._pitch) for index in range(count)]
        self._duals = [each.dual for each in self.patches]
        self._moves: dict[tuple[Move, tuple[int, ...]], Schedule] = {}

    @property
    def extent(self) -> Ints:
        """The width and the height of the patches at rest, in sites."""
        found: Ints = np.ptp(as_array([s for each in self.patches for s in each.sites]), axis=0)
        return found

    def patch(self, index: int, duals: Collection[int]) -> Patch:
        return (self._duals if index in duals else self.patches)[index]

    def code(self, patches: Iterable[int], duals: Collection[int]) -> Patch:
        """Several patches as one."""
        return together([self.patch(index, duals) for index in patches])

    def schedule(self, move: Move, patches: Iterable[int]) -> Schedule:
        """The strokes of some patches' turn or fold, or of their visits, pair by pair."""
        if (key := (move, tuple(patches))) not in self._moves:
            heights = [index * self._pitch for index in key[1]]
            if move is Move.VISIT:
                (gated, riders), pairs = self.encoding.visitors, zip(heights[::2], heights[1::2])
                self._moves[key] = transversal(gated, list(pairs), riders=riders)
            else:
                self._moves[key] = in_each(self._schedules[move], heights)
        return self._moves[key]

    def whole_schedule(self, program: Program) -> Schedule:
        """Every step's strokes among all the atoms, and where the rounds fall."""
        sites, parts = together(self.patches).sites, []
        for step in program.steps:
            if isinstance(step, QuarterTurn | Visit):
                move = Move.VISIT if isinstance(step, Visit) else Move.TURN
                parts.append(self.schedule(move, step.patches))
            elif isinstance(step, Checks):
                parts += [self.schedule(move, some) for move, some in step.moves.items()]
                if self.encoding.turns_in_rounds or not step.moves:
                    parts.append(Schedule(sites[:1], [Rounds(min(step.rounds, MAX_INNER_ROUNDS))]))
        return chained(sites, parts)
