"""What each of a program's faults does to the detectors, as if it were the only one."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse

from stim_aod.arrays import Floats, Ints
from stim_aod.faults.bits import Rows, odd, sizes, sums_at
from stim_aod.faults.loss.envelope import as_rows, exposure, sensitivities, stretches
from stim_aod.faults.loss.program import LOSS, X_FLIP, Z_FLIP, Program
from stim_aod.gf2 import Vector

_MOST_GROUPS = 6  # For one stretch of an atom.


class LossGroups(NamedTuple):
    """The losses of one atom at about one time have one herald, and scramble much the same."""

    members: Rows  # For each group, the means of its faults.
    heralds: Ints  # Or −1.
    symptoms: Rows
    exposures: Rows  # For each group, the share of its losses that scramble each symptom.


def effects_of(program: Program, faults: Rows, means: Floats) -> tuple[Rows, LossGroups]:
    """Each fault's symptom, which is none for a loss; and the losses, in groups."""
    symptoms, axes = sensitivities(program)
    slots = np.arange(program.slots)
    flips = np.append(
        np.column_stack([3 * slots + X_FLIP, 3 * slots + Z_FLIP]),
        3 * program.slots + np.arange(program.records),
    )
    of_flips = scipy.sparse.vstack([as_rows(symptoms, program), program.parities.T], "csr")
    firsts = np.append(faults.indices, 0)[faults.indptr[:-1]]
    losses = np.flatnonzero(
        (firsts % 3 == LOSS) & (firsts < 3 * program.slots) & (sizes(faults) > 0)
    )
    slot_means = sums_at(firsts[losses] // 3, means[losses], program.slots).tolist()
    group_of = np.zeros(program.slots, dtype=np.int64)
    heralds, entries, kinds = list[int](), list[tuple[int, int, float]](), dict[Vector, int]()
    for herald, stretch in stretches(program, axes):
        for first, end in _in_groups(stretch, slot_means):
            exposed, total = exposure(range(first, stretch.stop), slot_means, symptoms, axes, end)
            entries += [
                (len(heralds), kinds.setdefault(s, len(kinds)), p / total)
                for s, p in exposed.items()
            ]
            group_of[first:end] = len(heralds)
            heralds.append(herald)
    table = np.array(entries).reshape(-1, 3)
    groups = LossGroups(
        scipy.sparse.csr_matrix(
            (means[losses], (group_of[firsts[losses] // 3], losses)), (len(heralds), len(means))
        ),
        np.array(heralds, dtype=np.int64),
        as_rows(list(kinds), program),
        scipy.sparse.csr_matrix(
            (table[:, 2], table[:, :2].T.astype(np.int64)), (len(heralds), len(kinds))
        ),
    )
    return odd(faults[:, flips] @ of_flips), groups


def _in_groups(stretch: range, means: list[float]) -> Iterator[tuple[int, int]]:
    at_risk = [slot for slot in stretch if means[slot]]
    step = -(-len(at_risk) // _MOST_GROUPS)
    return pairwise([*at_risk[::step], stretch.stop]) if at_risk else iter(())
