"""Replay steps under the AOD's rules, giving a timeline of who moves and how far."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stim_aod.arrays import Floats, Ints, Mask, among_sorted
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
NO_ATOMS: Ints = np.arange(0)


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

    A stroke is a leg whose atoms all go one way. Atoms are given by index, and lengths in sites.

    Attributes:
        picked: The atoms that the AOD picks up first.
        moved: The atoms that it then carries, with any that it held before.
        displacements: How far each of those ends from where it started.
        released: The atoms that it sets down at the end.
        reach: How far the tweezers travel, loaded or not, without any overlapping side steps.
        is_trip: Whether it goes to the readout zone, or back.
        is_diagonal: Whether a second AOD makes it, at 45°.
        waits: Whether it takes the zone's fixed time too, as one leg of each one-way trip does.
        is_renewal: Whether nothing travels. Spent atoms are dropped, and fresh ones at the leg's
            end take over their numbers.
        stroke: The step of a schedule that it makes, if any.
        by_aod: Each AOD's own leg, if several make this one together. Their atoms are in order.
        ramps: Its path, if that is not straight. They add up to the displacements.
    """

    picked: Ints
    moved: Ints
    displacements: NDArray[Any]
    released: Ints
    reach: float
    is_trip: bool = False
    is_diagonal: bool = False
    waits: bool = False
    is_renewal: bool = False
    stroke: Stroke | None = None
    by_aod: Mapping[int, "Leg"] | None = None
    ramps: tuple[Ramp, ...] = ()

    @property
    def parts(self) -> Mapping[int, "Leg"]:
        """Each AOD's own leg, even if there is only one."""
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
        return replace(
            event,
            picked=atoms[event.picked],
            moved=atoms[event.moved],
            released=atoms[event.released],
        )
    if isinstance(event, Gates):
        return Gates(atoms[as_array(event.pairs)])
    return event


def swept_box(atoms: Ints, steps: Sequence[Step]) -> tuple[Ints, Ints]:
    """The lowest and highest coordinates that any atom or trap reaches."""
    corners = [atoms.min(axis=0).tolist(), atoms.max(axis=0).tolist()]
    for step in steps:
        if isinstance(step, Stroke):
            outer_columns = (step.columns[0], step.columns[-1])
            outer_rows = (step.rows[0], step.rows[-1])
            for column, row in product(outer_columns, outer_rows):
                x, y = _crossing(column, row, is_diagonal=step.diagonal)
                corners.append([x, y])
                corners.append([x + step.shift[X], y + step.shift[Y]])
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
            if lattice.is_holding:
                message = "a round needs the AOD, but the stroke before it holds; drop that hold"
                raise ScheduleError(message, number)
            yield step
        else:
            successor = next(successors)
            holds = step.hold and successor is not None and successor.diagonal == step.diagonal
            yield lattice.stroke(number, step, successor if holds else None)


class _Selection(NamedTuple):
    """The ascending lines of an AOD. It has a trap wherever a column crosses a row."""

    columns: Ints
    rows: Ints

    def shared_with(self, other: "_Selection") -> "_Selection":
        columns = self.columns[among_sorted(self.columns, other.columns)]
        return _Selection(columns, self.rows[among_sorted(self.rows, other.rows)])

    def has_traps_at(self, columns: Ints, rows: Ints) -> Mask:
        return among_sorted(columns, self.columns) & among_sorted(rows, self.rows)


