"""Picking out chosen atoms with few AOD selections.

A selection takes every atom at a crossing of its columns and rows. Here that is called a rectangle,
though its lines need not be adjacent.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from stim_aod.arrays import Ints, Mask
from stim_aod.movement.draft import Draft
from stim_aod.movement.steps import Site, X, Y


@dataclass
class _Rectangle:
    """Parallel lines that can share a selection.

    Attributes:
        atoms: The chosen atoms on these lines.
        selected: Their places along the lines, which the selection must take in.
        barred: The places at which one of the lines has an atom that must stay.
    """

    atoms: list[int] = field(default_factory=list)
    selected: set[int] = field(default_factory=set)
    barred: set[int] = field(default_factory=set)

    def can_take(self, other: "_Rectangle") -> bool:
        return self.selected.isdisjoint(other.barred) and self.barred.isdisjoint(other.selected)

    def take(self, other: "_Rectangle") -> None:
        self.atoms += other.atoms
        self.selected |= other.selected
        self.barred |= other.barred


def selected_with(sites: Ints, chosen: Mask | Ints) -> Mask:
    """All the atoms that stand in the chosen ones' columns and rows."""
    return np.isin(sites[:, X], sites[chosen, X]) & np.isin(sites[:, Y], sites[chosen, Y])


def rectangles(sites: Ints, chosen: Ints) -> list[list[int]]:
    """Split the chosen atoms into groups whose columns × rows hold no atom that is not chosen.

    The split is greedy, so it is not always the smallest. It merges rows, and then columns instead,
    and keeps the better result.
    """
    if not len(chosen):
        return []
    is_chosen = np.zeros(len(sites), dtype=bool)
    is_chosen[chosen] = True
    is_selected = selected_with(sites, chosen)
    if is_chosen[is_selected].all():
        return [sorted(chosen.tolist())]
    by_rows = _merge_lines(sites, is_selected, is_chosen, X)
    by_columns = _merge_lines(sites, is_selected, is_chosen, Y)
    return min(by_rows, by_columns, key=len)


def clear_away(draft: Draft, chosen: Ints, low: Ints, high: Ints) -> Site:
    """Move the chosen atoms out of the box from `low` to `high`. Returns their common shift.

    They take the shortest of the four ways along an axis.
    """
    sites = draft.sites[chosen]
    right, up = (high + 1 - sites.min(axis=0)).tolist()
    left, down = (low - 1 - sites.max(axis=0)).tolist()
    ways_out = [(right, 0), (left, 0), (0, up), (0, down)]
    shift = min(ways_out, key=lambda way: abs(way[X] + way[Y]))
    for group in rectangles(draft.sites, chosen):
        draft.move(group, shift)
    return shift


def _merge_lines(sites: Ints, is_selected: Mask, is_chosen: Mask, axis: int) -> list[list[int]]:
    """Groups of chosen atoms, in which each line along `axis` joins the first group that it can."""
    lines: dict[int, _Rectangle] = defaultdict(_Rectangle)
    atoms = np.flatnonzero(is_selected)
    along = sites[atoms, axis].tolist()
    across = sites[atoms, 1 - axis].tolist()
    for atom, place, level, chosen in zip(atoms.tolist(), along, across, is_chosen[atoms].tolist()):
        line = lines[level]
        if chosen:
            line.atoms.append(atom)
            line.selected.add(place)
        else:
            line.barred.add(place)
    groups: list[_Rectangle] = []
    for line in lines.values():
        for group in groups:
            if group.can_take(line):
                group.take(line)
                break
        else:
            groups.append(line)
    return [group.atoms for group in groups]
