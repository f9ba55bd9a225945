"""The kinds of step in a schedule, and the lattice sites that they refer to."""

import math
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.errors import InputError, shown, whole_number

Site = tuple[int, int]  # The (x, y) of a lattice site, or of a shift between two sites.
Pair = tuple[int, int]  # Two atoms, by index.

# The axes, as indices into a site. The axis across `axis` is `1 - axis`.
X = 0
Y = 1

INNER_ROUNDS = 2  # The default number of rounds at a stop inside a move.
MAX_INNER_ROUNDS = 100
DIAGONALS = np.array([[1, 1], [1, -1]])  # Takes (x, y) to the lines of an AOD at 45°.
MAX_COORDINATE = 1_000_000
MAX_ITEMS = 1_000_000  # Atoms or steps in a schedule.


@dataclass(frozen=True, init=False)
class Stroke:
    """Move every atom at a crossing of some columns and rows.

    Args:
        columns, rows: The lines that the AOD selects.
        shift: The (dx, dy) of the move, along one axis.
        hold: Whether the traps that the next stroke also selects stay on in between.
        diagonal: Whether a second AOD at 45° makes it. Its columns are then values of x + y, its
            rows are values of x − y, and it may shift in any direction.
    """

    columns: tuple[int, ...]
    rows: tuple[int, ...]
    shift: Site
    hold: bool
    diagonal: bool

    def __init__(
        self,
        columns: Iterable[int],
        rows: Iterable[int],
        shift: Iterable[int],
        *,
        hold: bool = False,
        diagonal: bool = False,
    ) -> None:
        object.__setattr__(self, "hold", _flag("hold", hold))
        object.__setattr__(self, "diagonal", _flag("diagonal", diagonal))
        object.__setattr__(self, "columns", _selected_lines("columns", columns))
        object.__setattr__(self, "rows", _selected_lines("rows", rows))
        dx, dy = as_pair("shift", shift)
        if dx and dy and not diagonal:
            raise InputError(
                f"the shift ({dx}, {dy}) is diagonal; split it into ({dx}, 0) and (0, {dy})"
            )
        if not (dx or dy):
            raise InputError("the shift (0, 0) moves nothing; drop the stroke")
        object.__setattr__(self, "shift", (dx, dy))

    @property
    def length(self) -> float:
        """The distance travelled, in sites. It is a whole number unless the shift is diagonal."""
        dx, dy = self.shift
        if dx and dy:
            return math.hypot(dx, dy)
        return abs(dx) + abs(dy)

    def _across(self, x: int, y: int) -> Site:
        """A site or a shift in terms of this AOD's columns and rows."""
        return (x + y, x - y) if self.diagonal else (x, y)

    def _with_hold(self, hold: bool) -> "Stroke":
        return Stroke(self.columns, self.rows, self.shift, hold=hold, diagonal=self.diagonal)

    def _reversed(self, *, hold: bool = False) -> "Stroke":
        """The stroke that takes the same traps from where this one ends back to its start."""
        dx, dy = self.shift
        column_shift, row_shift = self._across(dx, dy)
        columns = [column + column_shift for column in self.columns]
        rows = [row + row_shift for row in self.rows]
        return Stroke(columns, rows, (-dx, -dy), hold=hold, diagonal=self.diagonal)


@dataclass(frozen=True, init=False)
class Gates:
    """Fire a two-qubit gate on each pair of neighbouring atoms.

    Args:
        pairs: The atoms of each gate, by their indices in the schedule.
    """

    pairs: tuple[Pair, ...]

    def __init__(self, pairs: Iterable[Iterable[int]]) -> None:
        object.__setattr__(self, "pairs", as_pairs("pairs", pairs))


@dataclass(frozen=True)
class Rounds:
    """Measure the code's checks, with the atoms where they now stand.

    Args:
        count: How many times.
    """

    count: int = INNER_ROUNDS

    def __post_init__(self) -> None:
        object.__setattr__(self, "count", whole_number("rounds", self.count, 1, MAX_INNER_ROUNDS))


Step = Stroke | Gates | Rounds


def items(name: str, value: Any) -> list[Any]:
    """`value` as a list, if it is any kind of sequence within the size limit."""
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise InputError(f"{name} must be a list, not {shown(value)}")
    if isinstance(value, Sized) and len(value) > MAX_ITEMS:
        raise InputError(f"{name} has more than the limit of {MAX_ITEMS:,} entries")
    return list(value.tolist() if isinstance(value, np.ndarray) else value)


def integers(name: str, values: Any) -> list[int]:
    """`values` as a list of lattice coordinates or atom indices."""
    return [_integer(name, value) for value in items(name, values)]


def as_pair(name: str, value: Any) -> Site:
    """`value` as two integers: a site, a shift or a pair of atoms."""
    # Two characters, or two keys, would unpack like a pair.
    parts: Any = () if isinstance(value, str | Mapping) else value
    try:
        first, second = parts
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected two numbers, as [1, 0], not {shown(value)}") from None
    return _integer(name, first), _integer(name, second)


def as_pairs(name: str, values: Any) -> tuple[Site, ...]:
    """`values` as a tuple of integer pairs."""
    listed = items(name, values)
    if _is_array_of_sites(values):  # One check of the whole array is much quicker.
        return tuple(map(tuple, listed))
    return tuple(as_pair(name, value) for value in listed)


def as_array(sites: Iterable[Site]) -> Ints:
    """Sites or pairs as an array with two columns."""
    return np.array(list(sites), dtype=np.int64).reshape(-1, 2)


def as_sites(array: Ints) -> tuple[Site, ...]:
    """The inverse of `as_array`."""
    return tuple(zip(array[:, X].tolist(), array[:, Y].tolist()))


def along(axis: int, length: int) -> Site:
    """The shift by `length` along an axis."""
    return (length, 0) if axis == X else (0, length)


def require_distinct(name: str, sites: Iterable[Site]) -> None:
    """Refuse two atoms on one site."""
    first_at: dict[Site, int] = {}
    for atom, site in enumerate(sites):
        if site in first_at:
            raise InputError(
                f"{name}: atoms {first_at[site]} and {atom} are both on the site {site}; "
                "give each atom its own site"
            )
        first_at[site] = atom


def _flag(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {shown(value)}")
    return value


def _selected_lines(name: str, lines: Iterable[int]) -> tuple[int, ...]:
    """A stroke's columns or rows, in ascending order and without repeats."""
    selection = tuple(sorted(set(integers(name, lines))))
    if not selection:
        raise InputError(f"{name} is empty; select at least one, or drop the stroke")
    return selection


def _is_array_of_sites(values: object) -> bool:
    """Whether `values` is an integer array with two columns, all within the lattice."""
    return (
        isinstance(values, np.ndarray)
        and values.dtype.kind == "i"
        and values.shape[1:] == (2,)
        and bool((abs(values) <= MAX_COORDINATE).all())
    )


def _integer(name: str, value: Any) -> int:
    if type(value) is int and abs(value) <= MAX_COORDINATE:  # The usual case, kept quick.
        return value
    return whole_number(f"each number in {name}", value, -MAX_COORDINATE, MAX_COORDINATE)
