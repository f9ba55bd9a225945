"""Logical S on the rotated surface code, by a fold in the middle of a round (Chen et al.).

After two of the four CNOT layers, the data atoms and inner ancillas form an unrotated code.
"""

from collections.abc import Sequence
from functools import cached_property

from stim_aod.circuit.builder import Builder
from stim_aod.codes.surface import rotated_surface_code
from stim_aod.gadgets.gadget import FoldGadget, code_distance
from stim_aod.gadgets.gates import fold_in_round
from stim_aod.movement.rearrangements.fold import fold
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Site


class SurfaceS(FoldGadget):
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
        fold_in_round(builder, [self.patch], schedule)
