"""The gadgets of the rotated surface code, laid as a diamond.

At 45°, the code's line of symmetry is a row. One AOD can then mirror the patch for H, and fold it
for S, with no shear.
"""

from collections.abc import Sequence
from dataclasses import replace

from stim_aod.circuit.builder import Builder
from stim_aod.codes.patch import Patch
from stim_aod.codes.surface import as_diamond
from stim_aod.gadgets.encoding import EncodedGadget, Encoding, Move
from stim_aod.gadgets.gadget import refuse_gates
from stim_aod.gadgets.gates import SharedMove, gates_in_round
from stim_aod.gadgets.surface import SurfaceCnot, SurfaceMemory
from stim_aod.movement.placement import amid
from stim_aod.movement.rearrangements.diamonds import (
    DIAMOND_SCHEMES,
    diamond_scheme,
    fold_rows,
    mirror_rows,
)
from stim_aod.movement.schedule import Schedule, misplaced
from stim_aod.movement.scheme import Scheme
from stim_aod.movement.steps import Site, as_array, as_sites


class DiamondGate(EncodedGadget):
    """A gate halfway through a round of its own."""

    schemes = DIAMOND_SCHEMES

    @property
    def exposed(self) -> Sequence[Site]:
        return self.patch.mid_round_sites

    def scheme_name(self, scheme: str) -> str:
        return str(diamond_scheme(scheme, ["auto"]))


class DiamondH(DiamondGate):
    """H on each atom of the mid-round code, and then its mirror across the middle row."""

    move = Move.TURN
    swaps_bases = True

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
        gates_in_round(builder, [self.patch], mirror=SharedMove([self.patch], schedule))


class DiamondS(DiamondGate):
    """CZ between mirror images in the mid-round code, and S or S† along the middle row."""

    move = Move.FOLD
    applied_twice = True
    defeats_matching = True

    @property
    def _gated_sites(self) -> Sequence[Site]:
        """The sites that take the fold's gates.

        They are those of the mid-round code. If the patch's spares take gates, so do the boundary
        ancillas at their mirror images, and then every site does.
        """
        return self.patch.sites if self.patch.gated_spares else self.exposed

    def schedule(self, scheme: str) -> Schedule:
        return fold_rows(
            self.patch.sites, self._gated_sites, scheme, is_global=self.encoding.is_global
        )

    def lay(self, schedule: Schedule) -> Schedule:
        images = [((x, y), (x, -y)) for x, y in self._gated_sites if y > 0]
        advice = "gate each atom once, with its mirror image across the middle row"
        return self._lay_gates(schedule, images, advice, is_symmetric=True)

    def apply(self, builder: Builder, schedule: Schedule) -> None:
        gates_in_round(builder, [self.patch], fold=SharedMove([self.patch], schedule))


class Diamond(Encoding):
    """The rotated code at 45°, whose H and S both go inside a round."""

    gadgets = {kind.move: kind for kind in (SurfaceMemory, DiamondH, DiamondS, SurfaceCnot)}
    turns_in_rounds = True
    why_odd = "an even patch mirrors into a different code"

    @property
    def visitors(self) -> tuple[Sequence[Site], Sequence[Site]]:
        """A diamond's ancillas share its data atoms' lines, and so ride along.

        A global pulse then joins them in pairs too, which does no harm: they await their reset.
        """
        if self.is_global:
            return self.patch.sites, ()
        return self.patch.data, self.patch.riders

    @property
    def pitch(self) -> int:
        return 2 * self.d

    @staticmethod
    def scheme(text: str) -> Scheme:
        return diamond_scheme(text, ["auto"], of_circuit=["spread"])

    def scheme_for(self, move: Move, scheme: Scheme) -> Scheme:
        return replace(scheme, spread=False)

    def _laid(self, code: Patch) -> Patch:
        return as_diamond(code, with_spares=Move.TURN in self.moves, is_global=self.is_global)
