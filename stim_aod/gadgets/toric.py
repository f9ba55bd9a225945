"""SWAP and CNOT on the toric code."""

from stim_aod.arrays import Ints
from stim_aod.circuit.builder import Builder
from stim_aod.codes.surface import rotated_toric_code, toric_code
from stim_aod.gadgets.gadget import PermutationGadget, code_distance, refuse_gates
from stim_aod.movement.placement import tiled
from stim_aod.movement.rearrangements.dehn_twist import TWIST_SCHEMES, dehn_twist
from stim_aod.movement.rearrangements.shears import rotate
from stim_aod.movement.replay import ScheduleError
from stim_aod.movement.schedule import Schedule, misplaced
from stim_aod.movement.steps import as_array


class ToricSwap(PermutationGadget):
    summary = "SWAP on the toric code, by a quarter turn"
    distances = (4, 6)
    d: int

    def __init__(self, d: int = 4) -> None:
        self.d = code_distance(d, parity="even", why="the checkerboard must close around the torus")
        self.patch = rotated_toric_code(self.d)

    def schedule(self, scheme: str) -> Schedule:
        return rotate(self.d, scheme)


class ToricCnot(PermutationGadget):
    summary = "CNOT on the toric code, by a Dehn twist"
    schemes = TWIST_SCHEMES
    compared = ("binary", "trimmed")
    distances = (3, 5)
    d: int

    def __init__(self, d: int = 3) -> None:
        self.d = code_distance(d)
        self.patch = toric_code(self.d)

    def goals(self) -> list[Ints]:
        """The twist shifts each row of cells, around the torus, by as many cells as its number."""
        return [as_array(((x + y // 2 * 2) % (2 * self.d), y) for x, y in self.patch.data)]

    def schedule(self, scheme: str) -> Schedule:
        return dehn_twist(self.d, scheme)

    def lay(self, schedule: Schedule) -> Schedule:
        """Each atom of an ℓ × ℓ schedule stands for a cell: two edges and two ancillas."""
        if len(schedule.atoms) != self.d**2:
            return super().lay(schedule)
        refuse_gates(schedule)
        cells = [(i, j) for j in range(self.d) for i in range(self.d)]
        _, (dx, dy) = self._frame(schedule, cells)
        try:
            return super().lay(tiled(schedule))
        except ScheduleError:  # The fault is named among the user's cells, and not our atoms.
            twisted = [(int((x + dx + y + dy) % self.d - dx), y) for x, y in schedule.atoms]
            raise misplaced(schedule, twisted, "its place for this gate") from None

    def apply(self, builder: Builder, schedule: Schedule) -> None:
        """Each vertical edge takes a CNOT from the horizontal edge to its upper left."""
        period = 2 * self.d
        vertical = [(x, y) for x, y in self.patch.data if y % 2]
        horizontal = [((x - 1) % period, (y + 1) % period) for x, y in vertical]
        builder.pair_gates("CX", list(zip(horizontal, vertical)))
        builder.move(schedule)
