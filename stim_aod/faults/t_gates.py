"""Exact shots of a circuit with real T gates, from the simulator ticit."""

import re
from dataclasses import replace
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import stim

from stim_aod import gf2
from stim_aod.arrays import Floats, Mask
from stim_aod.circuit import operations as ops
from stim_aod.circuit.operations import QUBIT, Operation
from stim_aod.errors import InputError
from stim_aod.faults.bits import Bits

MAX_T_AT_ONCE = 20  # A shot holds 2 to this power amplitudes.
MAX_T_GATES = 2_000
MAX_TARGETS = 2_000_000
MAX_QUBITS = 2_000  # The time in which ticit compiles grows as about their cube.

_NOISELESS_SHOTS = 256


class Survivors(NamedTuple):
    """A row for each shot that no detector discarded."""

    events: Bits
    flips: Bits
    expectations: Floats


class TSampler:
    """Samples a circuit in which `S[T]` is a T gate.

    Events and flips are relative to the noiseless circuit, as in Stim. So a detector or an
    observable that is random without noise is refused.

    Args:
        circuit: The circuit, without loss.
        discarding: For each detector, whether it ends its shot when it fires.
        expected: Pauli products, as in `X0*X1 Y2`, whose expectations each shot gives at its end.
    """

    def __init__(self, circuit: stim.Circuit, discarding: Mask, expected: str = "") -> None:
        noiseless = _compiled(circuit.without_noise(), expected).sample(_NOISELESS_SHOTS, 0)
        _require_fixed("detector", noiseless.detectors)
        _require_fixed("observable", noiseless.observables)
        self.noiseless_expectations: Floats = noiseless.exp_vals
        self._program = _compiled(
            circuit,
            expected,
            postselection_mask=discarding.astype(int).tolist(),
            expected_detectors=noiseless.detectors[0].tolist(),
            expected_observables=noiseless.observables[0].tolist(),
        )

    def survivors(self, shots: int, random: np.random.Generator) -> Survivors:
        seed = int(random.integers(2**63))
        kept = self._program.sample(shots, seed, bit_packed=True)
        return Survivors(kept.detectors, kept.observables, kept.exp_vals)


def _require_fixed(kind: str, noiseless_values: Bits) -> None:
    varying = np.flatnonzero((noiseless_values != noiseless_values[0]).any(axis=0))
    if len(varying):
        raise InputError(
            f"{kind} {varying[0]} is random even without noise, so no value of it is wrong; "
            "undo the T gates before the readout that scores a shot, and let no two observables "
            "include Paulis that anticommute"
        )


def require_ticit() -> None:
    if not find_spec("ticit"):
        raise InputError(
            'real T gates need the simulator ticit; run `pip install "stim_aod[magic]"`'
        )


def require_exact(circuit: stim.Circuit, discarding: Mask) -> None:
    """Refuse a user's circuit with T gates unless its rate would be the true one."""
    if ops.has_loss(circuit):
        raise InputError(
            "T gates cannot be sampled with atom loss, which their simulator lacks; choose a "
            "machine without loss, or write the circuit's Clifford stand-in"
        )
    if not discarding.all():
        raise InputError(
            f"the circuit has T gates, and {np.sum(~discarding):,} detectors that need a decoder, "
            "for which Stim has no error model; pass --postselect-all if every detector discards"
        )
    items = ops.operations(circuit)
    t_count = ops.unrolled_size(items, lambda gate: len(gate.targets) if gate.is_t else 0)
    if t_count > MAX_T_GATES or ops.unrolled_words(items) > MAX_TARGETS:
        raise InputError(
            f"a circuit with T gates is limited to {MAX_T_GATES:,} of them, and to "
            f"{MAX_TARGETS:,} targets in all; sample a part of it"
        )
    if t_count > MAX_T_AT_ONCE and holds_over(circuit, MAX_T_AT_ONCE):
        raise InputError(
            f"the circuit holds over {MAX_T_AT_ONCE} independent T gates at once, and each doubles "
            "the memory of a shot; read some qubits sooner, or sample a part of it"
        )
    require_ticit()


def holds_over(circuit: stim.Circuit, most: int) -> bool:
    """Whether the simulator must ever hold more than so many qubits as amplitudes.

    Let each T gate copy its qubit's Z to a witness, which starts in |0⟩. The number to be held is
    then the entanglement between the circuit and the witnesses. Witnesses that have come free
    are used again, so that `most` + 1 of them are enough, and the time is linear in the gates.
    """
    items = ops.operations(circuit.without_noise())
    numbers = _dense_numbers(items)
    witnesses = list(range(len(numbers), len(numbers) + most + 1))
    free = witnesses.copy()
    simulator = stim.TableauSimulator(seed=0)
    for operation in ops.unrolled(ops.rewritten(items, lambda gate: [_renumbered(gate, numbers)])):
        if not operation.is_t:
            simulator.do(stim.Circuit(str(operation)))
            continue
        for qubit in operation.qubits:
            simulator.cx(qubit, free.pop())
            free = free or _disentangled(simulator, witnesses)
            if not free:
                return True
    return False


