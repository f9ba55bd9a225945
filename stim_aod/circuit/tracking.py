"""What is known of the state: which Paulis equal which parities of measurement results.

Detectors and observables are carried across a gate by conjugating them, so no gadget does
record arithmetic. Signs are left to Stim's reference sample.

A Pauli is a set of *symbols*. The symbol 2·atom + basis stands for X or Z on that atom, and a Y has
both. A *record* is the index of a measurement result, counted from the circuit's start.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import stim

from stim_aod import gf2
from stim_aod.circuit.conjugation import changes_of
from stim_aod.codes.patch import X_BASIS, Z_BASIS
from stim_aod.errors import InputError
from stim_aod.gf2 import Vector
from stim_aod.movement.steps import Site


def pauli(basis: int, atoms: Iterable[int]) -> Vector:
    """X or Z on these atoms."""
    return frozenset([2 * atom + basis for atom in atoms])


class KnownPauli(NamedTuple):
    """A Pauli whose value is the parity of some records. With no Pauli left, that is a detector.

    A detector that is made from it is drawn at the `site`, as one of this `basis`.
    """

    pauli: Vector
    records: Vector = frozenset()
    site: Site = (0, 0)
    basis: int = X_BASIS

    def times(self, others: Iterable["KnownPauli"]) -> "KnownPauli":
        """The product, which keeps this one's site and basis."""
        product = self.pauli
        records = self.records
        for other in others:
            product ^= other.pauli
            records ^= other.records
        return KnownPauli(product, records, self.site, self.basis)


