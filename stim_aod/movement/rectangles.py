"""Picking out chosen atoms with as few AOD selections as possible."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from stim_aod.arrays import Ints, Mask
from stim_aod.movement.draft import Draft
from stim_aod.movement.steps import Site, X, Y, along


@dataclass
class _Rectangle:
    atoms: list[int]
    selected: set[int]  # Places along the lines that the selection takes in...
    barred: set[int]  # ...and places where one of its lines has an atom that must stay.


def selected_with(sites: Ints, chosen: Mask | Ints) -> Mask:
    """All the atoms that stand in the chosen ones' columns and rows."""
    return np.isin(sites[:, X], sites[chosen, X]) & np.isin(sites[:, Y], sites[chosen, Y])


def rectangles(sites: Ints, chosen: Ints) -> list[list[int]]:
    """Split the chosen atoms into groups whose columns × rows hold no other atom."""
    is_chosen = np.zeros(len(sites), dtype=bool)
    is_chosen[chosen] = True
    near = selected_with(sites, chosen)
    if is_chosen[near].all():
        return [sorted(chosen.tolist())] if len(chosen) else []
    return min((_merge_lines(sites, near, is_chosen, axis) for axis in (X, Y)), key=len)


def clear_away(draft: Draft, chosen: Ints, low: Ints, high: Ints) -> Site:
    """Move the chosen atoms out of the box from `low` to `high`. Returns their common shift."""
    sites = draft.sites[chosen]
    lengths = np.array([high + 1 - sites.min(axis=0), low - 1 - sites.max(axis=0)])
    ways = [along(axis, int(length)) for axis in (X, Y) for length in lengths[:, axis]]
    shift = min(ways, key=lambda way: abs(sum(way)))
    for group in rectangles(draft.sites, chosen):
        draft.move(group, shift)
    return shift


def _merge_lines(sites: Ints, near: Mask, is_chosen: Mask, axis: int) -> list[list[int]]:
    lines: dict[int, _Rectangle] = defaultdict(lambda: _Rectangle([], set(), set()))
    for atom, site in zip(np.flatnonzero(near).tolist(), sites[near].tolist()):
        line = lines[site[1 - axis]]
        if is_chosen[atom]:
            line.atoms.append(atom)
        (line.selected if is_chosen[atom] else line.barred).add(site[axis])
    merged: list[_Rectangle] = []
    for line in lines.values():
        for group in merged:
            if group.selected.isdisjoint(line.barred) and group.barred.isdisjoint(line.selected):
                group.atoms += line.atoms
                group.selected |= line.selected
                group.barred |= line.barred
                break
        else:
            merged.append(line)
    return [group.atoms for group in merged]
