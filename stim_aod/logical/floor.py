"""Where the patches stand, and the strokes of each step."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

import numpy as np

from stim_aod.codes.patch import Patch, together
from stim_aod.codes.surface import as_diamond, rotated_surface_code
from stim_aod.errors import InputError
from stim_aod.gadgets.diamond import diamond_transversal
from stim_aod.hardware.model import Hardware
from stim_aod.hardware.timeline import wants_tours
from stim_aod.logical.ordering import LogicalStep, Plan
from stim_aod.movement.rearrangements.stacks import in_each, least_pitch, transversal
from stim_aod.movement.replay import MAX_SPAN
from stim_aod.movement.schedule import Schedule, chained
from stim_aod.movement.steps import MAX_INNER_ROUNDS, Rounds, X, Y, as_array

_MOVING = ("turn", "fold", "CX", "CZ")


def logical_patch(d: int, kinds: Collection[str], *, is_diamond: bool) -> Patch:
    """The code of each qubit of a circuit that has these kinds of step."""
    patch = rotated_surface_code(d, for_fold=is_diamond or "fold" in kinds)
    # The middle column and row stay the logical operators through every turn.
    column, row = (
        frozenset(i for i, site in enumerate(patch.data) if site[axis] == d) for axis in (X, Y)
    )
    patch = replace(patch, logical_x=(column,), logical_z=(row,))
    return as_diamond(patch, with_spares="turn" in kinds) if is_diamond else patch


class Floor:
    """Patches stand in one stack, just far enough apart for their turns and folds."""

    def __init__(
        self, count: int, patch: Patch, schedules: Mapping[str, Schedule], hardware: Hardware
    ) -> None:
        """`schedules` has those of one patch's turn and fold, if the circuit needs them."""
        self._patch = patch
        self._schedules = schedules
        self._is_global = hardware.pulses == "global"
        self._pitch = least_pitch([Schedule(patch.sites), *schedules.values()])
        if wants_tours(hardware):  # A tour reaches two sites past its patch.
            height = int(np.ptp(as_array(patch.sites)[:, Y]))
            self._pitch = max(self._pitch, height + 4)
        if count * self._pitch > MAX_SPAN:
            raise InputError(
                f"the patches would stand over {count * self._pitch:,} sites, past the limit of "
                f"{MAX_SPAN:,}; lower the distance, or encode fewer qubits"
            )
        self.patches = [self._patch.translated(0, self.height(index)) for index in range(count)]
        self._duals = [each.dual for each in self.patches]
        self._moves: dict[tuple[str, tuple[int, ...]], Schedule] = {}

    def height(self, patch: int) -> int:
        return patch * self._pitch

    def patch(self, index: int, duals: Collection[int]) -> Patch:
        return (self._duals if index in duals else self.patches)[index]

    def code(self, patches: Iterable[int], duals: Collection[int]) -> Patch:
        """Several patches as one."""
        return together([self.patch(index, duals) for index in patches])

    def schedule(self, step: LogicalStep) -> Schedule:
        """The strokes of a turn, a fold, or a layer of two-qubit gates."""
        if (key := (step.kind, step.patches)) not in self._moves:
            heights = list(map(self.height, step.patches))
            if own := self._schedules.get(step.kind):
                self._moves[key] = in_each(own, heights)
            else:
                pairs = list(zip(heights[::2], heights[1::2]))
                if self._patch.is_diamond:
                    found = diamond_transversal(self._patch, pairs, is_global=self._is_global)
                else:
                    found = transversal(self._patch.data, pairs)
                self._moves[key] = found
        return self._moves[key]

    def whole_schedule(self, plan: Plan) -> Schedule:
        """Every step's strokes among all the atoms, and where the rounds fall."""
        sites = together(self.patches).sites
        parts = []
        for step in plan.all_steps:
            if step.kind in _MOVING:
                parts.append(self.schedule(step))
            elif step.kind == "rounds":
                parts.append(Schedule(sites[:1], [Rounds(min(step.rounds, MAX_INNER_ROUNDS))]))
        return chained(sites, parts)
