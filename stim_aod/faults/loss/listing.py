"""A Stim circuit, with its loops unrolled, as arrays over all its targets.

A large circuit has millions of targets, but few kinds of instruction. So Python looks at each kind
once, and NumPy does all that concerns a single target.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import stim

from stim_aod.arrays import Ints, Mask
from stim_aod.circuit import operations as ops
from stim_aod.circuit.dialects import MAX_LOSS_OPERATIONS, PARITIES, require_small_for_loss
from stim_aod.circuit.operations import JOINT_LOSS, Operation
from stim_aod.errors import InputError
from stim_aod.faults import bits, numerals
from stim_aod.faults.numerals import Text

# The letters of targets. A Pauli target, such as X5, has its own Pauli for a letter.
QUBIT = "q"
RESULT = "r"
SWEEP_BIT = "s"
PADDING = "p"  # A bit of MPAD.

CORRELATED_ERRORS = ("E", "ELSE_CORRELATED_ERROR")

_WITHOUT_EFFECT = ("TICK", "QUBIT_COORDS", "SHIFT_COORDS", "I", "II", "I_ERROR", "II_ERROR")
# A line's head and its targets. A detector's tag and coordinates are left out of its head.
_LINE = re.compile(
    r" *(?:(DETECTOR|QUBIT_COORDS)(?:\[[^\]]*\])?(?:\([^)]*\))?"
    r"|(\}|\w+(?:\[[^\]]*\])?(?:\([^)]*\))?))(.*)\n"
)


class Form(NamedTuple):
    """What like uses have in common: an instruction without targets, and their targets' letters."""

    operation: Operation
    letters: str

    @property
    def has_effect(self) -> bool:
        return self.operation.is_loss or self.operation.name not in _WITHOUT_EFFECT


@dataclass(frozen=True, eq=False)
class Listing:
    """The instructions in the order in which they run, and their targets.

    A *use* is one application of an instruction: to a qubit, a pair or a Pauli product. `CX 0 1 2
    3` has two uses. Each target of a detector or an observable is a use of its own.

    Attributes:
        heads: The distinct instructions, without their targets.
        head_of: Each instruction's place in `heads`.
        target_starts: Where each instruction's targets start.
        values: Each target's number: its qubit, how far it looks back, or its bit.
        letters: Each target's letter, as a byte.
        is_inverted: Whether each target has a `!`.
        use_starts: Where each use's targets start.
        forms: The distinct forms of uses.
        form_of: Each use's place in `forms`.
    """

    heads: list[Operation]
    head_of: Ints
    target_starts: Ints
    values: Ints
    letters: Text
    is_inverted: Mask
    use_starts: Ints
    forms: list[Form]
    form_of: Ints

    @cached_property
    def use_of(self) -> Ints:
        """The use that each target is in."""
        return bits.owners(self.use_starts)

    def instructions_named(self, *names: str) -> Ints:
        is_named = np.array([head.name in names for head in self.heads], dtype=bool)
        return np.flatnonzero(is_named[self.head_of])

    def has_letter(self, letters: str) -> Mask:
        """Whether each target's letter is one of these."""
        is_wanted = np.zeros(256, dtype=bool)
        is_wanted[list(letters.encode())] = True
        return is_wanted[self.letters]


def listing_of(circuit: stim.Circuit) -> Listing:
    """Reads the circuit's text, which has six digits for each probability."""
    lines = _LINE.findall(ops.circuit_text(circuit) + "\n")
    head_texts = [name or head for name, head, _ in lines]
    target_texts = [targets for _, _, targets in lines]
    text = numerals.as_bytes("\n".join(target_texts))
    is_digit = numerals.is_digit(text)
    digit_starts = np.flatnonzero(is_digit[1:] & ~is_digit[:-1]) + 1
    line_starts = np.searchsorted(digit_starts, np.flatnonzero(text == ord("\n")))

    has_loops = "}" in head_texts
    if has_loops or len(lines) + len(digit_starts) > MAX_LOSS_OPERATIONS:
        require_small_for_loss(ops.operations(circuit))
    running_order = np.arange(len(lines))
    if has_loops:
        running_order = _unrolled(head_texts, target_texts)
        head_texts = [head_texts[line] for line in running_order.tolist()]
        digit_starts = digit_starts[bits.spans(line_starts, running_order)[1]]
    target_starts = bits.starts_of(np.diff(line_starts)[running_order])

    number_of = {head: number for number, head in enumerate(dict.fromkeys(head_texts))}
    heads = [ops.operations_in(ops.operations(stim.Circuit(head)))[0] for head in number_of]
    head_of = np.array([number_of[head] for head in head_texts], dtype=np.int64)
    head_of_target = head_of.repeat(np.diff(target_starts))

    letters, is_inverted, is_multiplied = _prefixes(text, digit_starts)
    is_padding = np.array([head.name == "MPAD" for head in heads], dtype=bool)
    letters[is_padding[head_of_target]] = ord(PADDING)
    use_starts = _use_starts(heads, head_of, target_starts, is_multiplied)
    forms, form_of = _forms(heads, head_of_target, letters, use_starts)
    return Listing(
        heads=heads,
        head_of=head_of,
        target_starts=target_starts,
        values=numerals.integers_at(text, digit_starts),
        letters=letters,
        is_inverted=is_inverted,
        use_starts=use_starts,
        forms=forms,
        form_of=form_of,
    )


