"""OpenQASM 3 as a list of logical gates.

Qiskit's importer lacks constants, loops over qubits and most conditions, and builds a circuit
before its size can be checked. So the statements are run here, one by one.
"""

import re
from collections.abc import Sequence

from openqasm3 import ast

from stim_aod.errors import InputError
from stim_aod.logical.gate_list import GateList, require_readable_length
from stim_aod.logical.qasm import conditions
from stim_aod.logical.qasm.definitions import Definitions, qubits_in, turns_of
from stim_aod.logical.qasm.expressions import Register, Scope
from stim_aod.logical.qasm.gates import GateExpander
from stim_aod.logical.qasm.limits import require_few_declared
from stim_aod.logical.qasm.syntax import line_of, statements_of
from stim_aod.logical.qasm.writer import GateWriter

_PHYSICAL_QUBIT = re.compile(r"\$(\d{1,12})")
_UNSUPPORTED = {
    ast.SubroutineDefinition: "def",
    ast.ClassicalAssignment: "assignment to a bit or a variable",
    ast.WhileLoop: "while",
    ast.SwitchStatement: "switch",
    ast.ExternDeclaration: "extern",
    ast.BreakStatement: "break",
    ast.ContinueStatement: "continue",
    ast.DelayInstruction: "delay",
}


