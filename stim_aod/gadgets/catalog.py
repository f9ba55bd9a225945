"""The gadgets by name."""

import inspect
from collections.abc import Mapping

from stim_aod.errors import InputError, one_of
from stim_aod.gadgets.automorphism import Automorphism
from stim_aod.gadgets.bicycle_twist import BicycleTwist
from stim_aod.gadgets.diamond import DiamondCnot, DiamondH, DiamondMemory, DiamondS
from stim_aod.gadgets.gadget import Gadget
from stim_aod.gadgets.hgp import HgpH, HgpS
from stim_aod.gadgets.iceberg_reflect import IcebergReflect
from stim_aod.gadgets.lacross_h import LacrossH
from stim_aod.gadgets.surface import SurfaceCnot, SurfaceH, SurfaceMemory, SurfaceS
from stim_aod.gadgets.toric import ToricCnot, ToricSwap
from stim_aod.gadgets.unrotated import UnrotatedH, UnrotatedS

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


LAYOUTS = SQUARE, DIAMOND = "square", "diamond"
DIAMONDS: dict[str, type[Gadget]] = {
    "surface-memory": DiamondMemory,
    "surface-h": DiamondH,
    "surface-s": DiamondS,
    "surface-cnot": DiamondCnot,
}


def gadget_name(name: object) -> str:
    """The standard spelling of a gadget's name."""
    return one_of("gadget", name, GADGETS)


def make_gadget(name: str, options: Mapping[str, object], layout: str = SQUARE) -> Gadget:
    """The gadget with those options that are not None."""
    if layout == DIAMOND and name not in DIAMONDS:
        raise InputError(f"{name} has no diamond layout; only {', '.join(DIAMONDS)} have one")
    given = {key: value for key, value in options.items() if value is not None}
    accepted = inspect.signature(GADGETS[name]).parameters
    if key := min(given.keys() - accepted.keys(), default=None):
        raise InputError(f"{name} does not take {key}; it takes {', '.join(accepted)}")
    return (DIAMONDS if layout == DIAMOND else GADGETS)[name](**given)
