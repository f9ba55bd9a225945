"""A circuit as layers that act on many atoms at once, and as faults between the layers.

A *location* is one atom's part in one operation. Locations are numbered by atom, and then in time.
A *record* is a result of the circuit, or the value of a Pauli that an observable includes.

With loss, what a fault flips depends on the shot's other faults. So a program's fault is known by
where it strikes. Its row has these columns:

    3·location + X_FLIP     an X on the atom, just before that location
    3·location + Z_FLIP     a Z there
    3·location + LOSS       the atom is lost there
    3·locations + record    that record is flipped
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Literal, NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.digest import digest
from stim_aod.faults.bits import Rows, sizes
from stim_aod.faults.channels import PAULI_BITS
from stim_aod.faults.model import ErrorModel, joined

X_FLIP = 0
Z_FLIP = 1
LOSS = 2

# To `observe` reads a Pauli without disturbing it. A `refill` records whether the atom is lost, and
# replaces it if so. A `feedback` applies a Pauli if a record is 1.
Kind = Literal["gate", "feedback", "reset", "measure", "observe", "refill"]


@cache
def flips_in(pauli: str) -> tuple[int, ...]:
    """Those of `X_FLIP` and `Z_FLIP` that make up a Pauli."""
    return tuple(flip for flip in (X_FLIP, Z_FLIP) if PAULI_BITS[pauli] >> flip & 1)


class Layer(NamedTuple):
    """Like operations on distinct atoms.

    Attributes:
        kind: What the operations do.
        name: The gate's name, or else a Pauli for each atom of an operation. A refill has none.
        atoms: A row for each operation.
        locations: The location of each of those atoms.
        records: The record that each operation writes, or that a feedback reads, or else −1.
    """

    kind: Kind
    name: str
    atoms: Ints
    locations: Ints
    records: Ints


class Exclusive(NamedTuple):
    """All the uses of a channel that gives at most one of its faults each time.

    Attributes:
        first: Its first row of the program's `exclusive_faults`. Each use has a row for each fault.
        uses: How often the circuit applies it.
        probabilities: That of each fault, in one use.
        tag: Its tag if it is nearly a set of independent faults, and otherwise None.
    """

    first: int
    uses: int
    probabilities: Floats
    tag: str | None = None

    @property
    def rows(self) -> Ints:
        return self.first + np.arange(self.uses * len(self.probabilities))

    @property
    def row_probabilities(self) -> Floats:
        return np.tile(self.probabilities, self.uses)


@dataclass(frozen=True, eq=False)
class Program:
    """A circuit that may lose atoms, ready to be run on many shots at once.

    Each operation comes as early as it can, so the order of the circuit's text does not show.

    Attributes:
        layers: In the order in which they run.
        location_starts: Where each atom's locations start. Atoms are in the order of their qubits.
        inverted: The records that the circuit negates.
        parities: The records of each detector, and then of each observable.
        detectors: The number of detectors.
        faults: The independent faults. Each occurs as a Poisson count. A flip happens if its count
            is odd, and a loss if its count is above zero.
        tags: The distinct tags of those faults.
        tag_of: Each fault's place in `tags`.
        exclusives: The channels that are no sets of independent faults.
        exclusive_faults: Their faults, on the same columns.
    """

    layers: list[Layer]
    location_starts: Ints
    inverted: Ints
    parities: Rows
    detectors: int
    faults: ErrorModel
    tags: list[str]
    tag_of: Ints
    exclusives: list[Exclusive]
    exclusive_faults: Rows

    @property
    def atoms(self) -> int:
        return len(self.location_starts) - 1

    @property
    def locations(self) -> int:
        return int(self.location_starts[-1])

    @property
    def records(self) -> int:
        return int(self.parities.shape[1])

    @property
    def observables(self) -> int:
        return int(self.parities.shape[0]) - self.detectors

    def is_loss(self, columns: Ints) -> Mask:
        """Whether each of these columns of a fault loses an atom."""
        is_loss: Mask = (columns % 3 == LOSS) & (columns < 3 * self.locations)
        return is_loss

    @cached_property
    def loss_means(self) -> Floats:
        """For each location, the mean count of losses just before it."""
        column_means = self.faults.means @ self.faults.symptoms
        if self.exclusives:
            probabilities = [channel.row_probabilities for channel in self.exclusives]
            column_means += np.concatenate(probabilities) @ self.exclusive_faults
        of_losses: Floats = column_means[LOSS : 3 * self.locations : 3].copy()
        return of_losses

    @cached_property
    def as_independent(self) -> "Program":
        """The program in which each nearly independent channel has become independent faults."""
        mild = [channel for channel in self.exclusives if channel.tag is not None]
        if not mild:
            return self
        rows = np.concatenate([channel.rows for channel in mild])
        probabilities = np.concatenate([channel.row_probabilities for channel in mild])
        added = self.faults.of_whole(
            self.faults.detectors, probabilities, self.exclusive_faults[rows]
        )
        mild_tags = [str(channel.tag) for channel in mild]
        tags = list(dict.fromkeys(self.tags + mild_tags))
        added_tag_of = np.repeat(
            [tags.index(tag) for tag in mild_tags], [len(channel.rows) for channel in mild]
        )
        strikes = sizes(added.symptoms) > 0
        return replace(
            self,
            faults=joined([self.faults, added.only(strikes)]),
            tags=tags,
            tag_of=np.append(self.tag_of, added_tag_of[strikes]),
            exclusives=[channel for channel in self.exclusives if channel.tag is None],
        )

    @cached_property
    def signature(self) -> str:
        """Equal for programs that differ only in their noise, even on atoms that do nothing."""
        layers = [
            (layer.kind, layer.name, layer.locations.tolist(), layer.records.tolist())
            for layer in self.layers
        ]
        starts_of_busy_atoms = np.unique(self.location_starts)
        arrays = [starts_of_busy_atoms, self.inverted, self.parities.indptr, self.parities.indices]
        return digest((layers, [array.tolist() for array in arrays]))
