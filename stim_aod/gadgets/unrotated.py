"""H and S on the unrotated surface code. The idle ancillas move with the data atoms."""

from stim_aod.codes.surface import unrotated_surface_code
from stim_aod.gadgets.gadget import FoldGadget, HadamardGadget, code_distance
from stim_aod.movement.rearrangements.fold import fold_sites
from stim_aod.movement.rearrangements.reflections import transpose
from stim_aod.movement.rearrangements.shears import rotate, turning_scheme
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.scheme import TWO_AOD


class UnrotatedH(HadamardGadget):
    summary = "H on the unrotated surface code, by a quarter turn"
    checks_inside = True
    d: int

    def __init__(self, d: int = 3) -> None:
        self.d = code_distance(d)
        self.patch = unrotated_surface_code(self.d)

    def schedule(self, scheme: str) -> Schedule:
        if turning_scheme(scheme).name == TWO_AOD:  # This code is its own mirror image.
            return transpose(2 * self.d - 1, scheme)
        return self.one_by_one(scheme) or rotate(2 * self.d - 1, scheme)


class UnrotatedS(FoldGadget):
    summary = "S on the unrotated surface code, by a fold"

    def __init__(self, d: int = 3) -> None:
        self.d = code_distance(d)
        self.patch = unrotated_surface_code(self.d)

    def schedule(self, scheme: str) -> Schedule:
        return fold_sites(self.patch.data, scheme, riders=self.patch.ancillas)
