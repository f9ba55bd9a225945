"""The syntax of NAViz's input format: from its text to a flat list of timed instructions.

    atom (0, 0) atom0           Declares an atom, and has no time.
    @+ load atom0               A time, a verb and its arguments.
    @+ move [ (5, 2) atom0 ]    A group, whose members share its time and any verb before it.
    @= cz {atom0, atom1}        A set of targets. Sets and groups may nest, and span lines.

A time is absolute, as `@5`, or else relative to the instruction before: `@+` to its end, and `@=`
to its start. Comments are as in C, and a line that starts with `#` is a directive.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from stim_aod.errors import InputError, shown
from stim_aod.movement.compiled.track import Point, point

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
PLACE = rf"\(\s*({NUMBER})\s*,\s*({NUMBER})\s*\)"

_TIME = re.compile(
    r"@\s*(?P<from_start>=?)\s*(?P<sign>[-+]?)\s*(?P<number>\d+\.?\d*(?:[eE][-+]?\d+)?)?\s*"
)
_VERB = re.compile(r"(load|store|move|cz|rz|ry|u|atom)\b\s*", re.IGNORECASE)
_PLACE_AND_NAME = re.compile(rf"(?:{PLACE}\s*)?(\w+)")
_ANGLES_AND_TARGET = re.compile(rf"(?:{NUMBER}\s+)+(?:\w+|\{{[\w\s,{{}}]*\}})")
_COMMENT = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_SET = re.compile(r"\{(?:[\w\s,{]|\}(?=\s*[,}]))*\}")
_PIECE = re.compile(r"[^\[\]]*\[|\]|[^\[\]]+")  # Text that ends in [, a lone ], or other text.
_MOMENT = 1e-7  # Stands for an instruction's duration, of which only the order is wanted.


class Instruction(NamedTuple):
    """One verb with its arguments, which may be a member of a group.

    Attributes:
        time: When it starts. Only the order of times, and which are equal, has a meaning.
        statement: The line on which its time is written. Moves that share this share an AOD.
        line: Its own line.
        verb: In lower case.
        arguments: The rest of its text.
    """

    time: float
    statement: int
    line: int
    verb: str
    arguments: str


class _Group(NamedTuple):
    """An open bracket: its line, and its members' verb, which is empty if each has its own."""

    line: int
    verb: str


def instructions(text: str) -> Iterator[Instruction]:
    """The instructions of a file as it orders them, with its groups flattened."""
    open_groups: list[_Group] = []
    time = 0.0
    statement = 0
    for line, whole_line, piece in _pieces(text):
        if piece == "]":
            if not open_groups:
                raise InputError(f"line {line}: this ] closes no group; remove it")
            open_groups.pop()
            continue

        if open_groups:
            has_time = open_groups[0].verb != "atom"
            verb = open_groups[-1].verb
        else:
            written_time = _TIME.match(piece)
            has_time = written_time is not None
            verb = ""
            if written_time is not None:
                time = _start_time(time, written_time)
                statement = line
                piece = piece[written_time.end() :]
        if not verb:
            verb, piece = _split_verb(piece)

        needs_time = verb != "atom"
        opens_group = piece.lstrip("~ ") == "["
        if has_time != needs_time or not (verb or opens_group):
            raise InputError(
                f"line {line}: cannot read {shown(whole_line.strip())}; write `atom (x, y) name`, "
                "or a time such as @+ and then load, store, move, cz, rz, ry or u"
            )
        if opens_group:
            open_groups.append(_Group(line, verb))
        else:
            yield Instruction(time, statement, line, verb, piece)
    if open_groups:
        line = open_groups[-1].line
        raise InputError(f"line {line}: this [ is never closed; is the file cut short?")


def place_and_name(arguments: str, *, needs_place: bool) -> tuple[Point | None, str]:
    """The parts of arguments such as `(3, 0.5) atom0`, or `atom0` with no place."""
    match = _PLACE_AND_NAME.fullmatch(arguments)
    if match is None or (needs_place and match[1] is None):
        wanted = "a place and an atom, as `(3, 0.5) atom0`" if needs_place else "an atom's name"
        raise InputError(f"expected {wanted}, not {shown(arguments)}")
    x, y, name = match.groups()
    place = None if x is None else point(x, y)
    return place, name


def is_angles_and_target(arguments: str) -> bool:
    """Whether these are the arguments of a one-qubit gate."""
    return _ANGLES_AND_TARGET.fullmatch(arguments) is not None


def target_names(target: str) -> list[str]:
    """The names in a target, which is one name or a set. Nested sets are flattened."""
    names = (name.strip() for name in re.split("[{},]", target))
    return [name for name in names if name]


def without_comments(text: str) -> str:
    """The text with a space for each comment, and with every other line where it was."""
    return _COMMENT.sub(lambda comment: " " + _line_ends(comment[0]), text)


def _pieces(text: str) -> Iterator[tuple[int, str, str]]:
    """The text cut at line ends and brackets: each piece after its line's number and text."""
    # Put each set on the line where it starts. Blank lines after it keep the later lines' numbers.
    text = without_comments(text)
    text = _SET.sub(lambda found: found[0].replace("\n", " ") + _line_ends(found[0]), text)
    for line, whole_line in enumerate(text.split("\n"), start=1):
        has_brackets = "[" in whole_line or "]" in whole_line
        pieces = _PIECE.findall(whole_line) if has_brackets else [whole_line]
        for piece in map(str.strip, pieces):
            if piece and not piece.startswith("#"):
                yield line, whole_line, piece


def _line_ends(text: str) -> str:
    return "\n" * text.count("\n")


def _split_verb(piece: str) -> tuple[str, str]:
    """The verb with which a piece starts, or an empty string, and the rest of the piece."""
    match = _VERB.match(piece)
    if match is None:
        return "", piece
    return match[1].lower(), piece[match.end() :]


def _start_time(previous: float, written: re.Match[str]) -> float:
    """When an instruction starts, given when the one before it did.

    `@-` starts before the end of that one, but not with it. Durations are not known here, so it is
    put just after it.
    """
    from_start, sign, number = written.group("from_start", "sign", "number")
    offset = float(number or 0)
    if from_start:
        return previous - offset if sign == "-" else previous + offset
    if not sign:
        return offset if number else previous + _MOMENT
    previous_end = previous + max(_MOMENT, abs(previous) * 1e-15)  # A step that a float can show.
    return previous_end + offset if sign == "+" else previous_end
