"""Logical H on the rotated surface code: H on every data atom, then a quarter turn."""

from stim_aod.codes.surface import rotated_surface_code
from stim_aod.gadgets.gadget import HadamardGadget, code_distance
from stim_aod.movement.rearrangements.patch_turns import turn_with_ancillas
from stim_aod.movement.rearrangements.shears import rotate, turning_scheme
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.scheme import TWO_AOD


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
