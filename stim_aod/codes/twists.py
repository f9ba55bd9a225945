"""Dehn twists of a bivariate bicycle code, after Tiew and Breuckmann (arXiv 2411.03302).

With H_X = [A | B], CNOTs from the left block to the right along a monomial m turn B into B + mA.
If fA = 0, the monomials of f in turn bring the code back, and (u, v) becomes (u, v + fu).
"""

from dataclasses import replace
from functools import lru_cache, reduce
from typing import NamedTuple

import stim

from stim_aod import gf2
from stim_aod.codes.distance import lightest_logical
from stim_aod.codes.patch import X_BASIS, Z_BASIS, Patch, layers_by_offset
from stim_aod.errors import InputError
from stim_aod.gf2 import Vector
from stim_aod.movement.steps import X, Y

MAX_LAYERS = 24
_MOST_TO_ENUMERATE = 16  # The dimension of the polynomials that annihilate A.
_SCHEMES = 4  # Monomials to try for each layer.

Cnots = tuple[tuple[int, int], ...]  # Each control with its target.


class Twist(NamedTuple):
    """Each layer, and the code that it leaves. The last code is the first, with other logicals."""

    layers: tuple[Cnots, ...]
    patches: tuple[Patch, ...]


@lru_cache(maxsize=4)
def twist_of(patch: Patch, torus: tuple[int, int]) -> Twist:
    """The twist of fewest layers that is a logical gate, in an order that keeps logicals heavy."""
    found = ((source, f) for source in (0, 1) for f in _annihilators(patch, torus, source))
    options = sorted(
        ([_layer(torus, source, m) for m in sorted(f)] for source, f in found), key=len
    )
    for layers in options:
        if action_of(patch, reduce(_after, layers, patch)) != stim.Tableau(len(patch.logical_x)):
            return _in_best_order(patch, layers, torus)
    raise InputError(
        f"no twist of up to {MAX_LAYERS} layers acts on this code's logical qubits: that takes a "
        "light polynomial f with fA = 0 or fB = 0; use another code, or an automorphism"
    )


def action_of(before: Patch, after: Patch) -> stim.Tableau:
    """The logical Clifford that takes the one patch's logicals to the other's."""

    def images(basis: int) -> list[stim.PauliString]:
        partners = before.logicals(1 - basis)
        rows = ([len(image & other) % 2 for other in partners] for image in after.logicals(basis))
        return [stim.PauliString(["XZ"[basis] if bit else "_" for bit in row]) for row in rows]

    xs, zs = images(X_BASIS), images(Z_BASIS)
    return stim.Tableau.from_conjugated_generators(xs=xs, zs=zs)


def _layer(torus: tuple[int, int], source: int, monomial: int) -> Cnots:
    (width, height), (dx, dy) = torus, divmod(monomial, torus[Y])
    cells = width * height
    ends = (
        (x + dx) % width * height + (y + dy) % height for x in range(width) for y in range(height)
    )
    return tuple(
        (source * cells + cell, (1 - source) * cells + end) for cell, end in enumerate(ends)
    )


def _annihilators(patch: Patch, torus: tuple[int, int], source: int) -> list[Vector]:
    """The light sets of monomials whose layers, all told, leave the first X check as it was."""
    cells, check = torus[X] * torus[Y], patch.checks[0].data
    gains = ({t for c, t in _layer(torus, source, m) if c in check} for m in range(cells))
    basis = gf2.Span(gains).relations
    words = [frozenset[int]()]
    for word in sorted(basis, key=len)[:_MOST_TO_ENUMERATE]:
        words += [word ^ other for other in words]
    return sorted((word for word in words if 0 < len(word) <= MAX_LAYERS), key=len)[:cells]


def _after(patch: Patch, layer: Cnots) -> Patch:
    spreads = dict(layer), {target: control for control, target in layer}

    def image(support: Vector, basis: int) -> Vector:
        return support ^ {spreads[basis][atom] for atom in support if atom in spreads[basis]}

    checks = tuple(replace(check, data=image(check.data, check.basis)) for check in patch.checks)
    xs, zs = (tuple(image(each, b) for each in patch.logicals(b)) for b in (X_BASIS, Z_BASIS))
    return replace(patch, checks=checks, logical_x=xs, logical_z=zs)


def _in_best_order(patch: Patch, waiting: list[Cnots], torus: tuple[int, int]) -> Twist:
    """Of the layers that leave the lightest checks, each time the one that leaves most distance."""
    layers, patches = [], [patch]
    while waiting:
        results = [(_after(patches[-1], each), each) for each in waiting]
        results.sort(key=lambda result: len(result[0].checks[0].data))
        result, layer = max(results[:_SCHEMES], key=lambda each: lightest_logical(each[0])[0])
        waiting = [each for each in waiting if each is not layer]
        layers.append(layer)
        periods = 2 * torus[X], 4 * torus[Y]
        layers_there = layers_by_offset(result.data, result.checks, periods)
        patches.append(replace(result, layers=layers_there))
    return Twist(tuple(layers), tuple(patches[1:]))