def from_version_3(text: str, tolerance: float) -> GateList:
    """The text has no comments."""
    require_readable_length(text.count(";") // 2)  # A statement may declare, and be no gate.
    program = _Program(tolerance)
    program.declare_physical_qubits(sorted(set(map(int, _PHYSICAL_QUBIT.findall(text)))))
    for line, statement in statements_of(text):
        program.run_outermost(line, statement)
    return program.finished()


class _Program:
    """The state of a program as it runs."""

    def __init__(self, tolerance: float) -> None:
        self._outermost = Scope()
        self._definitions = Definitions(self._outermost)
        self._qubit_names: dict[int, str] = {}
        self._register_of_bit: list[str] = []
        self._writer = GateWriter(self._qubit_names, GateExpander(tolerance))
        self._line = 0
        self._turns = 0  # Of all the loops so far.

    def declare_physical_qubits(self, numbers: Sequence[int]) -> None:
        """Those such as `$5`, which a program uses without declaring them."""
        require_few_declared(max(numbers, default=0))
        for number in numbers:
            register = Register([len(self._qubit_names)], is_quantum=True)
            self._outermost.declare(f"${number}", register)
            self._qubit_names[len(self._qubit_names)] = f"${number}"

    def run_outermost(self, line: int, statement: ast.QASMNode) -> None:
        self._line = line
        try:
            self._run(statement, self._outermost)
        except InputError as error:
            raise InputError(f"line {self._line}: {error}") from None
        except RecursionError:
            raise InputError(f"line {self._line}: it nests too deeply; flatten it") from None

    def finished(self) -> GateList:
        return self._writer.finished()

    def _run_block(self, statements: Sequence[ast.QASMNode], scope: Scope) -> None:
        own_line = self._line
        for statement in statements:
            self._line = line_of(statement)
            self._run(statement, scope)
        self._line = own_line

    def _run(self, statement: ast.QASMNode, scope: Scope) -> None:
        match statement:
            case ast.QuantumGate() | ast.QuantumPhase():
                gate, uses = self._definitions.gate_and_uses(statement, scope)
                self._writer.gate(gate, uses, f"line {self._line}")
            case ast.QuantumMeasurementStatement():
                self._measure(statement.measure, statement.target, scope)
            case ast.QuantumReset():
                for qubit in qubits_in(statement.qubits, scope):
                    self._writer.reset(qubit)
            case ast.QuantumBarrier():
                self._writer.barrier()
            case ast.BranchingStatement():
                self._branch(statement, scope)
            case ast.ForInLoop():
                self._loop(statement, scope)
            case ast.Box():
                self._run_block(statement.body, scope.inner())
            case ast.CompoundStatement():
                self._run_block(statement.statements, scope.inner())
            case ast.QuantumGateDefinition():
                self._definitions.define(statement)
            case ast.QubitDeclaration():
                self._declare_qubits(statement, scope)
            case ast.ClassicalDeclaration() | ast.ConstantDeclaration():
                self._declare(
                    statement.type, statement.identifier, statement.init_expression, scope
                )
            case ast.IODeclaration() if statement.io_identifier.name == "input":
                scope.declare(statement.identifier.name, None)
            case ast.IODeclaration():
                self._declare(statement.type, statement.identifier, None, scope)
            case ast.AliasStatement():
                scope.declare(statement.target.name, scope.register(statement.value))
            case ast.Include() | ast.Pragma():
                pass
            case _:
                kind = _UNSUPPORTED.get(type(statement), type(statement).__name__)
                raise InputError(
                    f"stim_aod cannot read OpenQASM's {kind}; write it with gates, measure, reset "
                    "and if"
                )

    def _size(self, node: ast.Expression | None, scope: Scope) -> int:
        """That of a new register."""
        size = 1 if node is None else scope.whole(node)
        if size < 0:
            raise InputError(f"a register cannot have a size of {size}; correct it")
        require_few_declared(len(self._qubit_names) + len(self._register_of_bit) + size)
        return size

    def _declare_qubits(self, statement: ast.QubitDeclaration, scope: Scope) -> None:
        name = statement.qubit.name
        first = len(self._qubit_names)
        qubits = range(first, first + self._size(statement.size, scope))
        scope.declare(name, Register(qubits, is_quantum=True))
        for qubit in qubits:
            self._qubit_names[qubit] = f"{name}[{qubit - first}]" if statement.size else name

    def _declare(
        self,
        kind: ast.ClassicalType,
        identifier: ast.Identifier,
        value: ast.QASMNode | None,
        scope: Scope,
    ) -> None:
        """Some bits, or a number. A number is constant, as nothing may be assigned to it."""
        if not isinstance(kind, ast.BitType):
            number = scope.typed(kind, value) if isinstance(value, ast.Expression) else None
            scope.declare(identifier.name, number)
            return
        if isinstance(value, ast.Expression) and scope.whole(value) != 0:
            raise InputError("bits must start as 0; measure into them, or use a const int")
        first = len(self._register_of_bit)
        size = self._size(kind.size, scope)
        self._register_of_bit += [identifier.name] * size
        scope.declare(identifier.name, Register(range(first, first + size), is_quantum=False))
        if isinstance(value, ast.QuantumMeasurement):
            self._measure(value, identifier, scope)

    def _measure(
        self, measurement: ast.QASMNode, target: ast.QASMNode | None, scope: Scope
    ) -> None:
        if not isinstance(measurement, ast.QuantumMeasurement):
            raise InputError("only `measure` may give a bit its value; correct it")
        qubits = qubits_in(measurement.qubit, scope)
        if target is None:
            for qubit in qubits:
                self._writer.measure(qubit, bit=None, register="")
            return
        bits = scope.register(target)
        if bits.is_quantum or len(bits.members) != len(qubits):
            raise InputError(f"the readout of {len(qubits)} qubits needs as many bits; correct it")
        for qubit, bit in zip(qubits, bits.members):
            self._writer.measure(qubit, bit, self._register_of_bit[bit])

    def _loop(self, loop: ast.ForInLoop, scope: Scope) -> None:
        self._turns += len(scope.loop_values(loop))
        require_readable_length(self._turns // 2)  # Nested loops count each turn again.
        require_readable_length(self._definitions.least_size([loop], scope))
        for turn in turns_of(loop, scope):
            self._run_block(loop.block, turn)

    def _branch(self, branch: ast.BranchingStatement, scope: Scope) -> None:
        condition = conditions.truth(self._value(branch.condition, scope))
        cases = [(branch.if_block, condition), (branch.else_block, conditions.negated(condition))]
        for block, case in cases:
            if case != conditions.ZERO:
                with self._writer.only_if(case):
                    self._run_block(block, scope.inner())

    def _value(self, node: ast.Expression, scope: Scope) -> conditions.Value:
        """That of a condition, or of a part of one."""
        if not scope.has_bits_in(node):
            return conditions.constant(scope.whole(node))
        match node:
            case ast.UnaryExpression():
                return conditions.unary(node.op.name, self._value(node.expression, scope))
            case ast.BinaryExpression():
                left = self._value(node.lhs, scope)
                right = self._value(node.rhs, scope)
                return conditions.binary(node.op.name, left, right)
            case ast.Cast(type=ast.BoolType()):
                return [conditions.truth(self._value(node.argument, scope))]
            case ast.Cast(type=ast.UintType(size=None) | ast.IntType(size=None)):
                return self._value(node.argument, scope)
            case ast.Identifier() | ast.IndexExpression():
                bits = scope.register(node)
                if not bits.is_quantum:
                    return [self._writer.value_of(bit) for bit in bits.members]
        raise conditions.not_a_parity()
