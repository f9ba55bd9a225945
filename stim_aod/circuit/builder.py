"""The builder that gadgets talk to. They name sites; it finds the atoms that stand there."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.circuit.rounds import RoundBuilder
from stim_aod.circuit.tracking import KnownPauli, pauli, read_off
from stim_aod.codes.patch import X_BASIS, Z_BASIS, Patch
from stim_aod.gf2 import Vector
from stim_aod.movement.steps import Site


class Builder(RoundBuilder):
    """Builds one experiment: its two ends, and the gates between its rounds."""

    # The two ends of an experiment.

    def prepare(self, basis: int) -> None:
        """Start every logical qubit in the +1 state of a basis, with noise."""
        self.reset_patches([(self.patch, basis)])
        self._ledger.observables = [KnownPauli(p) for p in self.logicals(self.patch, basis)]

    def read_out(self, basis: int) -> None:
        """Measure every data atom, with noise."""
        results, checks = self._read([(self.patch, basis)])
        observables = [read_off(known, results) for known in self._ledger.readable(basis)]
        self.declare(self._ledger.compare(checks), observables)

    def entangle(self, patch: Patch | None = None) -> list[KnownPauli]:
        """Start each logical qubit in a Bell pair with a reference qubit, without noise.

        Returns the pairs' XX and ZZ. They are followed as observables, unless a patch is named.
        """
        own = patch or self.patch
        data, first = self.machine.at(own.data), len(self.machine.sites)
        self._references = len(own.logical_x)
        references = range(first, first + self._references)
        self._writer.write("R " + " ".join(map(str, [*data.tolist(), *references])))
        self.machine.in_use[data] = True
        xx, zz = (
            [
                KnownPauli(logical | pauli(b, [r]))
                for logical, r in zip(self.logicals(own, b), references)
            ]
            for b in (X_BASIS, Z_BASIS)
        )
        checks = self._checks(own)
        self._ledger.stabilizers = [known for known in checks if known.basis == Z_BASIS]
        x_checks = self.measure_exactly([known for known in checks if known.basis == X_BASIS])
        pairs = [known for pair in zip(self.measure_exactly(xx), zz) for known in pair]
        self._ledger.observables = [] if patch else pairs
        self.declare(self._ledger.compare(x_checks))
        self.machine.tick()
        return pairs

    def disentangle(self) -> None:
        """Measure every check, and what became of each Bell pair, without noise."""
        self.declare(*self.measure_ideally(self.patch, self._ledger.observables))

    def measure_ideally(
        self, patch: Patch, products: Sequence[KnownPauli]
    ) -> tuple[list[KnownPauli], list[KnownPauli]]:
        """The detectors of a noiseless round, and then these products with their results."""
        self.architecture.finish(ideally=True)
        self._writer.settle(self.machine.at(patch.data))
        if self.machine.heralds:
            self.machine.refill(self.machine.at(patch.data))
        detectors = self._ledger.compare(self.measure_exactly(self._checks(patch)))
        return detectors, self.measure_exactly(products) if products else []

    # Patches that come and go.

    def reset_patches(self, patches: Sequence[tuple[Patch, int]]) -> None:
        """Reset each patch's data atoms in its basis, whatever they held."""
        data, in_x = self._data_of(patches)
        self._ledger.forget(data.tolist())
        self._reset(data, in_x)
        for patch, basis in patches:
            self._ledger.stabilizers += [
                known for known in self._checks(patch) if known.basis == basis
            ]

    def read_patches(self, patches: Sequence[tuple[Patch, int]]) -> list[Vector]:
        """Measure each patch in its basis. Returns the records of its first logical operator."""
        results, checks = self._read(patches)
        self.declare(
            [*self._ledger.compare(checks), *self._ledger.measure_out(results, renews=False)]
        )
        return [read_off(KnownPauli(self.logicals(*each)[0]), results).records for each in patches]

    def restate(self, patch: Patch) -> None:
        """After transversal gates, say what is known in terms of the patch's own checks."""
        self._ledger.restate(self._checks(patch))

    def followed(
        self, before: Sequence[Vector], gate: Callable[[], None], after: Sequence[Vector]
    ) -> list[Vector]:
        """For each Pauli, the records by which the gate leaves it equal to the one `after`."""
        self._ledger.observables = [KnownPauli(each) for each in before]
        gate()
        found, self._ledger.observables = self._ledger.observables, []
        return self._ledger.records_of(
            [known.times([KnownPauli(p)]) for known, p in zip(found, after)]
        )

    def constant(self) -> int:
        """A record that is always 1."""
        self._writer.write("MPAD 1")
        return self._new_records(1)[0]

    def logicals(self, patch: Patch, basis: int) -> list[Vector]:
        data = self.machine.at(patch.data).tolist()
        return [pauli(basis, (data[i] for i in logical)) for logical in patch.logicals(basis)]

    def _data_of(self, patches: Sequence[tuple[Patch, int]]) -> tuple[Ints, Ints]:
        """All their data atoms, and those of the patches whose basis is X."""
        in_x = (site for patch, basis in patches if basis == X_BASIS for site in patch.data)
        return self.machine.at(s for patch, _ in patches for s in patch.data), self.machine.at(in_x)

    def _read(
        self, patches: Sequence[tuple[Patch, int]]
    ) -> tuple[dict[int, int], list[KnownPauli]]:
        """Each measured symbol's record, and the checks that those give."""
        data, in_x = self._data_of(patches)
        symbols = 2 * data + np.where(np.isin(data, in_x), X_BASIS, Z_BASIS)
        results = dict(zip(symbols.tolist(), self._measure(data, in_x)))
        checks = [
            replace(known, records=read_off(known, results).records)
            for patch, basis in patches
            for known in self._checks(patch)
            if known.basis == basis
        ]
        return results, checks

    # Gates.

    def gates(self, **sites_of: Iterable[Site]) -> None:
        """One layer of one-qubit gates, as in `gates(H=sites)`."""
        for name, sites in sites_of.items():
            atoms = self.machine.at(sites)
            self._ledger.apply(name, atoms.tolist())
            self._one_qubit(name, atoms)
        self.machine.tick()

    def pair_gates(self, name: str, pairs: Iterable[tuple[Site, Site]]) -> None:
        """One layer of CX or CZ gates. Distant pairs are brought together and taken back."""
        atoms = self.machine.at(site for pair in pairs for site in pair)
        self._ledger.apply(name, atoms.tolist())
        self._layers(name, [atoms.reshape(-1, 2)])

    def prepare_plus(self, groups: Sequence[Sequence[Site]]) -> None:
        """Start atoms in |+⟩, and keep track of each group's product of X."""
        atoms = self.machine.at(site for group in groups for site in group)
        self._reset(atoms, atoms)
        for group in groups:
            product = pauli(X_BASIS, self.machine.at(group).tolist())
            self._ledger.stabilizers.append(KnownPauli(product, site=group[0], basis=X_BASIS))

    def measure_x(self, sites: Iterable[Site]) -> None:
        """Measure atoms in X. Their results join the detectors and the observables' frame."""
        atoms = self.machine.at(sites)
        results = zip((2 * atoms + X_BASIS).tolist(), self._measure(atoms, atoms))
        found = self._ledger.measure_out(dict(results), renews=False)
        # Each compares a group with the first. Comparing neighbours keeps the detectors local.
        self.declare(known.times(found[:index][-1:]) for index, known in enumerate(found))
        self.machine.tick()
