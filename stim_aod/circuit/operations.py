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

NOISELESS = "noiseless"  # LightStim's tag, which is read as the next one.
VIRTUAL = "virtual"  # The tag of an instruction that is bookkeeping, and takes no atoms or time.
LOSS = "loss"  # Starts the tag of an I_ERROR that loses each of its atoms.
JOINT_LOSS = "correlated_loss"  # Loses pairs, as in ppvm; with a number, one group, as in Bloqade.
REFILL = "refill"  # The tag of a HERALDED_ERASE(0) that finds lost atoms, and replaces them.

_VIRTUAL_T = f"t,{VIRTUAL}"

QUBIT = re.compile(r"(?<![\d\[-])\d+")  # In "5", "!5" or "X5*Z6", but not in "rec[-5]".

RECORD = re.compile(r"rec\[-(\d+)\]")
T_GATE = re.compile(rf"^ *S(_DAG)?\[\s*(?:t|{_VIRTUAL_T})\s*\]", re.M | re.I)
_AS_TAGS = {"LOSS_ERROR": f"I_ERROR[{LOSS}]", "T": "S[T]", "T_DAG": "S_DAG[T]"}
_AS_TAGS |= {"CCZ": "I[CCZ]", "CCX": "I[CCX]"}
_FOREIGN = re.compile(rf"^[ \t]*({'|'.join(_AS_TAGS)})\b(\[.*?\])?", re.M | re.I)
_MANY_PROBABILITIES = re.compile(r"(PAULI_CHANNEL_[12](?:\[[^\]\n]*\])?)\(([\d.e+\-, ]+)\)")


@dataclass(frozen=True)
class Operation:
    """An instruction. `brackets` is its tag as it is written."""

    name: str
    tag: str
    brackets: str
    arguments: list[float]
    targets: list[str]
    is_virtual: bool

    @cached_property
    def gate(self) -> Any:
        return stim.gate_data(self.name)

    @property
    def adds_noise(self) -> bool:
        return bool(self.gate.is_noisy_gate and any(self.arguments))

    @property
    def is_noise(self) -> bool:
        is_channel = self.gate.is_noisy_gate and not self.gate.produces_measurements
        return bool(is_channel or (self.name.startswith("HERALDED") and not self.is_refill))

    @property
    def is_physical(self) -> bool:
        """Whether the machine does something to atoms for it."""
        acts = self.gate.is_unitary or self.gate.is_reset or self.gate.produces_measurements
        is_exempt = self.name in ("I", "II", "MPAD") or self.is_virtual or self.is_refill
        return bool(acts and self.targets and not is_exempt and not self.is_noise)

    @property
    def is_loss(self) -> bool:
        return self.name == "I_ERROR" and self.label.startswith((LOSS, JOINT_LOSS))

    @property
    def is_joint_loss(self) -> bool:
        return self.is_loss and self.label.startswith(JOINT_LOSS)

    @property
    def is_t(self) -> bool:
        """T and its inverse are written as in tsim, `S[T]` and `S_DAG[T]`."""
        return self.name in ("S", "S_DAG") and self.label in ("t", _VIRTUAL_T)

    @property
    def label(self) -> str:
        """The tag, whatever its case and stray spaces."""
        return self.tag.strip().lower()

    @property
    def is_refill(self) -> bool:
        return self.name == "HERALDED_ERASE" and self.label == REFILL

    @cached_property
    def groups(self) -> list[tuple[str, list[int]]]:
        """The text and the qubits of each target, pair or product."""
        texts = self.targets
        if self.is_joint_loss and self.label != JOINT_LOSS:
            texts = [" ".join(texts)]
        elif self.gate.is_two_qubit_gate or self.is_joint_loss:
            if len(texts) % 2:
                raise InputError(
                    f"I_ERROR{self.brackets} loses pairs, but has {len(texts)} targets; "
                    f"for one group, number the tag, as in [{JOINT_LOSS}:0]"
                )
            texts = [" ".join(pair) for pair in zip(texts[::2], texts[1::2])]
        if self.name == "MPAD":  # Its targets are bits.
            return [(text, []) for text in texts]
        return [(text, list(dict.fromkeys(map(int, QUBIT.findall(text))))) for text in texts]

    @cached_property
    def qubits(self) -> list[int]:
        return [qubit for _, qubits in self.groups for qubit in qubits]


@dataclass(frozen=True)
class Loop:
    """A REPEAT block. `head` is its keyword and tag."""

    head: str
    tag: str
    count: int
    body: list["Operation | Loop"]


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
        if text.count("{") > 10_000:  # Stim's parser overflows its stack on deep nesting.
            raise InputError("it has over the limit of 10,000 REPEAT blocks; flatten some")
        try:
            return stim.Circuit(text)
        except (ValueError, IndexError) as error:
            raise InputError(f"not a Stim circuit ({str(error)[:200].strip()})") from None


