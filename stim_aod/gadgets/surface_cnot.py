"""The transversal CNOT between two rotated surface codes, one above the other."""

from collections import Counter

from stim_aod.circuit.builder import Builder
from stim_aod.codes.patch import together
from stim_aod.codes.surface import rotated_surface_code
from stim_aod.gadgets.gadget import Gadget, code_distance, gated_pairs
from stim_aod.gadgets.gates import transversal_gate
from stim_aod.movement.placement import amid
from stim_aod.movement.rearrangements.stacks import transversal
from stim_aod.movement.replay import ScheduleError
from stim_aod.movement.schedule import Schedule, misplaced
from stim_aod.movement.scheme import Scheme


class SurfaceCnot(Gadget):
    summary = "CNOT between two rotated surface codes, atom by atom"
    schemes = ("sequential", "block", "binary", "trimmed")
    compared = ("sequential", "binary")
    is_logical = True

    def __init__(self, d: int = 3) -> None:
        self.d = code_distance(d)
        self._control, self._pitch = rotated_surface_code(self.d), 2 * self.d + 2
        self.patch = together([self._control, self._control.translated(0, self._pitch)])

    def schedule(self, scheme: str) -> Schedule:
        """One stroke serves the whole patch, so only `sequential` differs from the others."""
        is_parallel = Scheme.parse(scheme, self.schemes).name != "sequential"
        return transversal(self._control.data, [(0, self._pitch)], together=is_parallel)

    def lay(self, schedule: Schedule) -> Schedule:
        _, offset = self._frame(schedule, self.patch.data, self.patch.sites)
        if schedule.final != schedule.atoms:
            raise misplaced(schedule, schedule.atoms, "its home")
        placed = schedule.translated(*offset)
        met = Counter(
            {(placed.atoms[a], placed.atoms[b]): n for (a, b), n in gated_pairs(placed).items()}
        )
        due = Counter(((x, y), (x, y + self._pitch)) for x, y in self._control.data)
        if pair := next(iter((met - due) + (due - met)), None):
            raise ScheduleError(
                f"the atoms at {pair[0]} and {pair[1]} take {met[pair]} gates, not {due[pair]}; "
                "gate each lower atom once, as the first of its pair, with its like above"
            )
        return amid(placed, self.patch.sites)

    def apply(self, builder: Builder, schedule: Schedule) -> None:
        transversal_gate(builder, [self.patch], schedule, "CX")
