"""The builder that gadgets talk to. They name sites; it finds the atoms that stand there."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial, wraps
from typing import Concatenate, ParamSpec

import numpy as np
import stim

from stim_aod.arrays import Ints
from stim_aod.circuit.architecture import Architecture
from stim_aod.circuit.ledger import KnownPauli, Ledger, pauli, read_off
from stim_aod.circuit.machine import Instruction, Machine
from stim_aod.circuit.writers import writer_of
from stim_aod.codes.patch import X_BASIS, Z_BASIS, Layer, Patch, together
from stim_aod.errors import InputError
from stim_aod.gf2 import Vector
from stim_aod.hardware.loss import loses_atoms
from stim_aod.hardware.model import Hardware
from stim_aod.movement.replay import are_neighbours
from stim_aod.movement.routing.sweeps import sweep_of
from stim_aod.movement.schedule import Schedule, between_rounds
from stim_aod.movement.steps import Site, as_array

MAX_MEASUREMENTS = 16_000_000  # Stim cannot look back further than 2²⁴.


Given = ParamSpec("Given")


def _of_rounds(
    method: Callable[Concatenate["Builder", Given], None],
) -> Callable[Concatenate["Builder", Given], None]:
    @wraps(method)
    def staged(builder: "Builder", /, *arguments: Given.args, **options: Given.kwargs) -> None:
        with builder.stage("rounds"):
            method(builder, *arguments, **options)

    return staged


class Builder:
    """Builds one experiment on patches, with `extra` atoms for the gadget's own use.

    `patch` is all of them as one code. What takes a patch acts on that by default.
    """

    def __init__(
        self, patches: Sequence[Patch], extra: Sequence[Site], hardware: Hardware, form: str
    ) -> None:
        self.patch = together(patches)
        sites = [*self.patch.sites, *extra]
        self._writer = writer_of(form)(range(len(sites)))
        self.machine = Machine(sites, hardware, self._writer, heralds=loses_atoms(hardware))
        self.machine.in_use[:] = False
        self.architecture, self._ledger = Architecture(self.machine), Ledger()
        self._header = self.machine.coordinates()
        self._references = self._rounds_done = 0
        self._swaps = hardware.loss_check == "swap"

    def circuit(self) -> stim.Circuit:
        x, y = (self._writer.lowest - 2).astype(int).tolist()
        first = len(self.machine.sites)
        aside = [f"QUBIT_COORDS({x - i}, {y}) {first + i}" for i in range(self._references)]
        return stim.Circuit("\n".join([self._header, *aside, *self._writer.lines]))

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

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """What a budget by stage charges the noise inside to."""
        before, self._writer.stage = self._writer.stage, name
        yield
        self._writer.stage = before

    def logicals(self, patch: Patch, basis: int) -> list[Vector]:
        data = self.machine.at(patch.data).tolist()
        return [pauli(basis, (data[i] for i in logical)) for logical in patch.logicals(basis)]

    # What a gadget can do.

    def rounds(self, count: int, patch: Patch | None = None, *, to_follow: int = 0) -> None:
        """Measure the checks of the code, or of another patch, so many times.

        With the number of like rounds `to_follow`, a circuit that is too large is refused early.
        """
        if not count:
            return
        patch = patch or self.patch
        one_round = partial(self._plain_round, patch)
        size = self._writer.size
        one_round()
        if self._writer.is_flat:
            self._writer.require_room((self._writer.size - size) * (count - 1 + to_follow))
        while count > 1:
            before = self._writer.records
            skipped = self.machine.repeat(count - 1, one_round, partial(self._state, patch)) - 1
            records = skipped * (self._writer.records - before)
            self._ledger.postpone(len(patch.checks), records)
            self._writer.records += records
            count -= skipped + 1

    @_of_rounds
    def round_with(self, gate: Callable[[], None], patch: Patch | None = None) -> None:
        """One round, with a gate between the two halves of its CNOT layers."""
        patch = patch or self.patch
        ancillas, x_ancillas, layers = self._cast(patch, patch.layers)
        self._reset(ancillas, x_ancillas)
        symbols = [2 * atom + check.basis for atom, check in zip(ancillas.tolist(), patch.checks)]
        self._ledger.stabilizers += [
            KnownPauli(frozenset({symbol}), site=check.site, basis=check.basis)
            for symbol, check in zip(symbols, patch.checks)
        ]
        for index, layer in enumerate(layers):
            if index == len(layers) // 2:
                gate()
            self._ledger.apply("CX", layer.ravel().tolist())
            self._layers("CX", [layer])
        records = self._measure(ancillas, x_ancillas)
        self.declare(self._ledger.measure_out(dict(zip(symbols, records)), renews=True))
        self._end_round(patch)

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

    def move(self, schedule: Schedule, checked: Iterable[Patch] = (), gate: str = "CZ") -> None:
        """Make a schedule's strokes, with the `gate` at its gate steps.

        Each of its steps of rounds measures the next `checked` patch, on that patch's first atoms.
        """
        patches = iter(checked)
        for part, rounds in between_rounds(schedule):
            fired: list[int] = []

            def fire(pairs: Ints, fired: list[int] = fired) -> None:
                fired.extend(pairs.ravel().tolist())
                self._fire(gate, pairs)

            self.architecture.run(part, fire)
            self.machine.tick()
            if fired:
                self._ledger.apply(gate, fired)
            if rounds:
                patch = next(patches).moved(dict(zip(schedule.atoms, part.final)))
                for _ in range(rounds):
                    self._inner_round(patch)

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

    # Rounds and records.

    @_of_rounds
    def _plain_round(self, patch: Patch) -> None:
        orders = self._orders(patch)
        order = orders[self._rounds_done % len(orders)]
        ancillas, x_ancillas, layers = self._cast(patch, order)
        self._reset(ancillas, x_ancillas)
        if self._swaps:
            self._trade_roles(patch, layers[0], ancillas)
            ancillas, x_ancillas, layers = self._cast(patch, order[1:])
        self._layers("CX", layers, ancillas)
        results = _with_results(self._checks(patch), self._measure(ancillas, x_ancillas))
        self.declare(self._ledger.compare(results))
        self._rounds_done += 1
        self._end_round(patch)

    @_of_rounds
    def _inner_round(self, patch: Patch) -> None:
        """A round on a patch that may be sheared. Its atoms trade no roles."""
        ancillas, x_ancillas, layers = self._cast(patch, patch.layers)
        checks, sweep = self._checks(patch), sweep_of(self.machine.sites, ancillas, layers)
        if sweep is not None:
            self.move(sweep.approach)
        self._reset(ancillas, x_ancillas)
        self._layers("CX", layers, ancillas, sweep and sweep.gates)
        results = _with_results(checks, self._measure(ancillas, x_ancillas))
        self.declare(self._ledger.compare(results))
        if sweep is not None:
            self.move(sweep.back)
        self._end_round(patch)

    def _trade_roles(self, patch: Patch, layer: Ints, ancillas: Ints) -> None:
        """The first CNOT leaves a data atom and its fresh ancilla symmetric under exchange."""
        reached = {atom for order in self._orders(patch) for _, atom in order[0]}
        if len(reached) < len(patch.data) or not are_neighbours(self.machine.sites, layer).all():
            raise InputError(
                "loss_check=swap needs an ancilla beside each data atom in a round's first or last "
                "layer, as in a planar surface code; set loss_check to readout or round"
            )
        self._layers("CX", [layer])
        self.architecture.exchange(np.where(np.isin(layer[:, :1], ancillas), layer, layer[:, ::-1]))
        self._ledger.apply("SWAP", layer.ravel().tolist())

    def _orders(self, patch: Patch) -> list[tuple[Layer, ...]]:
        """The CNOT orders that rounds take in turn. Swaps reach one edge only in reverse."""
        reverse = [patch.layers[::-1]] if self._swaps else []
        return [patch.layers, *(patch.later_orders or reverse)]

    def _state(self, patch: Patch) -> bytes:
        return self.architecture.state() + bytes([self._rounds_done % len(self._orders(patch))])

    def _cast(self, patch: Patch, order: Sequence[Layer]) -> tuple[Ints, Ints, list[Ints]]:
        """The ancillas, those of X checks, and each layer's CNOTs, by who stands where now."""
        data, ancillas = self.machine.at(patch.data), self.machine.at(patch.ancillas)
        is_x = np.array([check.basis == X_BASIS for check in patch.checks])
        layers = []
        for check, atom in (as_array(layer).T for layer in order):
            pairs = np.stack([ancillas[check], data[atom]], axis=1)
            layers.append(np.where(is_x[check, None], pairs, pairs[:, ::-1]))
        return ancillas, ancillas[is_x], layers

    def _checks(self, patch: Patch) -> list[KnownPauli]:
        data = self.machine.at(patch.data).tolist()
        return [
            KnownPauli(
                pauli(check.basis, (data[i] for i in check.data)),
                site=check.site,
                basis=check.basis,
            )
            for check in patch.checks
        ]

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

    def declare(
        self, detectors: Iterable[KnownPauli], observables: Iterable[KnownPauli] = ()
    ) -> None:
        if self._writer.records > MAX_MEASUREMENTS:
            raise InputError(
                f"the circuit would be over the limit of {MAX_MEASUREMENTS:,} measurements; "
                "lower the size or the rounds"
            )
        time = self._writer.detector_time
        heads = [(f"DETECTOR({f.site[0]}, {f.site[1]}, {time}, {f.basis})", f) for f in detectors]
        heads += [(f"OBSERVABLE_INCLUDE({index})", f) for index, f in enumerate(observables)]
        for head, known in heads:
            targets = [f" rec[{record - self._writer.records}]" for record in sorted(known.records)]
            self._writer.write(head + "".join(targets))

    def _end_round(self, patch: Patch) -> None:
        self.machine.end_round(self.machine.at(patch.data))
        self._writer.end_round()
        self.machine.tick()

    # Physical operations.

    def _reset(self, atoms: Ints, in_x: Ints) -> None:
        self.architecture.perform(Instruction("R"), atoms[:, None])
        self.machine.tick()
        self._one_qubit("H", in_x)
        self.machine.tick()

    def _measure(self, atoms: Ints, in_x: Ints) -> range:
        self._one_qubit("H", in_x)
        self.machine.tick()
        self.architecture.perform(Instruction("M"), atoms[:, None], discards=True)
        self.machine.end_layer()
        self.architecture.bring_back()
        return self._new_records(len(atoms))

    def measure_exactly(self, stabilizers: Sequence[KnownPauli]) -> list[KnownPauli]:
        self._writer.write("MPP " + " ".join(_product(known.pauli) for known in stabilizers))
        return _with_results(stabilizers, self._new_records(len(stabilizers)))

    def _new_records(self, count: int) -> range:
        self._writer.records += count
        return range(self._writer.records - count, self._writer.records)

    def _one_qubit(self, name: str, atoms: Ints) -> None:
        if len(atoms):
            self.architecture.perform(Instruction(name), atoms[:, None])

    def _layers(
        self,
        name: str,
        layers: list[Ints],
        travellers: Ints | None = None,
        tour: Schedule | None = None,
    ) -> None:
        ends, fired = set(np.cumsum([len(layer) for layer in layers]).tolist()), 0

        def fire(pairs: Ints) -> None:
            nonlocal fired
            self._fire(name, pairs)
            if (fired := fired + len(pairs)) in ends:
                self.machine.tick()

        if tour is not None:
            self.architecture.run(tour, fire)
        elif all(are_neighbours(self.machine.sites, layer).all() for layer in layers):
            for layer in layers:
                fire(layer)
        else:
            self.architecture.run(self.architecture.tour(layers, travellers=travellers), fire)

    def _fire(self, name: str, pairs: Ints) -> None:
        self.architecture.perform(Instruction(name), pairs)


def _with_results(stabilizers: Iterable[KnownPauli], records: Iterable[int]) -> list[KnownPauli]:
    return [
        KnownPauli(f.pauli, f.records | {r}, f.site, f.basis) for f, r in zip(stabilizers, records)
    ]


def _product(symbols: Vector) -> str:
    atoms = sorted({symbol // 2 for symbol in symbols})
    return "*".join(f"{'_XZY'[(2 * a in symbols) + 2 * (2 * a + 1 in symbols)]}{a}" for a in atoms)
