"""OpenQASM 3, with its constants, loops and conditions in forms that Qiskit's importer takes."""

import operator
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from typing import Any

import antlr4
from openqasm3 import ast, parser
from qiskit_qasm3_import import ConversionError, convert

from stim_aod.errors import InputError, warn
from stim_aod.logical.circuits import MAX_GATES
from stim_aod.logical.qasm.text import MAX_DECLARED, TOO_LONG, TOO_WIDE

_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.floordiv}
_ARITHMETIC |= {"%": operator.mod, "**": lambda base, power: base ** min(power, 64)}
_LACKING = {
    ast.SubroutineDefinition: "def",
    ast.ClassicalAssignment: "assignment to a bit",
    ast.WhileLoop: "while",
    ast.SwitchStatement: "switch",
    ast.ExternDeclaration: "extern",
    ast.BreakStatement: "break",
    ast.ContinueStatement: "continue",
}
Constants = Mapping[str, Any]


def converted(text: str) -> Any:
    program = _syntax_tree(text)
    program.statements = list(_Simplifier().statements(program.statements, {}))
    try:
        return convert(program)
    except ConversionError as error:
        reason = re.sub(r"^(\d+),\d+: ", r"line \1: ", error.message)[:200]
        raise InputError(f"{reason}; Qiskit's importer lacks this, or it is not valid") from None


def _syntax_tree(text: str) -> Any:
    """ANTLR's SLL mode is ten times as quick as its usual one, and gives the same tree or none."""
    with suppress(Exception):  # Then the usual mode reads the text, or says what is wrong with it.
        lexer = parser.qasm3Lexer(antlr4.InputStream(text))
        quick = parser.qasm3Parser(antlr4.CommonTokenStream(lexer))
        quick._interp.predictionMode = antlr4.PredictionMode.SLL
        quick._listeners = lexer._listeners = [parser._RaiseOnErrorListener()]
        program = parser.QASMNodeVisitor().visitProgram(quick.program())
        if (program.version or "3").startswith("3"):
            return program
    return parser.parse(text)


