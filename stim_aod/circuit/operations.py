"""A user's Stim circuit as plain operations, which are quick to walk and to write again."""

import math
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import stim

from stim_aod.errors import InputError, located
from stim_aod.files import PathLike, read_text

MAX_DEPTH = 16
MAX_BLOCKS = 10_000

VIRTUAL = "virtual"  # The tag of an instruction that is bookkeeping, and takes no atoms or time.
NOISELESS = "noiseless"  # LightStim's tag for the same.
LOSS = "loss"  # Starts the tag of an I_ERROR that loses each of its atoms.
JOINT_LOSS = "correlated_loss"  # Loses pairs, as in ppvm; with a number, one group, as in Bloqade.
REFILL = "refill"  # The tag of a HERALDED_ERASE(0) that finds lost atoms, and replaces them.

QUBIT = re.compile(r"(?<![\d\[-])\d+")  # In "5", "!5" or "X5*Z6", but not in "rec[-5]".
RECORD = re.compile(r"rec\[-(\d+)\]")

# The simulator tsim writes T as S[T], or as S[T:label] if the gate has a tag of its own.
_T_LABEL = rf"t(?::[^\]\n]*|,{VIRTUAL})?"
_T_GATE = re.compile(rf"^ *S(?:_DAG)?\[\s*{_T_LABEL}\s*\]", re.M | re.I)
_ROTATION_LABEL = re.compile(r"(r_?(x|y|z|xx|yy|zz|pauli)|u3?)\s*\(.*\)")
_VIRTUAL_LABEL = re.compile(rf"(t[:,])?({VIRTUAL}|{NOISELESS})")

_T_FAMILY = {"T": "S", "T_DAG": "S_DAG", "TPP": "SPP", "TPP_DAG": "SPP_DAG"}
_FOREIGN_INSTRUCTION = re.compile(
    r"(?:^|(?<=[{}]))[ \t]*"
    r"(?P<name>LOSS_ERROR|T|T_DAG|TPP|TPP_DAG|CCZ|CCX|U3|R_(?:X|Y|Z|XX|YY|ZZ|PAULI))\b"
    r"(?:\[(?P<tag>[^\]\n]*)\])?"
    r"(?P<arguments>\([^)\n]*\))?"
    r"(?P<targets>[^#{}\n]*)",
    re.M | re.I,
)
_PAULI_CHANNEL = re.compile(r"(PAULI_CHANNEL_[12](?:\[[^\]\n]*\])?)\(([\d.e+\-, ]+)\)")


