"""The builder that gadgets talk to. They name sites, and it finds the atoms that stand there."""

from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import stim

from stim_aod.arrays import Floats, Ints
from stim_aod.circuit.architecture import Architecture
from stim_aod.circuit.atom_array import AtomArray, Instruction
from stim_aod.circuit.dialects import POST_SELECT
from stim_aod.circuit.reach import tours_of
from stim_aod.circuit.scheduler import Scheduler
from stim_aod.circuit.tracking import KnownPauli, TrackedStabilizers, pauli, with_results
from stim_aod.circuit.writers import number, writer_of
from stim_aod.codes.patch import Check, Patch, together
from stim_aod.errors import InputError
from stim_aod.gf2 import Vector
from stim_aod.hardware.loss import loses_atoms
from stim_aod.hardware.model import Hardware
from stim_aod.movement.replay import are_neighbours
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Site, as_array
from stim_aod.movement.waves import Waves

MAX_MEASUREMENTS = 16_000_000  # Stim cannot look back further than 2²⁴.


class Surroundings(NamedTuple):
    """The whole floor, for a builder that holds only some of its patches.

    Attributes:
        patches: One in every place where any of the builder's will stand.
        spans: The floor's width and height in sites, which a trip to a readout zone must clear.
    """

    patches: Sequence[Patch]
    spans: Floats | Ints


