"""A circuit as steps that act on many atoms at once, and as faults between the steps."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.digest import digest
from stim_aod.faults.bits import Rows, sizes
from stim_aod.faults.model import ErrorModel, joined

X_FLIP, Z_FLIP, LOSS = range(3)  # What can befall an atom just before one of its operations.

Kind = Literal["gate", "feedback", "reset", "measure", "observe", "refill"]


class Layer(NamedTuple):
    """Operations of one kind on distinct atoms. Each has a row of `atoms`, and one of `locations`.

    A location is one atom's part in one operation. They are numbered by atom, and then in time.
    """

    kind: Kind
    name: str  # Of the gate, or else the Pauli of each of the row's atoms.
    atoms: Ints
    locations: Ints
    records: Ints  # That each operation writes, or that a feedback reads.


class Exclusive(NamedTuple):
    """Like channels, of which each gives at most one of its faults. Those are numbered on."""

    first: int
    uses: int
    probabilities: Floats
    tag: str | None = None  # Only for a channel that is nearly a set of independent faults.


@dataclass(frozen=True, eq=False)
class Program:
    """Steps come as early as they can, so the order of a circuit's text does not show.

    Column 3·location + kind of a fault is what befalls an atom, and 3·locations + i is a flip of
    result i. A loss is a Poisson count like a flip, but any count above zero loses the atom.
    """

    layers: list[Layer]
    location_starts: Ints  # For each atom.
    inverted: Ints  # Results that the circuit negates.
    parities: Rows  # The results of each detector, and then of each observable.
    detectors: int
    faults: ErrorModel
    tags: list[str]
    tag_of: Ints
    exclusives: list[Exclusive]
    exclusive_faults: Rows

    @property
    def locations(self) -> int:
        return int(self.location_starts[-1])

    @property
    def records(self) -> int:
        return int(self.parities.shape[1])

    @cached_property
    def loss_means(self) -> Floats:
        """For each location, the mean count of losses just before it."""
        shares = [np.tile(each.probabilities, each.uses) for each in self.exclusives]
        means = self.faults.means @ self.faults.symptoms
        means += np.concatenate([np.zeros(0), *shares]) @ self.exclusive_faults
        found: Floats = means[LOSS : 3 * self.locations : 3]
        return found

    @cached_property
    def as_independent(self) -> "Program":
        """The program with each nearly independent channel as independent faults."""
        mild = [each for each in self.exclusives if each.tag is not None]
        if not mild:
            return self
        shares = [np.tile(each.probabilities, each.uses) for each in mild]
        rows = np.concatenate([each.first + np.arange(len(s)) for each, s in zip(mild, shares)])
        symptoms = self.exclusive_faults[rows]
        added = ErrorModel.of_whole(self.faults.detectors, np.concatenate(shares), symptoms)
        tags = list(dict.fromkeys([*self.tags, *(str(each.tag) for each in mild)]))
        tag_of = np.repeat([tags.index(str(each.tag)) for each in mild], list(map(len, shares)))
        is_real = sizes(added.symptoms) > 0
        faults = joined([self.faults, added.only(is_real)])
        tag_of = np.append(self.tag_of, tag_of[is_real])
        exclusives = [each for each in self.exclusives if each.tag is None]
        return replace(self, faults=faults, tags=tags, tag_of=tag_of, exclusives=exclusives)

    @cached_property
    def signature(self) -> str:
        """Equal for programs that differ only in their noise, even on atoms that do nothing."""
        starts = np.unique(self.location_starts)
        arrays = [starts, self.inverted, self.parities.indptr, self.parities.indices]
        layers = [(s.kind, s.name, s.locations.tolist(), s.records.tolist()) for s in self.layers]
        return digest((layers, [each.tolist() for each in arrays]))