def _disentangled(simulator: stim.TableauSimulator, witnesses: list[int]) -> list[int]:
    """Put as many witnesses as possible in |0⟩, by acting on witnesses alone. Returns those.

    Each stabilizer that lies wholly on the witnesses frees one. A Pauli is a stabilizer, up to its
    sign, if its image under the inverse tableau has no X part.
    """
    inverse = simulator.current_inverse_tableau()
    images = [inverse.x_output(qubit) for qubit in witnesses]
    images += [inverse.z_output(qubit) for qubit in witnesses]
    x_parts = [image.pauli_indices("XY") for image in images]
    stabilizers = []
    for relation in gf2.Span(x_parts).relations:
        is_factor = np.isin(np.arange(len(images)), list(relation))
        xs, zs = np.split(is_factor, 2)
        stabilizers.append(stim.PauliString.from_numpy(xs=xs, zs=zs))
    if not stabilizers:
        return []
    encoder = stim.Tableau.from_stabilizers(stabilizers, allow_underconstrained=True)
    simulator.do_tableau(encoder.inverse(), witnesses)
    freed = witnesses[: len(stabilizers)]
    simulator.reset(*freed)
    return freed


def _compiled(circuit: stim.Circuit, expected: str, **options: Any) -> Any:
    """The circuit as a program of ticit, to whose `compile` the options go."""
    import ticit

    text = _ticit_text(circuit, expected)
    try:
        return ticit.Circuit(text).compile(**options)
    except (ValueError, RuntimeError) as error:
        reason = str(error).split(": ", 1)[-1]
        raise InputError(f"the simulator of T gates refuses the circuit: {reason}") from None


def _ticit_text(circuit: stim.Circuit, expected: str) -> str:
    """The circuit in ticit's language, on qubits that are numbered without gaps.

    ticit ignores an observable's Pauli targets. So such an observable gets an ancilla in |+⟩,
    which controls each of those Paulis where it stands, and whose X is included at the end.
    """
    items = ops.operations(stim.Circuit(ops.circuit_text(circuit)))
    numbers = _dense_numbers(items)
    ancillas: dict[int, int] = {}  # By the observable's index.

    def translated(operation: Operation) -> list[Operation]:
        operation = _renumbered(operation, numbers)
        if operation.is_t:
            name = "T" if operation.name == "S" else "T_DAG"
            return [replace(operation, name=name, brackets="")]
        if operation.name != "OBSERVABLE_INCLUDE" or not operation.qubits:
            return [operation]
        index = int(operation.arguments[0])
        ancilla = ancillas.setdefault(index, len(numbers) + len(ancillas))
        records = [target for target in operation.targets if target.startswith("rec")]
        controlled = [
            Operation(f"C{pauli}", "", "", [], [str(ancilla), qubit], is_virtual=True)
            for pauli, qubit in re.findall(r"([XYZ])(\d+)", " ".join(operation.targets))
        ]
        return [*controlled, replace(operation, targets=records)]

    body = ops.text_of(ops.rewritten(items, translated))
    lines = [f"RX {ancilla}" for ancilla in ancillas.values()]
    lines.append(body)
    for index, ancilla in ancillas.items():
        lines += [f"MX {ancilla}", f"OBSERVABLE_INCLUDE({index}) rec[-1]"]
    if expected:
        lines.append(f"EXP_VAL {_with_numbers(expected, numbers)}")
    return "\n".join(lines)


def _dense_numbers(items: list[Operation | ops.Loop]) -> dict[int, int]:
    """Each qubit's rank among those that the circuit names. Too many are refused."""
    qubits = {qubit for operation in ops.operations_in(items) for qubit in operation.qubits}
    if len(qubits) > MAX_QUBITS:
        raise InputError(
            f"a circuit with real T gates is limited to {MAX_QUBITS:,} qubits, and this one has "
            f"{len(qubits):,}; sample a smaller one, or one with S gates in their place"
        )
    return {qubit: rank for rank, qubit in enumerate(sorted(qubits))}


def _renumbered(operation: Operation, numbers: dict[int, int]) -> Operation:
    if not operation.qubits:
        return operation
    return replace(operation, targets=_with_numbers(" ".join(operation.targets), numbers).split())


def _with_numbers(targets: str, numbers: dict[int, int]) -> str:
    return QUBIT.sub(lambda qubit: str(numbers[int(qubit[0])]), targets)
