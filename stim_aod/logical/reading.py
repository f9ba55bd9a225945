"""A logical Stim circuit as the few gates that patches can do, and the parities that it wants."""

import re
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import stim

from stim_aod import gf2
from stim_aod.circuit.dialects import is_not_clifford, is_postselected
from stim_aod.circuit.operations import (
    Operation,
    feedback_of,
    operations,
    records_in,
    unrolled,
    unrolled_size,
)
from stim_aod.errors import InputError, located
from stim_aod.logical.cliffords import decomposed

MAX_PATCHES, MAX_LAYERS, MAX_GATES, MAX_OBSERVABLES = 200, 10_000, 200_000, 2_000
COLLAPSES = {
    "R": ["R"],
    "RX": ["RX"],
    "M": ["M"],
    "MX": ["MX"],
    "MR": ["M", "R"],
    "MRX": ["MX", "RX"],
    "RY": ["RX", "S"],
    "MY": ["S_DAG", "MX", "S"],
    "MRY": ["S_DAG", "MX", "RX", "S"],
}
_NATIVE = ("H", "S", "S_DAG", "X", "Y", "Z", "CX", "CZ", "SWAP")
_IGNORED = ("QUBIT_COORDS", "SHIFT_COORDS")
_TRIALS = 128  # A parity that is not fixed gives one value in all of them with no real probability.


class LogicalGate(NamedTuple):
    """A Pauli with a `result` is feedback. A readout that `is_inverted` negates its own."""

    name: str
    patches: tuple[int, ...] = ()
    result: int | None = None
    is_inverted: bool = False


class Parity(NamedTuple):
    """Some results, and a Pauli at the end: on each patch, and then on each reference qubit."""

    results: frozenset[int]
    pauli: str = ""
    is_negated: bool = False


class LogicalCircuit(NamedTuple):
    patches: int
    entangled: tuple[int, ...]  # The patches that start in Bell pairs, as they are not reset first.
    gates: list[LogicalGate]
    observables: list[Parity]


def read_logical(text: str) -> LogicalCircuit:
    """A SWAP only renames two patches, and so leaves no gate."""
    lines = list(_unrolled(text))
    qubits = sorted({q for _, each in lines if each.name not in _IGNORED for q in each.qubits})
    if not 0 < len(qubits) <= MAX_PATCHES:
        raise InputError(f"the circuit acts on {len(qubits):,} qubits; encode 1 to {MAX_PATCHES}")
    reader = _Reader(qubits)
    for line, operation in lines:
        with located(f"line {line}"):
            reader.take(line, operation)
    return reader.circuit()


def _unrolled(text: str) -> Iterator[tuple[int, Operation]]:
    """Each operation as often as it runs, with its line. The size is checked first."""
    # Stim would join like lines, so each is followed by a marker that has its number.
    marked = (f"{line}\nTICK[@{number}]" for number, line in enumerate(text.split("\n"), 1))
    try:
        items = operations(stim.Circuit("\n".join(marked)))
    except (ValueError, IndexError) as error:
        raise InputError(f"not a Stim circuit ({str(error)[:200].strip()})") from None
    layers = unrolled_size(items, lambda each: each.name == "TICK" and not each.tag.startswith("@"))
    gates = unrolled_size(items, lambda each: len(each.targets))
    if layers > MAX_LAYERS or gates > MAX_GATES or unrolled_size(items, bool) > 10 * MAX_GATES:
        raise InputError(
            f"a logical circuit is limited to {MAX_LAYERS:,} layers and {MAX_GATES:,} targets, and "
            f"this has {layers:,} and {gates:,}; shorten it"
        )
    waiting: list[Operation] = []
    for operation in unrolled(items):
        if operation.name == "TICK" and re.fullmatch(r"@\d+", operation.tag):
            yield from ((int(operation.tag[1:]), each) for each in waiting)
            waiting = []
        else:
            waiting.append(operation)


