"""`auto`: the scheme that is predicted to fail least, for a gadget on a machine."""

from functools import partial

import numpy as np

from stim_aod.gadgets.gadget import Gadget
from stim_aod.hardware.model import Hardware
from stim_aod.hardware.predictor import best_scheme, predicted_harm


def best_for(gadget: Gadget, hardware: Hardware, basis: str = "bell") -> str:
    order = gadget.lay(gadget.schedule("binary")).atoms
    flips = "XZ"
    if basis != "bell" and not gadget.applied_twice:
        flips = "X" if (basis == "z") != gadget.swaps_bases else "Z"
    exposed = set(gadget.exposed)
    atoms = np.flatnonzero([site in exposed for site in order])
    harm = partial(predicted_harm, atoms=atoms, distance=gadget.d or 3, flips=flips)
    return best_scheme(gadget.schemes, gadget.schedule, lambda s: harm(gadget.lay(s), hardware))