@dataclass(frozen=True)
class Operation:
    """One instruction of a Stim circuit, with its targets as text.

    Attributes:
        name, tag, arguments: As in `stim.CircuitInstruction`.
        brackets: The tag as Stim writes it, escaped and in brackets. It is empty without a tag.
        targets: The words of the targets, such as `5`, `rec[-1]` or `X0*Z1`.
        is_virtual: Whether it is bookkeeping, for which the machine does nothing.
    """

    name: str
    tag: str
    brackets: str
    arguments: list[float]
    targets: list[str]
    is_virtual: bool

    def __str__(self) -> str:
        arguments = f"({', '.join(map(repr, self.arguments))})" if self.arguments else ""
        return " ".join([self.name + self.brackets + arguments, *self.targets])

    @cached_property
    def gate(self) -> Any:
        """Its `stim.GateData`."""
        return stim.gate_data(self.name)

    @property
    def label(self) -> str:
        """The tag, whatever its case and stray spaces."""
        return self.tag.strip().lower()

    @property
    def adds_noise(self) -> bool:
        """Whether it has a probability above 0, as a channel or as the flip of a result."""
        takes_probabilities = self.gate.is_noisy_gate or self.gate.produces_measurements
        return bool(takes_probabilities and any(self.arguments))

    @property
    def is_noise(self) -> bool:
        """Whether it is a noise channel, heralded or not. A noisy measurement is none."""
        if self.name.startswith("HERALDED"):
            return not self.is_refill
        return bool(self.gate.is_noisy_gate and not self.gate.produces_measurements)

    @property
    def is_physical(self) -> bool:
        """Whether the machine does something to atoms for it."""
        if self.is_virtual or self.is_refill or self.is_noise or not self.targets:
            return False
        if self.name in ("I", "II", "MPAD"):
            return self.is_rotation
        return bool(self.gate.is_unitary or self.gate.is_reset or self.gate.produces_measurements)

    @property
    def is_loss(self) -> bool:
        return self.name == "I_ERROR" and self.label.startswith((LOSS, JOINT_LOSS))

    @property
    def is_joint_loss(self) -> bool:
        return self.is_loss and self.label.startswith(JOINT_LOSS)

    @property
    def is_refill(self) -> bool:
        return self.name == "HERALDED_ERASE" and self.label == REFILL

    @property
    def has_t_tag(self) -> bool:
        """Whether it is a phase gate whose tag halves its angle, which makes a T of an S."""
        is_phase_gate = self.name in ("S", "S_DAG", "SPP", "SPP_DAG")
        return is_phase_gate and bool(re.fullmatch(_T_LABEL, self.label))

    @property
    def is_t(self) -> bool:
        """Whether it is T or its inverse, written as `S[T]` or `S_DAG[T]`."""
        return self.name in ("S", "S_DAG") and self.has_t_tag

    @property
    def is_rotation(self) -> bool:
        """Whether it is a gate that stands for the rotation in its tag, as `I[R_Z(0.1)]` does."""
        return bool(self.gate.is_unitary and _ROTATION_LABEL.fullmatch(self.label))

    @cached_property
    def groups(self) -> list[tuple[str, list[int]]]:
        """The text and the distinct qubits of each target, pair or product."""
        if self.name == "MPAD":  # Its targets are bits.
            return [(text, []) for text in self.targets]
        return [(text, _qubits_in(text)) for text in self._group_texts()]

    @cached_property
    def qubits(self) -> list[int]:
        return [qubit for _, qubits in self.groups for qubit in qubits]

    def _group_texts(self) -> list[str]:
        if self.is_joint_loss and self.label != JOINT_LOSS:
            return [" ".join(self.targets)]
        if not (self.gate.is_two_qubit_gate or self.is_joint_loss):
            return self.targets
        if len(self.targets) % 2:
            raise InputError(
                f"I_ERROR{self.brackets} loses pairs, but has {len(self.targets)} targets; "
                f"for one group, number the tag, as in [{JOINT_LOSS}:0]"
            )
        return [" ".join(pair) for pair in zip(self.targets[::2], self.targets[1::2])]


@dataclass(frozen=True)
class Loop:
    """A REPEAT block. `head` is its keyword and tag."""

    head: str
    tag: str
    count: int
    body: list["Operation | Loop"]


def _qubits_in(targets: str) -> list[int]:
    return list(dict.fromkeys(map(int, QUBIT.findall(targets))))


# Reading and writing text.


def read_circuit(source: stim.Circuit | PathLike) -> stim.Circuit:
    """A copy of the circuit, or the circuit in a file."""
    if isinstance(source, stim.Circuit):
        return source.copy()
    if not isinstance(source, str | os.PathLike):
        raise InputError("give a stim.Circuit or its file; a Qiskit circuit needs encode=True")
    text = "\n".join(line.strip() for line in read_text(source).split("\n"))
    with located(source):
        if re.search(r"(?m)^OPENQASM", text):
            raise InputError("OpenQASM is read only as a logical circuit; pass --encode")
        text = in_our_spelling(text)
        if text.count("{") > MAX_BLOCKS:  # Stim's parser overflows its stack on deep nesting.
            raise InputError(f"it has over the limit of {MAX_BLOCKS:,} REPEAT blocks; flatten some")
        try:
            return stim.Circuit(text)
        except (ValueError, IndexError) as error:
            raise InputError(f"not a Stim circuit ({str(error)[:200].strip()})") from None


