"""Logical S on the unrotated surface code, by a fold between two rounds."""

from stim_aod.codes.surface import unrotated_surface_code
from stim_aod.gadgets.gadget import FoldGadget, code_distance
from stim_aod.movement.rearrangements.fold import fold_sites
from stim_aod.movement.schedule import Schedule


class UnrotatedS(FoldGadget):
    summary = "S on the unrotated surface code, by a fold"

    def __init__(self, d: int = 3) -> None:
        self.d = code_distance(d)
        self.patch = unrotated_surface_code(self.d)

    def schedule(self, scheme: str) -> Schedule:
        return fold_sites(self.patch.data, scheme, riders=self.patch.ancillas)
