"""The paper's cost measures of a schedule, and its Lemma 1."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.movement.replay import Event, Leg
from stim_aod.movement.steps import DIAGONALS, Site, as_sites


@dataclass(frozen=True)
class Costs:
    """What a schedule costs, in its own lattice's units, beside the least that any could.

    Attributes:
        strokes, distance, jerk_time: The paper's N_moves, D_tweezer in sites, and T_jerk in α.
        mean_transfers, max_transfers: Pick-ups and releases for each atom.
        min_strokes, min_distance: The paper's Lemma 1, for the net displacements. A schedule that
            uses the second AOD can beat that, so its bounds are for strokes in any direction.
    """

    strokes: int
    distance: int
    jerk_time: float
    mean_transfers: float
    max_transfers: int
    min_strokes: int
    min_distance: int

    def __str__(self) -> str:
        return (
            f"N_moves    {self.strokes} strokes (lower bound {self.min_strokes})\n"
            f"D_tweezer  {self.distance} sites (lower bound {self.min_distance})\n"
            f"T_jerk     {self.jerk_time:.2f} alpha (alpha is the time of a one-site stroke)\n"
            f"transfers  {self.mean_transfers:.2f} per atom (at most {self.max_transfers})"
        )


def measure(timeline: Sequence[Event], displacements: Ints) -> Costs:
    """The costs of a timeline whose net effect is these displacements, a row for each atom.

    At constant jerk, a stroke of l sites takes α·l^(1/3), where α is the time of a one-site stroke.
    """
    legs = [event for event in timeline if isinstance(event, Leg)]
    transfers = np.zeros(len(displacements), dtype=np.int64)
    for leg in legs:
        transfers[leg.picked] += 1
        transfers[leg.released] += 1
    if any(leg.is_diagonal for leg in legs):
        min_strokes = _fewest_strokes(as_sites(displacements), zero=(0, 0))
        min_distance = _least_distance_in_any_direction(displacements)
    else:  # A stroke serves just one axis, so the axes' bounds add up.
        min_strokes = sum(_fewest_strokes(lengths.tolist(), zero=0) for lengths in displacements.T)
        min_distance = sum(_span(lengths) for lengths in displacements.T)
    return Costs(
        strokes=len(legs),
        distance=round(sum(leg.reach for leg in legs)),
        jerk_time=float(sum(leg.reach ** (1 / 3) for leg in legs)),
        mean_transfers=float(transfers.mean()),
        max_transfers=int(transfers.max()),
        min_strokes=min_strokes,
        min_distance=min_distance,
    )


def _fewest_strokes(displacements: Iterable[int | Site], zero: int | Site) -> int:
    """The fewest strokes that can give these displacements, along one axis or in the plane.

    An atom's displacement is the sum of the strokes that it rides. With n strokes there are at most
    2^n − 1 sums other than zero, so k distinct displacements need ⌈log2(k + 1)⌉ strokes.
    """
    distinct = set(displacements) - {zero}
    return len(distinct).bit_length()


def _span(displacements: Ints) -> int:
    """The least distance along one axis: the longest way forward, plus the longest way back."""
    return int(displacements.max(initial=0) - displacements.min(initial=0))


def _least_distance_in_any_direction(displacements: Ints) -> int:
    """The greatest span along an axis or a diagonal, in whole sites.

    The strokes' projections onto any line must cover the span along it, and no stroke is shorter
    than its projection.
    """
    along_axes = [_span(lengths) for lengths in displacements.T]
    along_diagonals = [_span(lengths) / math.sqrt(2) for lengths in (displacements @ DIAGONALS).T]
    return math.floor(max(*along_axes, *along_diagonals))
