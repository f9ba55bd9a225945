"""Reading a logical circuit from Stim text."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

import numpy as np
import stim

from stim_aod import gf2
from stim_aod.circuit.dialects import PARITIES, is_not_clifford, is_postselected
from stim_aod.circuit.operations import (
    Operation,
    feedback_of,
    operations,
    operations_in,
    records_in,
    unrolled,
    unrolled_size,
)
from stim_aod.errors import InputError, located
from stim_aod.logical.circuits import (
    MAX_GATES,
    MAX_LAYERS,
    MAX_OBSERVABLES,
    MAX_PATCHES,
    MAX_T_GATES,
    PAULIS,
    USE_THE_GATE_TABLE,
    LogicalCircuit,
    LogicalGate,
    Parity,
    in_layers,
    size_text,
)
from stim_aod.logical.cliffords import Gate, cheapest
from stim_aod.logical.t_gates import T_GATES, TOFFOLIS, rotation_about, teleported, usual_branch

ONLY_CLIFFORD_AND_T = "is neither Clifford nor T; compile the circuit to Clifford+T first"
COLLAPSES = {name: [name] for name in ("R", "RX", "M", "MX")}
COLLAPSES |= {"MR": ["M", "R"], "MRX": ["MX", "RX"]}
COLLAPSES |= {"RY": ["RX", "S"], "MY": ["S_DAG", "MX", "S"], "MRY": ["S_DAG", "MX", "RX", "S"]}
_NATIVE = ("H", "S", "S_DAG", *PAULIS, "CX", "CZ", "SWAP")
_ERRORS = {"X_ERROR": "X", "Y_ERROR": "Y", "Z_ERROR": "Z", "DEPOLARIZE1": "XYZ"}
_IGNORED = ("QUBIT_COORDS", "SHIFT_COORDS")
_ROTATION = re.compile(r"r_?([xyz])\(theta=(-?\d*\.?\d+)\*pi\)")
_TRIALS = 128  # A parity that is not fixed gives one value in all of them with no real probability.


def read_logical(text: str, branch: Sequence[bool] | None = None) -> LogicalCircuit:
    """A SWAP only renames two patches. A `branch` says which T gates need their S."""
    lines = list(_unrolled(text))
    qubits = sorted({q for _, each in lines if each.name not in _IGNORED for q in each.qubits})
    if not qubits:
        raise InputError(f"the circuit acts on 0 qubits; encode 1 to {MAX_PATCHES}")
    reader = _Reader(qubits)
    for line, operation in lines:
        with located(f"line {line}"):
            reader.take(line, operation)
    named = dict(re.findall(r"(?m)^# qubit (\d+): (.{1,20})", text))
    return reader.circuit(branch)._replace(names=[named.get(str(q), f"q{q}") for q in qubits])


def too_large(t_count: int, layers: int, patches: int, has: str = "has") -> InputError:
    return InputError(
        f"the circuit {has} {size_text(t_count, layers, patches)}, and it is limited to "
        f"{MAX_LAYERS:,} layers, {MAX_T_GATES:,} T gates and {MAX_GATES:,} targets; encode 1 to "
        f"{MAX_PATCHES} patches, {USE_THE_GATE_TABLE}"
    )


def _t_gates_in(operation: Operation) -> int:
    if operation.label.upper() in TOFFOLIS:
        return 7 * len(operation.targets) // 3
    return len(operation.targets) if operation.is_t else 0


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
    t_count = unrolled_size(items, _t_gates_in)
    acting = (each for each in operations_in(items) if each.name not in _IGNORED)
    patches = len({qubit for each in acting for qubit in each.qubits})
    is_long = layers > MAX_LAYERS or gates > MAX_GATES
    is_long |= unrolled_size(items, bool) > 10 * MAX_GATES
    if is_long or t_count > MAX_T_GATES or patches > MAX_PATCHES:
        raise too_large(t_count, layers, patches)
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
        self._layer_start, self._has_toffoli = 0, False
        self._results = 0
        self._observables: dict[int, tuple[int, Parity]] = {}  # With their last lines.
        self._detectors: list[tuple[int, Parity]] = []

    def take(self, line: int, operation: Operation) -> None:
        name, label = operation.name, operation.label.upper()
        if name in _ERRORS:
            self._error(operation)
        elif operation.is_noise or operation.adds_noise or name in ("I_ERROR", "II_ERROR"):
            raise InputError(
                f"{name} has noise that a logical circuit cannot hold; remove it, or write a "
                f"logical error with {', '.join(_ERRORS)}"
            )
        elif operation.is_t:
            self._add(("T_DAG" if name == "S_DAG" else "T", (q,)) for q in operation.qubits)
        elif name == "I" and label in TOFFOLIS:
            self._toffolis(label, operation.qubits)
        elif is_not_clifford(operation):
            self._rotation(operation)
        elif name in PARITIES:
            self._parity(line, operation)
        elif name == "TICK":
            self._end_layer()
            self._gates.append(LogicalGate(name))
        elif name in COLLAPSES:
            for (text, [qubit]), part in product(operation.groups, COLLAPSES[name]):
                result = self._results if part.startswith("M") else None
                self._gates.append(LogicalGate(part, (self._patch_of[qubit],), result, "!" in text))
                self._results += result is not None
        elif operation.gate.is_unitary:
            for text, qubits in operation.groups:
                self._unitary(name, text, qubits)
        elif name not in _IGNORED:
            raise InputError(
                f"{name} cannot be encoded; write it with gates and one-qubit readouts"
            )

    def circuit(self, branch: Sequence[bool] | None) -> LogicalCircuit:
        self._end_layer()
        if max(self._observables, default=0) + len(self._detectors) >= MAX_OBSERVABLES:
            raise InputError(
                f"the circuit has over {MAX_OBSERVABLES:,} observables and detectors; keep fewer"
            )
        highest, nothing = max(self._observables, default=-1), (0, Parity(frozenset()))
        asked = [self._observables.get(index, nothing) for index in range(highest + 1)]
        asked += self._detectors
        gates, parities = _numbered_in_order(self._gates, [parity for _, parity in asked])
        acting = (gate for gate in reversed(gates) if gate.probability is None)
        firsts, count = {p: gate.name for gate in acting for p in gate.patches}, len(self._patch_of)
        entangled = tuple(patch for patch in range(count) if firsts.get(patch) not in ("R", "RX"))
        found = LogicalCircuit(count, entangled, gates, parities)
        t_count = sum(gate.name in T_GATES for gate in gates)
        found = teleported(found, usual_branch(t_count) if branch is None else branch)
        if found.patches > MAX_PATCHES or found.layers > MAX_LAYERS:
            raise too_large(t_count, found.layers, found.patches)
        _require_certain(found, [line for line, _ in asked])
        return found._replace(scores_its_state=all(each.is_postselected for each in parities))

    def _add(self, gates: Iterable[Gate]) -> None:
        for name, qubits in gates:
            patches = tuple(self._patch_of[qubit] for qubit in qubits)
            if name == "SWAP":
                self._patch_of |= dict(zip(qubits, patches[::-1]))
            else:
                self._gates.append(LogicalGate(name, patches))

    def _end_layer(self) -> None:
        """A Toffoli has too many gates to go without rounds, so its layer is cut into several."""
        if self._has_toffoli:
            gates, self._gates[self._layer_start :] = self._gates[self._layer_start :], []
            wires = ([*g.patches, *([] if g.result is None else [~g.result])] for g in gates)
            first, *later = in_layers(zip(gates, wires, (g.name not in PAULIS for g in gates)))
            self._gates += first
            for layer in later:
                is_free = all(gate.name in PAULIS for gate in layer)
                self._gates += layer if is_free else [LogicalGate("TICK"), *layer]
        self._layer_start, self._has_toffoli = len(self._gates) + 1, False

    def _toffolis(self, name: str, qubits: list[int]) -> None:
        triples = [qubits[start : start + 3] for start in range(0, len(qubits), 3)]
        if any(len(set(triple)) != 3 for triple in triples):
            raise InputError(f"{name} acts on three different qubits; give its targets in threes")
        self._has_toffoli = True
        for triple in triples:
            self._add((part, tuple(triple[i] for i in on)) for part, on in TOFFOLIS[name])

    def _rotation(self, operation: Operation) -> None:
        """As tsim writes it, such as `I[R_Z(theta=0.25*pi)]`."""
        found = _ROTATION.fullmatch(operation.label.replace(" ", ""))
        if not found or operation.name != "I" or (eighths := 4 * float(found[2])) % 1:
            raise InputError(f"{operation.name}{operation.brackets} {ONLY_CLIFFORD_AND_T}")
        names = rotation_about(found[1].upper(), int(eighths))
        self._add((name, (qubit,)) for qubit in operation.qubits for name in names)

    def _error(self, operation: Operation) -> None:
        probability, paulis = operation.arguments[0], _ERRORS[operation.name]
        if probability > (most := 0.5 if len(paulis) == 1 else 0.75):
            raise InputError(f"a logical {operation.name} is limited to {most}; lower it")
        if len(paulis) > 1:  # As three independent flips.
            probability = (1 - (1 - probability / most) ** 0.5) / 2
        for qubit, pauli in product(operation.qubits, paulis):
            patch = self._patch_of[qubit]
            self._gates.append(LogicalGate(pauli, (patch,), probability=probability))

    def _parity(self, line: int, operation: Operation) -> None:
        if operation.qubits:
            raise InputError("an observable must be made of results; measure its Paulis")
        records = records_in(" ".join(operation.targets), self._results)
        results = gf2.total([each] for each in records)
        discards = is_postselected(operation)
        if operation.name == "DETECTOR":
            self._detectors.append((line, Parity(results, is_postselected=discards)))
            return
        index = int(operation.arguments[0])
        _, earlier = self._observables.get(index, (0, Parity(frozenset())))
        discards |= earlier.is_postselected
        self._observables[index] = line, Parity(results ^ earlier.results, is_postselected=discards)

    def _unitary(self, name: str, text: str, qubits: list[int]) -> None:
        if "sweep" in text or ("rec" in text and not qubits):
            raise InputError(f"{name} {text} cannot be encoded; control a qubit by a result")
        if "rec" in text:
            pauli, result = feedback_of(name, text, self._results)
            self._gates.append(LogicalGate(pauli, (self._patch_of[qubits[0]],), result))
        elif name in _NATIVE:
            self._add([(name, tuple(qubits))])
        elif name.startswith("SPP"):
            for gate in operations_in(operations(stim.Circuit(f"{name} {text}").decomposed())):
                self._add((gate.name, tuple(each)) for _, each in gate.groups)
        else:
            gates = cheapest(stim.Tableau.from_named_gate(name))
            self._add((part, tuple(qubits[i] for i in on)) for part, on in gates)


def _numbered_in_order(
    gates: Sequence[LogicalGate], parities: Sequence[Parity]
) -> tuple[list[LogicalGate], list[Parity]]:
    """Each readout comes with its result's number in the text, which cutting layers can reorder."""
    readouts = (gate.result for gate in gates if gate.name in ("M", "MX"))
    place_of: dict[int | None, int] = {result: place for place, result in enumerate(readouts)}
    return (
        [g._replace(result=place_of.get(g.result) if g.name in PAULIS else None) for g in gates],
        [p._replace(results=frozenset(place_of[each] for each in p.results)) for p in parities],
    )


def _require_certain(circuit: LogicalCircuit, lines: Sequence[int]) -> None:
    samples = circuit.as_stim().compile_sampler(seed=0).sample(_TRIALS * bool(lines))
    for line, parity in zip(lines, circuit.observables):
        if np.ptp(samples[:, sorted(parity.results)].sum(axis=1) % 2):
            advice = "correct it, and reset each qubit that should not start in a Bell pair"
            if circuit.t_count:
                advice = (
                    "one that is certain only with real T gates cannot be checked. Remove it to "
                    "score the final state or, for distillation, write each T as S with a Z_ERROR"
                )
            raise InputError(f"line {line}: this parity is not deterministic; {advice}")
