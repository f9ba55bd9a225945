"""Logical H on the rotated surface code: H on every data atom, then a quarter turn."""

from stim_aod.codes.surface import rotated_surface_code
from stim_aod.gadgets.gadget import HadamardGadget, code_distance
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.shears import rotate


class SurfaceH(HadamardGadget):
    summary = "H on the rotated surface code, by a quarter turn"
    d: int

    def __init__(self, d: int = 3) -> None:
        self.d = code_distance(d, parity="odd", why="an even patch turns into a different code")
        self.patch = rotated_surface_code(self.d)

    def schedule(self, scheme: str) -> Schedule:
        return rotate(self.d, scheme)
