"""Preparing patches and reading them out: with noise in one basis, or ideally in Bell pairs."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.circuit.atom_array import Instruction
from stim_aod.circuit.builder import Builder
from stim_aod.circuit.tracking import KnownPauli, pauli, read_off
from stim_aod.codes.patch import X_BASIS, Z_BASIS, Patch
from stim_aod.gf2 import Vector

InBasis = tuple[Patch, int]


def prepare(builder: Builder, basis: int) -> None:
    """Start every logical qubit in the +1 state of a basis, and follow it as an observable."""
    reset_patches(builder, [(builder.patch, basis)])
    builder.tracked.observables = list(map(KnownPauli, builder.logicals(builder.patch, basis)))


def read_out(builder: Builder, basis: int) -> None:
    """Measure every data atom, and declare the observables that were followed."""
    results, checks = _read(builder, [(builder.patch, basis)])
    observables = [read_off(known, results) for known in builder.tracked.readable(basis)]
    builder.declare(builder.tracked.compare(checks), observables)


def reset_patches(builder: Builder, patches: Sequence[InBasis]) -> None:
    """Reset each patch's data atoms in its basis, whatever they held."""
    data, in_x = _data_of(builder, patches)
    builder.tracked.forget(data.tolist())
    builder.reset(data, in_x)
    builder.tracked.stabilizers += _checks_of(builder, patches)


def read_patches(
    builder: Builder, patches: Sequence[InBasis], *, are_spent: bool = False
) -> list[Vector]:
    """Measure each patch in its basis. Returns the records of its first logical operator."""
    results, checks = _read(builder, patches, are_spent=are_spent)
    builder.declare(builder.tracked.compare(checks))
    builder.declare(builder.tracked.measure_out(results, renews=False))
    logicals = [KnownPauli(builder.logicals(patch, basis)[0]) for patch, basis in patches]
    return [read_off(logical, results).records for logical in logicals]


def entangle(builder: Builder, patch: Patch) -> list[KnownPauli]:
    """Start each logical qubit in a Bell pair with a reference qubit, without noise.

    Returns each pair's XX and then its ZZ.
    """
    data = builder.array.at(patch.data)
    references = builder.reset_ideally(data, len(patch.logical_x))
    builder.tracked.forget(data.tolist())

    def products(basis: int) -> list[KnownPauli]:
        pairs = zip(builder.logicals(patch, basis), references)
        return [KnownPauli(logical | pauli(basis, [reference])) for logical, reference in pairs]

    builder.tracked.stabilizers += _checks_of(builder, [(patch, Z_BASIS)])
    x_checks = builder.measure_exactly(_checks_of(builder, [(patch, X_BASIS)]))
    xx = builder.measure_exactly(products(X_BASIS))
    builder.declare(builder.tracked.compare(x_checks))
    builder.array.tick()
    zz = products(Z_BASIS)  # The reset has fixed these.
    return list(chain.from_iterable(zip(xx, zz)))


def measure_ideally(
    builder: Builder, patch: Patch, products: Sequence[KnownPauli]
) -> tuple[list[KnownPauli], list[KnownPauli]]:
    """The detectors of a noiseless round, and then these products with their results."""
    data = builder.array.at(patch.data)
    builder.architecture.bring_back()
    builder.architecture.unturn_ideally(data)
    builder.writer.settle(data)
    if builder.array.heralds:
        builder.array.refill(data)
    detectors = builder.tracked.compare(builder.measure_exactly(builder.checks(patch)))
    measured = builder.measure_exactly(products) if products else []
    return detectors, measured


def prepare_ideally(builder: Builder, patch: Patch, basis: int) -> None:
    """Start a patch in the +1 state of a basis, with every check known, and with no noise."""
    data = builder.array.at(patch.data)
    builder.reset_ideally(data, references=0)
    builder.tracked.forget(data.tolist())
    if basis == X_BASIS:
        builder.architecture.ideal(Instruction("H"), data)
    builder.tracked.stabilizers += _checks_of(builder, [(patch, basis)])
    other_basis = Z_BASIS if basis == X_BASIS else X_BASIS
    other_checks = builder.measure_exactly(_checks_of(builder, [(patch, other_basis)]))
    builder.declare(builder.tracked.compare(other_checks))
    builder.array.tick()


def discard_ideally(builder: Builder, patch: Patch) -> None:
    """End a patch with a noiseless round. Its logical qubit must not be entangled."""
    data = builder.array.at(patch.data)
    detectors, _ = measure_ideally(builder, patch, [])
    builder.declare(detectors)
    builder.tracked.forget(data.tolist())
    builder.array.in_use[data] = False
    builder.array.tick()


def _data_of(builder: Builder, patches: Sequence[InBasis]) -> tuple[Ints, Ints]:
    """All their data atoms, and those of the patches whose basis is X."""
    sites = (site for patch, _ in patches for site in patch.data)
    in_x = (site for patch, basis in patches if basis == X_BASIS for site in patch.data)
    return builder.array.at(sites), builder.array.at(in_x)


def _checks_of(builder: Builder, patches: Sequence[InBasis]) -> list[KnownPauli]:
    """Each patch's checks of its own basis."""
    checks = []
    for patch, basis in patches:
        checks += [check for check in builder.checks(patch) if check.basis == basis]
    return checks


def _read(
    builder: Builder, patches: Sequence[InBasis], *, are_spent: bool = False
) -> tuple[dict[int, int], list[KnownPauli]]:
    """Each measured symbol's record, and the checks that those give."""
    data, in_x = _data_of(builder, patches)
    symbols = 2 * data + np.where(np.isin(data, in_x), X_BASIS, Z_BASIS)
    results = dict(zip(symbols.tolist(), builder.measure(data, in_x, are_spent=are_spent)))
    checks = [
        check._replace(records=read_off(check, results).records)
        for check in _checks_of(builder, patches)
    ]
    return results, checks
