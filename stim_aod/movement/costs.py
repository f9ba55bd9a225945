"""The paper's cost measures of a schedule, and its Lemma 1."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.movement.replay import Event, Leg


@dataclass(frozen=True)
class Costs:
    """What a schedule costs, in its own lattice's units, beside the least that any could.

    Attributes:
        strokes, distance, jerk_time: The paper's N_moves, D_tweezer in sites, and T_jerk in α.
        mean_transfers, max_transfers: Pick-ups and releases for each atom.
        min_strokes, min_distance: The paper's Lemma 1, for the net displacements.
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
    return Costs(
        strokes=len(legs),
        distance=round(sum(leg.reach for leg in legs)),
        jerk_time=float(sum(leg.reach ** (1 / 3) for leg in legs)),
        mean_transfers=float(transfers.mean()),
        max_transfers=int(transfers.max()),
        min_strokes=sum(_fewest_strokes(along_axis) for along_axis in displacements.T),
        min_distance=sum(_least_distance(along_axis) for along_axis in displacements.T),
    )


def _fewest_strokes(displacements: Ints) -> int:
    """Lemma 1's bound on the strokes along one axis.

    An atom's displacement is the sum of the strokes that it rides. With n strokes there are at most
    2^n − 1 sums other than zero, so k distinct displacements need ⌈log2(k + 1)⌉ strokes.
    """
    distinct = set(displacements.tolist()) - {0}
    return len(distinct).bit_length()


def _least_distance(displacements: Ints) -> int:
    """Lemma 1's bound on the distance along one axis: the longest way forward, plus that back."""
    return int(displacements.max(initial=0) - displacements.min(initial=0))