def in_our_spelling(text: str) -> str:
    """Other simulators' instructions, for loss and for gates beyond Clifford, as tags."""
    if found := re.search(r"^(HERALDED_LOSS|M_LOSS)\b", text, re.M | re.I):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"line {line}: Stim has no {found[1]}; lose atoms with I_ERROR[{LOSS}](p), and find "
            f"them with HERALDED_ERASE[{REFILL}](0), which gives a result and replaces the atom"
        )

    def spelt(found: re.Match[str]) -> str:
        is_virtual = (found[2] or "").strip("[] ").lower() in (VIRTUAL, NOISELESS)
        return _AS_TAGS[found[1].upper()].replace("[T]", f"[T{f',{VIRTUAL}' * is_virtual}]")

    return _FOREIGN.sub(spelt, text)


def records_in(text: str, results: int) -> list[int]:
    """The index of each result that some targets name, when so many results precede them."""
    found = [results - int(back) for back in RECORD.findall(text)]
    if min(found, default=0) < 0:
        raise InputError(
            f"the circuit looks back to rec[{min(found) - results}], before its first result"
        )
    return found


def feedback_of(gate: str, targets: str, results: int) -> tuple[str, int]:
    """For a gate that a result controls, as `CX rec[-1] 5`: its Pauli, and that result's index."""
    axes = axes_of(gate)
    assert axes is not None
    return axes[targets.startswith("rec")], records_in(targets, results)[0]


def has_loss(circuit: stim.Circuit) -> bool:
    """Whether the circuit can lose an atom, which plain Stim would ignore."""
    found = re.findall(rf"I_ERROR\[\s*(?:{LOSS}|{JOINT_LOSS}).*?\]\((.*?)\)", str(circuit), re.I)
    return any(probabilities.strip("0, ") for probabilities in found)


def has_t_gates(text: str) -> bool:
    return bool(T_GATE.search(text))


def circuit_text(circuit: stim.Circuit) -> str:
    """The circuit as Stim prints it, mended where six digits make a channel's sum pass 1."""

    def mended(match: re.Match[str]) -> str:
        probabilities = [float(each) for each in match[2].split(",")]
        if sum(probabilities) <= 1:
            return match[0]
        probabilities[probabilities.index(max(probabilities))] -= (
            math.ceil(round((sum(probabilities) - 1) * 1e6, 6)) / 1e6
        )
        return f"{match[1]}({', '.join(f'{each:.6g}' for each in probabilities)})"

    return _MANY_PROBABILITIES.sub(mended, str(circuit))


def operations(
    circuit: stim.Circuit, depth: int = 0, *, ideal_mpp: bool = False, virtual: bool = False
) -> list[Operation | Loop]:
    """The circuit's instructions and blocks. All that a virtual block holds is virtual."""
    if depth > MAX_DEPTH:
        raise InputError(f"REPEAT blocks nest deeper than the limit of {MAX_DEPTH}; flatten some")
    found: list[Operation | Loop] = []
    for item in circuit:
        is_virtual = virtual or item.tag.strip().lower() in (VIRTUAL, NOISELESS, _VIRTUAL_T)
        if isinstance(item, stim.CircuitRepeatBlock):
            head = "REPEAT" + str(stim.CircuitInstruction("I", tag=item.tag))[1:]
            body = operations(item.body_copy(), depth + 1, ideal_mpp=ideal_mpp, virtual=is_virtual)
            found.append(Loop(head, item.tag, item.repeat_count, body))
            continue
        text, arguments = str(item), item.gate_args_copy()
        split = text.index("]") + 1 if item.tag else len(item.name)
        rest = text[split:].partition(")")[2] if arguments else text[split:]
        brackets = text[len(item.name) : split]
        is_virtual |= ideal_mpp and item.name == "MPP"
        found.append(Operation(item.name, item.tag, brackets, arguments, rest.split(), is_virtual))
    return found


def rewritten(
    items: list[Operation | Loop], change: Callable[[Operation], Operation | None]
) -> list[Operation | Loop]:
    """The items with each operation changed, or dropped if `change` gives None."""
    found = (
        replace(item, body=rewritten(item.body, change)) if isinstance(item, Loop) else change(item)
        for item in items
    )
    return [item for item in found if item is not None]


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
    """The sum of the sizes of those operations."""
    return sum(
        item.count * unrolled_size(item.body, size) if isinstance(item, Loop) else size(item)
        for item in items
    )


def axes_of(gate: str) -> str | None:
    """For each atom of a controlled gate, the Pauli that it commutes with."""
    controlled = re.fullmatch("([XY]?)C([XYZ])", gate)
    return (controlled[1] or "Z") + controlled[2] if controlled else None


def in_axes(probabilities: Sequence[float], axes: str) -> list[float]:
    """A Pauli channel's list, with Z and each atom's axis exchanged."""
    orders = {"X": [0, 3, 2, 1], "Y": [0, 1, 3, 2], "Z": [0, 1, 2, 3]}
    table = np.reshape([0, *probabilities], (4,) * len(axes))
    exchanged: list[float] = table[np.ix_(*(orders[axis] for axis in axes))].ravel().tolist()
    return exchanged[1:]