def _unrolled(head_texts: list[str], target_texts: list[str]) -> Ints:
    """The number of each line that runs, as often as it runs."""
    blocks: list[list[int]] = [[]]
    repetitions = []
    for line, head in enumerate(head_texts):
        if head.startswith("REPEAT"):
            repetitions.append(int(target_texts[line].removesuffix("{")))
            blocks.append([])
        elif head == "}":
            body = blocks.pop()
            blocks[-1] += body * repetitions.pop()
        else:
            blocks[-1].append(line)
    return np.array(blocks[0], dtype=np.int64)


def _prefixes(text: Text, digit_starts: Ints) -> tuple[Text, Mask, Mask]:
    """Reads what stands before each target's digits, as in `5`, `rec[-5]` or `X4*!Y5`.

    Returns:
        Each target's letter, whether it is inverted, and whether a `*` joins it to the last.
    """
    letter_after = np.full(256, ord(QUBIT), dtype=np.uint8)
    letter_after[list(b"XYZ-[")] = list(f"XYZ{RESULT}{SWEEP_BIT}".encode())
    letters = letter_after[text[digit_starts - 1]]
    is_pauli = letters <= ord("Z")  # The other letters are in lower case.
    before = digit_starts - 1 - is_pauli
    is_inverted = text[before] == ord("!")
    is_multiplied = text[before - is_inverted] == ord("*")
    return letters, is_inverted, is_multiplied


def _usual_letters(head: Operation) -> str:
    """The letters of most uses of this instruction."""
    if head.name in PARITIES:
        return RESULT
    if head.name == "MPAD":
        return PADDING
    if head.gate.is_two_qubit_gate or (head.is_joint_loss and head.label == JOINT_LOSS):
        return QUBIT + QUBIT
    return QUBIT


def _use_starts(
    heads: list[Operation], head_of: Ints, target_starts: Ints, is_multiplied: Mask
) -> Ints:
    """Cuts each instruction's targets into uses."""
    counts = np.diff(target_starts)
    takes_pairs = np.array([len(_usual_letters(head)) == 2 for head in heads], dtype=bool)[head_of]
    has_odd_target = takes_pairs & (counts % 2 == 1)
    if has_odd_target.any():
        instruction = has_odd_target.argmax()
        raise InputError(
            f"I_ERROR{heads[head_of[instruction]].brackets} loses pairs, but has "
            f"{counts[instruction]} targets; for one group, number the tag, as in [{JOINT_LOSS}:0]"
        )
    begins_use = ~is_multiplied
    second_of_pairs = np.flatnonzero(takes_pairs.repeat(counts))[1::2]
    begins_use[second_of_pairs] = False
    loses_jointly = np.array([head.is_joint_loss for head in heads], dtype=bool)[head_of]
    groups = np.flatnonzero(loses_jointly & ~takes_pairs & (counts > 0))
    _, later_members = bits.ranges(target_starts[groups] + 1, target_starts[groups + 1])
    begins_use[later_members] = False
    return np.append(np.flatnonzero(begins_use), len(begins_use))


def _forms(
    heads: list[Operation], head_of_target: Ints, letters: Text, use_starts: Ints
) -> tuple[list[Form], Ints]:
    """The distinct forms, and that of each use. The first forms are the heads' usual ones."""
    usual = [_usual_letters(head) for head in heads]
    form_of = head_of_target[use_starts[:-1]]
    usual_widths = np.array([len(spelling) for spelling in usual], dtype=np.int64)
    usual_letter = np.array([ord(spelling[0]) for spelling in usual], dtype=np.uint8)
    is_unusual = np.diff(use_starts) != usual_widths[form_of]
    odd_targets = np.flatnonzero(letters != usual_letter[head_of_target])
    is_unusual[np.searchsorted(use_starts, odd_targets, side="right") - 1] = True

    number_of = {(head, spelling): head for head, spelling in enumerate(usual)}
    for use in np.flatnonzero(is_unusual).tolist():
        spelling = letters[use_starts[use] : use_starts[use + 1]].tobytes().decode()
        form_of[use] = number_of.setdefault((int(form_of[use]), spelling), len(number_of))
    return [Form(heads[head], spelling) for head, spelling in number_of], form_of
