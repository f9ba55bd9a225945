"""Recognising a layer as a fold, about either diagonal and wherever it stands."""

from collections.abc import Iterator, Sequence

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.errors import InputError
from stim_aod.movement.placement import amid
from stim_aod.movement.rearrangements.fold import fold_sites
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Gates, Step, Stroke, X, Y, as_sites


def by_folding(sites: Ints, pairs: Ints, schemes: Sequence[str]) -> Iterator[list[Step]]:
    """Steps for each scheme that gate the pairs and end at home, if they are mirror images."""
    for sign in 1, -1:
        local = sites * [sign, 1]
        first, second = local[pairs[:, 0]], local[pairs[:, 1]]
        offset = first[0, X] - second[0, Y]
        if not (first - second[:, ::-1] == [offset, -offset]).all():
            continue
        origin = local[pairs.ravel(), Y].min() + np.array([offset, 0])
        local = local - origin
        top = local[pairs.ravel()].max()
        if (local[pairs.ravel()].sum(axis=1) % 2).any():
            continue
        is_own = (local[:, X] == local[:, Y]) & (local[:, X] >= 0) & (local[:, X] <= top)
        is_own[pairs.ravel()] = True
        is_near = ~is_own & (local.min(axis=1) >= -1) & (local.max(axis=1) <= top + 1)
        for scheme in schemes:
            for riders in local[is_near], local[:0]:
                try:
                    fold = fold_sites(as_sites(local[is_own]), scheme, riders=as_sites(riders))
                    yield _in_place(amid(fold, as_sites(local)).translated(*origin), sign, pairs)
                    break
                except InputError:  # The riders collide, or the way leaves the lattice.
                    continue


def _in_place(fold: Schedule, sign: int, pairs: Ints) -> list[Step]:
    as_given = {frozenset(pair): pair for pair in pairs.tolist()}
    steps: list[Step] = []
    for step in fold.steps:
        if isinstance(step, Gates):
            steps.append(Gates(as_given[frozenset(pair)] for pair in step.pairs))
        elif isinstance(step, Stroke):
            columns, shift = [sign * x for x in step.columns], (sign * step.shift[X], step.shift[Y])
            steps.append(Stroke(columns, step.rows, shift, hold=step.hold))
    return steps
