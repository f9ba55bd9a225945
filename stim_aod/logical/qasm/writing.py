"""A Qiskit circuit as logical Stim text."""

from collections.abc import Iterator, Sequence
from itertools import dropwhile
from typing import Any

from stim_aod.errors import InputError, shown, warn
from stim_aod.logical.circuits import MAX_PATCHES, MAX_T_GATES, PAULIS, in_layers
from stim_aod.logical.qasm.flattening import MENTION, Op, flattened
from stim_aod.logical.qasm.merging import merged
from stim_aod.logical.qasm.rotations import as_clifford_and_t
from stim_aod.logical.qasm.text import parsed
from stim_aod.logical.reading import too_large
from stim_aod.logical.t_gates import T_GATES, TOFFOLIS


def from_qasm(text: str) -> str:
    return from_qiskit(parsed(text))


def from_qiskit(circuit: Any) -> str:
    """Qubits start in |0⟩, as in Qiskit, and barriers are TICKs."""
    if not hasattr(circuit, "find_bit"):
        raise InputError(
            f"cannot encode {shown(circuit)}; give a Stim or Qiskit circuit, or a file"
        )
    ops = flattened(circuit)
    used = sorted({qubit for op in ops for qubit in op.qubits} or range(circuit.num_qubits))
    if not used:
        raise InputError(f"the circuit has 0 qubits; encode 1 to {MAX_PATCHES}")
    if len(used) < circuit.num_qubits:
        warn(
            f"only {len(used)} of {circuit.num_qubits} qubits are used, and only those get patches"
        )
    ops = [op for op in ops if op.name != MENTION]
    after_barrier = [op.name for op in dropwhile(lambda op: op.name != "TICK", ops)]
    is_layered = bool(after_barrier) and set(after_barrier[1:]) != {"M"}  # Not by `measure_all`.
    if not is_layered:
        warn("no barrier stands among the gates, so they were laid in layers, each with a TICK")
        ops = [part for op in ops if op.name != "TICK" for part in _without_toffoli(op)]
    t_count = sum((op.name in T_GATES) + 7 * (op.name in TOFFOLIS) for op in ops)
    if len(used) > MAX_PATCHES or t_count > 2 * MAX_T_GATES:  # Some may yet cancel.
        layers = (ops if is_layered else _in_layers(ops)).count(Op("TICK"))
        raise too_large(t_count, layers, len(used))
    ops, swaps = _without_swaps(ops)
    ops = merged(as_clifford_and_t(ops))
    ops = ops if is_layered else _in_layers(ops)
    first_gate = {qubit: op.name for op in reversed(ops) for qubit in op.qubits}
    fresh = tuple(qubit for qubit in used if first_gate.get(qubit) != "R")
    registers = ((q, circuit.find_bit(circuit.qubits[q]).registers[:1]) for q in used)
    names = [f"# qubit {q}: {''.join(r.name.split())}[{i}]" for q, own in registers for r, i in own]
    return "\n".join([*_as_stim([*[Op("R", fresh)] * bool(fresh), *ops, *swaps]), *names])


def _without_toffoli(op: Op) -> list[Op]:
    parts = TOFFOLIS.get(op.name)
    return [Op(name, tuple(op.qubits[i] for i in on)) for name, on in parts] if parts else [op]


def _without_swaps(ops: Sequence[Op]) -> tuple[list[Op], list[Op]]:
    """A SWAP only renames two qubits, so gates can merge across it. All of them move to the end."""
    name_of: dict[int, int] = {}
    others, swaps = [], []
    for op in ops:
        names = tuple(name_of.get(qubit, qubit) for qubit in op.qubits)
        if op.name == "SWAP":
            name_of |= dict(zip(op.qubits, names[::-1]))
            swaps.append(op)
        else:
            others.append(op._replace(qubits=names))
    return others, swaps


def _in_layers(ops: Sequence[Op]) -> list[Op]:
    """Paulis are tracked in software, and so take no layer."""
    wires = ([*op.qubits, *([] if op.bit is None else [~op.bit])] for op in ops)
    found: list[Op] = []
    for place, layer in enumerate(
        in_layers(zip(ops, wires, (op.name not in PAULIS for op in ops)))
    ):
        is_free = place and all(op.name in PAULIS for op in layer)
        found += layer if is_free else [*layer, Op("TICK")]
    return found


def _as_stim(ops: Sequence[Op]) -> Iterator[str]:
    result_in: dict[int | None, int] = {}
    results = 0
    for op in ops:
        name, targets = op.name, " ".join(map(str, op.qubits))
        if name == "M":
            result_in[op.bit], results = results, results + 1
        elif op.bit is not None:
            name, targets = f"C{name}", f"rec[{result_in[op.bit] - results}] {targets}"
        yield f"{name} {targets}"
