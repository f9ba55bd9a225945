"""From a logical experiment's `scheme` to the schedules of one patch's turn and fold."""

from collections.abc import Callable, Collection
from functools import cached_property
from typing import Any

from stim_aod.digest import digest
from stim_aod.errors import InputError, one_of
from stim_aod.experiment.choosing import best_for
from stim_aod.gadgets.catalog import DIAMOND, ENCODINGS, LAYOUTS, SQUARE
from stim_aod.gadgets.encoding import Encoding, Move
from stim_aod.hardware.model import Hardware
from stim_aod.logical.tile import Tile
from stim_aod.movement.schedule import Schedule, gated_pairs, name_for, schedule_for, with_rounds
from stim_aod.movement.scheme import Scheme

SchemeLike = str | Callable[[int], Schedule]


def layout_for(layout: str | None, scheme: SchemeLike) -> str:
    """The layout that was asked for; or else a diamond, unless the scheme is one for squares.

    Those are the schemes that no diamond takes, such as `binary+lazy`, and a user's function.
    """
    if layout is not None:
        return one_of("layout", layout, LAYOUTS)
    if callable(scheme):
        return SQUARE
    try:
        ENCODINGS[DIAMOND].scheme(scheme)
    except InputError:
        return SQUARE
    return DIAMOND


def parsed_scheme(layout: str, scheme: SchemeLike) -> Scheme:
    """A user's function gives one kind of move, and `binary` serves for the other."""
    return Scheme("binary") if callable(scheme) else ENCODINGS[layout].scheme(scheme)


class MovePlan:
    """How patches of this layout and distance make the `moves` that a circuit needs."""

    def __init__(
        self,
        layout: str,
        d: int,
        moves: Collection[Move],
        scheme: SchemeLike,
        inner_rounds: int | None,
        hardware: Hardware,
    ) -> None:
        is_global = hardware.pulses == "global"
        self._encoding: Encoding = ENCODINGS[layout](d, moves, is_global=is_global, is_centred=True)
        self._gadgets = {move: self._encoding.gadget(move) for move in moves}
        self._given = scheme
        self._scheme = parsed_scheme(layout, scheme)
        self._inner_rounds = inner_rounds
        self._hardware = hardware

    @cached_property
    def tile(self) -> Tile:
        schedules = {}
        for move, gadget in self._gadgets.items():
            if self._own_schedule is not None and move is self.own_move:
                schedule = gadget.lay(self._own_schedule)
            else:
                schedule = gadget.lay(gadget.schedule(str(self._scheme_of[move])))
            if self._inner_rounds is not None:
                schedule = with_rounds(schedule, self._inner_rounds)
            schedules[move] = schedule
        return Tile(self._encoding, schedules, self._hardware)

    @property
    def own_move(self) -> Move | None:
        """The move that a user's function gives: the fold if it has gates, and else the turn."""
        if self._own_schedule is None:
            return None
        return Move.FOLD if gated_pairs(self._own_schedule) else Move.TURN

    def metadata(self, label: str | None) -> dict[str, Any]:
        """The scheme's name in results and, if the name does not say so, what it stands for."""
        found: dict[str, Any] = {}
        if self._own_schedule is not None and callable(self._given):
            found["scheme"] = label or name_for(self._given)
            found["schedule"] = digest(self._own_schedule.to_json())
        else:
            found["scheme"] = label or str(self._scheme)
            if found["scheme"] != str(self._scheme) or self._scheme.name == "auto":
                chosen = " and ".join(map(str, self._scheme_of.values())) or "no turn or fold"
                chosen += "+lazy" if self._scheme.lazy else ""
                chosen += "+spread" if self._scheme.spread else ""
                found["chosen"] = chosen
        turn = self._scheme_of.get(Move.TURN)
        if self._inner_rounds is not None and turn is not None and turn.rounds:
            found["inner_rounds"] = self._inner_rounds
        return found

    @cached_property
    def _scheme_of(self) -> dict[Move, Scheme]:
        schemes = {}
        for move, gadget in self._gadgets.items():
            if self._scheme.name == "auto":
                schemes[move] = best_for(gadget, self._hardware)
            else:
                schemes[move] = self._encoding.scheme_for(move, self._scheme)
        return schemes

    @cached_property
    def _own_schedule(self) -> Schedule | None:
        return schedule_for(self._given, self._encoding.d) if callable(self._given) else None
