"""Scheme names: a way to carry out a move, with its modifiers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from stim_aod.errors import InputError, one_of, shown
from stim_aod.movement.stroke_lists import ORDERS, STROKE_LISTS

TWO_AOD = "two-aod"  # It needs another machine, so `auto` never picks it.
_MOST_PARTS = 8  # Into which `+rounds` may cut a shear.


@dataclass(frozen=True)
class Scheme:
    """A parsed name such as `block+hold` or `trimmed+hold+order:chained+middle:block`.

    Attributes:
        name: The construction, which is most often the name of a stroke list.
        hold: Whether traps stay on wherever the next stroke selects them again.
        order: The order of the strokes within each shear.
        middle: The stroke list of a turn's middle shear, if it is not that of the outer two.
        reference: The line that a turn's first shear leaves still, if it is not the default.
        rounds: The parts into which each shear of a turn is cut, with the checks measured after
            each. It is 0 for a turn without rounds.
        lazy: Whether a logical circuit puts each turn off until a gate needs it.
        spread: Whether a logical circuit's diamonds take a round for each wave of turns or folds.
    """

    name: str
    hold: bool = False
    order: str = ORDERS[0]
    middle: str | None = None
    reference: int | None = None
    rounds: int = 0
    lazy: bool = False
    spread: bool = False

    @staticmethod
    def parse(
        text: object, names: Sequence[str], *, rotates: bool = False, of_circuit: Sequence[str] = ()
    ) -> "Scheme":
        """The scheme that `text` spells.

        Args:
            text: A name, and then any modifiers, each after a `+`.
            names: The names that the move takes.
            rotates: Whether the move is a turn, which takes `middle`, `reference` and `rounds`.
            of_circuit: The modifiers that it takes because it is for a logical circuit.
        """
        allowed = ["hold", "order"]
        if rotates:
            allowed += ["middle", "reference", "rounds"]
        allowed += of_circuit

        name, *modifiers = str(text).split("+")
        scheme = Scheme(one_of("scheme for this move:", name, names))
        for modifier in modifiers:
            key, _, value = modifier.partition(":")
            scheme = scheme._modified(one_of("scheme modifier", key, allowed), value.strip())
        return scheme

    @property
    def stroke_list(self) -> str:
        """The stroke list of the scheme's shears."""
        return "trimmed" if self.name == "subdivided" else self.name.removesuffix("-compact")

    def __str__(self) -> str:
        """The one spelling of the scheme, which leaves out the defaults."""
        parts = [self.name]
        if self.hold:
            parts.append("hold")
        if self.order != ORDERS[0]:
            parts.append(f"order:{self.order}")
        if self.middle is not None:
            parts.append(f"middle:{self.middle}")
        if self.reference is not None:
            parts.append(f"reference:{self.reference}")
        if self.rounds:
            parts.append("rounds" if self.rounds == 1 else f"rounds:{self.rounds}")
        if self.lazy:
            parts.append("lazy")
        if self.spread:
            parts.append("spread")
        return "+".join(parts)

    def _modified(self, key: str, value: str) -> "Scheme":
        """The scheme with the modifier `+key:value`, or `+key` if the value is empty."""
        if key == "order":
            return replace(self, order=one_of("stroke order", value, ORDERS))
        if key == "middle":
            return replace(self, middle=one_of("stroke list", value, STROKE_LISTS))
        if key == "hold" and not value:
            return replace(self, hold=True)
        if key == "lazy" and not value:
            return replace(self, lazy=True)
        if key == "spread" and not value:
            return replace(self, spread=True)
        if key == "rounds" and not value:
            return replace(self, rounds=1)
        if key == "rounds" and value in map(str, range(1, _MOST_PARTS + 1)):
            return replace(self, rounds=int(value))
        if key == "reference" and value.isdecimal() and len(value) < 10:
            return replace(self, reference=int(value))
        raise InputError(
            f"+{key} cannot take {shown(value)}; write as +hold, +reference:2 or +rounds:2"
        )


def is_auto(scheme: object) -> bool:
    """Whether the scheme is to be chosen for the hardware, which includes choosing to hold."""
    return str(scheme).strip().lower() in ("auto", "auto+hold")
