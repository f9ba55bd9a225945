"""Real changes of basis. An H is put off until a gate needs it, so those that meet cancel."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, groupby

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
        due = atoms[self.is_turned[atoms] != wanted]
        if len(due):
            self._array.one_qubit_gate(Instruction("H"), due)
            self.is_turned[due] ^= True

    def ideal_h(self, atoms: Ints) -> None:
        """Undo the turn of these atoms, or do it again, around an ideal operation."""
        turned = atoms[self.is_turned[atoms]]
        if len(turned):
            self._array.ideal(Instruction("H"), turned)

    def one_qubit_gate(self, gate: Instruction, atoms: Ints) -> None:
        """An H is only noted, and a Pauli needs no H. Any other gate needs its atoms unturned."""
        is_turned = self.is_turned[atoms]
        if gate.name == "H":
            self.is_turned[atoms] ^= True
        elif gate.name in ("X", "Y", "Z") and is_turned.any():
            if not is_turned.all():
                self._array.one_qubit_gate(Instruction(gate.name, gate.tag), atoms[~is_turned])
            exchanged = Instruction(gate.name.translate(_EXCHANGED), gate.tag)
            self._array.one_qubit_gate(exchanged, atoms[is_turned])
        else:
            self.turn(atoms)
            self._array.one_qubit_gate(gate, atoms)

    def before_gates(self, gates: Sequence[tuple[Instruction, Ints]]) -> Ints:
        """Make each controlled gate a CZ. Returns the atoms that took H_YZ, and must again."""
        letters = []  # For each atom, the Pauli that commutes with its gate.
        for gate, pairs in gates:
            own_axes = axes_of(gate.name)
            if own_axes is None:
                raise InputError(
                    f"with basis_changes=gates, {gate.name} is not one CZ between one-qubit gates; "
                    "write it with CX and CZ"
                )
            letters += list(own_axes) * len(pairs)
        axes = np.array(letters)
        atoms = np.concatenate([pairs.ravel() for _, pairs in gates])
        self.turn(atoms, axes == "X")
        in_y: Ints = atoms[axes == "Y"]
        self.exchange_y_and_z(in_y)
        return in_y

    def exchange_y_and_z(self, atoms: Ints) -> None:
        if len(atoms):
            self._array.one_qubit_gate(Instruction("H_YZ"), atoms)

    def as_on_atoms(self, noise: Instruction, groups: Sequence[Ints]) -> Iterator[Instruction]:
        """A channel on qubits as it acts on their atoms, with X and Z exchanged on turned ones.

        `groups` has the atoms of each target or pair, with −1 for a qubit that has no atom.
        """
        is_turned = np.append(self.is_turned, False)
        turns = [is_turned[group].tolist() for group in groups]
        words = (noise.targets or "").split()
        if noise.name in _SYMMETRIC or not any(map(any, turns)):
            yield noise
        elif noise.name in ("E", "ELSE_CORRELATED_ERROR"):
            yield noise._replace(targets=_exchanged_product(" ".join(words), chain(*turns)))
        else:
            words_per_group = len(words) // len(groups)
            start = 0
            for turned, alike in groupby(turns):
                end = start + words_per_group * len(list(alike))
                yield _exchanged(noise, turned)._replace(targets=" ".join(words[start:end]))
                start = end


def _exchanged_product(targets: str, turns: Iterator[bool]) -> str:
    """Pauli targets such as `X0 Z3`, given whether the atom of each is turned."""

    def exchanged(letter: re.Match[str]) -> str:
        return letter[0].translate(_EXCHANGED) if next(turns) else letter[0]

    return re.sub("[XYZ]", exchanged, targets)


def _exchanged(noise: Instruction, turned: Sequence[bool]) -> Instruction:
    """A channel on one atom or on a pair, given whether each is turned."""
    if not any(turned):
        return noise
    if noise.name in ("X_ERROR", "Z_ERROR"):
        return noise._replace(name=noise.name.translate(_EXCHANGED))
    first_pauli = 1 if noise.name.startswith("HERALDED") else 0  # Those list I before the Paulis.
    axes = "".join("X" if is_turned else "Z" for is_turned in turned)
    of_paulis = in_axes(noise.arguments[first_pauli:], axes)
    return noise._replace(arguments=[*noise.arguments[:first_pauli], *of_paulis])
