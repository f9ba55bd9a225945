"""The rotated surface code at rest: the yardstick for the gates."""

from stim_aod.codes.surface import rotated_surface_code
from stim_aod.gadgets.gadget import Gadget, code_distance


class SurfaceMemory(Gadget):
    summary = "a rotated surface code at rest"
    schemes = compared = ()

    def __init__(self, d: int = 3) -> None:
        self.d = code_distance(d)
        self.patch = rotated_surface_code(self.d)
