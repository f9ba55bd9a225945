"""Following a file's loads, moves and stores under the AOD's rules, to make legs of them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from stim_aod.errors import InputError
from stim_aod.movement.compiled.blockade import SLACK_UM
from stim_aod.movement.compiled.moves import Moves, Pulse
from stim_aod.movement.replay import Leg

Point = tuple[float, float]  # In µm.

MAX_ATOMS = 100_000
MAX_ATOM_PULSES = 10**8  # Atoms × the pulses on whole zones, each of which looks at every atom.
MAX_UM = 1e6


class Track:
    """The atoms of a compiler's file, on which a reader plays its instructions in order of time.

    A leg is a load, a move and a store, in that order, and any of them may be missing. The track
    gathers one leg at a time, and ends it when an instruction cannot be part of it. An instruction
    that breaks a rule raises InputError.

    Attributes:
        names: Each atom's name. The methods take atoms by their indices in this.
        places: Where each atom now is.
    """

    def __init__(self, names: Sequence[str], places: Sequence[Point]) -> None:
        if not 0 < len(names) <= MAX_ATOMS:
            raise InputError(f"it has {len(names):,} atoms; give from 1 to {MAX_ATOMS:,}")
        self.names = names
        self.places = list(places)
        self._start = np.array(places, dtype=float)
        self._held: set[int] = set()
        self._atom_at: dict[tuple[int, int], int] = {}
        self._events: list[Leg | Pulse] = []
        self._zone_pulse_count = 0
        # The leg that is being gathered.
        self._picked: list[int] = []
        self._shifts: dict[int, Point] = {}
        self._occupy(range(len(names)))

    def load(self, atoms: Sequence[int]) -> None:
        """Pick atoms up into tweezers, which starts a leg."""
        for atom in atoms:
            if atom in self._held:
                raise InputError(f"{self.names[atom]} is loaded twice; store it in between")
            self._held.add(atom)
        self._end_leg()
        self._picked = list(atoms)

    def move(self, goals_by_aod: Iterable[Mapping[int, Point]]) -> None:
        """Take held atoms to their goals, all at once. The lines of different AODs may cross."""
        if self._shifts:
            self._end_leg()
        goals: dict[int, Point] = {}
        for aod_goals in goals_by_aod:
            self._require_held(aod_goals, "moved")
            self._require_no_crossing(aod_goals)
            moved_twice = aod_goals.keys() & goals.keys()
            if moved_twice:
                name = self.names[min(moved_twice)]
                raise InputError(f"{name} is moved to two places at once; drop one")
            goals |= aod_goals
        for atom, goal in goals.items():
            place = self.places[atom]
            del self._atom_at[_in_nanometres(place)]
            if goal != place:
                self._shifts[atom] = (goal[0] - place[0], goal[1] - place[1])
            self.places[atom] = goal
        self._occupy(goals)

    def store(self, atoms: Sequence[int]) -> None:
        """Release atoms from their tweezers, which ends a leg."""
        self._require_held(atoms, "stored")
        self._held -= set(atoms)
        self._end_leg(atoms)

    def pulse(self, pulse: Pulse) -> None:
        """Fire a pulse, between two legs."""
        self._end_leg()
        self._events.append(pulse)
        if not (pulse.atoms or pulse.is_addressed):
            self._zone_pulse_count += 1
        if self._zone_pulse_count * len(self.names) > MAX_ATOM_PULSES:
            raise InputError(f"atoms × pulses is over the limit of {MAX_ATOM_PULSES:,}; split it")

    def atom_at(self, place: Point) -> int | None:
        """The atom that is now at a place, to the nearest nanometre, if any is."""
        return self._atom_at.get(_in_nanometres(place))

    def moves(self) -> Moves:
        """Everything that has been played."""
        self._end_leg()
        return Moves(tuple(self.names), self._start, tuple(self._events))

    def _end_leg(self, released: Sequence[int] = ()) -> None:
        """Record the leg that is being gathered, unless it does nothing."""
        if self._picked or self._shifts or released:
            shifts = list(self._shifts.values())
            leg = Leg(
                picked=np.array(self._picked, dtype=np.int64),
                moved=np.array(list(self._shifts), dtype=np.int64),
                displacements=np.array(shifts).reshape(-1, 2),
                released=np.array(released, dtype=np.int64),
                reach=max((math.hypot(*shift) for shift in shifts), default=0.0),
            )
            self._events.append(leg)
        self._picked = []
        self._shifts = {}

    def _occupy(self, atoms: Iterable[int]) -> None:
        """Record the atoms at their places, and refuse two on one."""
        for atom in atoms:
            other = self._atom_at.setdefault(_in_nanometres(self.places[atom]), atom)
            if other != atom:
                x, y = self.places[atom]
                raise InputError(
                    f"{self.names[other]} and {self.names[atom]} are both at ({x:g}, {y:g}); "
                    "give each its own place"
                )

    def _require_held(self, atoms: Iterable[int], verb: str) -> None:
        for atom in atoms:
            if atom not in self._held:
                raise InputError(
                    f"{self.names[atom]} is {verb}, but is in no tweezer; load it first"
                )

    def _require_no_crossing(self, goals: Mapping[int, Point]) -> None:
        """One AOD's columns must keep their order through a move, and so must its rows."""
        if len(goals) < 2:
            return
        for axis, lines in enumerate(["columns", "rows"]):
            by_start = sorted(
                (round(self.places[atom][axis], 3), goal[axis], atom)
                for atom, goal in goals.items()
            )
            for (_, end, atom), (_, next_end, next_atom) in pairwise(by_start):
                if next_end < end - SLACK_UM:
                    raise InputError(
                        f"the AOD {lines} of {self.names[atom]} and {self.names[next_atom]} cross; "
                        "move them one after the other"
                    )


def point(x: Any, y: Any) -> Point:
    """The place that two values from a file give, as numbers or as text."""
    try:
        place = (float(x), float(y))
    except (TypeError, ValueError, OverflowError):
        place = (math.nan, math.nan)
    if not (abs(place[0]) <= MAX_UM and abs(place[1]) <= MAX_UM):  # NaN fails this too.
        raise InputError(f"a place must be two numbers of at most {MAX_UM:,.0f} um; correct it")
    return place


def _in_nanometres(place: Point) -> tuple[int, int]:
    return round(place[0] * 1000), round(place[1] * 1000)
