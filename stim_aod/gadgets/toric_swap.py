"""Logical SWAP on the [[ℓ², 2, ℓ]] toric code: a quarter turn, and no gates."""

from stim_aod.codes.surface import rotated_toric_code
from stim_aod.gadgets.gadget import PermutationGadget, code_distance
from stim_aod.movement.rearrangements.shears import rotate
from stim_aod.movement.schedule import Schedule


class ToricSwap(PermutationGadget):
    summary = "SWAP on the toric code, by a quarter turn"
    distances = (4, 6)
    is_routed = True
    d: int

    def __init__(self, d: int = 4) -> None:
        self.d = code_distance(d, parity="even", why="the checkerboard must close around the torus")
        self.patch = rotated_toric_code(self.d)

    def schedule(self, scheme: str) -> Schedule:
        return rotate(self.d, scheme)