class Builder:
    """Gives operations on a code's atoms to the machine, and tracks the stabilizers through them.

    Args:
        patches: The codes.
        extra: The sites of further atoms, for a gadget's own use.
        hardware: The machine.
        form: The name of the form in which the circuit is written.
        tracks_echoes: As for `Architecture`.
        surroundings: The floor of which these patches are a part, if they are not all of it.

    Attributes:
        patch: All the patches as one code.
        tracked: The stabilizers and observables whose values are known, with their records.
        references: Noiseless qubits, which hold halves of Bell pairs.
        rounds_taken: How many rounds resting patches have taken, which says whose turn it is.
        last_read_us: When the last readout was over, before any trip back.
        rounds_unread: With `loss_check=swap`, the rounds since each atom was last reset.
    """

    def __init__(
        self,
        patches: Sequence[Patch],
        extra: Sequence[Site],
        hardware: Hardware,
        form: str,
        *,
        tracks_echoes: bool = False,
        surroundings: Surroundings | None = None,
    ) -> None:
        self.patch = together(patches)
        sites = [*self.patch.sites, *extra]
        self.writer = writer_of(form)(range(len(sites)))
        tours = tours_of(hardware, together(surroundings.patches) if surroundings else self.patch)
        places = as_array(sites).astype(float)
        if tours:
            places += tours.rest_offsets(as_array(sites))
        self.array = AtomArray(places, hardware, self.writer, heralds=loses_atoms(hardware))
        self.array.in_use[:] = False
        spans = surroundings.spans if surroundings else None
        self.architecture = Architecture(
            self.array, tours, tracks_echoes=tracks_echoes, spans=spans
        )
        self.tracked = TrackedStabilizers()
        self.references: list[int] = []
        self.rounds_taken = 0
        self.last_read_us = 0.0
        self.rounds_unread = np.zeros(len(sites), dtype=np.int64)
        self._discarding: Container[Site] = ()
        self._checks_on = lru_cache(maxsize=16)(_checks_on)  # Round after round asks for the same.
        self._header = self.array.coordinates()

    def circuit(self) -> stim.Circuit:
        """All that is written. The reference qubits are drawn in a row, below and to the left."""
        x, y = (self.writer.lowest - 2).astype(int).tolist()
        aside = [f"QUBIT_COORDS({x - i}, {y}) {qubit}" for i, qubit in enumerate(self.references)]
        return stim.Circuit("\n".join([self._header, *aside, *self.writer.lines]))

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """What a budget by stage charges the noise inside to."""
        before = self.writer.stage
        self.writer.stage = name
        yield
        self.writer.stage = before

    @contextmanager
    def discarding(self, sites: Sequence[Site]) -> Iterator[None]:
        """Inside, any detector or herald on these sites discards its shot."""
        self._discarding = set(sites)
        self.writer.discarding_atoms = set(self.array.at(sites).tolist())
        yield
        self._discarding = ()
        self.writer.discarding_atoms = ()

    # A code's operators, on the atoms that now stand on its sites.

    def checks(self, patch: Patch) -> list[KnownPauli]:
        return list(self._checks_on(patch.checks, tuple(self.array.at(patch.data).tolist())))

    def logicals(self, patch: Patch, basis: int) -> list[Vector]:
        data = self.array.at(patch.data).tolist()
        return [pauli(basis, (data[i] for i in logical)) for logical in patch.logicals(basis)]

    # Gates, through which the stabilizers are tracked.

    def gates(self, **sites_of: Iterable[Site]) -> None:
        """One layer of one-qubit gates, as in `gates(H=sites)`."""
        for name, sites in sites_of.items():
            atoms = self.array.at(sites)
            self.tracked.apply(name, atoms.tolist())
            self._one_qubit(name, atoms)
        self.array.tick()

    def pair_gates(self, name: str, pairs: Iterable[tuple[Site, Site]]) -> None:
        """One layer of CX or CZ gates. Distant pairs are brought together and taken back."""
        atoms = self.array.at(site for pair in pairs for site in pair)
        self.tracked.apply(name, atoms.tolist())
        self.layers(name, [atoms.reshape(-1, 2)])

    def move(
        self, schedule: Schedule | Waves, gate: str = "CZ", *, inert: Iterable[Site] = ()
    ) -> None:
        """Make a schedule's strokes, with the `gate` at its gate steps.

        The atoms on the `inert` sites are in a state on which the gate does nothing.
        """
        fired: list[list[int]] = []  # Gates on distinct atoms are tracked together.
        busy: set[int] = set()
        untracked = self.array.at(inert)

        def fire(pairs: Ints) -> None:
            atoms = pairs[~np.isin(pairs, untracked).any(axis=1)].ravel().tolist()
            if not fired or not busy.isdisjoint(atoms):
                fired.append([])
                busy.clear()
            fired[-1] += atoms
            busy.update(atoms)
            self.architecture.perform(Instruction(gate), pairs)

        self.architecture.run(schedule, fire)
        self.array.tick()
        for atoms in fired:
            self.tracked.apply(gate, atoms)

    # Operations on atoms, which the caller must track.

    def reset(self, atoms: Ints, in_x: Ints) -> None:
        """Start the atoms in |0⟩, and those of them that are `in_x` in |+⟩."""
        self.architecture.perform(Instruction("R"), atoms[:, None])
        self.rounds_unread[atoms] = 0
        self.array.tick()
        self._one_qubit("H", in_x)
        self.array.tick()

    def measure(
        self, atoms: Ints, in_x: Ints, spares: Ints | None = None, *, are_spent: bool = False
    ) -> range:
        """Read the atoms in Z, and those of them that are `in_x` in X. Returns their records.

        The `spares` share their lines, and so make any trip with them, but are not read. Atoms
        that `are_spent` make no trip back.
        """
        self._one_qubit("H", in_x)
        self.array.tick()
        if spares is not None and len(spares):
            self.architecture.fetch([(Instruction("M"), np.concatenate([atoms, spares]))])
            self.array.in_use[spares] = False
        self.architecture.perform(Instruction("M"), atoms[:, None], discards=True)
        self.array.end_layer()
        self.last_read_us = self.array.elapsed_us
        if are_spent:
            self.architecture.abandon()
        else:
            self.architecture.bring_back()
        return self._new_records(len(atoms))

    def reset_ideally(self, atoms: Ints, references: int) -> list[int]:
        """Start the atoms in |0⟩ at no cost, with so many new reference qubits. Returns those."""
        first = len(self.array.sites) + len(self.references)
        new = list(range(first, first + references))
        self.references += new
        self.architecture.replace_atoms(atoms)
        self.writer.write("R " + " ".join(map(str, [*atoms.tolist(), *new])))
        return new

    def layers(
        self,
        name: str,
        layers: Sequence[Ints],
        travellers: Ints | None = None,
        schedule: Schedule | None = None,
    ) -> None:
        """Layers of two-qubit gates. Without a `schedule`, distant pairs are routed."""
        scheduler = Scheduler(self.architecture)
        fire = partial(self.architecture.perform, Instruction(name))
        for layer in layers:
            scheduler.add(layer, fire, self.array.tick)
        if schedule is not None:
            scheduler.run(schedule)
        elif all(are_neighbours(self.array.sites, layer).all() for layer in layers):
            scheduler.follow()
        else:
            scheduler.route(travellers=travellers)

    # Records.

    def measure_exactly(self, stabilizers: Sequence[KnownPauli]) -> list[KnownPauli]:
        """Measure Pauli products with no noise and no time. Returns them with their results."""
        self.writer.write("MPP " + " ".join(_product(known.pauli) for known in stabilizers))
        return with_results(stabilizers, self._new_records(len(stabilizers)))

    def constant(self) -> int:
        """A record that is always 1."""
        self.writer.write("MPAD 1")
        return self._new_records(1)[0]

    def chance(self, probability: float, cause: str) -> int:
        """A record that is 1 with this probability."""
        self.writer.write(f"MPAD{self.writer.tag(cause)}({number(probability)}) 0")
        return self._new_records(1)[0]

    def declare(
        self,
        detectors: Iterable[KnownPauli],
        observables: Iterable[KnownPauli] = (),
        postselected: Container[int] = (),
    ) -> None:
        """Write detectors and observables. `postselected` has indices of the observables."""
        if self.writer.records > MAX_MEASUREMENTS:
            raise InputError(
                f"the circuit would be over the limit of {MAX_MEASUREMENTS:,} measurements; "
                "lower the size or the rounds"
            )
        for known in detectors:
            head = self.writer.detector(*known.site, known.basis, known.site in self._discarding)
            self._write_with_records(head, known)
        for index, known in enumerate(observables):
            tag = f"[{POST_SELECT}]" if index in postselected else ""
            self._write_with_records(f"OBSERVABLE_INCLUDE{tag}({index})", known)

    def skip_records(self, checks: int, records: int) -> None:
        """The further turns of a REPEAT block gave so many records, for the newest checks."""
        self.tracked.postpone(checks, records)
        self.writer.records += records

    def _write_with_records(self, head: str, known: KnownPauli) -> None:
        targets = [f" rec[{record - self.writer.records}]" for record in sorted(known.records)]
        self.writer.write(head + "".join(targets))

    def _new_records(self, count: int) -> range:
        self.writer.records += count
        return range(self.writer.records - count, self.writer.records)

    def _one_qubit(self, name: str, atoms: Ints) -> None:
        if len(atoms):
            self.architecture.perform(Instruction(name), atoms[:, None])


def _checks_on(checks: Sequence[Check], data: Sequence[int]) -> list[KnownPauli]:
    """The checks as Paulis, if the patch's data atoms are these."""
    paulis = []
    for check in checks:
        product = pauli(check.basis, [data[index] for index in check.data])
        paulis.append(KnownPauli(product, site=check.site, basis=check.basis))
    return paulis


def _product(symbols: Vector) -> str:
    """As a target of MPP. The symbol 2a is an X on the atom a, and 2a + 1 is a Z."""
    factors = []
    for atom in sorted({symbol // 2 for symbol in symbols}):
        has_x = 2 * atom in symbols
        has_z = 2 * atom + 1 in symbols
        letter = {(True, False): "X", (True, True): "Y", (False, True): "Z"}[has_x, has_z]
        factors.append(f"{letter}{atom}")
    return "*".join(factors)
