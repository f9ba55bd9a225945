"""The gates that an OpenQASM 3 program calls, as Qiskit's gates."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

from openqasm3 import ast
from qiskit import circuit as qiskit

from stim_aod.errors import InputError
from stim_aod.logical.gate_list import require_readable_length, require_readable_width
from stim_aod.logical.qasm.expressions import Register, Scope
from stim_aod.logical.qasm.gates import STANDARD_GATES, QiskitGate
from stim_aod.logical.qasm.limits import require_shallow

Call: TypeAlias = ast.QuantumGate | ast.QuantumPhase

_OTHER_NAMES = {"U": "u", "CX": "cx", "phase": "p", "cphase": "cp", "gphase": "global_phase"}
# The specification and Qiskit give these different global phases, which a control would expose.
_OF_DISPUTED_PHASE = ("u", "u2", "u3")


class _Definition(NamedTuple):
    statement: ast.QuantumGateDefinition
    size: int  # The built-in gates that it stands for, at least.
    depth: int


class _Made(NamedTuple):
    gate: QiskitGate
    has_disputed_phase: bool


class Definitions:
    """Knows all of Qiskit's standard gates. A program's own definition replaces one of its name.

    Args:
        outermost: The program's scope, whose constants a definition may use.
    """

    def __init__(self, outermost: Scope) -> None:
        self._outermost = outermost
        self._own: dict[str, _Definition] = {}
        self._made: dict[tuple[str, tuple[float, ...]], _Made] = {}  # By name and angles.
        self._nesting = 0

    def define(self, statement: ast.QuantumGateDefinition) -> None:
        name = statement.name.name
        if name in self._own:
            raise InputError(f"the gate {name} is defined twice; rename one")
        called = [inner for inner in map(_name_of, _calls_in(statement.body)) if inner in self._own]
        depth = 1 + max([self._own[inner].depth for inner in called], default=0)
        require_shallow(depth)
        size = self.least_size(statement.body, self._scope_inside(statement, angles=None))
        self._own[name] = _Definition(statement, max(1, size), depth)
        self._made = {key: made for key, made in self._made.items() if key[0] != name}

    def gate_and_uses(self, call: Call, scope: Scope) -> tuple[QiskitGate, list[tuple[int, ...]]]:
        """The gate, and the qubits of each use. A whole register gives a use for each qubit."""
        gate = self._gate_for(call, scope).gate
        return gate, _qubits_for(call, gate.num_qubits, scope)

    def least_size(self, statements: Sequence[ast.QASMNode], scope: Scope) -> int:
        """A lower bound on the gates and turns of some statements, found without running them."""
        total = 0
        for statement in statements:
            if isinstance(statement, ast.ForInLoop):
                inside = scope.inner()
                inside.declare(statement.identifier.name, None)
                turn = max(1, self.least_size(statement.block, inside))
                total += _least_turns(statement, scope) * turn
            elif isinstance(statement, ast.QuantumGate):
                own = self._own.get(statement.name.name)
                total += (own.size if own else 1) * _least_width(statement.qubits, scope)
        return total

    def _gate_for(self, call: Call, scope: Scope) -> _Made:
        name = _name_of(call)
        arguments = call.arguments if isinstance(call, ast.QuantumGate) else [call.argument]
        angles = tuple([scope.real(argument) for argument in arguments])
        if (name, angles) not in self._made:
            make = self._own_gate if name in self._own else _built_in_gate
            self._made[name, angles] = make(name, angles)
        made = self._made[name, angles]
        if not call.modifiers:
            return made
        modifiers = [_modifier(modifier, scope) for modifier in reversed(call.modifiers)]
        if made.has_disputed_phase and any(map(_exposes_phase, modifiers)):
            raise InputError(
                f"a control or a root of {name} depends on the global phase of U, on which Qiskit "
                "and the specification differ; write it with cu, or with named gates"
            )
        return made._replace(gate=qiskit.AnnotatedOperation(made.gate, modifiers))

    def _own_gate(self, name: str, angles: tuple[float, ...]) -> _Made:
        statement, size, _ = self._own[name]
        _require_angles(name, len(statement.arguments), angles)
        require_readable_length(size)
        self._nesting += 1
        require_shallow(self._nesting)
        body = qiskit.QuantumCircuit(len(statement.qubits))
        has_disputed_phase = self._fill(body, statement.body, self._scope_inside(statement, angles))
        self._nesting -= 1
        gate = qiskit.Gate(name, body.num_qubits, list(angles))
        gate.definition = body
        return _Made(gate, has_disputed_phase)

    def _scope_inside(
        self, definition: ast.QuantumGateDefinition, angles: tuple[float, ...] | None
    ) -> Scope:
        scope = self._outermost.inner()
        for place, argument in enumerate(definition.arguments):
            scope.declare(argument.name, None if angles is None else angles[place])
        for place, qubit in enumerate(definition.qubits):
            scope.declare(qubit.name, Register([place], is_quantum=True))
        return scope

    def _fill(
        self, body: qiskit.QuantumCircuit, statements: Sequence[ast.QASMNode], scope: Scope
    ) -> bool:
        """Add a definition's statements to its circuit. Returns whether its phase is disputed."""
        has_disputed_phase = False
        for statement in statements:
            if isinstance(statement, Call):
                made = self._gate_for(statement, scope)
                has_disputed_phase |= made.has_disputed_phase
                for qubits in _qubits_for(statement, made.gate.num_qubits, scope):
                    body.append(made.gate, qubits, copy=False)
            elif isinstance(statement, ast.QuantumBarrier):
                body.barrier()
            elif isinstance(statement, ast.ForInLoop):
                require_readable_length(len(body.data) + self.least_size([statement], scope))
                for turn in turns_of(statement, scope):
                    has_disputed_phase |= self._fill(body, statement.block, turn)
            else:
                raise InputError("a gate's definition may hold only gates, barriers and loops")
        return has_disputed_phase


