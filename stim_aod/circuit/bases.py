"""Real changes of basis. An H is put off until a gate needs it, so those that meet cancel."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from stim_aod.arrays import Ints, Mask
from stim_aod.circuit.atom_array import AtomArray, Instruction
from stim_aod.circuit.operations import axes_of, in_axes
from stim_aod.errors import InputError

_EXCHANGED = str.maketrans("XZ", "ZX")
_SYMMETRIC = ("DEPOLARIZE1", "DEPOLARIZE2", "Y_ERROR", "I_ERROR", "II_ERROR", "HERALDED_ERASE")


class Bases:
    """An atom that `is_turned` differs by an H from the qubit that it stands for."""

    def __init__(self, array: AtomArray) -> None:
        self._array = array
        self.is_turned = np.zeros(len(array.everyone), dtype=bool)

    def turn(self, atoms: Ints, wanted: Mask | bool = False) -> None:
        """Give a noisy H to each atom that is not as wanted."""
        if len(due := atoms[self.is_turned[atoms] != wanted]):
            self._array.one_qubit_gate(Instruction("H"), due)
            self.is_turned[due] ^= True

    def ideal_h(self, atoms: Ints) -> None:
        """Undo the turn of these atoms, or do it again, around an ideal operation."""
        if len(turned := atoms[self.is_turned[atoms]]):
            self._array.ideal(Instruction("H"), turned)

    def one_qubit_gate(self, gate: Instruction, atoms: Ints) -> None:
        if gate.name == "H":
            self.is_turned[atoms] ^= True
            return
        if gate.name not in ("X", "Y", "Z") or not self.is_turned[atoms].any():
            self.turn(atoms)
            self._array.one_qubit_gate(gate, atoms)
            return
        for name, is_turned in (gate.name, False), (gate.name.translate(_EXCHANGED), True):
            if len(some := atoms[self.is_turned[atoms] == is_turned]):
                self._array.one_qubit_gate(Instruction(name, gate.tag), some)

    def before_gates(self, gates: Sequence[tuple[Instruction, Ints]]) -> Ints:
        """Make each controlled gate a CZ. Returns the atoms that took H_YZ, and must again."""
        axes = []
        for gate, pairs in gates:
            if (own := axes_of(gate.name)) is None:
                raise InputError(
                    f"with basis_changes=gates, {gate.name} is not one CZ between one-qubit gates; "
                    "write it with CX and CZ"
                )
            axes += list(own) * len(pairs)
        atoms = np.concatenate([pairs.ravel() for _, pairs in gates])
        self.turn(atoms, np.array(axes) == "X")
        in_y: Ints = atoms[np.array(axes) == "Y"]
        self.exchange_y_and_z(in_y)
        return in_y

    def exchange_y_and_z(self, atoms: Ints) -> None:
        if len(atoms):
            self._array.one_qubit_gate(Instruction("H_YZ"), atoms)

    def as_on_atoms(self, noise: Instruction, groups: Sequence[Ints]) -> Iterator[Instruction]:
        """A channel on qubits, with a group of atoms for each target or pair, as it is on them."""
        words = (noise.targets or "").split()
        is_turned = np.append(self.is_turned, False)
        if noise.name in _SYMMETRIC or not any(is_turned[each].any() for each in groups):
            yield noise
        elif noise.name in ("E", "ELSE_CORRELATED_ERROR"):
            turned = iter(is_turned[np.concatenate(groups)].tolist())
            text = re.sub(
                "[XYZ]",
                lambda m: m[0].translate(_EXCHANGED) if next(turned) else m[0],
                " ".join(words),
            )
            yield noise._replace(targets=text)
        else:
            kinds = ["".join("ZX"[each] for each in is_turned[g].tolist()) for g in groups]
            width, start = len(words) // len(groups), 0
            for axes, alike in groupby(kinds):
                end = start + width * len(list(alike))
                yield _exchanged(noise, axes)._replace(targets=" ".join(words[start:end]))
                start = end


def _exchanged(noise: Instruction, axes: str) -> Instruction:
    if "X" not in axes:
        return noise
    if noise.name in ("X_ERROR", "Z_ERROR"):
        return noise._replace(name=noise.name.translate(_EXCHANGED))
    kept = int(noise.name.startswith("HERALDED"))  # Its first probability is that of I.
    turned = in_axes(noise.arguments[kept:], axes)
    return noise._replace(arguments=[*noise.arguments[:kept], *turned])
