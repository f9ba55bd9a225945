"""Where the patches stand, and the strokes of each step."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from stim_aod.codes.patch import Patch, together
from stim_aod.codes.surface import rotated_surface_code
from stim_aod.errors import InputError
from stim_aod.logical.ordering import LogicalStep, Plan
from stim_aod.movement.rearrangements.stacks import in_each, least_pitch, transversal
from stim_aod.movement.replay import MAX_SPAN
from stim_aod.movement.schedule import Schedule, chained
from stim_aod.movement.steps import MAX_INNER_ROUNDS, Rounds, X, Y

_MOVING = ("turn", "fold", "CX", "CZ")


class Floor:
    """Patches stand in one stack, just far enough apart for their turns and folds."""

    def __init__(self, count: int, d: int, turn: Schedule | None, fold: Schedule | None) -> None:
        self.d, self._schedules = d, {"turn": turn, "fold": fold}
        patch = rotated_surface_code(d, for_fold=fold is not None)
        # The middle column and row stay the logical operators through every turn.
        lines = [
            frozenset(i for i, site in enumerate(patch.data) if site[axis] == d) for axis in (X, Y)
        ]
        self._patch = replace(patch, logical_x=(lines[X],), logical_z=(lines[Y],))
        self._pitch = least_pitch(filter(None, [Schedule(patch.sites), turn, fold]))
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
                self._moves[key] = transversal(self._patch.data, pairs)
        return self._moves[key]

    def whole_schedule(self, plan: Plan) -> Schedule:
        """Every step's strokes among all the atoms, and where the rounds fall."""
        sites = together(self.patches).sites
        parts = []
        for step in plan.steps:
            if step.kind in _MOVING:
                parts.append(self.schedule(step))
            elif step.kind == "rounds":
                parts.append(Schedule(sites[:1], [Rounds(min(step.rounds, MAX_INNER_ROUNDS))]))
        return chained(sites, parts)