def in_our_spelling(text: str) -> str:
    """Other simulators' instructions, for loss and for gates beyond Clifford, as tagged Stim.

    Each line keeps its number.

    Examples:
        >>> in_our_spelling("T[first] 0")
        'S[T:first] 0'
        >>> in_our_spelling("R_ZZ(0.25) 0 1")
        'SPP[R_PAULI(0.25)] Z0*Z1'
    """
    herald = re.search(r"^(HERALDED_LOSS|M_LOSS)\b", text, re.M | re.I)
    if herald:
        line = text.count("\n", 0, herald.start()) + 1
        raise InputError(
            f"line {line}: Stim has no {herald[1]}; lose atoms with I_ERROR[{LOSS}](p), and find "
            f"them with HERALDED_ERASE[{REFILL}](0), which gives a result and replaces the atom"
        )
    return _FOREIGN_INSTRUCTION.sub(_as_tagged_stim, text)


def _as_tagged_stim(instruction: re.Match[str]) -> str:
    """What Stim should read for the instruction. If that is malformed, Stim will refuse it."""
    name = instruction["name"].upper()
    arguments = instruction["arguments"] or ""
    targets = instruction["targets"]
    if name == "LOSS_ERROR":
        return f"I_ERROR[{LOSS}]{arguments}{targets}"
    if name in ("CCZ", "CCX"):
        return f"I[{name}]{arguments}{targets}"
    if name in _T_FAMILY:
        tag = f"T:{instruction['tag']}" if instruction["tag"] else "T"
        return f"{_T_FAMILY[name]}[{tag}]{arguments}{targets}"
    if not arguments or instruction["tag"]:  # A rotation needs the tag for its angle.
        return instruction[0]
    if name in ("R_XX", "R_YY", "R_ZZ"):
        pauli = name[-1]
        products = re.sub(r"(\d+)\s+(\d+)", rf"{pauli}\1*{pauli}\2", targets)
        return f"SPP[R_PAULI{arguments}]{products}"
    carrier = "SPP" if name == "R_PAULI" else "I"
    return f"{carrier}[{name}{arguments}]{targets}"


def circuit_text(circuit: stim.Circuit) -> str:
    """The circuit as Stim prints it, mended where six digits make a channel's sum pass 1."""
    return _PAULI_CHANNEL.sub(_with_sum_at_most_one, str(circuit))


def _with_sum_at_most_one(channel: re.Match[str]) -> str:
    probabilities = [float(text) for text in channel[2].split(",")]
    excess = sum(probabilities) - 1
    if excess <= 0:
        return channel[0]
    millionths = math.ceil(round(excess * 1e6, 6))
    largest = probabilities.index(max(probabilities))
    probabilities[largest] -= millionths / 1e6
    listed = ", ".join(f"{probability:.6g}" for probability in probabilities)
    return f"{channel[1]}({listed})"


def has_loss(circuit: stim.Circuit) -> bool:
    """Whether the circuit can lose an atom, which plain Stim would ignore."""
    found = re.findall(rf"I_ERROR\[\s*(?:{LOSS}|{JOINT_LOSS}).*?\]\((.*?)\)", str(circuit), re.I)
    return any(probabilities.strip("0, ") for probabilities in found)


def has_t_gates(text: str) -> bool:
    """Whether a circuit's text has an `S[T]` or an `S_DAG[T]`."""
    return bool(_T_GATE.search(text))


def operations(
    circuit: stim.Circuit, depth: int = 0, *, ideal_mpp: bool = False, virtual: bool = False
) -> list[Operation | Loop]:
    """The circuit's instructions and blocks.

    Args:
        circuit: The circuit, or the body of a block.
        depth: How many blocks are around it.
        ideal_mpp: Whether every MPP is virtual.
        virtual: Whether everything is, as inside a virtual block.
    """
    if depth > MAX_DEPTH:
        raise InputError(f"REPEAT blocks nest deeper than the limit of {MAX_DEPTH}; flatten some")
    items: list[Operation | Loop] = []
    for item in circuit:
        is_virtual = virtual or bool(_VIRTUAL_LABEL.fullmatch(item.tag.strip().lower()))
        if isinstance(item, stim.CircuitRepeatBlock):
            brackets = str(stim.CircuitInstruction("I", tag=item.tag)).removeprefix("I")
            body = operations(item.body_copy(), depth + 1, ideal_mpp=ideal_mpp, virtual=is_virtual)
            items.append(Loop(f"REPEAT{brackets}", item.tag, item.repeat_count, body))
        else:
            items.append(_operation_of(item, is_virtual or (ideal_mpp and item.name == "MPP")))
    return items


