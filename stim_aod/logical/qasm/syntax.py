"""OpenQASM 3 text as the statements of the `openqasm3` package.

That package's parser takes half a millisecond for a statement. A compiled algorithm is mostly lines
such as `cx q[3], q[4];`, so those are read here, and the parser gets only the rest.
"""

import heapq
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

import antlr4
from openqasm3 import ast, parser

from stim_aod.errors import InputError
from stim_aod.logical.qasm.limits import MAX_PARSED

_NAME = r"[A-Za-z_]\w*"
_QUBIT = re.compile(rf"({_NAME})\[(\d{{1,9}})\]|(\$\d{{1,9}})")
_PLAIN_GATE = re.compile(
    rf"(?P<name>{_NAME})\s*(?:\((?P<angles>[^;{{}}()]+)\)\s*|\s)"
    rf"(?P<qubits>(?:{_QUBIT.pattern})(?:\s*,\s*(?:{_QUBIT.pattern}))*)\s*;"
)
_DECIMAL = re.compile(r"(-?)(\d+\.\d*(?:e[-+]?\d+)?)")
_KEYWORDS = {name.strip("'") for name in parser.qasm3Lexer.literalNames} | {"pragma", "OPENQASM"}

Numbered = tuple[int, ast.Statement | ast.Pragma]


def statements_of(text: str) -> Iterator[Numbered]:
    """Each outermost statement, with its first line. The text has no comments."""
    lines = text.split("\n")
    plain: list[Numbered] = []
    open_blocks = 0
    is_between_statements = True
    for index, line in enumerate(lines):
        line = line.strip()
        gate = _plain_gate(line) if is_between_statements and not open_blocks else None
        if gate is not None:
            plain.append((index + 1, gate))
            lines[index] = ""
        elif line:
            open_blocks += line.count("{") - line.count("}")
            is_between_statements = line.endswith((";", "}"))
    rest = "\n".join(lines)
    if rest.count(";") > MAX_PARSED:
        raise InputError(
            f"it is limited to {MAX_PARSED:,} statements that are not plain gates on lines of "
            "their own; give each gate its own line, or give a part of it"
        )
    others = _parsed(rest).statements if rest.strip() else []
    numbered = [(line_of(statement), statement) for statement in others]
    return heapq.merge(plain, numbered, key=lambda pair: pair[0])


def line_of(node: ast.QASMNode) -> int:
    assert node.span is not None
    return int(node.span.start_line)


def _parsed(text: str) -> ast.Program:
    """ANTLR's SLL mode is ten times as quick as its usual one, and gives the same tree or none."""
    with suppress(Exception):  # Then the usual mode reads the text, or says what is wrong with it.
        return _parsed_in(antlr4.PredictionMode.SLL, text)
    try:
        return _parsed_in(antlr4.PredictionMode.LL, text)
    except Exception as error:  # The parser has no common class of error.
        reason = re.sub(r"^L(\d+):C\d+", r"line \1", str(error)).partition(" expecting {")[0]
        raise InputError(f"not valid OpenQASM ({reason[:200] or 'a syntax error'})") from None


def _parsed_in(mode: object, text: str) -> ast.Program:
    """As `openqasm3.parse`, which has no choice of mode, and prints its errors."""
    lexer = parser.qasm3Lexer(antlr4.InputStream(text))
    grammar = parser.qasm3Parser(antlr4.CommonTokenStream(lexer))
    grammar._interp.predictionMode = mode
    for stage in lexer, grammar:
        stage.removeErrorListeners()
        stage.addErrorListener(parser._RaiseOnErrorListener())
    return parser.QASMNodeVisitor().visitProgram(grammar.program())


@lru_cache(maxsize=100_000)
def _plain_gate(line: str) -> ast.QuantumGate | None:
    """The statement, if the line is one gate with no modifier, on qubits with literal indices."""
    match = _PLAIN_GATE.fullmatch(line)
    if match is None or match["name"] in _KEYWORDS:
        return None
    texts = match["angles"].split(",") if match["angles"] else []
    angles = [_angle(text.strip()) for text in texts]
    known_angles = [angle for angle in angles if angle is not None]
    if len(known_angles) < len(angles):
        return None
    qubits = [_qubit(*parts) for parts in _QUBIT.findall(match["qubits"])]
    return ast.QuantumGate([], ast.Identifier(match["name"]), known_angles, qubits)


@lru_cache(maxsize=10_000)
def _qubit(register: str, index: str, physical: str) -> ast.Identifier | ast.IndexedIdentifier:
    if physical:
        return ast.Identifier(physical)
    return ast.IndexedIdentifier(ast.Identifier(register), [[ast.IntegerLiteral(int(index))]])


@lru_cache(maxsize=10_000)
def _angle(text: str) -> ast.Expression | None:
    """None if the text is no expression."""
    decimal = _DECIMAL.fullmatch(text)
    if decimal:
        size = ast.FloatLiteral(float(decimal[2]))
        return ast.UnaryExpression(ast.UnaryOperator["-"], size) if decimal[1] else size
    try:
        [statement] = _parsed(f"gphase({text});").statements
    except InputError:
        return None
    assert isinstance(statement, ast.QuantumPhase)
    return statement.argument
