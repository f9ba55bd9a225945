"""A schedule under construction, which knows where its atoms stand."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from stim_aod.arrays import Ints, Mask
from stim_aod.errors import InputError, shown, whole_number
from stim_aod.movement.schedule import Schedule, retraced
from stim_aod.movement.scheme import Scheme
from stim_aod.movement.steps import Site, Step, Stroke, X, Y, along, as_sites
from stim_aod.movement.stroke_lists import ORDERS, Rides, ordered, plans

Size = int | str | Sequence[int]

MAX_SIDE = 512

_size_check: ContextVar[Callable[[int, int], None] | None] = ContextVar("check", default=None)


@contextmanager
def checking_size(check: Callable[[int, int], None]) -> Iterator[None]:
    """Inside, `check(atoms, steps)` sees each schedule grow, so that it can refuse one early."""
    token = _size_check.set(check)
    try:
        yield
    finally:
        _size_check.reset(token)


class Draft:
    """Strokes are added by naming the atoms to move. Only `finish` checks the AOD's rules."""

    def __init__(self, atoms: Ints) -> None:
        self.start = atoms
        self.sites = atoms.copy()
        self.steps: list[Step] = []

    def move(self, chosen: Mask | Ints | list[int], shift: Site, *, hold: bool = False) -> None:
        """Shift the chosen atoms by selecting their columns and rows.

        A shift along both axes takes two strokes, and the atoms stay aboard at the corner.
        """
        if check := _size_check.get():
            check(len(self.sites), len(self.steps))
        for axis in X, Y:
            sites = self.sites[chosen]
            if shift[axis] and len(sites):
                stays_on = hold or (axis == X and shift[Y] != 0)
                lines = (np.unique(sites[:, a]) if len(sites) > 1 else sites[:, a] for a in (X, Y))
                columns, rows = lines
                self.steps.append(Stroke(columns, rows, along(axis, shift[axis]), hold=stays_on))
                self.sites[chosen, axis] += shift[axis]

    def follow(
        self, plan: Rides, axis: int, displacements: Ints, among: Mask | bool = True
    ) -> None:
        """Take each atom through the strokes that its displacement rides."""
        for length, values in plan:
            self.move(np.isin(displacements, list(values)) & among, along(axis, length))

    def shear(
        self, axis: int, displacements: Ints, stroke_list: str, order: str = ORDERS[0]
    ) -> None:
        """Slide whole lines along `axis`, each by its own amount."""
        plan = plans(np.unique(displacements).tolist(), stroke_list)[0]
        self.follow(ordered(plan, order), axis, displacements)

    def undo(self, steps: Iterable[Step], sites: Ints) -> None:
        """Retrace earlier steps, which began with the atoms at `sites`."""
        self.steps += retraced(list(steps))
        self.sites = sites.copy()

    def finish(self, target: Ints, scheme: Scheme) -> Schedule:
        """The schedule, proven by replay to put the first len(target) atoms on their targets."""
        schedule = Schedule(as_sites(self.start[: len(target)]), self.steps, target=target)
        if scheme.hold:
            schedule = schedule.held()
        schedule.check()
        return schedule


def dimensions(size: Size) -> tuple[int, int]:
    """The width and height that `5`, `(5, 3)` or `"5x3"` stands for."""
    sides: list[object] = [size]
    if isinstance(size, str):
        parts = [part.strip() for part in re.split("[xX×]", size)]
        sides = [int(part) if part.isdecimal() and len(part) < 30 else part for part in parts]
    elif isinstance(size, Sequence):
        sides = list(size)
    if len(sides) not in (1, 2):
        raise InputError(f"the size must be N or WxH, not {shown(size)}")
    return whole_number("size", sides[0], 1, MAX_SIDE), whole_number("size", sides[-1], 1, MAX_SIDE)


def square_side(size: Size, move: str) -> int:
    """The side of an array that has to be square."""
    width, height = dimensions(size)
    if width != height:
        raise InputError(f"{move} needs a square array, not {width}x{height}; give one size")
    return width


def grid(width: int, height: int) -> Ints:
    """The sites of a full array, row by row."""
    y, x = np.divmod(np.arange(width * height), width)
    return np.stack([x, y], axis=1)
