"""The gadgets of the rotated surface code: a memory, H, S and CNOT."""

from collections.abc import Sequence
from functools import cached_property

from stim_aod.circuit.builder import Builder
from stim_aod.codes.patch import Patch, together
from stim_aod.codes.surface import rotated_surface_code, with_common_order
from stim_aod.errors import one_of
from stim_aod.gadgets.gadget import FoldGadget, Gadget, HadamardGadget, code_distance
from stim_aod.gadgets.gates import Move, gates_in_round, transversal_gate
from stim_aod.movement.rearrangements.fold import fold
from stim_aod.movement.rearrangements.patch_turns import turn_with_ancillas
from stim_aod.movement.rearrangements.shears import rotate, turning_scheme
from stim_aod.movement.rearrangements.stacks import transversal
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.scheme import TWO_AOD, Scheme
from stim_aod.movement.steps import Site


class SurfaceMemory(Gadget):
    summary = "a rotated surface code at rest"
    schemes = compared = ()

    def __init__(self, d: int = 3, cnot_order: str = "standard") -> None:
        self.d = code_distance(d)
        self.patch = self._code(self.d)
        self._order = one_of("CNOT order", cnot_order, ("standard", "alternating", "reversing"))
        if self._order != "standard":
            self.patch = with_common_order(self.patch, self._order)

    def _code(self, d: int) -> Patch:
        return rotated_surface_code(d)

    @property
    def metadata(self) -> dict[str, object]:
        return {"cnot_order": self._order} if self._order != "standard" else {}


class SurfaceH(HadamardGadget):
    summary = "H on the rotated surface code, by a quarter turn"
    checks_inside = True
    is_mirrored = False  # Whether its CNOT order is that of a patch that also folds.
    d: int

    def __init__(self, d: int = 3) -> None:
        self.d = code_distance(d, parity="odd", why="an even patch turns into a different code")
        self.patch = rotated_surface_code(self.d)

    def schedule(self, scheme: str) -> Schedule:
        how = turning_scheme(scheme)
        if how.rounds or how.name == TWO_AOD:
            return turn_with_ancillas(self.patch.sites, how, sense=1 if self.is_mirrored else -1)
        return rotate(self.d, scheme)


class SurfaceS(FoldGadget):
    """After two CNOT layers, data atoms and inner ancillas form an unrotated code (Chen et al.)."""

    summary = "S on the rotated surface code, by a fold in mid-round"
    d: int

    def __init__(self, d: int = 3) -> None:
        self.d = code_distance(d)
        self.patch = rotated_surface_code(self.d, for_fold=True)

    @cached_property
    def exposed(self) -> Sequence[Site]:
        return [site for site in self.patch.sites if 0 not in site and 2 * self.d not in site]

    def schedule(self, scheme: str) -> Schedule:
        return fold(2 * self.d - 1, scheme)

    def apply(self, builder: Builder, schedule: Schedule) -> None:
        gates_in_round(builder, [self.patch], fold=Move([self.patch], schedule))


class SurfaceCnot(Gadget):
    summary = "CNOT between two rotated surface codes, atom by atom"
    schemes = ("sequential", "block", "binary", "trimmed", "line")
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
        pairs = [((x, y), (x, y + self._pitch)) for x, y in self._control.data]
        advice = "gate each lower atom once, as the first of its pair, with its like above"
        return self._lay_gates(schedule, pairs, advice, is_symmetric=False)

    def apply(self, builder: Builder, schedule: Schedule) -> None:
        transversal_gate(builder, [self.patch], schedule, "CX")
