"""What is known of the state: which Paulis equal which parities of measurement results.

Detectors and observables are carried across a gate by conjugating these facts, so no gadget does
record arithmetic. Signs are left to Stim's reference sample.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from stim_aod import gf2
from stim_aod.codes.patch import X_BASIS, Z_BASIS
from stim_aod.gf2 import Vector
from stim_aod.movement.steps import Site


def pauli(basis: int, atoms: Iterable[int]) -> Vector:
    """X or Z on these atoms. The symbol 2·atom + basis stands for one factor; Y has both."""
    return frozenset(2 * atom + basis for atom in atoms)


@dataclass(frozen=True)
class Fact:
    """A Pauli has the value of a parity of results. With no Pauli left, that is a detector."""

    pauli: Vector
    records: Vector = frozenset()
    site: Site = (0, 0)  # Where a detector made from it is drawn,
    basis: int = X_BASIS  # and as which kind.

    def times(self, others: Iterable["Fact"]) -> "Fact":
        product, records = self.pauli, self.records
        for other in others:
            product, records = product ^ other.pauli, records ^ other.records
        return Fact(product, records, self.site, self.basis)


class Ledger:
    """The known stabilizers, oldest first, and the logical operators being followed."""

    def __init__(self) -> None:
        self.facts: list[Fact] = []
        self.observables: list[Fact] = []

    def apply(self, gate: str, targets: Sequence[int]) -> None:
        """Conjugate everything by a layer of H, S, S_DAG, CX or CZ gates."""
        gains = _gains(gate, targets)

        def conjugated(fact: Fact) -> Fact:
            gained = gf2.total(gains[symbol] for symbol in fact.pauli if symbol in gains)
            return Fact(fact.pauli ^ gained, fact.records, fact.site, fact.basis)

        self.facts = list(map(conjugated, self.facts))
        self.observables = list(map(conjugated, self.observables))

    def compare(self, measured: Sequence[Fact]) -> list[Fact]:
        """The detectors that fresh results give. They replace the facts that predicted them."""
        pool = list(self.facts)
        index_of = {fact.pauli: index for index, fact in enumerate(pool)}
        span: gf2.Span | None = None
        detectors, used = [], set[int]()
        for fresh in measured:
            if fresh.pauli in index_of:
                parts: Iterable[int] | None = [index_of[fresh.pauli]]
            else:
                span = span or gf2.Span(fact.pauli for fact in pool)
                parts = span.solve(fresh.pauli)
            if parts is not None:
                detectors.append(fresh.times(pool[index] for index in parts))
                used.update(parts)
            elif span is not None:  # A random result. A later check of this round may depend on it.
                pool.append(fresh)
                span.add(fresh.pauli)
        kept = [fact for index, fact in enumerate(self.facts) if index not in used]
        self.facts = [*kept, *measured]
        return detectors

    def measure_out(self, results: Mapping[int, int], *, renews: bool) -> list[Fact]:
        """Remove atoms measured one by one, given as symbol → record. Returns the detectors.

        A fact that others imply becomes one: the oldest, if the measurement `renews` the checks.
        """
        everything = [*self.facts, *self.observables]
        opposites = {symbol ^ 1 for symbol in results}
        clashing = [i for i, fact in enumerate(everything) if not opposites.isdisjoint(fact.pauli)]
        lost: set[int] = set()
        for opposite in sorted(opposites) if clashing else ():
            hit = [i for i in clashing if i not in lost and opposite in everything[i].pauli]
            if hit:
                stabilizers = (index for index in hit if index < len(self.facts))
                pivot = min(stabilizers, key=lambda index: len(everything[index].pauli))
                for index in set(hit) - {pivot}:
                    everything[index] = everything[index].times([everything[pivot]])
                lost.add(pivot)
        everything = [read_off(fact, results) for fact in everything]
        self.observables = everything[len(self.facts) :]
        order = -1 if renews else 1
        facts = [everything[i] for i in range(len(self.facts)) if i not in lost][::order]
        relations = gf2.Span(fact.pauli for fact in facts).relations
        detectors = {max(relation): relation - {max(relation)} for relation in relations}
        self.facts = [fact for i, fact in enumerate(facts) if i not in detectors][::order]
        found = [facts[i].times(facts[j] for j in by) for i, by in detectors.items()]
        return [detector for detector in found[::order] if detector.records]

    def readable(self, basis: int) -> list[Fact]:
        """The observables, multiplied by known stabilizers until they lie in one basis."""
        others = [f for f in self.facts if all(symbol % 2 != basis for symbol in f.pauli)]
        span = gf2.Span(fact.pauli for fact in others)
        result = []
        for observable in self.observables:
            parts = span.solve(symbol for symbol in observable.pauli if symbol % 2 != basis)
            assert parts is not None, "the gadget must leave its logicals in the readout basis"
            result.append(observable.times(others[index] for index in parts))
        return result

    def postpone(self, count: int, records: int) -> None:
        """Move the records of the newest facts on, past the further turns of a REPEAT block."""
        self.facts[-count:] = [
            replace(fact, records=frozenset(record + records for record in fact.records))
            for fact in self.facts[-count:]
        ]


def read_off(fact: Fact, results: Mapping[int, int]) -> Fact:
    """The fact with each measured factor exchanged for its result."""
    measured = frozenset(symbol for symbol in fact.pauli if symbol in results)
    return fact.times([Fact(measured, frozenset(results[symbol] for symbol in measured))])


def _gains(gate: str, targets: Sequence[int]) -> dict[int, tuple[int, ...]]:
    """For each symbol, the factors that conjugation by the gate multiplies it by."""
    x, z = ([2 * atom + basis for atom in targets] for basis in (X_BASIS, Z_BASIS))
    if gate == "H":
        return {symbol: both for both in zip(x, z) for symbol in both}
    sources, gained = {
        "S": (x, z),
        "S_DAG": (x, z),
        "CX": (x[::2] + z[1::2], x[1::2] + z[::2]),
        "CZ": (x[::2] + x[1::2], z[1::2] + z[::2]),
    }[gate]
    return dict(zip(sources, zip(gained)))
