"""The names of an OpenQASM 3 program, and the values of its expressions."""

import math
import operator
from collections import ChainMap
from collections.abc import Callable, Sequence
from typing import NamedTuple

from openqasm3 import ast

from stim_aod.errors import InputError

Number = int | float

_CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau}
_CONSTANTS |= {"euler": math.e, "ℇ": math.e}
_FUNCTIONS: dict[str, Callable[..., Number]] = {
    "sin": math.sin,
    "cos": math.cos,
    "tan": math.tan,
    "arcsin": math.asin,
    "arccos": math.acos,
    "arctan": math.atan,
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "floor": lambda value: float(math.floor(value)),
    "ceiling": lambda value: float(math.ceil(value)),
    "mod": operator.mod,
}
_OPERATORS: dict[str, Callable[..., Number]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "%": operator.mod,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    ">>": operator.rshift,
    "&&": lambda left, right: bool(left and right),
    "||": lambda left, right: bool(left or right),
}
_BITS_OF_A_NUMBER = 64


class Register(NamedTuple):
    """Some qubits or some bits, by their numbers. A lone one is a register of one."""

    members: Sequence[int]
    is_quantum: bool


class Scope:
    """The numbers and registers that have names, in a block and in those around it."""

    def __init__(self, values: ChainMap[str, Number | Register | None] | None = None) -> None:
        if values is None:
            values = ChainMap({}, dict(_CONSTANTS))
        self._values = values

    def inner(self) -> "Scope":
        return Scope(self._values.new_child())

    def declare(self, name: str, value: Number | Register | None) -> None:
        """None stands for a variable that has no value."""
        if name in self._values.maps[0]:
            raise InputError(f"{name} is declared twice; rename one")
        self._values[name] = value

    def has_bits_in(self, node: ast.QASMNode) -> bool:
        """Whether the expression names a register, so that its value is no plain number."""
        match node:
            case ast.Identifier():
                return isinstance(self._values.get(node.name), Register)
            case ast.IndexExpression():
                return self.has_bits_in(node.collection)
            case ast.UnaryExpression():
                return self.has_bits_in(node.expression)
            case ast.BinaryExpression():
                return self.has_bits_in(node.lhs) or self.has_bits_in(node.rhs)
            case ast.Cast():
                return self.has_bits_in(node.argument)
        return False

    def real(self, node: ast.Expression) -> float:
        """An angle, or any other value that may be a fraction."""
        return float(self._number(node, may_round=False))

    def whole(self, node: ast.Expression) -> int:
        """An index, a size or a count."""
        value = self._number(node, may_round=True)
        if value % 1:
            raise InputError(f"{value:g} stands where a whole number must; correct it")
        return int(value)

    def typed(self, kind: ast.ClassicalType, node: ast.Expression) -> Number:
        """The value that a variable of this type takes from the expression."""
        match kind:
            case ast.FloatType():
                return self.real(node)
            case ast.AngleType(size=None):
                return self.real(node) % math.tau
            case ast.AngleType(size=ast.Expression() as size):
                step: float = math.tau / 2 ** min(self.whole(size), _BITS_OF_A_NUMBER)
                return round(self.real(node) % math.tau / step) * step
            case ast.IntType() | ast.UintType():
                return self.whole(node)
            case ast.BoolType():
                return bool(self.real(node))
        raise InputError("only an int, uint, float, angle or bool may have a value; use one")

    def loop_values(self, loop: ast.ForInLoop) -> Sequence[int] | Sequence[Number]:
        among = loop.set_declaration
        if isinstance(among, ast.DiscreteSet):
            return [self.typed(loop.type, value) for value in among.values]
        if not isinstance(among, ast.RangeDefinition) or among.start is None or among.end is None:
            raise InputError("a for loop must run over constant numbers; write it out")
        return self._range(self.whole(among.start), self.whole(among.end), among.step)

    def register(self, node: ast.QASMNode) -> Register:
        """The qubits or bits that a name stands for, with any indices and slices."""
        match node:
            case ast.Identifier():
                found = self._value_of(node.name)
                if not isinstance(found, Register):
                    raise InputError(f"{node.name} is a number, and no qubit or bit; correct it")
                return found
            case ast.IndexedIdentifier():
                register = self.register(node.name)
                for index in node.indices:
                    register = self._part_of(register, index)
                return register
            case ast.IndexExpression():
                return self._part_of(self.register(node.collection), node.index)
            case ast.Concatenation():
                left = self.register(node.lhs)
                right = self.register(node.rhs)
                if left.is_quantum == right.is_quantum and set(left.members).isdisjoint(
                    right.members
                ):
                    return Register([*left.members, *right.members], left.is_quantum)
        raise InputError("this is no register of distinct qubits or bits; correct it")

    def _value_of(self, name: str) -> Number | Register:
        if name not in self._values:
            raise InputError(f"{name} is not declared; declare it first")
        value = self._values[name]
        if value is None:
            raise InputError(f"{name} has no value; make it a const")
        return value

    def _range(self, start: int, end: int, step_node: ast.Expression | None) -> range:
        """OpenQASM's ranges hold both their ends."""
        step = 1 if step_node is None else self.whole(step_node)
        if step == 0:
            raise InputError("a range has a step of 0; correct it")
        if abs(end - start) >= 2 ** (_BITS_OF_A_NUMBER - 2):
            raise InputError("a range is too long; shorten it")
        return range(start, end + (1 if step > 0 else -1), step)

    def _part_of(self, register: Register, index: ast.IndexElement) -> Register:
        """The members that an index, a set or a range picks. A range includes both of its ends."""
        size = len(register.members)

        def position(node: ast.Expression) -> int:
            value = self.whole(node)
            if not -size <= value < size:
                raise InputError(f"the index {value} is outside a register of {size}; correct it")
            return value % size

        positions: Sequence[int]
        if isinstance(index, ast.DiscreteSet):
            positions = [position(value) for value in index.values]
        elif len(index) != 1:
            raise InputError("a register takes one index; correct it")
        elif isinstance(index[0], ast.RangeDefinition):
            span = index[0]
            is_backwards = span.step is not None and self.whole(span.step) < 0
            first, last = (size - 1, 0) if is_backwards else (0, size - 1)
            start = first if span.start is None else position(span.start)
            end = last if span.end is None else position(span.end)
            positions = self._range(start, end, span.step)
        else:
            positions = [position(index[0])]
        return Register([register.members[place] for place in positions], register.is_quantum)

    def _number(self, node: ast.Expression, *, may_round: bool) -> Number:
        """Unless it `may_round`, a quotient of whole numbers that leaves a remainder is refused."""
        try:
            value = self._evaluated(node, may_round)
        except InputError:
            raise
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(f"an expression has no value ({error}); correct it") from None
        if not abs(value) < 2**_BITS_OF_A_NUMBER:
            raise InputError(f"a number has over {_BITS_OF_A_NUMBER} bits; lower it")
        return value

    def _evaluated(self, node: ast.Expression, may_round: bool) -> Number:
        match node:
            case ast.IntegerLiteral() | ast.BooleanLiteral() | ast.BitstringLiteral():
                return int(node.value)
            case ast.FloatLiteral():
                return float(node.value)
            case ast.Identifier():
                value = self._value_of(node.name)
                if not isinstance(value, Register):
                    return value
            case ast.UnaryExpression(op=sign) if sign.name in "-!":
                operand = self._number(node.expression, may_round=may_round)
                return -operand if sign.name == "-" else not operand
            case ast.BinaryExpression():
                left = self._number(node.lhs, may_round=may_round)
                right = self._number(node.rhs, may_round=may_round)
                return _arithmetic(node.op.name, left, right, may_round)
            case ast.FunctionCall() if node.name.name in _FUNCTIONS:
                arguments = [self._number(one, may_round=may_round) for one in node.arguments]
                return _FUNCTIONS[node.name.name](*arguments)
            case ast.Cast(type=ast.IntType() | ast.UintType()):
                return int(self._number(node.argument, may_round=True))
            case ast.Cast():
                return self.typed(node.type, node.argument)
        raise InputError("an expression is not made of constant numbers; write its value")


def _arithmetic(sign: str, left: Number, right: Number, may_round: bool) -> Number:
    are_whole = isinstance(left, int) and isinstance(right, int)
    if sign == "/" and are_whole:
        if left % right and not may_round:
            raise InputError(
                f"OpenQASM 3 rounds {left}/{right} to a whole number, though other tools do not; "
                f"write {left}.0/{right} for the fraction"
            )
        quotient = abs(left) // abs(right)  # It rounds towards 0, as in C.
        return quotient if (left < 0) == (right < 0) else -quotient
    if sign == "/":
        return left / right
    if sign == "**":
        power = math.pow(left, right)  # This overflows before a whole number could grow huge.
        return int(left**right) if are_whole and right >= 0 else power
    if sign == "<<":
        return int(left) << min(int(right), _BITS_OF_A_NUMBER)
    return _OPERATORS[sign](left, right)
