"""The gadgets of the rotated surface code, laid as a diamond.

At 45°, the code's line of symmetry is a row. One AOD can then mirror the patch for H, and fold it
for S, with no shear.
"""

from collections.abc import Sequence

from stim_aod.circuit.builder import Builder
from stim_aod.codes.patch import Patch, together
from stim_aod.codes.surface import as_diamond, rotated_surface_code
from stim_aod.gadgets.gadget import Gadget, code_distance, refuse_gates
from stim_aod.gadgets.gates import Move, gates_in_round
from stim_aod.gadgets.surface import SurfaceCnot, SurfaceMemory
from stim_aod.hardware.model import Hardware
from stim_aod.movement.placement import amid
from stim_aod.movement.rearrangements.diamonds import (
    DIAMOND_SCHEMES,
    diamond_scheme,
    fold_rows,
    mirror_rows,
)
from stim_aod.movement.rearrangements.stacks import transversal
from stim_aod.movement.schedule import Schedule, gated_pairs, misplaced
from stim_aod.movement.scheme import Scheme
from stim_aod.movement.steps import Site, as_array, as_sites


class DiamondMemory(SurfaceMemory):
    def __init__(self, d: int = 3, cnot_order: str = "standard") -> None:
        super().__init__(d, cnot_order)
        self.patch = as_diamond(self.patch)

    def _code(self, d: int) -> Patch:
        return rotated_surface_code(d, for_fold=True)


class DiamondGate(Gadget):
    """A gate halfway through a round of its own."""

    schemes = DIAMOND_SCHEMES
    d: int

    @property
    def exposed(self) -> Sequence[Site]:
        return self.patch.mid_round_sites

    def scheme_name(self, scheme: str) -> str:
        return str(diamond_scheme(scheme, ["auto"]))


class DiamondH(DiamondGate):
    swaps_bases = True

    def __init__(self, d: int = 3) -> None:
        self.d = code_distance(d, parity="odd", why="an even patch mirrors into a different code")
        self.patch = as_diamond(rotated_surface_code(self.d, for_fold=True), with_spares=True)

    def schedule(self, scheme: str) -> Schedule:
        return mirror_rows(self.patch.sites, scheme)

    def lay(self, schedule: Schedule) -> Schedule:
        refuse_gates(schedule)
        scale, offset = self._frame(schedule, self.patch.sites)
        placed = schedule.scaled(scale).translated(*offset)
        images = as_array(placed.atoms) * (1, -1)
        if placed.final != as_sites(images):
            raise misplaced(schedule, as_sites((images - offset) // scale), "its mirror image")
        return amid(placed, self.patch.sites)

    def apply(self, builder: Builder, schedule: Schedule) -> None:
        gates_in_round(builder, [self.patch], mirror=Move([self.patch], schedule))


class DiamondS(DiamondGate):
    applied_twice = defeats_matching = True

    def __init__(self, d: int = 3) -> None:
        self.d = code_distance(d)
        self.patch = as_diamond(rotated_surface_code(self.d, for_fold=True))
        self._gated = self.exposed
        self._is_global = False

    def fit_to(self, hardware: Hardware) -> None:
        """A global pulse also joins each boundary ancilla with any spare at its mirror image."""
        self._is_global = hardware.pulses == "global"
        joins_spares = self._is_global and self.patch.spares
        self._gated = self.patch.sites if joins_spares else self.exposed

    def schedule(self, scheme: str) -> Schedule:
        return fold_rows(self.patch.sites, self._gated, scheme, is_global=self._is_global)

    def lay(self, schedule: Schedule) -> Schedule:
        images = [((x, y), (x, -y)) for x, y in self._gated if y > 0]
        advice = "gate each atom once, with its mirror image across the middle row"
        return self._lay_gates(schedule, images, advice, is_symmetric=True)

    def apply(self, builder: Builder, schedule: Schedule) -> None:
        gates_in_round(builder, [self.patch], fold=Move([self.patch], schedule))


class DiamondCnot(SurfaceCnot):
    """The control patch hovers one row short of the target."""

    def __init__(self, d: int = 3) -> None:
        self.d = code_distance(d)
        self._control = as_diamond(rotated_surface_code(self.d, for_fold=True))
        self._pitch = 2 * self.d
        self.patch = together([self._control, self._control.translated(0, self._pitch)])
        self._is_global = False

    def fit_to(self, hardware: Hardware) -> None:
        self._is_global = hardware.pulses == "global"

    def schedule(self, scheme: str) -> Schedule:
        if Scheme.parse(scheme, self.schemes).name == "sequential":
            others = self._control.ancillas
            return transversal(
                self._control.data, [(0, self._pitch)], together=False, riders=others
            )
        return diamond_transversal(self._control, [(0, self._pitch)], is_global=self._is_global)

    def lay(self, schedule: Schedule) -> Schedule:
        count = gated_pairs(schedule).total()
        gated = self._control.sites if count == len(self._control.sites) else self._control.data
        pairs = [((x, y), (x, y + self._pitch)) for x, y in gated]
        advice = "gate each lower data atom once, as the first of its pair, with its like above"
        return self._lay_gates(schedule, pairs, advice, is_symmetric=False)


def diamond_transversal(
    patch: Patch, heights: Sequence[tuple[int, int]], *, is_global: bool
) -> Schedule:
    """A diamond's ancillas share its data atoms' lines, and so ride along.

    A global pulse then joins them in pairs too, which does no harm, since they await their reset.
    """
    if is_global:
        return transversal(patch.sites, heights)
    return transversal(patch.data, heights, riders=patch.sites[len(patch.data) :])
