"""What is known of the state: which Paulis equal which parities of measurement results.

Detectors and observables are carried across a gate by conjugating them, so no gadget does
record arithmetic. Signs are left to Stim's reference sample.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from stim_aod import gf2
from stim_aod.codes.patch import X_BASIS, Z_BASIS
from stim_aod.errors import InputError
from stim_aod.gf2 import Vector
from stim_aod.movement.steps import Site


def pauli(basis: int, atoms: Iterable[int]) -> Vector:
    """X or Z on these atoms. The symbol 2·atom + basis stands for one factor; Y has both."""
    return frozenset(2 * atom + basis for atom in atoms)


@dataclass(frozen=True)
class KnownPauli:
    """A Pauli has the value of a parity of results. With no Pauli left, that is a detector."""

    pauli: Vector
    records: Vector = frozenset()
    site: Site = (0, 0)  # Where a detector made from it is drawn,
    basis: int = X_BASIS  # and as which kind.

    def times(self, others: Iterable["KnownPauli"]) -> "KnownPauli":
        product, records = self.pauli, self.records
        for other in others:
            product, records = product ^ other.pauli, records ^ other.records
        return KnownPauli(product, records, self.site, self.basis)


class TrackedStabilizers:
    """The known stabilizers, oldest first, and the logical operators being followed."""

    def __init__(self) -> None:
        self.stabilizers: list[KnownPauli] = []
        self.observables: list[KnownPauli] = []

    def apply(self, gate: str, targets: Sequence[int]) -> None:
        """Conjugate everything by a layer of H, S, S_DAG, CX, CZ or SWAP gates."""
        gains = _gains(gate, targets)

        def conjugated(known: KnownPauli) -> KnownPauli:
            gained = gf2.total(gains[symbol] for symbol in known.pauli if symbol in gains)
            return KnownPauli(known.pauli ^ gained, known.records, known.site, known.basis)

        self.stabilizers = list(map(conjugated, self.stabilizers))
        self.observables = list(map(conjugated, self.observables))

    def compare(self, measured: Sequence[KnownPauli]) -> list[KnownPauli]:
        """The detectors that fresh results give. They replace what predicted them."""
        pool = list(self.stabilizers)
        index_of = {known.pauli: index for index, known in enumerate(pool)}
        span: gf2.Span | None = None
        detectors, used, combined = [], set[int](), set[int]()
        for fresh in measured:
            if fresh.pauli in index_of:
                parts: Iterable[int] | None = [index_of[fresh.pauli]]
            else:
                span = span or gf2.Span(known.pauli for known in pool)
                parts = span.solve(fresh.pauli)
                combined.update(parts or ())
            if parts is not None:
                detectors.append(fresh.times(pool[index] for index in parts))
                used.update(parts)
            elif span is not None:  # A random result, on which a later check may depend.
                pool.append(fresh)
                span.add(fresh.pauli)
        if combined:  # A CNOT may have tied in a patch that rests.
            renewed = gf2.Span(fresh.pauli for fresh in measured)
            used -= {index for index in sorted(combined) if renewed.add(pool[index].pauli)}
        kept = [known for index, known in enumerate(self.stabilizers) if index not in used]
        self.stabilizers = [*kept, *measured]
        return detectors

    def restate(self, checks: Sequence[KnownPauli]) -> None:
        """Put each check whose value is known in place of the stabilizers that give it."""
        atoms = {symbol // 2 for check in checks for symbol in check.pauli}
        pool = [known for known in self.stabilizers if any(s // 2 in atoms for s in known.pauli)]
        self.forget(atoms)
        span = gf2.Span(known.pauli for known in pool)
        solved = ((check, span.solve(check.pauli)) for check in checks)
        stated = [
            replace(check, records=gf2.total(pool[index].records for index in parts))
            for check, parts in solved
            if parts is not None
        ]
        if len(stated) < len(pool):  # Products of checks that are not yet known one by one.
            span = gf2.Span(known.pauli for known in stated)
            stated += [known for known in pool if span.add(known.pauli)]
        self.stabilizers += stated

    def forget(self, atoms: Iterable[int]) -> None:
        """Drop what is known of these atoms."""
        symbols = pauli(X_BASIS, atoms := list(atoms)) | pauli(Z_BASIS, atoms)
        self.stabilizers = [known for known in self.stabilizers if symbols.isdisjoint(known.pauli)]

    def release_observables(self, expected: Sequence[Vector]) -> list[Vector]:
        """Stop following them. Returns the records by which each equals its `expected` Pauli."""
        span = gf2.Span(known.pauli for known in self.stabilizers)
        found = []
        for known, wanted in zip(self.observables, expected):
            parts = span.solve(known.pauli ^ wanted)
            assert parts is not None, "the gate must be the logical one that is claimed"
            found.append(known.times(self.stabilizers[index] for index in parts).records)
        self.observables = []
        return found

    def measure_out(self, results: Mapping[int, int], *, renews: bool) -> list[KnownPauli]:
        """Remove atoms measured one by one, given as symbol → record. Returns the detectors.

        A stabilizer that others imply becomes one: the oldest, if this `renews` the checks.
        """
        everything = [*self.stabilizers, *self.observables]
        opposites = {symbol ^ 1 for symbol in results}
        clashing = [
            i for i, known in enumerate(everything) if not opposites.isdisjoint(known.pauli)
        ]
        lost: set[int] = set()
        for opposite in sorted(opposites) if clashing else ():
            hit = [i for i in clashing if i not in lost and opposite in everything[i].pauli]
            if hit:
                candidates = (index for index in hit if index < len(self.stabilizers))
                pivot = min(candidates, key=lambda index: len(everything[index].pauli))
                for index in set(hit) - {pivot}:
                    everything[index] = everything[index].times([everything[pivot]])
                lost.add(pivot)
        everything = [read_off(known, results) for known in everything]
        self.observables = everything[len(self.stabilizers) :]
        order = -1 if renews else 1
        stabilizers = [everything[i] for i in range(len(self.stabilizers)) if i not in lost]
        stabilizers = stabilizers[::order]
        relations = gf2.Span(known.pauli for known in stabilizers).relations
        detectors = {max(relation): relation - {max(relation)} for relation in relations}
        kept = [known for i, known in enumerate(stabilizers) if i not in detectors]
        self.stabilizers = kept[::order]
        found = [stabilizers[i].times(stabilizers[j] for j in by) for i, by in detectors.items()]
        return [detector for detector in found[::order] if detector.records]

    def readable(self, basis: int) -> list[KnownPauli]:
        """The observables, multiplied by known stabilizers until they lie in one basis."""
        others = [f for f in self.stabilizers if all(symbol % 2 != basis for symbol in f.pauli)]
        span = gf2.Span(known.pauli for known in others)
        result = []
        for observable in self.observables:
            parts = span.solve(symbol for symbol in observable.pauli if symbol % 2 != basis)
            if parts is None:
                raise InputError("the gate takes the logicals out of this basis; use basis=bell")
            result.append(observable.times(others[index] for index in parts))
        return result

    def postpone(self, count: int, records: int) -> None:
        """Move the newest stabilizers' records on, past the further turns of a REPEAT block."""
        self.stabilizers[-count:] = [
            replace(known, records=frozenset(record + records for record in known.records))
            for known in self.stabilizers[-count:]
        ]


