"""Replay steps under the AOD's rules, giving a timeline of who moves and how far."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.errors import InputError
from stim_aod.movement.steps import (
    DIAGONALS,
    Gates,
    Rounds,
    Site,
    Step,
    Stroke,
    X,
    Y,
    as_array,
    as_sites,
)

MAX_SPAN = 10_000  # Sites along each side of the area that a schedule sweeps.
MAX_TRAPS = 2 * 10**9  # Columns × rows, summed over the strokes.


class ScheduleError(InputError):
    """A schedule breaks a rule.

    Attributes:
        step: The faulty step, counted from 1. It is None for a fault in the end state.
        sites: Where the fault is.
    """

    def __init__(self, message: str, step: int | None = None, sites: Sequence[Site] = ()) -> None:
        super().__init__(message if step is None else f"step {step}: {message}")
        self.step = step
        self.sites = tuple(sites)


class Ramp(NamedTuple):
    """One straight motion from rest to rest, by the motion law. Ramps that overlap add up."""

    start_us: float  # From the start of its leg's travel.
    duration_us: float
    shifts: Floats  # In sites. A row for each moved atom, or one for them all.


@dataclass(frozen=True, eq=False)
class Leg:
    """Pick-ups, then one motion in which each atom may go its own way, then releases.

    A stroke is a leg whose atoms all go one way. Atoms are given by index.
    """

    picked: Ints
    moved: Ints
    displacements: NDArray[Any]  # A row for each moved atom.
    released: Ints
    reach: float  # How far the tweezers travel, loaded or not.
    is_trip: bool = False  # To the readout zone, or back.
    is_diagonal: bool = False  # Made by a second AOD, at 45°.
    waits: bool = False  # For one leg of each one-way trip, which takes the zone's fixed time.
    stroke: Stroke | None = None  # The step of a schedule that it makes, if any.
    by_aod: Mapping[int, "Leg"] | None = None  # Each AOD's own leg, if several make it together.
    ramps: tuple[Ramp, ...] = ()  # Its path, if that is not straight. They add up to displacements.

    @property
    def parts(self) -> Mapping[int, "Leg"]:
        return self.by_aod or {0: self}

    @property
    def is_straight(self) -> bool:
        """Whether every atom sets out at once, and goes straight to its place."""
        return not any(part.ramps for part in self.parts.values())

    @property
    def is_rigid(self) -> bool:
        """Whether some atoms move, and all by the same displacement."""
        shifts = self.displacements
        return len(shifts) > 0 and bool(abs(shifts - shifts[0]).max() < 1e-9)


Event = Leg | Gates | Rounds


def renumbered(event: Event, atoms: Ints) -> Event:
    """The event, with each atom i called `atoms[i]`."""
    if isinstance(event, Leg):
        picked, moved, released = (atoms[a] for a in (event.picked, event.moved, event.released))
        return replace(event, picked=picked, moved=moved, released=released)
    return Gates(atoms[as_array(event.pairs)]) if isinstance(event, Gates) else event


def swept_box(atoms: Ints, steps: Sequence[Step]) -> tuple[Ints, Ints]:
    """The lowest and highest coordinates that any atom or trap reaches."""
    corners = [atoms.min(axis=0).tolist(), atoms.max(axis=0).tolist()]
    for step in steps:
        if isinstance(step, Stroke):
            for column, row in product((0, -1), repeat=2):
                x, y = step.columns[column], step.rows[row]
                x, y = ((x + y) // 2, (x - y) // 2) if step.diagonal else (x, y)
                corners += [x, y], [x + step.shift[X], y + step.shift[Y]]
    return np.min(corners, axis=0), np.max(corners, axis=0)


def replay(atoms: Sequence[Site], steps: Sequence[Step]) -> Iterator[Event]:
    """Yield an event for each step, and raise ScheduleError at the first that breaks a rule."""
    lattice = _Lattice(as_array(atoms), steps)
    strokes = [step for step in steps if isinstance(step, Stroke)]
    successors = iter([*strokes[1:], None])
    for number, step in enumerate(steps, start=1):
        if isinstance(step, Gates):
            lattice.check_gates(number, step)
            yield step
        elif isinstance(step, Rounds):
            if lattice.held is not None:
                message = "a round needs the AOD, but the stroke before it holds; drop that hold"
                raise ScheduleError(message, number)
            yield step
        else:
            successor = next(successors)
            holds = step.hold and successor is not None and successor.diagonal == step.diagonal
            yield lattice.stroke(number, step, successor if holds else None)


class _Lattice:
    """Where the atoms are: at rest on a grid, or carried in traps that stay on."""

    def __init__(self, sites: Ints, steps: Sequence[Step]) -> None:
        self.origin, far = swept_box(sites, steps)
        width, height = (far - self.origin + 1).tolist()
        if max(width, height) > MAX_SPAN:
            raise InputError(
                f"the schedule sweeps {width:,} × {height:,} sites, over the limit of "
                f"{MAX_SPAN:,} a side; check the coordinates and shifts"
            )
        if sum(len(s.columns) * len(s.rows) for s in steps if isinstance(s, Stroke)) > MAX_TRAPS:
            raise InputError(f"the strokes use over {MAX_TRAPS:,} traps in all; select fewer")
        self.sites = sites - self.origin
        self.resting = np.zeros((width, height), dtype=np.int32)  # Atom index + 1, or 0.
        self.resting[self.sites[:, X], self.sites[:, Y]] = np.arange(1, len(sites) + 1)
        self.carried: Ints = np.zeros(0, dtype=np.int64)
        self.held: tuple[Ints, Ints] | None = None  # The columns and rows that stay on.

    def stroke(self, number: int, stroke: Stroke, successor: Stroke | None) -> Leg:
        columns, rows = self._selection(stroke)
        below = self._below_switching_traps(columns, rows, stroke.diagonal)
        picked = below[below > 0].astype(np.int64) - 1
        self.resting[self.sites[picked, X], self.sites[picked, Y]] = 0
        moved = np.concatenate([self.carried, picked])
        self.sites[moved] += stroke.shift
        right, up = stroke._across(*stroke.shift)
        columns, rows = columns + right, rows + up

        self.held = None if successor is None else self._selection(successor)
        below = self._below_switching_traps(columns, rows, stroke.diagonal)
        if below.any():
            raise self._collision(number, stroke, int(below[below > 0][0]) - 1, moved)
        stays = np.zeros(len(moved), dtype=bool)
        if self.held is not None:
            x, y = (self.sites[moved] @ DIAGONALS if stroke.diagonal else self.sites[moved]).T
            stays = _among(x, self.held[X]) & _among(y, self.held[Y])
            self.held = columns[_among(columns, self.held[X])], rows[_among(rows, self.held[Y])]
        self.carried, released = moved[stays], moved[~stays]
        self.resting[self.sites[released, X], self.sites[released, Y]] = released + 1
        displacements = np.broadcast_to(np.array(stroke.shift), (len(moved), 2))
        leg = Leg(picked, moved, displacements, released, stroke.length, stroke=stroke)
        return replace(leg, is_diagonal=True) if stroke.diagonal else leg

    def check_gates(self, number: int, gates: Gates) -> None:
        seen: set[int] = set()
        for atom in (atom for pair in gates.pairs for atom in pair):
            if not 0 <= atom < len(self.sites):
                message = f"there is no atom {atom}; use indices 0 to {len(self.sites) - 1}"
                raise ScheduleError(message, number)
            if atom in seen:
                message = f"atom {atom} takes two gates at once; split the step in two"
                raise ScheduleError(message, number, [self._site(atom)])
            seen.add(atom)
        pairs = as_array(gates.pairs)
        for first, second in pairs[~are_neighbours(self.sites, pairs)][:1].tolist():
            here, there = self._site(first), self._site(second)
            raise ScheduleError(
                f"atom {first} at {here} and atom {second} at {there} are not neighbours; "
                "bring them to adjacent sites first",
                number,
                [here, there],
            )

    def _selection(self, stroke: Stroke) -> tuple[Ints, Ints]:
        left, bottom = stroke._across(*self.origin)
        return np.array(stroke.columns) - left, np.array(stroke.rows) - bottom

    def _below_switching_traps(self, columns: Ints, rows: Ints, diagonal: bool) -> Ints:
        below: Ints
        if diagonal:  # Half of its crossings lie between sites.
            x, y = columns[:, None] + rows, columns[:, None] - rows
            below = self.resting[x // 2, y // 2] * (x % 2 == 0)
        else:
            below = self.resting[columns[:, None], rows]
        if self.held is not None:
            below[_among(columns, self.held[X])[:, None] & _among(rows, self.held[Y])] = 0
        return below

    def _site(self, atom: int) -> Site:
        x, y = (self.sites[atom] + self.origin).tolist()
        return x, y

    def _collision(self, number: int, stroke: Stroke, victim: int, moved: Ints) -> ScheduleError:
        x, y = site = self._site(victim)
        carried = moved[(self.sites[moved] == self.sites[victim]).all(axis=1)]
        load = f"which carries atom {carried[0]}" if len(carried) else "which is empty"
        column, row = stroke._across(x - stroke.shift[X], y - stroke.shift[Y])
        return ScheduleError(
            f"the trap at {site}, {load}, is released over atom {victim}; drop column "
            f"{column} or row {row} from the selection, or hold it",
            number,
            [site],
        )


def reaches(start: Ints, steps: Sequence[Step], end: Ints) -> bool:
    """Whether the steps keep the rules, and take the atoms from `start` to `end`."""
    sites = start.copy()
    try:
        for event in replay(as_sites(start), steps):
            if isinstance(event, Leg):
                sites[event.moved] += event.displacements
    except InputError:
        return False
    return bool((sites == end).all())


def are_neighbours(sites: Ints, pairs: Ints) -> Mask:
    """For each pair of atoms, whether one stands on one of the eight sites around the other."""
    result: Mask = np.abs(sites[pairs[:, 0]] - sites[pairs[:, 1]]).max(axis=1, initial=0) == 1
    return result


def _among(values: Ints, ascending: Ints) -> Mask:
    result: Mask = ascending.searchsorted(values, "left") != ascending.searchsorted(values, "right")
    return result
