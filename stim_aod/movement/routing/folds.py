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
    """For each scheme, steps that gate the pairs and end at home, if they are mirror images.

    The fold is built in a frame of its own, in which the mirror line is y = x and the pairs start
    at 0. A fold about the antidiagonal becomes that once x is negated.
    """
    for x_sign in 1, -1:
        flipped: Ints = sites * np.array([x_sign, 1])
        origin = _origin_of_fold(flipped, pairs)
        if origin is None:
            continue
        in_frame = flipped - origin
        for scheme in schemes:
            try:
                fold = _fold_among(in_frame, pairs, scheme).translated(*origin)
                yield _flipped_back(fold, x_sign, pairs)
            except InputError:  # The other atoms collide, or the way leaves the lattice.
                continue


def _origin_of_fold(sites: Ints, pairs: Ints) -> Ints | None:
    """The origin from which the pairs are (x, y) and (y, x) with x + y even, if there is one."""
    first = sites[pairs[:, 0]]
    second = sites[pairs[:, 1]]
    # The image of (x, y) in the line x − y = c is (y + c, x − c).
    intercept = first[0, X] - second[0, Y]
    if not (first == second[:, ::-1] + [intercept, -intercept]).all():
        return None
    paired = sites[pairs.ravel()]
    bottom = paired[:, Y].min()
    origin = np.array([bottom + intercept, bottom])
    is_on_checkerboard = (paired - origin).sum(axis=1) % 2 == 0
    return origin if is_on_checkerboard.all() else None


def _fold_among(sites: Ints, pairs: Ints, scheme: str) -> Schedule:
    """The fold of pairs that are mirror images in y = x, played among all the sites.

    Other atoms in and just around the pairs' square ride along if they can, and are parked if not.
    """
    top = sites[pairs.ravel()].max()
    x, y = sites.T
    is_own = (x == y) & (x >= 0) & (x <= top)
    is_own[pairs.ravel()] = True
    is_near = ~is_own & (sites.min(axis=1) >= -1) & (sites.max(axis=1) <= top + 1)
    own = as_sites(sites[is_own])
    try:
        return amid(fold_sites(own, scheme, riders=as_sites(sites[is_near])), as_sites(sites))
    except InputError:
        return amid(fold_sites(own, scheme), as_sites(sites))


def _flipped_back(fold: Schedule, x_sign: int, pairs: Ints) -> list[Step]:
    """The fold's steps with x multiplied by `x_sign`, and each pair in the order given."""
    as_given = {frozenset(pair): pair for pair in pairs.tolist()}
    steps: list[Step] = []
    for step in fold.steps:
        if isinstance(step, Gates):
            steps.append(Gates(as_given[frozenset(pair)] for pair in step.pairs))
        elif isinstance(step, Stroke):
            columns = [x_sign * x for x in step.columns]
            shift = (x_sign * step.shift[X], step.shift[Y])
            steps.append(Stroke(columns, step.rows, shift, hold=step.hold))
    return steps
