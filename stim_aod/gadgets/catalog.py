"""The gadgets by name."""

import inspect
from collections.abc import Mapping

from stim_aod.errors import InputError, one_of
from stim_aod.gadgets.automorphism import Automorphism
from stim_aod.gadgets.bicycle_twist import BicycleTwist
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


def gadget_name(name: object) -> str:
    """The standard spelling of a gadget's name."""
    return one_of("gadget", name, GADGETS)


def make_gadget(name: str, options: Mapping[str, object]) -> Gadget:
    """The gadget with those options that are not None."""
    given = {key: value for key, value in options.items() if value is not None}
    accepted = inspect.signature(GADGETS[name]).parameters
    if key := min(given.keys() - accepted.keys(), default=None):
        raise InputError(f"{name} does not take {key}; it takes {', '.join(accepted)}")
    return GADGETS[name](**given)
