"""Which atoms a pulse joins. Only those that have moved since the last pulse are looked at."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.errors import InputError

Box = tuple[float, float, float, float]  # The least x and y, and then the greatest, in µm.
SLACK_UM = 1e-4  # Lengths that differ by less are taken as equal, since files round them.

_Cell = tuple[int, int]
_NEIGHBOURHOOD = list(product((-1, 0, 1), repeat=2))
_NO_PARTNER = -1


class Blockade:
    """The pairs that one beam makes, kept up to date from pulse to pulse.

    Two lit atoms are a pair if they are closer than the blockade radius. Lit atoms are filed in
    square cells whose side is that radius, so an atom's partner is in its own cell or in one of the
    eight around it.

    Args:
        names: Every atom's name, for messages.
        radius: The blockade radius, in µm.
        boxes, atoms: The light falls on these zones and these atoms. With neither, it falls on
            every atom.
    """

    def __init__(
        self, names: Sequence[str], radius: float, boxes: Sequence[Box], atoms: Sequence[int] = ()
    ) -> None:
        self._names = names
        self._radius = radius
        self._boxes = boxes
        self._atoms = atoms
        self._partners = np.full(len(names), _NO_PARTNER)
        self._is_lit = np.zeros(len(names), dtype=bool)
        self._cell_of: dict[int, _Cell] = {}
        self._places_in: dict[_Cell, dict[int, list[float]]] = defaultdict(dict)
        # The atoms to look at in the next pulse. At first those are all that it could light.
        lights_only_atoms = atoms and not boxes
        self._stale: list[Ints] = [np.array(atoms) if lights_only_atoms else np.arange(len(names))]

    def note_moved(self, atoms: Ints) -> None:
        """Have the next pulse look at these atoms again."""
        self._stale.append(atoms)

    def pulse(self, places: Floats) -> tuple[Ints, Ints]:
        """The pairs, and the atoms that are lit alone, with every atom at its place in `places`.

        It raises InputError if an atom has two others within its radius.
        """
        if self._stale:
            self._update(np.unique(np.concatenate(self._stale)), places)
            self._stale = []
        is_paired = self._partners != _NO_PARTNER
        paired = np.flatnonzero(is_paired)
        firsts = paired[paired < self._partners[paired]]
        pairs = np.column_stack([firsts, self._partners[firsts]])
        return pairs, np.flatnonzero(self._is_lit & ~is_paired)

    def _update(self, moved: Ints, places: Floats) -> None:
        """Take the moved atoms out of their cells and pairs, and put back those that are lit."""
        for atom in moved[self._is_lit[moved]].tolist():
            del self._places_in[self._cell_of[atom]][atom]
        old_partners = self._partners[moved]
        self._partners[old_partners[old_partners != _NO_PARTNER]] = _NO_PARTNER
        self._partners[moved] = _NO_PARTNER

        if self._boxes or self._atoms:
            self._is_lit[moved] = is_inside(places[moved], self._boxes) | np.isin(
                moved, self._atoms
            )
        else:
            self._is_lit[moved] = True
        for atom in moved[self._is_lit[moved]].tolist():
            self._add(atom, places[atom].tolist())

    def _add(self, atom: int, place: list[float]) -> None:
        """File a lit atom in its cell, and pair it with the atom within its radius, if any."""
        column = int(place[0] // self._radius)
        row = int(place[1] // self._radius)
        near = []
        for dx, dy in _NEIGHBOURHOOD:
            for other, other_place in self._places_in.get((column + dx, row + dy), {}).items():
                if math.dist(place, other_place) < self._radius - SLACK_UM:
                    near.append(other)
        crowd = {atom, *near, *self._partners[near].tolist()} - {_NO_PARTNER}
        if len(crowd) > 2:
            names = ", ".join(self._names[member] for member in sorted(crowd)[:3])
            raise InputError(
                f"{names} are within one blockade radius of {self._radius:g} um; "
                "lower blockade_um, or give the zone's bounds"
            )
        if near:
            self._partners[atom] = near[0]
            self._partners[near[0]] = atom
        self._cell_of[atom] = (column, row)
        self._places_in[column, row][atom] = place


def is_inside(places: Floats, boxes: Sequence[Box]) -> Mask:
    """For each place, whether it is in any of the boxes or on an edge of one."""
    is_in_any = np.zeros(len(places), dtype=bool)
    for box in boxes:
        low = np.array(box[:2]) - SLACK_UM
        high = np.array(box[2:]) + SLACK_UM
        is_in_any |= ((places >= low) & (places <= high)).all(axis=1)
    return is_in_any


def box_around(points: Iterable[tuple[float, float]]) -> Box:
    """The smallest box that holds the points."""
    xs, ys = zip(*points)
    return min(xs), min(ys), max(xs), max(ys)
