"""A circuit as steps that act on many atoms at once, and as faults between the steps."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from stim_aod.arrays import Floats, Ints
from stim_aod.digest import digest
from stim_aod.faults.bits import Rows
from stim_aod.faults.model import ErrorModel

X_FLIP, Z_FLIP, LOSS = range(3)  # What can befall an atom just before one of its operations.

Kind = Literal["gate", "feedback", "reset", "measure", "refill"]


class Step(NamedTuple):
    """Operations of one kind on distinct atoms. Each has a row of `atoms`, and one of `slots`.

    A slot numbers an atom's part in an operation: atom by atom, and for each in order of time.
    """

    kind: Kind
    name: str  # Of the gate, or else the Pauli of each of the row's atoms.
    atoms: Ints
    slots: Ints
    records: Ints  # That each operation writes, or that a feedback reads.


class Exclusive(NamedTuple):
    """Like channels, of which each gives at most one of its faults. Those are numbered on."""

    first: int
    uses: int
    probabilities: Floats


@dataclass(frozen=True, eq=False)
class Program:
    """Steps come as early as they can, so the order of a circuit's text does not show.

    A fault's column 3·slot + kind stands for what befalls an atom, and 3·slots + i for a flip of
    result i. A loss is a Poisson count like a flip, but any count above zero loses the atom.
    """

    steps: list[Step]
    slot_starts: Ints  # For each atom.
    inverted: Ints  # Results that the circuit negates.
    parities: Rows  # The results of each detector, and then of each observable.
    detectors: int
    faults: ErrorModel
    tags: list[str]
    tag_of: Ints
    exclusives: list[Exclusive]
    exclusive_faults: Rows

    @property
    def slots(self) -> int:
        return int(self.slot_starts[-1])

    @property
    def records(self) -> int:
        return int(self.parities.shape[1])

    @cached_property
    def signature(self) -> str:
        """Equal for programs that differ only in their noise."""
        arrays = [self.inverted, self.parities.indptr, self.parities.indices]
        steps = [(s.kind, s.name, s.atoms.tolist(), s.records.tolist()) for s in self.steps]
        return digest((steps, [each.tolist() for each in arrays]))