class _Lattice:
    """Where the atoms are: at rest on a grid, or carried in traps that stay on.

    Sites and lines are counted from the corner of the box that the schedule sweeps.
    """

    def __init__(self, sites: Ints, steps: Sequence[Step]) -> None:
        self._origin, far_corner = swept_box(sites, steps)
        width, height = (far_corner - self._origin + 1).tolist()
        if max(width, height) > MAX_SPAN:
            raise InputError(
                f"the schedule sweeps {width:,} × {height:,} sites, over the limit of "
                f"{MAX_SPAN:,} a side; check the coordinates and shifts"
            )
        strokes = [step for step in steps if isinstance(step, Stroke)]
        if sum(len(stroke.columns) * len(stroke.rows) for stroke in strokes) > MAX_TRAPS:
            raise InputError(f"the strokes use over {MAX_TRAPS:,} traps in all; select fewer")
        self._sites = sites - self._origin
        # At each site, one more than the index of the atom that rests there, or else 0.
        self._resting = np.zeros((width, height), dtype=np.int32)
        self._set_down(np.arange(len(sites)))
        self._carried = NO_ATOMS
        self._held: _Selection | None = None  # The traps that are on between two strokes.

    @property
    def is_holding(self) -> bool:
        return self._held is not None

    def stroke(self, number: int, stroke: Stroke, successor: Stroke | None) -> Leg:
        """Make the stroke of this step number. The traps that its `successor` selects stay on."""
        at_start = self._selection(stroke)
        picked = self._under_switching_traps(at_start, is_diagonal=stroke.diagonal)
        self._resting[self._sites[picked, X], self._sites[picked, Y]] = 0
        moved = np.concatenate([self._carried, picked])
        self._sites[moved] += stroke.shift

        right, up = stroke._across(*stroke.shift)
        at_end = _Selection(at_start.columns + right, at_start.rows + up)
        self._held = None if successor is None else at_end.shared_with(self._selection(successor))
        victims = self._under_switching_traps(at_end, is_diagonal=stroke.diagonal)
        if len(victims):
            raise self._collision(number, stroke, int(victims[0]), moved)

        stays = np.zeros(len(moved), dtype=bool)
        if self._held is not None:
            lines = self._sites[moved] @ DIAGONALS if stroke.diagonal else self._sites[moved]
            stays = self._held.has_traps_at(lines[:, X], lines[:, Y])
        self._carried = moved[stays]
        released = moved[~stays]
        self._set_down(released)
        return Leg(
            picked=picked,
            moved=moved,
            displacements=np.broadcast_to(np.array(stroke.shift), (len(moved), 2)),
            released=released,
            reach=stroke.length,
            is_diagonal=stroke.diagonal,
            stroke=stroke,
        )

    def check_gates(self, number: int, gates: Gates) -> None:
        """Each atom must exist, take at most one gate, and stand beside its partner."""
        seen: set[int] = set()
        for atom in chain.from_iterable(gates.pairs):
            if not 0 <= atom < len(self._sites):
                message = f"there is no atom {atom}; use indices 0 to {len(self._sites) - 1}"
                raise ScheduleError(message, number)
            if atom in seen:
                message = f"atom {atom} takes two gates at once; split the step in two"
                raise ScheduleError(message, number, [self._site(atom)])
            seen.add(atom)
        pairs = as_array(gates.pairs)
        distant = pairs[~are_neighbours(self._sites, pairs)]
        if len(distant):
            first, second = distant[0].tolist()
            here = self._site(first)
            there = self._site(second)
            raise ScheduleError(
                f"atom {first} at {here} and atom {second} at {there} are not neighbours; "
                "bring them to adjacent sites first",
                number,
                [here, there],
            )

    def _set_down(self, atoms: Ints) -> None:
        self._resting[self._sites[atoms, X], self._sites[atoms, Y]] = atoms + 1

    def _selection(self, stroke: Stroke) -> _Selection:
        left, bottom = stroke._across(*self._origin)
        return _Selection(np.array(stroke.columns) - left, np.array(stroke.rows) - bottom)

    def _under_switching_traps(self, selection: _Selection, *, is_diagonal: bool) -> Ints:
        """The resting atoms under those traps of a selection that are not held on."""
        columns = selection.columns[:, None]
        below = self._resting[_crossing(columns, selection.rows, is_diagonal=is_diagonal)]
        if is_diagonal:  # Half of its crossings lie between sites.
            below[(columns + selection.rows) % 2 == 1] = 0
        if self._held is not None:
            below[self._held.has_traps_at(columns, selection.rows)] = 0
        atoms: Ints = below[below > 0].astype(np.int64) - 1
        return atoms

    def _site(self, atom: int) -> Site:
        x, y = (self._sites[atom] + self._origin).tolist()
        return x, y

    def _collision(self, number: int, stroke: Stroke, victim: int, moved: Ints) -> ScheduleError:
        site = self._site(victim)
        carried = moved[(self._sites[moved] == self._sites[victim]).all(axis=1)]
        load = f"which carries atom {carried[0]}" if len(carried) else "which is empty"
        column, row = stroke._across(site[X] - stroke.shift[X], site[Y] - stroke.shift[Y])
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
    offsets = sites[pairs[:, 0]] - sites[pairs[:, 1]]
    result: Mask = np.abs(offsets).max(axis=1, initial=0) == 1
    return result


def _crossing(column: Any, row: Any, *, is_diagonal: bool) -> tuple[Any, Any]:
    """The site where lines cross, rounded down. A diagonal AOD's lines are x + y and x − y."""
    if is_diagonal:
        return (column + row) // 2, (column - row) // 2
    return column, row
