"""The reflection of the iceberg code, which takes each P̄ₐ to the product of all but P̄ₙ₋₁₋ₐ."""

from stim_aod.arrays import Ints
from stim_aod.codes.iceberg import iceberg_code
from stim_aod.errors import InputError, whole_number
from stim_aod.gadgets.gadget import PermutationGadget
from stim_aod.movement.rearrangements.reflections import REFLECTION_SCHEMES, reflect
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import as_array


class IcebergReflect(PermutationGadget):
    summary = "a CNOT circuit on the iceberg code, by a reflection"
    schemes = REFLECTION_SCHEMES
    compared = ("sequential", "binary")
    distances = (None,)
    only_detects = True

    def __init__(self, size: int = 6, d: int = 2) -> None:
        self.size = whole_number("size", size, 4, 256)
        self.d = 2
        if self.size % 2:
            raise InputError(f"an iceberg code's size must be even, not {size}; try {size + 1}")
        if d != 2:
            raise InputError(f"an iceberg code has distance 2, not {d}; give its size instead")
        self.patch = iceberg_code(self.size)

    @property
    def metadata(self) -> dict[str, object]:
        return {"size": self.size}

    def goals(self) -> list[Ints]:
        """The one arrangement that does the gate: the row of data atoms, reversed."""
        return [as_array(reversed(self.patch.data))]

    def schedule(self, scheme: str) -> Schedule:
        return reflect((self.size, 1), scheme)
