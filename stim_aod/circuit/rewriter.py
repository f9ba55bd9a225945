"""Rewriting a user's circuit as it would run on the machine."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from stim_aod.circuit.coordinates import shift_of
from stim_aod.circuit.machine import Instruction, Machine
from stim_aod.circuit.operations import QUBIT, Loop, Operation
from stim_aod.errors import InputError, located
from stim_aod.movement.placement import amid
from stim_aod.movement.replay import are_neighbours
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Gates, Ints, Site, as_sites

VIRTUAL = "virtual"  # The tag of an instruction that is bookkeeping, and takes no atoms or time.

_Gate = tuple[Operation, str, tuple[int, ...]]  # An instruction, one target group, and its atoms.


class Rewriter:
    """Walks the operations once. Distant gates wait, so that a layer's can share their strokes.

    Without `own_noise`, the circuit's noise and tags are left out, so that all errors are tagged
    by their cause in the hardware.
    """

    def __init__(
        self,
        machine: Machine,
        homes: Mapping[int, Site],
        *,
        own_noise: bool,
        together: bool,
        placed: Mapping[str, Schedule],
        follow_sites: bool,
        heralds: bool,
    ) -> None:
        self._machine, self._homes, self._qubits = machine, homes, list(homes)
        self._own_noise, self._together = own_noise, together
        self._placed, self._follow_sites = placed, follow_sites
        self._atom_of = {qubit: atom for atom, qubit in enumerate(homes)}
        self._is_renamed = False
        self._records: list[int] | None = [] if heralds else None  # Where each result now stands.
        self._measured: set[int] = set()  # The atoms read since the last tick.
        self._waiting: list[_Gate] = []  # Distant gates on disjoint atoms,
        self._behind: list[Operation] = []  # the operations read since the first of them,
        self._touched: set[int] = set()  # and the qubits of both.

    def write(self, items: Sequence[Operation | Loop], *, is_turn: bool = False) -> None:
        """Write the items, leaving no gate or noise pending."""
        for item in items:
            if item.tag in self._placed:
                self._end_layer()
                with located(f"the schedule at [{item.tag}]"):
                    self._place(self._placed[item.tag])
            if isinstance(item, Loop):
                self._loop(item)
            elif item.name == "TICK":
                self._end_layer()
                self._end_round()
                self._machine.writer.write(item.name + item.brackets)
            elif item.name != "QUBIT_COORDS":
                self._take(item)
        self._end_layer()
        if is_turn:
            self._end_round()
        self._machine.writer.settle(self._machine.everyone)

    def _loop(self, loop: Loop) -> None:
        self.write([], is_turn=True)
        left, shift = loop.count, self._machine.writer.coordinate_shift
        while left:
            before, body = shift.copy(), partial(self.write, loop.body, is_turn=True)
            turns = self._machine.repeat(
                left, body, head=loop.head, was_loop=True, unroll=self._records is not None
            )
            shift += (shift - before) * (turns - 1)
            left -= turns

    def _place(self, schedule: Schedule) -> None:
        sites = as_sites(self._machine.sites)
        for empty in sorted(set(schedule.atoms) - set(sites)):
            raise InputError(
                f"it expects an atom at {empty}, where the circuit has none; scale or translate it"
            )
        self._machine.run(amid(schedule, sites), lambda pairs: None)
        if self._follow_sites:
            atom_at = {site: atom for atom, site in enumerate(as_sites(self._machine.sites))}
            self._atom_of = {q: atom_at[site] for q, site in self._homes.items() if site in atom_at}
            self._is_renamed = True

    def _take(self, operation: Operation) -> None:
        if operation.gate.is_unitary and _is_physical(operation):
            if not self._touched.isdisjoint(operation.qubits):
                self._flush()
            runs = list(self._disjoint_runs(operation))
            if any(self._has_distant(run) for run in runs):
                for index, run in enumerate(runs):
                    if index or not self._is_all_pairs(run):
                        self._flush()
                    if self._is_all_pairs(run):
                        self._waiting += run
                    else:
                        self._fire(run)
                self._touched.update(operation.qubits)
                return
        if self._waiting:
            self._behind.append(operation)
            self._touched.update(operation.qubits)
        else:
            self._perform(operation)

    def _flush(self) -> None:
        waiting, behind = self._waiting, self._behind
        self._waiting, self._behind, self._touched = [], [], set()
        if waiting:
            self._meet(waiting, in_order=False)
        for operation in behind:
            self._perform(operation)

    def _end_layer(self) -> None:
        self._flush()
        self._machine.end_layer()

    def _end_round(self) -> None:
        """A tick or a turn of a loop that read some atoms counts as a round."""
        if self._measured:
            others = set(self._machine.everyone.tolist()) - self._measured
            self._machine.end_round(np.array(sorted(others), dtype=np.int64))
            self._measured = set()

    def _count_results(self, operation: Operation, count: int) -> None:
        if self._records is not None and operation.gate.produces_measurements:
            writer = self._machine.writer
            self._records += range(writer.records, writer.records + count)
            writer.records += count

    def _perform(self, operation: Operation) -> None:
        if _is_physical(operation) and operation.targets:
            for run in self._disjoint_runs(operation):
                if self._has_distant(run):
                    self._meet(run, in_order=True)
                else:
                    self._fire(run)
            return
        if _is_noise(operation) and not self._own_noise:
            return
        if operation.name == "SHIFT_COORDS":
            self._machine.writer.coordinate_shift += shift_of(operation)
        texts = [self._renamed(operation, text, bool(q)) for text, q in operation.groups]
        qubits = [] if _is_noise(operation) else operation.qubits  # Pauli channels commute.
        known = [self._atom_of[qubit] for qubit in qubits if qubit in self._atom_of]
        self._machine.ideal(self._instruction(operation, texts), np.array(known, dtype=np.int64))
        self._count_results(operation, len(texts))

    def _instruction(self, operation: Operation, targets: list[str]) -> Instruction:
        if self._own_noise or operation.is_refill or not operation.gate.produces_measurements:
            kept = operation.brackets, operation.arguments
            return Instruction(operation.name, *kept, " ".join(targets))
        return Instruction(operation.name, targets=" ".join(targets))

    def _disjoint_runs(self, operation: Operation) -> Iterator[list[_Gate]]:
        """The operation's gates in order, cut where an atom recurs or the kind of gate changes."""
        run: list[_Gate] = []
        used: set[int] = set()
        for text, qubits in operation.groups:
            if len(qubits) > 2:
                raise InputError(
                    f"{operation.name} {text[:60]} acts on {len(qubits)} atoms at once, which "
                    f"cannot be routed; use two-qubit gates, or tag it [{VIRTUAL}] if it is ideal"
                )
            atoms = tuple(self._atom(operation, qubit) for qubit in qubits)
            if run and (len(atoms) != len(run[-1][2]) or not used.isdisjoint(atoms)):
                yield run
                run, used = [], set()
            run.append((operation, self._renamed(operation, text), atoms))
            used.update(atoms)
        if run:
            yield run

    def _is_all_pairs(self, run: list[_Gate]) -> bool:
        return len(run[0][2]) == 2

    def _has_distant(self, run: list[_Gate]) -> bool:
        return (
            self._is_all_pairs(run) and not are_neighbours(self._machine.sites, _atoms(run)).all()
        )

    def _meet(self, gates: list[_Gate], *, in_order: bool) -> None:
        """Route the gates. Measurements must fire `in_order`, or the record would be shuffled."""
        index_of = {atoms[0]: index for index, (_, _, atoms) in enumerate(gates)}
        trip = self._machine.trip(_atoms(gates), together=self._together)
        stops = [step.pairs for step in trip.steps if isinstance(step, Gates)]
        order = [index for pairs in stops for index in sorted(index_of[a] for a, _ in pairs)]
        if in_order and order != sorted(order):
            self._meet(gates[: len(gates) // 2], in_order=True)
            self._meet(gates[len(gates) // 2 :], in_order=True)
            return

        def fire(pairs: Ints) -> None:
            due = [gates[index] for index in sorted(index_of[a] for a in pairs[:, 0].tolist())]
            for _, run in groupby(due, key=lambda gate: self._instruction(gate[0], [])):
                self._fire(list(run))

        self._machine.run(trip, fire)

    def _fire(self, run: list[_Gate]) -> None:
        machine, operation, atoms = self._machine, run[0][0], _atoms(run)
        gate, is_pair = operation.gate, self._is_all_pairs(run)
        instruction = self._instruction(operation, [text for _, text, _ in run])
        flip = "Z" if operation.name.endswith("X") else "X"
        if gate.produces_measurements and gate.is_reset:
            machine.readout(instruction, atoms.ravel(), flip, resets=True)
        elif gate.produces_measurements:
            machine.measurement(instruction, atoms)
        elif gate.is_reset:
            machine.reset(instruction, atoms.ravel(), flip)
        elif is_pair:
            controlled = re.fullmatch("([XY]?)C([XYZ])", operation.name)
            axes = (controlled[1] or "Z") + controlled[2] if controlled else "ZZ"
            machine.two_qubit_gate(instruction, atoms, axes)
        elif gate.is_two_qubit_gate:  # Feedback, which is done in software, in the Pauli frame.
            machine.ideal(instruction, atoms)
        else:
            machine.one_qubit_gate(instruction, atoms.ravel())
        if gate.produces_measurements:
            self._measured.update(atoms.ravel().tolist())
            self._count_results(operation, len(run))

    def _atom(self, operation: Operation, qubit: int) -> int:
        if qubit in self._atom_of:
            return self._atom_of[qubit]
        if qubit in self._homes:
            raise InputError(
                f"{operation.name} targets the site {self._homes[qubit]} of qubit {qubit}, which "
                "the schedule left empty; let targets mean atoms, or refill the site"
            )
        raise InputError(
            f"qubit {qubit}, which {operation.name} acts on, has no coordinates; "
            f"add QUBIT_COORDS(x, y) {qubit}"
        )

    def _renamed(self, operation: Operation, text: str, has_qubits: bool = True) -> str:
        def record_name(match: re.Match[str]) -> str:
            assert self._records is not None
            if int(match[1]) > len(self._records):
                raise InputError(f"{operation.name} looks back to {match[0]}, before any result")
            return f"rec[{self._records[-int(match[1])] - self._machine.writer.records}]"

        def atom_name(match: re.Match[str]) -> str:
            qubit = int(match[0])
            return str(
                self._qubits[self._atom(operation, qubit)] if qubit in self._homes else qubit
            )

        if self._records is not None and "rec" in text:
            text = re.sub(r"rec\[-(\d+)\]", record_name, text)
        return QUBIT.sub(atom_name, text) if self._is_renamed and has_qubits else text


def _atoms(gates: list[_Gate]) -> Ints:
    return np.array([atoms for _, _, atoms in gates], dtype=np.int64)


def _is_noise(operation: Operation) -> bool:
    is_channel = operation.gate.is_noisy_gate and not operation.gate.produces_measurements
    return is_channel or (operation.name.startswith("HERALDED") and not operation.is_refill)


def _is_physical(operation: Operation) -> bool:
    """Whether the machine does something to atoms for it."""
    gate = operation.gate
    acts = gate.is_unitary or gate.is_reset or gate.produces_measurements
    is_exempt = operation.name in ("I", "II", "MPAD") or operation.tag == VIRTUAL
    is_exempt |= operation.is_refill
    return acts and not is_exempt and not _is_noise(operation)
