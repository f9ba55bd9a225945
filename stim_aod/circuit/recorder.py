"""Layers of physical operations on a code's atoms, with their records and detectors."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import stim

from stim_aod.arrays import Ints
from stim_aod.circuit.architecture import Architecture
from stim_aod.circuit.machine import Instruction, Machine
from stim_aod.circuit.tracking import KnownPauli, Ledger, pauli
from stim_aod.circuit.writers import writer_of
from stim_aod.codes.patch import Patch, together
from stim_aod.errors import InputError
from stim_aod.gf2 import Vector
from stim_aod.hardware.loss import loses_atoms
from stim_aod.hardware.model import Hardware
from stim_aod.movement.replay import are_neighbours
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Site

MAX_MEASUREMENTS = 16_000_000  # Stim cannot look back further than 2²⁴.


class Recorder:
    """Acts on patches, with `extra` atoms for the gadget's own use.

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

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """What a budget by stage charges the noise inside to."""
        before, self._writer.stage = self._writer.stage, name
        yield
        self._writer.stage = before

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

    def measure_exactly(self, stabilizers: Sequence[KnownPauli]) -> list[KnownPauli]:
        self._writer.write("MPP " + " ".join(_product(known.pauli) for known in stabilizers))
        return with_results(stabilizers, self._new_records(len(stabilizers)))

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

    def _new_records(self, count: int) -> range:
        self._writer.records += count
        return range(self._writer.records - count, self._writer.records)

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


def with_results(stabilizers: Iterable[KnownPauli], records: Iterable[int]) -> list[KnownPauli]:
    return [
        KnownPauli(f.pauli, f.records | {r}, f.site, f.basis) for f, r in zip(stabilizers, records)
    ]


def _product(symbols: Vector) -> str:
    atoms = sorted({symbol // 2 for symbol in symbols})
    return "*".join(f"{'_XZY'[(2 * a in symbols) + 2 * (2 * a + 1 in symbols)]}{a}" for a in atoms)
