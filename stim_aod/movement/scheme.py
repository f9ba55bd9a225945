"""Scheme names: a way to carry out a move, with its modifiers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from stim_aod.errors import InputError, one_of, shown
from stim_aod.movement.stroke_lists import ORDERS, STROKE_LISTS

TWO_AOD = "two-aod"  # It needs another machine, so `auto` never picks it.
_MOST_PARTS = 8


@dataclass(frozen=True)
class Scheme:
    """A parsed name such as `block+hold` or `trimmed+hold+order:chained+middle:block`."""

    name: str
    hold: bool = False
    order: str = ORDERS[0]  # Of the strokes within each shear.
    middle: str | None = None  # The stroke list of a rotation's middle shear.
    reference: int | None = None  # The line that a rotation's first shear leaves still.
    rounds: int = 0  # The parts of each shear, after each of which the checks are measured.
    lazy: bool = False  # In a logical circuit, turns are put off until a gate needs them.

    @staticmethod
    def parse(
        text: object, names: Sequence[str], *, rotates: bool = False, is_logical: bool = False
    ) -> "Scheme":
        """The scheme that `text` spells. Its name must be among `names`."""
        name, *modifiers = str(text).split("+")
        scheme = Scheme(one_of("scheme for this move:", name, names))
        allowed = ["hold", "order", *(["middle", "reference", "rounds"] if rotates else [])]
        allowed += ["lazy"] if is_logical else []
        for modifier in modifiers:
            key, _, value = modifier.partition(":")
            key = one_of("scheme modifier", key, allowed)
            scheme = replace(scheme, **{key: _modifier_value(key, value.strip())})
        return scheme

    @property
    def stroke_list(self) -> str:
        """The stroke list of the scheme's shears."""
        return "trimmed" if self.name == "subdivided" else self.name.removesuffix("-compact")

    def __str__(self) -> str:
        parts = [self.name, "hold"] if self.hold else [self.name]
        for key in "order", "middle", "reference":
            if getattr(self, key) != getattr(Scheme, key):
                parts.append(f"{key}:{getattr(self, key)}")
        if self.rounds:
            parts.append("rounds" if self.rounds == 1 else f"rounds:{self.rounds}")
        if self.lazy:
            parts.append("lazy")
        return "+".join(parts)


def is_auto(scheme: object) -> bool:
    """Whether the scheme is to be chosen for the hardware, which includes choosing to hold."""
    return str(scheme).strip().lower() in ("auto", "auto+hold")


def _modifier_value(key: str, value: str) -> Any:
    if key == "order":
        return one_of("stroke order", value, ORDERS)
    if key == "middle":
        return one_of("stroke list", value, STROKE_LISTS)
    if key in ("hold", "lazy") and not value:
        return True
    if key == "rounds" and (value or "1") in map(str, range(1, _MOST_PARTS + 1)):
        return int(value or 1)
    if key == "reference" and value.isdecimal() and len(value) < 10:
        return int(value)
    raise InputError(
        f"+{key} cannot take {shown(value)}; write as +hold, +reference:2 or +rounds:2"
    )
