"""How a machine's tweezers reach a patch's atoms: by a tour, or else by hops."""

import numpy as np

from stim_aod.codes.patch import Patch
from stim_aod.codes.surface import cnots_of
from stim_aod.hardware.model import Hardware
from stim_aod.movement.legs.paths import CLEARANCE_UM
from stim_aod.movement.legs.stops import LINE_GAP_UM, Cell
from stim_aod.movement.legs.tours import Tours
from stim_aod.movement.steps import as_array


def wants_tours(hardware: Hardware) -> bool:
    """Whether the machine takes a tour wherever one fits. `tours_of` says if one does."""
    return hardware.pulses == "global" and hardware.ancilla_path != "hops"


def insists_on_tours(hardware: Hardware) -> bool:
    """Whether the user asked for tours, and so is told where atoms hop instead."""
    return wants_tours(hardware) and hardware.ancilla_path == "tour"


def tours_of(hardware: Hardware, patch: Patch) -> Tours | None:
    """The planner of the patch's tours, if the machine takes tours and one fits its round."""
    if not (wants_tours(hardware) and patch.is_planar):
        return None
    cell = Cell(
        is_square=len({x % 2 for x, _ in patch.ancillas}) == 1,
        pair=hardware.pair_um / hardware.spacing_um,
        blockade=hardware.blockade_um / hardware.spacing_um,
        clearance=CLEARANCE_UM / hardware.spacing_um,
        line_gap=LINE_GAP_UM / hardware.spacing_um,
    )
    tours = Tours(dict(zip(patch.riders, patch.rider_bases)), cell)
    data, riders = np.split(np.arange(len(patch.sites)), [len(patch.data)])
    ancillas, spares = np.split(riders, [len(patch.checks)])
    layers = cnots_of(patch, patch.layers, data, ancillas, spares)
    fits = tours.stops(as_array(patch.sites), riders, layers)
    return tours if fits else None
