"""A round on a sheared patch: all the ancillas shift as one, from stop to stop.

Ancillas stand on one sublattice and data atoms on the one diagonal to it, so the offset of a gate,
from its ancilla to its data atom, is odd along both axes. An even shift of all the ancillas lands
none on a data atom. It serves the gates whose offsets are one of the four diagonal steps from it.
"""

from collections.abc import Iterator, Sequence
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
    """The moves of a round. Only `gates` falls between the ancillas' reset and their readout.

    Attributes:
        approach: From home to the first stop.
        gates: From the first stop to the last, with all the gates.
        back: From the last stop to home.
    """

    approach: Schedule
    gates: Schedule
    back: Schedule


class _Stop(NamedTuple):
    """Gates of one layer, and the shift from home at which the ancillas take them."""

    shift: Site
    pairs: Ints


def round_route(sites: Ints, ancillas: Ints, layers: Sequence[Ints]) -> RoundRoute | None:
    """The route for layers of gates, each between an ancilla and a data atom.

    It is None unless the ancillas are one selection, on a sublattice of their own.
    """
    is_ancilla = np.isin(np.arange(len(sites)), ancillas)
    offsets = [_offsets(sites, is_ancilla, layer) for layer in layers]
    for layer_offsets in offsets:
        is_odd = (layer_offsets % 2 == 1).all()
        if not is_odd or len(np.unique(layer_offsets, axis=0)) > _MOST_OFFSETS:
            return None
    if (selected_with(sites, ancillas) != is_ancilla).any():
        return None

    stops = list(_stops(layers, offsets))
    here = stops[0].shift
    approach = Draft(sites)
    approach.move(ancillas, here)
    gates = Draft(approach.sites)
    for stop in stops:
        gates.move(ancillas, (stop.shift[X] - here[X], stop.shift[Y] - here[Y]))
        gates.steps.append(Gates(stop.pairs))
        here = stop.shift
    back = Draft(gates.sites)
    back.move(ancillas, (-here[X], -here[Y]))

    drafts = [approach, gates, back]
    if not all(reaches(draft.start, draft.steps, draft.sites) for draft in drafts):
        return None
    return RoundRoute(*(Schedule(draft.start, draft.steps).held() for draft in drafts))


def _offsets(sites: Ints, is_ancilla: Mask, layer: Ints) -> Ints:
    """For each gate, the way from its ancilla to its data atom."""
    first_to_second = sites[layer[:, 1]] - sites[layer[:, 0]]
    ancilla_is_first = is_ancilla[layer[:, 0]]
    return np.where(ancilla_is_first[:, None], first_to_second, -first_to_second)


def _stops(layers: Sequence[Ints], offsets: list[Ints]) -> Iterator[_Stop]:
    """Stops that serve the layers in order. The ancillas move only when they must."""
    here = None
    for index, layer_offsets in enumerate(offsets):
        is_waiting = np.ones(len(layer_offsets), dtype=bool)
        while is_waiting.any():
            waiting = layer_offsets[is_waiting]
            if here is None or not _served(waiting, here).any():
                here = _next_shift(here or (0, 0), waiting, offsets[index + 1 :])
            is_served = is_waiting & _served(layer_offsets, here)
            yield _Stop(here, layers[index][is_served])
            is_waiting &= ~is_served


def _next_shift(here: Site, waiting: Ints, later_layers: list[Ints]) -> Site:
    """The shift that serves the most of the `waiting` offsets.

    Ties go to the one that then serves most whole layers, and then to the one that is reached from
    `here` in the fewest strokes and the least distance.
    """

    def merit(shift: Site) -> tuple[int, int, int, int]:
        whole_layers = 0
        for layer_offsets in later_layers:
            if not _served(layer_offsets, shift).all():
                break
            whole_layers += 1
        way = np.subtract(shift, here)
        strokes = int(np.count_nonzero(way))
        distance = int(np.abs(way).sum())
        return int(_served(waiting, shift).sum()), whole_layers, -strokes, -distance

    distinct = np.unique(waiting, axis=0).tolist()
    candidates = {(x + dx, y + dy) for x, y in distinct for dx, dy in _CORNERS}
    return max(sorted(candidates), key=merit)


def _served(offsets: Ints, shift: Site) -> Mask:
    """Which gates have their atoms on diagonal neighbours once the ancillas have made the shift."""
    return np.asarray((np.abs(offsets - shift) == 1).all(axis=1))
