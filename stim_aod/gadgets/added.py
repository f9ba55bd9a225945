"""Gadgets that users add: a transversal gate on their CSS code, and then a move."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import ClassVar

import stim

from stim_aod import gf2
from stim_aod.circuit.builder import Builder
from stim_aod.circuit.tracking import KnownPauli, TrackedStabilizers, pauli
from stim_aod.codes.css import CssCode, patch_of
from stim_aod.digest import digest
from stim_aod.errors import InputError, one_of, shown, warn
from stim_aod.gadgets.catalog import GADGETS
from stim_aod.gadgets.gadget import Gadget, code_distance, refuse_gates
from stim_aod.movement.placement import amid
from stim_aod.movement.schedule import Schedule, schedule_for

_QUICK_SEARCH = 300  # Detectors.
_NAME = re.compile(r"[a-z][a-z0-9_-]*")


def add_gadget(
    name: str,
    *,
    code: Callable[[int], CssCode],
    schemes: Mapping[str, Callable[[int], Schedule]],
    transversal: str = "I",
) -> None:
    """Adds a gadget, which every function of this process then takes by its name.

    Args:
        name: Its name. Adding one again replaces it, but a built-in gadget cannot be replaced.
        code: The code of each distance.
        schemes: For each scheme's name, the schedule of each distance, on the code's positions.
        transversal: The gate on every data atom before the move: `I`, `H` or `S`.
    """
    if not schemes or not all(map(callable, [code, *schemes.values()])):
        raise InputError("code and each of one or more schemes must be a function of d")
    for word in name, *schemes:
        is_name = isinstance(word, str) and _NAME.fullmatch(word) and word != "auto"
        if not is_name:
            raise InputError(f"{shown(word)} cannot be a name; use small letters, digits and -")
    if name in GADGETS and not issubclass(GADGETS[name], _Added):
        raise InputError(f"{name} is a built-in gadget; choose another name")
    gate = one_of("transversal gate", transversal, ("i", "h", "s")).upper()
    class_attributes = {
        "summary": "a gadget of yours",
        "schemes": tuple(schemes),
        "compared": tuple(schemes),
        "swaps_bases": gate == "H",
        "defeats_matching": gate == "S",
        "code_of": staticmethod(code),
        "makers": dict(schemes),
        "gate": gate,
    }
    GADGETS[name] = type(name, (_Added,), class_attributes)


class _Added(Gadget):
    """The base of each added gadget's class, which has the arguments of `add_gadget`."""

    code_of: ClassVar[Callable[[int], CssCode]]
    makers: ClassVar[Mapping[str, Callable[[int], Schedule]]]
    gate: ClassVar[str]
    d: int

    def __init__(self, d: int = 3) -> None:
        self.d = code_distance(d)
        code = type(self).code_of(self.d)
        if not isinstance(code, CssCode):
            raise InputError(f"the gadget's code must return a CssCode, not {shown(code)}")
        self.patch = patch_of(code)

    def warn_of_distance(self, circuit: stim.Circuit) -> None:
        """Bare ancillas can spread one fault over several data atoms."""
        if circuit.num_detectors > _QUICK_SEARCH:
            return
        with suppress(ValueError):  # There is no noise, or no error was found.
            faults = circuit.search_for_undetectable_logical_errors(
                dont_explore_detection_event_sets_with_size_above=4,
                dont_explore_edges_with_degree_above=4,
                dont_explore_edges_increasing_symptom_degree=True,
                canonicalize_circuit_errors=True,
            )
            if len(faults) < self.d:
                warn(
                    f"{type(self).__name__} is labelled d={self.d}, but {len(faults)} faults can "
                    f"cause a logical error unseen, so its circuit distance is at most that"
                )

    @property
    def metadata(self) -> dict[str, object]:
        checks = [sorted(check.data) for check in self.patch.checks]
        return {"code": digest((checks, self.patch.data, self.gate))}

    def scheme_name(self, scheme: str) -> str:
        return one_of("scheme", scheme, self.schemes)

    def schedule(self, scheme: str) -> Schedule:
        return schedule_for(self.makers[self.scheme_name(scheme)], self.d)

    def lay(self, schedule: Schedule) -> Schedule:
        """The gate and the move must take the code to itself."""
        refuse_gates(schedule)
        scale, offset = self._frame(schedule, self.patch.data)
        placed = schedule.scaled(scale).translated(*offset)
        if not self._preserves_the_code(placed):
            raise InputError(
                f"transversal {self.gate} and this schedule do not take the code to itself; "
                "correct the places where the atoms end"
            )
        return amid(placed, self.patch.sites)

    def _preserves_the_code(self, placed: Schedule) -> bool:
        """Whether every check becomes a product of checks, under the gate and this move."""
        role_at = {site: role for role, site in enumerate(self.patch.data)}
        end_of = dict(zip(placed.atoms, placed.final))
        ends = [end_of[site] for site in self.patch.data]
        if not all(end in role_at for end in ends):
            return False
        images = TrackedStabilizers()
        for check in self.patch.checks:
            new_roles = [role_at[ends[atom]] for atom in check.data]
            images.stabilizers.append(KnownPauli(pauli(check.basis, new_roles)))
        if self.gate != "I":
            images.apply(self.gate, range(len(ends)))
        group = gf2.Span(pauli(check.basis, check.data) for check in self.patch.checks)
        return all(group.solve(image.pauli) is not None for image in images.stabilizers)

    def apply(self, builder: Builder, schedule: Schedule) -> None:
        if self.gate != "I":
            builder.gates(**{self.gate: self.patch.data})
        with builder.stage("turns"):
            builder.move(schedule)
