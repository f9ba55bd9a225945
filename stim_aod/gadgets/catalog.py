"""The gadgets by name."""

import inspect
from collections.abc import Mapping

from stim_aod.errors import InputError, one_of
from stim_aod.gadgets.automorphism import Automorphism
from stim_aod.gadgets.bicycle_twist import BicycleTwist
from stim_aod.gadgets.gadget import Gadget
from stim_aod.gadgets.hgp_h import HgpH
from stim_aod.gadgets.hgp_s import HgpS
from stim_aod.gadgets.iceberg_reflect import IcebergReflect
from stim_aod.gadgets.lacross_h import LacrossH
from stim_aod.gadgets.surface_cnot import SurfaceCnot
from stim_aod.gadgets.surface_h import SurfaceH
from stim_aod.gadgets.surface_memory import SurfaceMemory
from stim_aod.gadgets.surface_s import SurfaceS
from stim_aod.gadgets.toric_cnot import ToricCnot
from stim_aod.gadgets.toric_swap import ToricSwap
from stim_aod.gadgets.unrotated_h import UnrotatedH
from stim_aod.gadgets.unrotated_s import UnrotatedS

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