class _Reader:
    def __init__(self, qubits: list[int]) -> None:
        self._patch_of = {qubit: patch for patch, qubit in enumerate(qubits)}
        self._gates: list[LogicalGate] = []
        self._results = 0
        self._observables: dict[int, tuple[int, frozenset[int]]] = {}  # With their last lines.
        self._detectors: list[tuple[int, frozenset[int]]] = []

    def take(self, line: int, operation: Operation) -> None:
        name = operation.name
        if operation.is_noise or operation.adds_noise or name in ("I_ERROR", "II_ERROR"):
            raise InputError(
                f"{name} has noise, which a logical circuit takes from the hardware; remove it"
            )
        if is_not_clifford(operation):
            raise InputError(
                f"{name}{operation.brackets} is not Clifford, so Stim cannot sample it; remove it"
            )
        if name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            self._parity(line, operation)
        elif name == "TICK":
            self._gates.append(LogicalGate(name))
        elif name in COLLAPSES:
            for (text, [qubit]), part in product(operation.groups, COLLAPSES[name]):
                self._gates.append(LogicalGate(part, (self._patch_of[qubit],), None, "!" in text))
                self._results += part.startswith("M")
        elif operation.gate.is_unitary:
            for text, qubits in operation.groups:
                self._unitary(name, text, qubits)
        elif name not in _IGNORED:
            raise InputError(
                f"{name} cannot be encoded; write it with gates and one-qubit readouts"
            )

    def circuit(self) -> LogicalCircuit:
        firsts = {patch: gate.name for gate in reversed(self._gates) for patch in gate.patches}
        count = len(self._patch_of)
        entangled = tuple(patch for patch in range(count) if firsts.get(patch) not in ("R", "RX"))
        if max(self._observables, default=0) + len(self._detectors) >= MAX_OBSERVABLES:
            raise InputError(
                f"the circuit has over {MAX_OBSERVABLES:,} observables and detectors; keep fewer"
            )
        highest = max(self._observables, default=-1)
        asked = [self._observables.get(index, (0, frozenset())) for index in range(highest + 1)]
        asked += self._detectors
        found = LogicalCircuit(count, entangled, self._gates, [Parity(each) for _, each in asked])
        if not asked:
            return found._replace(observables=_final_stabilizers(found))
        samples = _as_stim(found).compile_sampler(seed=0).sample(_TRIALS)
        for line, results in asked:
            if np.ptp(samples[:, sorted(results)].sum(axis=1) % 2):
                raise InputError(
                    f"line {line}: this parity is not deterministic; correct it, and reset each "
                    "qubit that should not start in a Bell pair"
                )
        return found

    def _parity(self, line: int, operation: Operation) -> None:
        if is_postselected(operation):
            raise InputError("a logical circuit cannot be postselected; remove the tag")
        if operation.qubits:
            raise InputError("an observable must be made of results; measure its Paulis")
        results = gf2.total(
            [each] for each in records_in(" ".join(operation.targets), self._results)
        )
        if operation.name == "DETECTOR":
            self._detectors.append((line, results))
        else:
            index = int(operation.arguments[0])
            _, earlier = self._observables.get(index, (0, frozenset()))
            self._observables[index] = line, results ^ earlier

    def _unitary(self, name: str, text: str, qubits: list[int]) -> None:
        patches = tuple(self._patch_of[qubit] for qubit in qubits)
        if "sweep" in text or ("rec" in text and not qubits):
            raise InputError(f"{name} {text} cannot be encoded; control a qubit by a result")
        if "rec" in text:
            pauli, result = feedback_of(name, text, self._results)
            self._gates.append(LogicalGate(pauli, patches, result))
        elif name == "SWAP":
            self._patch_of |= dict(zip(qubits, patches[::-1]))
        elif name in _NATIVE:
            self._gates.append(LogicalGate(name, patches))
        else:
            for part, targets in decomposed(f"{name} {text}"):
                self._gates.append(LogicalGate(part, tuple(self._patch_of[q] for q in targets)))


def _as_stim(circuit: LogicalCircuit) -> stim.Circuit:
    """On the patches and the reference qubits, with the Bell pairs made first."""
    lines, results = [], 0
    for reference, patch in enumerate(circuit.entangled, circuit.patches):
        lines += [f"RX {reference}", f"R {patch}", f"CX {reference} {patch}"]
    for name, patches, result, is_inverted in circuit.gates:
        head = name if result is None else f"C{name} rec[{result - results}]"
        sign = "!" if is_inverted and name.startswith("M") else ""
        lines.append(f"{head} {sign}{' '.join(map(str, patches))}")
        results += name.startswith("M")
    return stim.Circuit("\n".join(lines))


def _final_stabilizers(circuit: LogicalCircuit) -> list[Parity]:
    logical = _as_stim(circuit)
    found = []
    for flow in logical.flow_generators():
        results = frozenset(each % logical.num_measurements for each in flow.measurements_copy())
        found.append(Parity(results, str(flow.output_copy())[1:], flow.output_copy().sign == -1))
    return found
