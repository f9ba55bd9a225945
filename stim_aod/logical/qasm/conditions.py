"""The condition of an `if` as a parity of results, or a refusal if it is no parity.

A classical value is a list of bits, with the lowest first. Each bit is a parity of results, and a
constant is the parity of none.
"""

from collections.abc import Iterable, Sequence
from itertools import zip_longest

from stim_aod.errors import InputError
from stim_aod.logical.circuits import Parity

Value = Sequence[Parity]

ZERO = Parity(frozenset())
ONE = Parity(frozenset(), is_negated=True)


def not_a_parity() -> InputError:
    return InputError(
        "an if can be encoded only if it asks for one bit, or for a parity of bits; write an if "
        "for each bit"
    )


def constant(number: int) -> Value:
    if number < 0:
        raise not_a_parity()
    return [ONE if number >> place & 1 else ZERO for place in range(max(1, number.bit_length()))]


def negated(bit: Parity) -> Parity:
    return bit._replace(is_negated=not bit.is_negated)


def truth(value: Value) -> Parity:
    """Whether the value is not 0."""
    return negated(_all_of(map(negated, value)))


def unary(operator: str, value: Value) -> Value:
    """The operator is spelled as in OpenQASM."""
    if operator == "!":
        return [negated(truth(value))]
    if operator == "~":
        return [negated(bit) for bit in value]
    raise not_a_parity()


def binary(operator: str, left: Value, right: Value) -> Value:
    """The operator is spelled as in OpenQASM."""
    pairs = list(zip_longest(left, right, fillvalue=ZERO))
    match operator:
        case "^":
            return [_sum_of(*pair) for pair in pairs]
        case "&":
            return [_all_of(pair) for pair in pairs]
        case "|":
            return [truth(pair) for pair in pairs]
        case "!=":
            return [truth(binary("^", left, right))]
        case "==":
            return unary("!", binary("^", left, right))
        case "&&":
            return [_all_of([truth(left), truth(right)])]
        case "||":
            return [truth([truth(left), truth(right)])]
    raise not_a_parity()


def _sum_of(first: Parity, second: Parity) -> Parity:
    return Parity(first.results ^ second.results, is_negated=first.is_negated != second.is_negated)


def _all_of(bits: Iterable[Parity]) -> Parity:
    """The AND of some bits is a parity only if at most one of them is unknown."""
    unknown = set(bits) - {ONE}
    if ZERO in unknown:
        return ZERO
    if len(unknown) > 1:
        raise not_a_parity()
    return unknown.pop() if unknown else ONE
