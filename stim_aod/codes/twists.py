"""Dehn twists of a bivariate bicycle code, after Tiew and Breuckmann (arXiv 2411.03302).

With H_X = [A | B], CNOTs from the left block to the right along a monomial m turn B into B + mA.
If fA = 0, the monomials of f in turn bring the code back, and (u, v) becomes (u, v + fu).
"""

from dataclasses import replace
from functools import lru_cache, reduce
from typing import NamedTuple

import stim

from stim_aod import gf2
from stim_aod.codes.bicycle import shifted_cells
from stim_aod.codes.distance import lightest_logical
from stim_aod.codes.patch import (
    X_BASIS,
    Z_BASIS,
    Patch,
    css_tableau,
    layers_by_offset,
    odd_overlaps,
)
from stim_aod.errors import InputError
from stim_aod.gf2 import Vector
from stim_aod.movement.steps import X, Y

MAX_LAYERS = 24
_MOST_TO_ENUMERATE = 16  # The dimension of the polynomials that annihilate A.
_CANDIDATES = 4  # Monomials to try for each layer.

Cnots = tuple[tuple[int, int], ...]  # Each control with its target.
Torus = tuple[int, int]  # The orders of x and y. A monomial has the number of the cell it reaches.


class Twist(NamedTuple):
    """Each layer, and the code that it leaves. The last code is the first, with other logicals."""

    layers: tuple[Cnots, ...]
    patches: tuple[Patch, ...]


@lru_cache(maxsize=4)
def twist_of(patch: Patch, torus: Torus) -> Twist:
    """The twist of fewest layers that is a logical gate, in an order that keeps logicals heavy."""
    twists = []
    for control_block in 0, 1:
        for polynomial in _annihilators(patch, torus, control_block):
            layers = [_layer(torus, control_block, monomial) for monomial in sorted(polynomial)]
            twists.append(layers)
    identity = stim.Tableau(len(patch.logical_x))
    for layers in sorted(twists, key=len):
        twisted = reduce(_after, layers, patch)
        if action_of(patch, twisted) != identity:
            return _in_best_order(patch, layers, torus)
    raise InputError(
        f"no twist of up to {MAX_LAYERS} layers acts on this code's logical qubits: that takes a "
        "light polynomial f with fA = 0 or fB = 0; use another code, or an automorphism"
    )


def action_of(before: Patch, after: Patch) -> stim.Tableau:
    """The logical Clifford that takes the one patch's logicals to the other's."""
    x_images = [odd_overlaps(logical, before.logical_z) for logical in after.logical_x]
    z_images = [odd_overlaps(logical, before.logical_x) for logical in after.logical_z]
    return css_tableau(x_images, z_images)


def _layer(torus: Torus, control_block: int, monomial: int) -> Cnots:
    """A CNOT from each qubit of one block to the other block, along the monomial."""
    dx, dy = divmod(monomial, torus[Y])
    ends = shifted_cells(torus, dx, dy)
    first_control = control_block * len(ends)
    first_target = (1 - control_block) * len(ends)
    return tuple((first_control + cell, first_target + end) for cell, end in enumerate(ends))


def _annihilators(patch: Patch, torus: Torus, control_block: int) -> list[Vector]:
    """The light sets of monomials whose layers, all told, leave the first X check as it was.

    The code is invariant under shifts, so they leave every other check too.
    """
    cells = torus[X] * torus[Y]
    check = patch.checks[0].data
    span = gf2.Span()  # Of the qubits to which each monomial spreads the check.
    for monomial in range(cells):
        layer = _layer(torus, control_block, monomial)
        span.add({target for control, target in layer if control in check})
    polynomials = [frozenset[int]()]
    for generator in sorted(span.relations, key=len)[:_MOST_TO_ENUMERATE]:
        polynomials += [generator ^ other for other in polynomials]
    light = [polynomial for polynomial in polynomials if 0 < len(polynomial) <= MAX_LAYERS]
    return sorted(light, key=len)[:cells]


def _after(patch: Patch, layer: Cnots) -> Patch:
    """The code after the CNOTs, which spread X to their targets and Z to their controls."""
    spreads = {X_BASIS: dict(layer), Z_BASIS: {target: control for control, target in layer}}

    def image(support: Vector, basis: int) -> Vector:
        return support ^ {spreads[basis][atom] for atom in support if atom in spreads[basis]}

    return replace(
        patch,
        checks=tuple(replace(check, data=image(check.data, check.basis)) for check in patch.checks),
        logical_x=tuple(image(logical, X_BASIS) for logical in patch.logical_x),
        logical_z=tuple(image(logical, Z_BASIS) for logical in patch.logical_z),
    )


def _in_best_order(patch: Patch, waiting: list[Cnots], torus: Torus) -> Twist:
    """The layers, which commute, in a greedy order, each with a round for the code it leaves."""
    periods = (2 * torus[X], 4 * torus[Y])  # In sites. The two blocks stand in alternate rows.
    layers = []
    patches = []
    while waiting:
        layer = _best_next(patch, waiting)
        waiting = [other for other in waiting if other is not layer]
        patch = _after(patch, layer)
        patch = replace(patch, layers=layers_by_offset(patch.data, patch.checks, periods))
        layers.append(layer)
        patches.append(patch)
    return Twist(tuple(layers), tuple(patches))


def _best_next(patch: Patch, layers: list[Cnots]) -> Cnots:
    """Of the layers that leave the lightest checks, the one that leaves the most distance."""

    def check_weight(layer: Cnots) -> int:
        return len(_after(patch, layer).checks[0].data)

    def distance(layer: Cnots) -> int:
        weight, _ = lightest_logical(_after(patch, layer))
        return weight

    return max(sorted(layers, key=check_weight)[:_CANDIDATES], key=distance)
