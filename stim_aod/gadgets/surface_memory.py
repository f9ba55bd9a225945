"""The rotated surface code at rest: the yardstick for the gates."""

from stim_aod.codes.surface import rotated_surface_code, with_alternating_order
from stim_aod.errors import one_of
from stim_aod.gadgets.gadget import Gadget, code_distance


class SurfaceMemory(Gadget):
    summary = "a rotated surface code at rest"
    schemes = compared = ()

    def __init__(self, d: int = 3, cnot_order: str = "standard") -> None:
        self.d = code_distance(d)
        self.patch = rotated_surface_code(self.d)
        if one_of("CNOT order", cnot_order, ("standard", "alternating")) == "alternating":
            self.patch = with_alternating_order(self.patch)

    @property
    def metadata(self) -> dict[str, object]:
        return {"cnot_order": "alternating"} if self.patch.later_orders else {}