class TrackedStabilizers:
    """The known stabilizers, oldest first, and the logical operators being followed."""

    def __init__(self) -> None:
        self.stabilizers: list[KnownPauli] = []
        self.observables: list[KnownPauli] = []

    def apply(self, gate: str, targets: Sequence[int]) -> None:
        """Conjugate everything by a layer of one Clifford gate, on distinct atoms."""
        gains = _gains(gate, targets)
        changing = frozenset(gains)

        def conjugated(known: KnownPauli) -> KnownPauli:
            if changing.isdisjoint(known.pauli):
                return known
            image = set(known.pauli)
            for symbol in changing & known.pauli:
                image ^= gains[symbol]
            return KnownPauli(frozenset(image), known.records, known.site, known.basis)

        self.stabilizers = list(map(conjugated, self.stabilizers))
        self.observables = list(map(conjugated, self.observables))

    def compare(self, measured: Sequence[KnownPauli]) -> list[KnownPauli]:
        """The detectors that freshly measured checks give. They replace what predicted them.

        Mostly a check is itself a known stabilizer. Otherwise it is sought as a product of known
        ones, and if it is none, its result is random and gives no detector.
        """
        pool = list(self.stabilizers)
        index_of = {known.pauli: index for index, known in enumerate(pool)}
        span: gf2.Span | None = None  # Of the pool. It is slow to make, and seldom needed.
        detectors = []
        used: set[int] = set()
        used_in_products: set[int] = set()
        for fresh in measured:
            factors: Iterable[int] | None
            if fresh.pauli in index_of:
                factors = [index_of[fresh.pauli]]
            else:
                span = span or gf2.Span(known.pauli for known in pool)
                factors = span.solve(fresh.pauli)
                if factors is None:  # A later check may depend on this random result.
                    pool.append(fresh)
                    span.add(fresh.pauli)
                    continue
                used_in_products.update(factors)
            detectors.append(fresh.times(pool[index] for index in factors))
            used.update(factors)
        if used_in_products:
            # A CNOT may have tied in a patch that rests. What is known of that one must stay.
            renewed = gf2.Span(fresh.pauli for fresh in measured)
            used -= {index for index in sorted(used_in_products) if renewed.add(pool[index].pauli)}
        kept = [known for index, known in enumerate(self.stabilizers) if index not in used]
        self.stabilizers = [*kept, *measured]
        return detectors

    def restate(self, checks: Sequence[KnownPauli]) -> None:
        """Put each check whose value is known in place of the stabilizers that give it."""
        atoms = {symbol // 2 for check in checks for symbol in check.pauli}
        pool = self._take_out(atoms)
        span = gf2.Span(known.pauli for known in pool)
        stated = []
        for check in checks:
            factors = span.solve(check.pauli)
            if factors is not None:
                records = gf2.total(pool[index].records for index in factors)
                stated.append(KnownPauli(check.pauli, records, check.site, check.basis))
        if len(stated) < len(pool):  # Products of checks that are not yet known one by one.
            span = gf2.Span(known.pauli for known in stated)
            stated += [known for known in pool if span.add(known.pauli)]
        self.stabilizers += stated

    def forget(self, atoms: Iterable[int]) -> None:
        """Drop what is known of these atoms."""
        self._take_out(atoms)

    def _take_out(self, atoms: Iterable[int]) -> list[KnownPauli]:
        """Remove the stabilizers that act on any of these atoms, and return them."""
        symbols = {2 * atom + basis for atom in atoms for basis in (X_BASIS, Z_BASIS)}
        kept: list[KnownPauli] = []
        taken: list[KnownPauli] = []
        for known in self.stabilizers:
            (kept if symbols.isdisjoint(known.pauli) else taken).append(known)
        self.stabilizers = kept
        return taken

    def release_observables(self, expected: Sequence[Vector]) -> list[Vector]:
        """Stop following them. Returns the records by which each equals its `expected` Pauli."""
        span = gf2.Span(known.pauli for known in self.stabilizers)
        records = []
        for observable, wanted in zip(self.observables, expected):
            factors = span.solve(observable.pauli ^ wanted)
            assert factors is not None, "the gate must be the logical one that is claimed"
            records.append(observable.times(self.stabilizers[index] for index in factors).records)
        self.observables = []
        return records

    def measure_out(self, results: Mapping[int, int], *, renews: bool) -> list[KnownPauli]:
        """Remove atoms measured one by one, given as symbol → record. Returns the detectors.

        Once the measured factors are exchanged for their records, some stabilizers are products of
        others. One of each such set becomes a detector: the oldest if this `renews` the checks, so
        that the newest records are kept, and otherwise the newest.
        """
        self._make_commute_with(results.keys())
        self.observables = [read_off(known, results) for known in self.observables]
        stabilizers = [read_off(known, results) for known in self.stabilizers]
        if renews:
            stabilizers.reverse()
        redundant = set()
        detectors = []
        for relation in gf2.Span(known.pauli for known in stabilizers).relations:
            last = max(relation)
            redundant.add(last)
            detectors.append(stabilizers[last].times(stabilizers[i] for i in relation - {last}))
        self.stabilizers = [known for i, known in enumerate(stabilizers) if i not in redundant]
        if renews:
            self.stabilizers.reverse()
            detectors.reverse()
        return [detector for detector in detectors if detector.records]

    def _make_commute_with(self, measured: Iterable[int]) -> None:
        """The usual update for measuring each of these symbols.

        Of the stabilizers that anticommute with it, the lightest is multiplied into all else that
        does, and is then lost.
        """
        count = len(self.stabilizers)
        tracked = [*self.stabilizers, *self.observables]
        opposites = {symbol ^ 1 for symbol in measured}
        clashing = [i for i, known in enumerate(tracked) if not opposites.isdisjoint(known.pauli)]
        if not clashing:
            return
        lost: set[int] = set()
        for opposite in sorted(opposites):
            hit = [i for i in clashing if i not in lost and opposite in tracked[i].pauli]
            if not hit:
                continue
            pivot = min((i for i in hit if i < count), key=lambda i: len(tracked[i].pauli))
            for index in hit:
                if index != pivot:
                    tracked[index] = tracked[index].times([tracked[pivot]])
            lost.add(pivot)
        self.stabilizers = [tracked[index] for index in range(count) if index not in lost]
        self.observables = tracked[count:]

    def readable(self, basis: int) -> list[KnownPauli]:
        """The observables, multiplied by known stabilizers until they lie in one basis."""

        def in_other_basis(known: KnownPauli) -> Vector:
            return frozenset(symbol for symbol in known.pauli if symbol % 2 != basis)

        others = [known for known in self.stabilizers if in_other_basis(known) == known.pauli]
        span = gf2.Span(known.pauli for known in others)
        readable = []
        for observable in self.observables:
            factors = span.solve(in_other_basis(observable))
            if factors is None:
                raise InputError("the gate takes the logicals out of this basis; use basis=bell")
            readable.append(observable.times(others[index] for index in factors))
        return readable

    def postpone(self, count: int, records: int) -> None:
        """Move the newest stabilizers' records on, past the further turns of a REPEAT block."""
        self.stabilizers[-count:] = [
            known._replace(records=frozenset(record + records for record in known.records))
            for known in self.stabilizers[-count:]
        ]


def with_results(stabilizers: Iterable[KnownPauli], records: Iterable[int]) -> list[KnownPauli]:
    """Each stabilizer with the record that has just measured it."""
    return [
        KnownPauli(known.pauli, known.records | {record}, known.site, known.basis)
        for known, record in zip(stabilizers, records)
    ]


def read_off(known: KnownPauli, results: Mapping[int, int]) -> KnownPauli:
    """The Pauli with each measured factor exchanged for its result."""
    measured = results.keys() & known.pauli
    if not measured:
        return known
    records = {results[symbol] for symbol in measured}
    return KnownPauli(known.pauli - measured, known.records ^ records, known.site, known.basis)


def _gains(gate: str, targets: Sequence[int]) -> dict[int, set[int]]:
    """For each symbol that a layer of gates changes, the symbols that it is multiplied by."""
    width = 2 if stim.gate_data(gate).is_two_qubit_gate else 1

    def symbols(bit: int) -> list[int]:
        """What one of the gate's own bits stands for, in each gate of the layer."""
        qubit, basis = divmod(bit, 2)
        return [2 * atom + basis for atom in targets[qubit::width]]

    gains: dict[int, set[int]] = defaultdict(set)
    for bit, sources in changes_of(gate):
        gained = symbols(bit)
        for source in sources:
            for symbol, gain in zip(symbols(source), gained):
                gains[symbol].add(gain)
    return gains
