"""Following a file's loads, moves and stores under the AOD's rules, to make legs of them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from stim_aod.errors import InputError
from stim_aod.movement.compiled.blockade import SLACK_UM
from stim_aod.movement.compiled.moves import Moves, Pulse
from stim_aod.movement.replay import Leg

Point = tuple[float, float]

MAX_ATOMS = 100_000
MAX_ATOM_PULSES = 10**8
MAX_UM = 1e6


class Track:
    """Atoms are given by index. A leg ends when a phase follows one that it should precede."""

    def __init__(self, names: Sequence[str], places: Sequence[Point]) -> None:
        if not 0 < len(names) <= MAX_ATOMS:
            raise InputError(f"it has {len(names):,} atoms; give from 1 to {MAX_ATOMS:,}")
        self.names, self.places, self.held = names, list(places), set[int]()
        self._start = np.array(places, dtype=float)
        self._atom_at = dict[tuple[int, int], int]()
        self._events: list[Leg | Pulse] = []
        self._picked: list[int] = []
        self._shifts: dict[int, Point] = {}
        self._pulses = 0
        self._occupy(range(len(names)))

    def load(self, atoms: Sequence[int]) -> None:
        for atom in atoms:
            if atom in self.held:
                raise InputError(f"{self.names[atom]} is loaded twice; store it in between")
            self.held.add(atom)
        self._end_leg()
        self._picked = list(atoms)

    def move(self, by_aod: Iterable[Mapping[int, Point]]) -> None:
        """Each AOD's atoms go to their places, all at once."""
        if self._shifts:
            self._end_leg()
        goals: dict[int, Point] = {}
        for own in by_aod:
            self._require_held(own, "moved")
            self._require_order(own)
            if twice := own.keys() & goals.keys():
                raise InputError(
                    f"{self.names[min(twice)]} is moved to two places at once; drop one"
                )
            goals |= own
        for atom, (x, y) in goals.items():
            del self._atom_at[_cell(self.places[atom])]
            if (shift := (x - self.places[atom][0], y - self.places[atom][1])) != (0, 0):
                self._shifts[atom] = shift
            self.places[atom] = x, y
        self._occupy(goals)

    def store(self, atoms: Sequence[int]) -> None:
        self._require_held(atoms, "stored")
        self.held -= set(atoms)
        self._end_leg(atoms)

    def pulse(self, pulse: Pulse) -> None:
        self._end_leg()
        self._events.append(pulse)
        self._pulses += not (pulse.atoms or pulse.is_addressed)
        if self._pulses * len(self.names) > MAX_ATOM_PULSES:
            raise InputError(f"atoms × pulses is over the limit of {MAX_ATOM_PULSES:,}; split it")

    def atom_at(self, place: Point) -> int | None:
        return self._atom_at.get(_cell(place))

    def moves(self) -> Moves:
        self._end_leg()
        return Moves(tuple(self.names), self._start, tuple(self._events))

    def _end_leg(self, released: Sequence[int] = ()) -> None:
        if self._picked or self._shifts or released:
            picked, moved, let_go = (
                np.array(list(a), np.int64) for a in (self._picked, self._shifts, released)
            )
            shifts = list(self._shifts.values())
            reach = max((math.hypot(*shift) for shift in shifts), default=0.0)
            self._events.append(Leg(picked, moved, np.array(shifts).reshape(-1, 2), let_go, reach))
        self._picked, self._shifts = [], {}

    def _occupy(self, atoms: Iterable[int]) -> None:
        for atom in atoms:
            if (other := self._atom_at.setdefault(_cell(self.places[atom]), atom)) != atom:
                x, y = self.places[atom]
                raise InputError(
                    f"{self.names[other]} and {self.names[atom]} are both at ({x:g}, {y:g}); "
                    "give each its own place"
                )

    def _require_held(self, atoms: Iterable[int], verb: str) -> None:
        for atom in atoms:
            if atom not in self.held:
                raise InputError(
                    f"{self.names[atom]} is {verb}, but is in no tweezer; load it first"
                )

    def _require_order(self, goals: Mapping[int, Point]) -> None:
        for axis, lines in enumerate(["columns", "rows"] if len(goals) > 1 else []):
            ways = sorted(
                (round(self.places[a][axis], 3), goal[axis], a) for a, goal in goals.items()
            )
            for (_, end, first), (_, next_end, second) in pairwise(ways):
                if next_end < end - SLACK_UM:
                    raise InputError(
                        f"the AOD {lines} of {self.names[first]} and {self.names[second]} cross; "
                        "move them one after the other"
                    )


def point(x: object, y: object) -> Point:
    try:
        found = float(x), float(y)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        found = math.nan, math.nan
    if not (abs(found[0]) <= MAX_UM and abs(found[1]) <= MAX_UM):
        raise InputError(f"a place must be two numbers of at most {MAX_UM:,.0f} um; correct it")
    return found


def _cell(place: Point) -> tuple[int, int]:
    return round(place[0] * 1000), round(place[1] * 1000)
