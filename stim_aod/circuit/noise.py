"""The two ways of writing noise down: at once and tagged, or saved up and fused."""

from collections.abc import Callable

import numpy as np

from stim_aod.hardware.channels import Floats, probabilities
from stim_aod.movement.steps import Ints

Write = Callable[[str, Ints], None]  # An instruction without targets, and its atoms.


def number(value: float) -> str:
    """Six digits, as Stim prints them, so that a circuit is the same after saving or pickling."""
    return f"{value:.6g}"


class TaggedNoise:
    """Writes each dose where it occurs, tagged with its cause."""

    def __init__(self, write: Write) -> None:
        self._write = write

    def tag(self, cause: str) -> str:
        return f"[{cause}]"

    def add(self, cause: str, atoms: Ints, dose: Floats) -> None:
        if len(atoms) and dose.any():
            self._write(_channel(dose, self.tag(cause)), atoms)

    def settle(self, atoms: Ints) -> None:
        """Called before the atoms are used."""

    def forget(self, atoms: Ints) -> None:
        """Called before the atoms are reset."""


class FusedNoise(TaggedNoise):
    """Adds up each atom's doses, and writes one channel just before the atom is next used."""

    def __init__(self, write: Write, atoms: int) -> None:
        super().__init__(write)
        self.pending = np.zeros((atoms, 3))

    def tag(self, cause: str) -> str:
        return ""

    def add(self, cause: str, atoms: Ints, dose: Floats) -> None:
        if dose.any():
            self.pending[slice(None) if len(atoms) == len(self.pending) else atoms] += dose

    def settle(self, atoms: Ints) -> None:
        atoms = np.unique(atoms[self.pending[atoms].any(axis=1)])
        if not len(atoms):
            return
        atoms = atoms[np.lexsort(self.pending[atoms].T)]
        doses = self.pending[atoms]
        by_channel: dict[str, list[Ints]] = {}
        for group in np.split(atoms, np.flatnonzero(np.diff(doses, axis=0).any(axis=1)) + 1):
            by_channel.setdefault(_channel(self.pending[group[0]], ""), []).append(group)
        for channel, groups in by_channel.items():
            self._write(channel, np.concatenate(groups))
        self.forget(atoms)

    def forget(self, atoms: Ints) -> None:
        self.pending[atoms] = 0


def _channel(dose: Floats, tag: str) -> str:
    chances = probabilities(dose)
    if np.count_nonzero(chances) == 1:
        return f"{'XYZ'[chances.argmax()]}_ERROR{tag}({number(chances.max())})"
    px, py, pz = map(number, chances)
    if px == py == pz:
        return f"DEPOLARIZE1{tag}({number(chances.sum())})"
    return f"PAULI_CHANNEL_1{tag}({px}, {py}, {pz})"
