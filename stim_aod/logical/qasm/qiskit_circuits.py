"""A Qiskit circuit as a list of logical gates."""

from collections.abc import Mapping, Sequence
from typing import Any

from qiskit.circuit import ClassicalRegister, Clbit, QuantumCircuit
from qiskit.circuit.classical import expr

from stim_aod.errors import InputError
from stim_aod.logical.circuits import Parity
from stim_aod.logical.gate_list import GateList, require_readable_length
from stim_aod.logical.qasm import conditions
from stim_aod.logical.qasm.gates import GateExpander, definition_of
from stim_aod.logical.qasm.limits import require_few_declared, require_shallow
from stim_aod.logical.qasm.writer import GateWriter

# Qiskit's operators, as OpenQASM spells them.
_OPERATORS = {
    "BIT_NOT": "~",
    "LOGIC_NOT": "!",
    "BIT_XOR": "^",
    "BIT_AND": "&",
    "BIT_OR": "|",
    "LOGIC_AND": "&&",
    "LOGIC_OR": "||",
    "EQUAL": "==",
    "NOT_EQUAL": "!=",
}


def from_circuit(
    circuit: QuantumCircuit, tolerance: float, *, names_are_unique: bool = False
) -> GateList:
    """Qubits start in |0⟩, as in Qiskit, and each barrier is a TICK for all of them."""
    require_few_declared(circuit.num_qubits + circuit.num_clbits)
    require_readable_length(len(circuit.data))
    return _Reader(circuit, GateExpander(tolerance, names_are_unique=names_are_unique)).read()


class _Reader:
    """Walks a circuit and its blocks. Qubits and bits are numbered as in the outermost circuit."""

    def __init__(self, circuit: QuantumCircuit, expander: GateExpander) -> None:
        self._circuit = circuit
        names = {index: _name_of(circuit, qubit) for index, qubit in enumerate(circuit.qubits)}
        self._register_of = [_name_of(circuit, bit).partition("[")[0] for bit in circuit.clbits]
        self._writer = GateWriter(names, expander)
        self._operation_number = 0  # In the outermost circuit, from 1.
        self._turns = 0  # Of all the loops so far.

    def read(self) -> GateList:
        circuit = self._circuit
        self._block(circuit, range(circuit.num_qubits), range(circuit.num_clbits), nesting=0)
        return self._writer.finished()

    def _block(
        self, block: QuantumCircuit, qubits: Sequence[int], bits: Sequence[int], nesting: int
    ) -> None:
        require_shallow(nesting)
        qubit_of = dict(zip(block.qubits, qubits))
        bit_of = dict(zip(block.clbits, bits))
        for instruction in block.data:
            if nesting == 0:
                self._operation_number += 1
            own_qubits = tuple([qubit_of[qubit] for qubit in instruction.qubits])
            own_bits = [bit_of[bit] for bit in instruction.clbits]
            operation = instruction.operation
            if operation.name == "measure":
                self._writer.measure(own_qubits[0], own_bits[0], self._register_of[own_bits[0]])
            elif operation.name == "if_else":
                condition = self._condition(operation.condition, bit_of)
                cases = zip(operation.blocks, [condition, conditions.negated(condition)])
                for body, case in cases:
                    if case != conditions.ZERO:
                        with self._writer.only_if(case):
                            self._block(body, own_qubits, own_bits, nesting + 1)
            elif operation.name == "for_loop":
                self._loop(operation, own_qubits, own_bits, nesting + 1)
            elif operation.name == "box":
                self._block(operation.body, own_qubits, own_bits, nesting + 1)
            elif instruction.is_control_flow():
                raise InputError(
                    f"{operation.name} cannot be encoded; write it with gates, measure and reset"
                )
            elif own_bits:  # An instruction that was made from a circuit with readouts.
                self._block(definition_of(operation), own_qubits, own_bits, nesting + 1)
            else:
                self._writer.gate(operation, [own_qubits], f"operation {self._operation_number}")

    def _loop(self, loop: Any, qubits: Sequence[int], bits: Sequence[int], nesting: int) -> None:
        values, variable, body = loop.params
        self._turns += len(values)
        require_readable_length(max(self._turns, len(values) * len(body.data)))
        for value in values:
            turn = body
            if variable is not None:
                turn = body.assign_parameters({variable: value}, strict=False)
            self._block(turn, qubits, bits, nesting)

    def _condition(self, condition: Any, bit_of: Mapping[Clbit, int]) -> Parity:
        """Qiskit's condition is an expression, or a pair of some bits and a number."""
        if isinstance(condition, tuple):
            held, number = condition
            wanted = conditions.constant(int(number))
            return conditions.truth(conditions.binary("==", self._value(held, bit_of), wanted))
        return conditions.truth(self._value(condition, bit_of))

    def _value(self, node: Any, bit_of: Mapping[Clbit, int]) -> conditions.Value:
        """A classical expression of Qiskit's, with each of its bits as a parity of results."""
        if isinstance(node, Clbit):
            return [self._writer.value_of(bit_of[node])]
        if isinstance(node, ClassicalRegister):
            return [self._writer.value_of(bit_of[bit]) for bit in node]
        if isinstance(node, expr.Var):
            return self._value(node.var, bit_of)
        if isinstance(node, expr.Value) and isinstance(node.value, int):
            return conditions.constant(int(node.value))
        if isinstance(node, expr.Cast) and str(node.type) == "Bool()":
            return [conditions.truth(self._value(node.operand, bit_of))]
        if isinstance(node, expr.Index) and isinstance(node.index, expr.Value):
            return self._value(node.target, bit_of)[node.index.value : node.index.value + 1]
        if isinstance(node, expr.Unary):
            operand = self._value(node.operand, bit_of)
            return conditions.unary(_OPERATORS.get(node.op.name, ""), operand)
        if isinstance(node, expr.Binary):
            left = self._value(node.left, bit_of)
            right = self._value(node.right, bit_of)
            return conditions.binary(_OPERATORS.get(node.op.name, ""), left, right)
        raise conditions.not_a_parity()


def _name_of(circuit: QuantumCircuit, qubit_or_bit: Any) -> str:
    home = circuit.find_bit(qubit_or_bit)
    if not home.registers:
        return f"q{home.index}"
    register, index = home.registers[0]
    return f"{register.name}[{index}]"
