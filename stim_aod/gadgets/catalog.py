"""The gadgets by name."""

import inspect
from collections.abc import Mapping
from typing import Any

from stim_aod.errors import InputError, one_of
from stim_aod.gadgets.automorphism import Automorphism
from stim_aod.gadgets.bicycle_twist import BicycleTwist
from stim_aod.gadgets.diamond import Diamond
from stim_aod.gadgets.encoding import EncodedGadget, Encoding
from stim_aod.gadgets.gadget import Gadget
from stim_aod.gadgets.hgp import HgpH, HgpS
from stim_aod.gadgets.iceberg_reflect import IcebergReflect
from stim_aod.gadgets.lacross_h import LacrossH
from stim_aod.gadgets.surface import Square, SurfaceCnot, SurfaceH, SurfaceMemory, SurfaceS
from stim_aod.gadgets.toric import ToricCnot, ToricSwap
from stim_aod.gadgets.unrotated import UnrotatedH, UnrotatedS
from stim_aod.hardware.model import Hardware

GADGETS: dict[str, type[Gadget]] = {
    "surface-memory": SurfaceMemory,
    "surface-h": SurfaceH,
    "surface-s": SurfaceS,
    "surface-cnot": SurfaceCnot,
    "unrotated-h": UnrotatedH,
    "unrotated-s": UnrotatedS,
    "hgp-h": HgpH,
    "hgp-s": HgpS,
    "toric-swap": ToricSwap,
    "toric-cnot": ToricCnot,
    "iceberg-reflect": IcebergReflect,
    "automorphism": Automorphism,
    "bicycle-twist": BicycleTwist,
    "lacross-h": LacrossH,
}


SQUARE = "square"
DIAMOND = "diamond"
LAYOUTS = (SQUARE, DIAMOND)
ENCODINGS: dict[str, type[Encoding]] = {SQUARE: Square, DIAMOND: Diamond}
DIAMONDS = [name for name, kind in GADGETS.items() if issubclass(kind, EncodedGadget)]


def gadget_name(name: object) -> str:
    """The standard spelling of a gadget's name."""
    return one_of("gadget", name, GADGETS)


def make_gadget(name: str, options: Mapping[str, Any], layout: str, hardware: Hardware) -> Gadget:
    """The gadget with those options that are not None."""
    if layout == DIAMOND and name not in DIAMONDS:
        raise InputError(f"{name} has no diamond layout; only {', '.join(DIAMONDS)} have one")
    given = {key: value for key, value in options.items() if value is not None}
    kind = GADGETS[name]
    # A gadget of an encoding takes its `d` through that encoding.
    accepted = ["d" if key == "encoding" else key for key in inspect.signature(kind).parameters]
    unknown = given.keys() - accepted
    if unknown:
        raise InputError(f"{name} does not take {min(unknown)}; it takes {', '.join(accepted)}")
    if not issubclass(kind, EncodedGadget):
        return kind(**given)
    is_global = hardware.pulses == "global"
    encoding = ENCODINGS[layout](given.pop("d", 3), [kind.move], is_global=is_global)
    return encoding.gadget(kind.move, **given)
