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
    """A schedule being built, to which strokes are added by naming the atoms to move.

    A draft believes that a stroke moves the named atoms and no others. It is for the caller to name
    all the atoms of a selection, and only `finish` checks the AOD's rules.

    Attributes:
        start: The site on which each atom starts.
        sites: Where each atom stands after the steps so far.
        steps: The steps so far. Callers append gates and rounds themselves.
    """

    def __init__(self, atoms: Ints) -> None:
        self.start = atoms
        self.sites = atoms.copy()
        self.steps: list[Step] = []

    def move(self, chosen: Mask | Ints | list[int], shift: Site, *, hold: bool = False) -> None:
        """Shift the chosen atoms by selecting their columns and rows.

        A shift along both axes takes two strokes, and the atoms stay aboard at the corner.
        """
        check_size = _size_check.get()
        if check_size is not None:
            check_size(len(self.sites), len(self.steps))
        for axis in X, Y:
            if not shift[axis]:
                continue
            sites = self.sites[chosen]
            if not len(sites):
                return
            turns_a_corner = axis == X and shift[Y] != 0
            stroke = Stroke(
                _distinct(sites[:, X]),
                _distinct(sites[:, Y]),
                along(axis, shift[axis]),
                hold=hold or turns_a_corner,
            )
            self.steps.append(stroke)
            self.sites[chosen, axis] += shift[axis]

    def follow(self, plan: Rides, axis: int, labels: Ints, among: Mask | bool = True) -> None:
        """Make the plan's strokes along `axis`, each with the atoms whose labels ride it.

        Args:
            plan: The strokes, in order.
            axis: X or Y.
            labels: For each atom, the number by which the plan knows it. That is usually its
                displacement.
            among: The atoms that may take part. By default all do.
        """
        for length, riders in plan:
            self.move(np.isin(labels, list(riders)) & among, along(axis, length))

    def shear(
        self, axis: int, displacements: Ints, stroke_list: str, order: str = ORDERS[0]
    ) -> None:
        """Slide whole lines along `axis`, each by its own amount.

        The atoms of a line must share their displacement. Each line then keeps to itself, so that
        any stroke list is safe.
        """
        cheapest = plans(np.unique(displacements).tolist(), stroke_list)[0]
        self.follow(ordered(cheapest, order), axis, displacements)

    def undo(self, steps: Iterable[Step], sites: Ints) -> None:
        """Retrace earlier steps, which began with the atoms at `sites`."""
        self.steps += retraced(list(steps))
        self.sites = sites.copy()

    def finish(self, target: Ints, scheme: Scheme) -> Schedule:
        """The schedule, proven by replay to put its atoms on `target`.

        Its atoms are the first len(target) of the draft's. Any others only made the strokes leave
        room for them. Of the scheme, only `hold` is read.
        """
        schedule = Schedule(as_sites(self.start[: len(target)]), self.steps, target=target)
        if scheme.hold:
            schedule = schedule.held()
        schedule.check()
        return schedule


def dimensions(size: Size) -> tuple[int, int]:
    """The width and height that `5`, `(5, 3)` or `"5x3"` stands for."""
    sides: list[object] = [size]
    if isinstance(size, str):
        sides = [_number_or_text(part.strip()) for part in re.split("[xX×]", size)]
    elif isinstance(size, Sequence):
        sides = list(size)
    if len(sides) not in (1, 2):
        raise InputError(f"the size must be N or WxH, not {shown(size)}")
    width = whole_number("size", sides[0], 1, MAX_SIDE)
    height = whole_number("size", sides[-1], 1, MAX_SIDE)
    return width, height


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


def _number_or_text(text: str) -> int | str:
    """The number that `text` spells, or else the text, for an error to show."""
    is_number = text.isdecimal() and len(text) < 30  # `int` refuses thousands of digits.
    return int(text) if is_number else text


def _distinct(coordinates: Ints) -> Ints:
    """`np.unique`, skipped for a single atom, since a sequential move has very many of those."""
    return np.unique(coordinates) if len(coordinates) > 1 else coordinates
