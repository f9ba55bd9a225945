"""A round on a sheared patch: all the ancillas shift as one, from stop to stop."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Ints, Mask
from stim_aod.movement.draft import Draft
from stim_aod.movement.rectangles import selected_with
from stim_aod.movement.replay import reaches
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Gates, Site, X, Y

_CORNERS = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
_MOST_OFFSETS = 24  # In a layer. With more, the router does better.


class RoundRoute(NamedTuple):
    """Only the `gates` fall between the ancillas' reset and their readout."""

    approach: Schedule
    gates: Schedule
    back: Schedule


def round_route(sites: Ints, ancillas: Ints, layers: Sequence[Ints]) -> RoundRoute | None:
    """None unless the ancillas are one selection, on a sublattice of their own."""
    is_ancilla = np.isin(np.arange(len(sites)), ancillas)
    offsets = [
        np.diff(sites[layer], axis=1)[:, 0] * np.where(is_ancilla[layer[:, :1]], 1, -1)
        for layer in layers
    ]
    is_apart = all(
        (each % 2).all() and len(np.unique(each, axis=0)) <= _MOST_OFFSETS for each in offsets
    )
    if not is_apart or (selected_with(sites, ancillas) != is_ancilla).any():
        return None
    stops = list(_stops(offsets))
    drafts = [Draft(sites)]
    drafts[0].move(ancillas, stops[0][0])
    drafts.append(Draft(drafts[0].sites))
    for (before, _, _), (shift, layer, chosen) in zip([stops[0], *stops], stops):
        drafts[1].move(ancillas, (shift[X] - before[X], shift[Y] - before[Y]))
        drafts[1].steps.append(Gates(layers[layer][chosen]))
    drafts.append(Draft(drafts[1].sites))
    drafts[2].move(ancillas, (-stops[-1][0][X], -stops[-1][0][Y]))
    if not all(reaches(each.start, each.steps, each.sites) for each in drafts):
        return None
    return RoundRoute(*(Schedule(each.start, each.steps).held() for each in drafts))


def _stops(offsets: list[Ints]) -> Iterator[tuple[Site, int, Mask]]:
    """Each shift, with the gates of a layer that it serves: the most, now and in later layers."""
    here = None
    for index, layer in enumerate(offsets):
        waiting = np.ones(len(layer), dtype=bool)
        while waiting.any():
            if here is None or not _served(layer[waiting], here).any():
                kinds = np.unique(layer[waiting], axis=0).tolist()
                options = sorted({(x + dx, y + dy) for x, y in kinds for dx, dy in _CORNERS})
                still_to_serve = [layer[waiting], *offsets[index + 1 :]]
                here = max(options, key=partial(_merit, still_to_serve, here))
            served = waiting & _served(layer, here)
            yield here, index, served
            waiting &= ~served


def _served(offsets: Ints, shift: Site) -> Mask:
    return np.asarray((np.abs(offsets - shift) == 1).all(axis=1))


def _merit(ahead: list[Ints], here: Site | None, shift: Site) -> tuple[int, ...]:
    now, *later = (_served(offsets, shift) for offsets in ahead)
    whole_layers = len(list(takewhile(np.all, later)))
    way = np.subtract(shift, here or (0, 0))
    return int(now.sum()), whole_layers, -int(np.count_nonzero(way)), -int(np.abs(way).sum())