def _operation_of(instruction: stim.CircuitInstruction, is_virtual: bool) -> Operation:
    """The targets are cut from the text, which is far quicker than `targets_copy`."""
    name = instruction.name
    arguments = instruction.gate_args_copy()
    text = str(instruction)
    tag_end = text.index("]") + 1 if instruction.tag else len(name)
    brackets = text[len(name) : tag_end]
    targets = text[tag_end:].partition(")")[2] if arguments else text[tag_end:]
    return Operation(name, instruction.tag, brackets, arguments, targets.split(), is_virtual)


def text_of(items: list[Operation | Loop]) -> str:
    """The items as the text of a circuit."""
    lines = []
    for item in items:
        if isinstance(item, Loop):
            lines += [f"{item.head} {item.count} {{", text_of(item.body), "}"]
        else:
            lines.append(str(item))
    return "\n".join(lines)


# Walking through the operations.


def rewritten(
    items: list[Operation | Loop], change: Callable[[Operation], list[Operation]]
) -> list[Operation | Loop]:
    """The items with each operation, inside blocks too, replaced by those that `change` gives."""
    changed: list[Operation | Loop] = []
    for item in items:
        if isinstance(item, Loop):
            changed.append(replace(item, body=rewritten(item.body, change)))
        else:
            changed += change(item)
    return changed


def each_once(items: list[Operation | Loop]) -> Iterator[Operation | Loop]:
    """Every item, with each block followed by one turn of its body."""
    for item in items:
        yield item
        if isinstance(item, Loop):
            yield from each_once(item.body)


def operations_in(items: list[Operation | Loop]) -> list[Operation]:
    """Every operation once, however often it runs."""
    return [item for item in each_once(items) if isinstance(item, Operation)]


def unrolled(items: list[Operation | Loop]) -> Iterator[Operation]:
    """Every operation, as often as it runs."""
    for item in items:
        if isinstance(item, Loop):
            for _ in range(item.count):
                yield from unrolled(item.body)
        else:
            yield item


def unrolled_size(items: list[Operation | Loop], size: Callable[[Operation], int]) -> int:
    """The sum of the sizes of the unrolled operations, found without unrolling them."""
    return sum(
        item.count * unrolled_size(item.body, size) if isinstance(item, Loop) else size(item)
        for item in items
    )


def unrolled_words(items: list[Operation | Loop]) -> int:
    """How many names and targets the unrolled circuit has."""
    return unrolled_size(items, lambda operation: 1 + len(operation.targets))


# Records and Paulis.


def records_in(text: str, results: int) -> list[int]:
    """The index of each result that some targets name, when so many results precede them."""
    indices = [results - int(back) for back in RECORD.findall(text)]
    if min(indices, default=0) < 0:
        raise InputError(
            f"the circuit looks back to rec[{min(indices) - results}], before its first result"
        )
    return indices


def feedback_of(gate: str, targets: str, results: int) -> tuple[str, int]:
    """For a gate that a result controls, as `CX rec[-1] 5`: its Pauli, and that result's index."""
    axes = axes_of(gate)
    assert axes is not None
    pauli = axes[1] if targets.startswith("rec") else axes[0]
    return pauli, records_in(targets, results)[0]


def axes_of(gate: str) -> str | None:
    """For each atom of a controlled gate, the Pauli that it commutes with: `ZX` for CX."""
    controlled = re.fullmatch("([XY]?)C([XYZ])", gate)
    if not controlled:
        return None
    control, target = controlled.groups()
    return (control or "Z") + target


def in_axes(probabilities: Sequence[float], axes: str) -> list[float]:
    """A Pauli channel's probabilities, in Stim's order, with Z and each atom's axis exchanged."""
    order_of_ixyz = {"X": [0, 3, 2, 1], "Y": [0, 1, 3, 2], "Z": [0, 1, 2, 3]}
    table = np.reshape([0, *probabilities], (4,) * len(axes))  # With a place for the identity.
    orders = [order_of_ixyz[axis] for axis in axes]
    exchanged: list[float] = table[np.ix_(*orders)].ravel().tolist()
    return exchanged[1:]
