"""Planning the hops that bring neighbours within one blockade radius, for a global pulse.

Lengths are in sites. In a table of `pairs`, the first atom of each is the one that hops, wherever
that has been decided.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.errors import InputError
from stim_aod.movement.rectangles import rectangles, selected_with
from stim_aod.movement.replay import NO_ATOMS, Leg
from stim_aod.movement.steps import X, Y

_SLACK = 1e-6


class PulseLengths(NamedTuple):
    """What a machine's global pulse asks of the atoms.

    Attributes:
        pair: How far apart partners stand.
        blockade: A pulse joins any atoms that are nearer than this.
        clearance: How far apart atoms stay on their way. It is 0 if they may pass through.
    """

    pair: float
    blockade: float
    clearance: float


class Hop(NamedTuple):
    """The atoms of one AOD selection, and how far each goes. The flags are those of a `Leg`."""

    movers: Ints
    displacements: Floats
    is_trip: bool = False
    waits: bool = False

    @property
    def leg(self) -> Leg:
        """The motion alone, with no transfers."""
        return Leg(
            picked=NO_ATOMS,
            moved=self.movers,
            displacements=self.displacements,
            released=NO_ATOMS,
            reach=float(np.hypot(*self.displacements.T).max()),
            is_trip=self.is_trip,
            waits=self.waits,
        )


class PlannedPulse(NamedTuple):
    """The pairs that one pulse joins, and the hops that bring them together before it."""

    pairs: Ints
    hops: list[Hop]


def pulses_for(
    places: Floats, pairs: Ints, aboard: Mask, lengths: PulseLengths
) -> list[PlannedPulse]:
    """The pulses that join these pairs. Atoms that are `aboard` the AOD hop by preference.

    One pulse serves, unless some atoms that are not partners would stand within the blockade.
    Then the pairs are split, again and again if need be.
    """
    strangers = NO_ATOMS
    for hops in _plans(places, pairs, aboard, lengths.pair):
        if any(_grazes(places, hop, lengths.clearance) for hop in hops):
            continue
        strangers = _strangers_joined(places, hops, pairs, lengths.blockade)
        if not len(strangers):
            return [PlannedPulse(pairs, hops)]
    if len(pairs) == 1:
        x, y = places[strangers[0]]
        raise InputError(
            f"a global pulse would join the atom at ({x:g}, {y:g}) with a stranger; "
            "hold no atom over another at a gate, or lower blockade_um or pair_um"
        )
    pulses = []
    for some in _split(places, pairs):
        pulses += pulses_for(places, some, aboard, lengths)
    return pulses


def translations(places: Floats, atoms: Ints, shift: Floats, *, is_trip: bool = False) -> list[Hop]:
    """The hops that shift these atoms, and no other."""
    groups = rectangles(_lines_of(places), atoms)
    return [Hop(np.array(group), np.tile(shift, (len(group), 1)), is_trip) for group in groups]


def pair_offsets(places: Any, pairs: Ints) -> Any:
    """The way from the first atom of each pair to the second."""
    return places[pairs[:, 1]] - places[pairs[:, 0]]


def _lines_of(places: Floats) -> Ints:
    """Places as whole numbers, which are equal for atoms on one line of the AOD."""
    return np.rint(places / _SLACK).astype(np.int64)


def _plans(places: Floats, pairs: Ints, aboard: Mask, gap: float) -> Iterator[list[Hop]]:
    """Ways to leave each pair `gap` apart: first single hops, and then several with parking."""
    lines = _lines_of(places)
    # The lattice has four sublattices, by the parities of x and y. A code's atoms of one role share
    # a sublattice, and hopping all of it at once will serve later layers too.
    sublattice = np.rint(places) % 2 @ [2, 1]
    by_sublattice = np.take_along_axis(pairs, np.argsort(sublattice[pairs], axis=1), axis=1)
    whole_sublattice = np.flatnonzero(sublattice == sublattice[by_sublattice[0, 0]])
    sides = [whole_sublattice, *by_sublattice.T, *pairs.T]
    for movers in [aboard, *(selected_with(lines, side) for side in sides)]:
        hop = _in_one_hop(places, pairs, movers, gap)
        if hop is not None:
            yield [hop]

    offsets = pair_offsets(lines, pairs)
    is_backward = np.where(offsets[:, X], offsets[:, X], offsets[:, Y]) < 0
    forward = np.where(is_backward[:, None], pairs[:, ::-1], pairs)
    orientations = [forward, forward[:, ::-1], by_sublattice, by_sublattice[:, ::-1]]
    plans = [_in_rectangles(places, oriented, gap) for oriented in orientations]
    by_kind = _kind_by_kind(places, pairs, aboard, gap)
    if by_kind is not None:
        plans.append(by_kind)
    yield from sorted(plans, key=len)


def _kind_by_kind(places: Floats, pairs: Ints, aboard: Mask, gap: float) -> list[Hop] | None:
    """A diamond's X ancillas hop as one, and so do its Z ancillas. Those aboard go first."""
    parities = np.rint(places) % 2
    kinds = [(parities == parity).all(axis=1) for parity in (0, 1)]
    kinds.sort(key=lambda kind: not aboard[kind].any())
    hops = []
    served = 0
    for kind in kinds:
        own_pairs = pairs[kind[pairs].any(axis=1)]
        if len(own_pairs):
            hop = _in_one_hop(places, own_pairs, kind, gap)
            if hop is None:
                return None
            hops.append(hop)
            served += len(own_pairs)
    return hops if served == len(pairs) else None