def with_results(stabilizers: Iterable[KnownPauli], records: Iterable[int]) -> list[KnownPauli]:
    """Each stabilizer with the record that has just measured it."""
    return [
        KnownPauli(f.pauli, f.records | {r}, f.site, f.basis) for f, r in zip(stabilizers, records)
    ]


def read_off(known: KnownPauli, results: Mapping[int, int]) -> KnownPauli:
    """The Pauli with each measured factor exchanged for its result."""
    measured = frozenset(symbol for symbol in known.pauli if symbol in results)
    return known.times([KnownPauli(measured, frozenset(results[symbol] for symbol in measured))])


def _gains(gate: str, targets: Sequence[int]) -> dict[int, tuple[int, ...]]:
    """For each symbol, the factors that conjugation by the gate multiplies it by."""
    x, z = ([2 * atom + basis for atom in targets] for basis in (X_BASIS, Z_BASIS))
    if gate == "H":
        return {symbol: both for both in zip(x, z) for symbol in both}
    if gate == "SWAP":
        pairs = (both for each in (x, z) for both in zip(each[::2], each[1::2]))
        return {symbol: both for both in pairs for symbol in both}
    sources, gained = {
        "S": (x, z),
        "S_DAG": (x, z),
        "CX": (x[::2] + z[1::2], x[1::2] + z[::2]),
        "CZ": (x[::2] + x[1::2], z[1::2] + z[::2]),
    }[gate]
    return dict(zip(sources, zip(gained)))