def turns_of(loop: ast.ForInLoop, scope: Scope) -> Iterator[Scope]:
    """The scope of each turn, in which the loop's variable has its value and its type."""
    is_real = isinstance(loop.type, ast.FloatType | ast.AngleType)
    for value in scope.loop_values(loop):
        turn = scope.inner()
        turn.declare(loop.identifier.name, float(value) if is_real else value)
        yield turn


def qubits_in(operand: ast.QASMNode, scope: Scope) -> Sequence[int]:
    register = scope.register(operand)
    if not register.is_quantum:
        raise InputError("a bit stands where a qubit must; correct it")
    require_readable_width(max(1, len(register.members)))
    return register.members


def _name_of(call: Call) -> str:
    return call.name.name if isinstance(call, ast.QuantumGate) else "gphase"


def _calls_in(statements: Sequence[ast.QASMNode]) -> Iterator[Call]:
    for statement in statements:
        if isinstance(statement, Call):
            yield statement
        elif isinstance(statement, ast.ForInLoop):
            yield from _calls_in(statement.block)


def _least_turns(loop: ast.ForInLoop, scope: Scope) -> int:
    try:
        return len(scope.loop_values(loop))
    except InputError:  # They depend on the variable of a loop around it.
        return 0


def _least_width(operands: Sequence[ast.QASMNode], scope: Scope) -> int:
    try:
        return max([len(scope.register(operand).members) for operand in operands], default=1)
    except InputError:  # An index depends on a loop's variable.
        return 1


def _built_in_gate(name: str, angles: tuple[float, ...]) -> _Made:
    standard = STANDARD_GATES.get(_OTHER_NAMES.get(name, name))
    if not isinstance(standard, qiskit.Gate):
        raise InputError(f"the gate {name} is not defined; define it first")
    _require_angles(name, len(standard.params), angles)
    is_diagonal = standard.name == "u" and angles[0] == 0  # Then the two agree.
    has_disputed_phase = standard.name in _OF_DISPUTED_PHASE and not is_diagonal
    return _Made(standard.base_class(*angles), has_disputed_phase)


def _require_angles(name: str, count: int, angles: Sequence[float]) -> None:
    if len(angles) != count:
        raise InputError(f"{name} takes {count} angles, and is given {len(angles)}; correct it")


def _modifier(modifier: ast.QuantumGateModifier, scope: Scope) -> Any:
    kind = modifier.modifier.name
    if kind == "inv":
        return qiskit.InverseModifier()
    if kind == "pow":
        assert modifier.argument is not None
        return qiskit.PowerModifier(scope.real(modifier.argument))
    controls = 1 if modifier.argument is None else scope.whole(modifier.argument)
    if controls < 1:
        raise InputError(f"{kind}({controls}) has no control; drop it")
    require_readable_width(controls)
    return qiskit.ControlModifier(controls, 0 if kind == "negctrl" else None)


def _exposes_phase(modifier: Any) -> bool:
    if isinstance(modifier, qiskit.PowerModifier):
        return bool(modifier.power % 1)
    return isinstance(modifier, qiskit.ControlModifier)


def _qubits_for(call: Call, count: int, scope: Scope) -> list[tuple[int, ...]]:
    """The qubits of each use of a gate on `count` qubits. Registers are taken side by side."""
    name = _name_of(call)
    operands = [qubits_in(operand, scope) for operand in call.qubits]
    if name == "gphase":  # It may also list the qubits whose phase it is.
        operands = operands[:count]
    if len(operands) != count:
        raise InputError(f"{name} acts on {count} qubits, and is given {len(operands)}; correct it")
    widths = {len(operand) for operand in operands} - {1}
    if len(widths) > 1:
        raise InputError(f"the registers of {name} differ in size; give it like ones")
    width = widths.pop() if widths else 1
    columns = [operand if len(operand) == width else [operand[0]] * width for operand in operands]
    uses: list[tuple[int, ...]] = list(zip(*columns)) if columns else [()]
    if count > 1 and any(len(set(qubits)) < count for qubits in uses):
        raise InputError(f"{name} is given one qubit twice; correct it")
    return uses