def _in_one_hop(places: Floats, pairs: Ints, movers: Mask, gap: float) -> Hop | None:
    """One hop of all the `movers`, if it can serve every pair.

    Each column and each row of the selection has a shift of its own, and none may cross.
    """
    if not (movers[pairs].sum(axis=1) == 1).all():
        return None
    pairs = np.where(movers[pairs[:, :1]], pairs, pairs[:, ::-1])
    approaches = _approaches(places, pairs, gap)
    members = np.flatnonzero(movers)
    displacements = np.zeros((len(members), 2))
    for axis in (X, Y):
        lines, line_of_member = np.unique(places[members, axis], return_inverse=True)
        line_of_pair = np.searchsorted(lines, places[pairs[:, 0], axis])
        wanted = approaches[:, axis]
        # A line that serves no pair goes with the others if they agree, and else stays.
        shifts = np.full(len(lines), 0.0 if np.ptp(wanted) else wanted[0])
        shifts[line_of_pair] = wanted
        pairs_disagree = (shifts[line_of_pair] != wanted).any()
        lines_cross = (np.diff(lines + shifts) < _SLACK).any()
        if pairs_disagree or lines_cross:
            return None
        displacements[:, axis] = shifts[line_of_member]
    return Hop(members, displacements)


def _in_rectangles(places: Floats, pairs: Ints, gap: float) -> list[Hop]:
    """Hops that bring the first atom of each pair to `gap` from the second.

    Atoms with the same shift share a hop, as far as one AOD selection holds them and no others.
    The atoms of every hop but the last must be parked for the pulse, so the largest comes last.
    """
    shifts, shift_of = np.unique(_approaches(places, pairs, gap), axis=0, return_inverse=True)
    hops = []
    for index, shift in enumerate(shifts):
        movers = pairs[shift_of.ravel() == index, 0]
        hops += translations(places, movers, shift)
    return sorted(hops, key=lambda hop: len(hop.movers))


def _approaches(places: Floats, pairs: Ints, gap: float) -> Floats:
    """How far the first atom of each pair must go, to stand `gap` from the second."""
    offsets = pair_offsets(places, pairs)
    are_alike = np.ptp(offsets, axis=0).max() < _SLACK
    is_along_an_axis = abs(offsets[0]).min() < 0.5 + _SLACK < abs(offsets[0]).max()
    if are_alike and is_along_an_axis and _hovers(places, pairs[:, 0]):
        # Straight ahead, it would stay near the atom below it. A diagonal approach keeps clear.
        diagonal = np.where(offsets[0], np.sign(offsets[0]), np.sign(offsets[0].sum()))
        approaches: Floats = offsets - gap * diagonal / np.sqrt(2)
    else:
        distances = np.hypot(*offsets.T)[:, None]
        approaches = offsets * (1 - gap / np.maximum(distances, gap))
    return approaches.round(9)


def _hovers(places: Floats, atoms: Ints) -> bool:
    """Whether one of these atoms is held over another, or a side step away from it."""
    others = _tree_of(np.delete(places, atoms, axis=0))
    distances, _ = others.query(places[atoms], distance_upper_bound=0.5 + _SLACK)
    return bool(np.isfinite(distances).any())


def _strangers_joined(places: Floats, hops: list[Hop], pairs: Ints, blockade: float) -> Ints:
    """Two atoms that the pulse would join though they are not partners, or else nothing."""
    at_pulse = places.copy()
    for hop in hops:
        at_pulse[hop.movers] += hop.displacements
    partner_of = np.full(len(places), -1)
    partner_of[pairs] = pairs[:, ::-1]
    joined = _tree_of(at_pulse).query_pairs(blockade - _SLACK, output_type="ndarray")
    strangers: Ints = joined[partner_of[joined[:, 0]] != joined[:, 1]]
    return strangers[:1].ravel()


def _grazes(places: Floats, hop: Hop, clearance: float) -> bool:
    """Whether a hop passes too near an atom, and cannot step aside since its atoms part ways."""
    leg = hop.leg
    if not clearance or leg.is_rigid:
        return False
    shifts = np.zeros(places.shape)
    shifts[hop.movers] = hop.displacements
    near = _tree_of(places).query_pairs(2 * leg.reach + clearance, output_type="ndarray")
    apart = pair_offsets(places, near)
    closing = -pair_offsets(shifts, near)
    share_at_nearest = (apart * closing).sum(axis=1) / np.maximum((closing**2).sum(axis=1), _SLACK)
    nearest = apart - share_at_nearest.clip(0, 1)[:, None] * closing
    return bool((np.hypot(*nearest.T) < clearance - _SLACK).any())


def _split(places: Floats, pairs: Ints) -> list[Ints]:
    """The pairs by their direction or, if they all have one, every other pair by its place."""
    directions = np.arctan2(*pair_offsets(places, pairs).T) % np.pi
    _, part_of = np.unique(directions.round(6), return_inverse=True)
    if not part_of.any():
        by_place = np.lexsort(places[pairs].sum(axis=1).T)
        part_of[by_place[::2]] = 1
    return [pairs[part_of == part] for part in np.unique(part_of)]


def _tree_of(places: Floats) -> Any:
    from scipy.spatial import KDTree  # Slow to import, and most machines address their gates.

    return KDTree(places)