class _Simplifier:
    def __init__(self) -> None:
        self._made = self._declared = 0
        self._single_bits: set[str] = set()

    def statements(self, nodes: Sequence[Any], constants: Constants) -> Iterator[Any]:
        constants = dict(constants)
        for node in nodes:
            self._count(1)
            if type(node) in _LACKING:
                raise InputError(
                    f"line {node.span.start_line}: stim_aod cannot read OpenQASM's "
                    f"{_LACKING[type(node)]}; write it with gates, measure, reset and if"
                )
            if isinstance(node, ast.ConstantDeclaration):
                constants[node.identifier.name] = _filled(node.init_expression, constants)
            elif isinstance(node, ast.ForInLoop):
                for value in self._values(_filled(node.set_declaration, constants)):
                    inside = constants | {node.identifier.name: value}
                    yield from self.statements(node.block, inside)
            elif isinstance(node, ast.BranchingStatement):
                yield from self._branch(node, constants)
            elif not isinstance(node, ast.Pragma):
                yield self._checked(_filled(node, constants))

    def _count(self, more: int) -> None:
        self._made += more
        if self._made > MAX_GATES:
            raise InputError(TOO_LONG)

    def _checked(self, node: Any) -> Any:
        if isinstance(node, ast.QubitDeclaration | ast.ClassicalDeclaration):
            size = getattr(getattr(node, "type", node), "size", None)
            self._declared += getattr(size, "value", 1)
            if self._declared > MAX_DECLARED:
                raise InputError(TOO_WIDE)
            if isinstance(node, ast.ClassicalDeclaration) and size is None:
                self._single_bits.add(node.identifier.name)
        return node

    def _values(self, among: Any) -> list[Any]:
        if isinstance(among, ast.DiscreteSet):
            return list(among.values)
        ends: list[Any] = [getattr(among, name, None) for name in ("start", "end")]
        ends.append(getattr(among, "step", None) or ast.IntegerLiteral(1))
        if not all(isinstance(each, ast.IntegerLiteral) for each in ends):
            raise InputError("a for loop must run over constant whole numbers; write it out")
        start, end, step = (each.value for each in ends)
        self._count(max(0, (end - start) // step))
        return list(map(ast.IntegerLiteral, range(start, end + (1 if step > 0 else -1), step)))

    def _branch(self, node: Any, constants: Constants) -> Iterator[Any]:
        """Only Paulis may depend on bits, so an if on a parity is an if on each of its bits."""
        condition = _filled(node.condition, constants)
        blocks = [
            list(self.statements(each, constants)) for each in (node.if_block, node.else_block)
        ]
        parity = self._parity(condition)
        if parity is None:
            yield ast.BranchingStatement(condition, *blocks)
            return
        bits, is_negated = parity
        for place, bit in enumerate(bits):
            if place:
                yield ast.BranchingStatement(bit, [*blocks[0], *blocks[1]], [])
            else:
                yield ast.BranchingStatement(bit, *(blocks[::-1] if is_negated else blocks))
        yield from () if bits else blocks[not is_negated]

    def _parity(self, node: Any) -> tuple[list[Any], bool] | None:
        """The bits whose sum the condition is, and whether 1 is added to it."""
        if isinstance(node, ast.IntegerLiteral | ast.BooleanLiteral):
            return ([], bool(node.value)) if node.value in (0, 1) else None
        if isinstance(node, ast.IndexExpression) or getattr(node, "name", "") in self._single_bits:
            return [node], False
        if isinstance(node, ast.UnaryExpression) and node.op.name in "!~":
            inner = self._parity(node.expression)
            return inner and (inner[0], not inner[1])
        if isinstance(node, ast.BinaryExpression) and node.op.name in ("^", "==", "!="):
            one, other = self._parity(node.lhs), self._parity(node.rhs)
            if one and other:
                return one[0] + other[0], one[1] ^ other[1] ^ (node.op.name == "==")
            if one and isinstance(node.rhs, ast.IntegerLiteral) and node.op.name != "^":
                return [], node.op.name == "!="  # A bit is never 2.
        return None


def _filled(node: Any, constants: Constants) -> Any:
    """A copy with the constants' values in it, and with arithmetic on whole numbers done."""
    if isinstance(node, list):
        return [_filled(each, constants) for each in node]
    if isinstance(node, ast.Identifier):
        return constants.get(node.name, node)
    if not isinstance(node, ast.QASMNode):
        return node
    if isinstance(node, ast.QuantumGateDefinition):
        own = {each.name for each in (*node.arguments, *node.qubits)}
        constants = {name: value for name, value in constants.items() if name not in own}
    node = copy(node)
    for key, value in vars(node).items():
        if not (key == "name" and isinstance(node, ast.QuantumGate)):
            setattr(node, key, _filled(value, constants))
    if isinstance(node, ast.UnaryExpression) and node.op.name == "-":
        if isinstance(node.expression, ast.IntegerLiteral):
            return ast.IntegerLiteral(-node.expression.value)
    elif isinstance(node, ast.BinaryExpression) and node.op.name in _ARITHMETIC:
        sides = [x.value for x in (node.lhs, node.rhs) if isinstance(x, ast.IntegerLiteral)]
        if len(sides) == 2 and max(map(abs, sides)) > 2**64:
            raise InputError("it has a whole number of over 64 bits; lower it")
        if len(sides) == 2 and node.op.name == "/" and sides[0] % sides[1]:
            warn(
                f"line {node.span.start_line}: OpenQASM 3 rounds {sides[0]}/{sides[1]} to a whole "
                f"number; write {sides[0]}.0/{sides[1]} for the fraction"
            )
        if len(sides) == 2 and not (node.op.name == "**" and sides[1] < 0):
            return ast.IntegerLiteral(_ARITHMETIC[node.op.name](*sides))
    return node
