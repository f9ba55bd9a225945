"""Which atoms a pulse joins. Only those that have moved since the last pulse are looked at."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import product

import numpy as np

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.errors import InputError

Box = tuple[float, float, float, float]  # The least x and y, and then the greatest.
SLACK_UM = 1e-4
_AROUND = list(product((-1, 0, 1), repeat=2))


class Blockade:
    """The light falls on the `boxes` and the `atoms`; with neither, on every atom."""

    def __init__(
        self, names: Sequence[str], radius: float, boxes: Sequence[Box], atoms: Sequence[int] = ()
    ) -> None:
        self._names, self._radius, self._boxes, self._atoms = names, radius, boxes, atoms
        everyone = np.arange(len(names))
        self.moved = [np.array(atoms) if atoms and not boxes else everyone]
        self._partners = np.full(len(names), -1)
        self._is_lit = np.zeros(len(names), dtype=bool)
        self._cell_of: dict[int, tuple[int, int]] = {}
        self._cells: dict[tuple[int, int], dict[int, list[float]]] = defaultdict(dict)

    def pulse(self, places: Floats) -> tuple[Ints, Ints]:
        """The pairs, and the atoms that are lit alone."""
        moved, self.moved = np.unique(np.concatenate([np.arange(0), *self.moved])), []
        for atom in moved[self._is_lit[moved]].tolist():
            del self._cells[self._cell_of[atom]][atom]
        parted = self._partners[moved]
        self._partners[moved] = self._partners[parted[parted >= 0]] = -1
        is_lit = is_inside(places[moved], self._boxes) | np.isin(moved, self._atoms)
        self._is_lit[moved] = is_lit | (not (self._boxes or self._atoms))
        for atom in moved[self._is_lit[moved]].tolist():
            self._add(atom, places[atom].tolist())
        is_paired = self._partners >= 0
        paired = np.flatnonzero(is_paired)
        firsts = paired[paired < self._partners[paired]]
        lone = np.flatnonzero(self._is_lit & ~is_paired)
        return np.column_stack([firsts, self._partners[firsts]]), lone

    def _add(self, atom: int, place: list[float]) -> None:
        x, y = self._cell_of[atom] = int(place[0] // self._radius), int(place[1] // self._radius)
        cells = (self._cells.get((x + dx, y + dy), {}) for dx, dy in _AROUND)
        reach = self._radius - SLACK_UM
        near = [
            other for cell in cells for other, at in cell.items() if math.dist(place, at) < reach
        ]
        crowd = {atom, *near, *self._partners[near].tolist()} - {-1}
        if len(crowd) > 2:
            raise InputError(
                f"{', '.join(self._names[each] for each in sorted(crowd)[:3])} are within one "
                f"blockade radius of {self._radius:g} um; lower blockade_um, or give the zone's "
                "bounds"
            )
        for other in near:
            self._partners[atom], self._partners[other] = other, atom
        self._cells[x, y][atom] = place


def is_inside(places: Floats, boxes: Sequence[Box]) -> Mask:
    found = np.zeros(len(places), dtype=bool)
    for box in map(np.array, boxes):
        found |= ((places >= box[:2] - SLACK_UM) & (places <= box[2:] + SLACK_UM)).all(axis=1)
    return found
