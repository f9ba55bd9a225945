"""A circuit's noise as the faults of a program.

Each kind of noise is described once, as a list of outcomes, and is then stamped onto all its uses.
An outcome is a set of *slots*. Slot 4·i + k is what befalls the use's target i, where k is
`X_FLIP`, `Z_FLIP`, `LOSS`, or a flip of the result that the use writes.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
import scipy.sparse

from stim_aod.arrays import Floats, Ints
from stim_aod.circuit.operations import JOINT_LOSS, Operation
from stim_aod.errors import InputError
from stim_aod.faults import bits
from stim_aod.faults.bits import Rows
from stim_aod.faults.channels import PAULI_CHANNELS, channel_of
from stim_aod.faults.loss.layering import Locations, Records
from stim_aod.faults.loss.listing import CORRELATED_ERRORS, Form, Listing
from stim_aod.faults.loss.program import LOSS, X_FLIP, Z_FLIP, Exclusive, flips_in
from stim_aod.faults.model import ErrorModel
from stim_aod.poisson import flip_probability, loss_mean

_RESULT_FLIP = 3
_SLOTS = 4  # For each target.
_SLOT_OF_PAULI_BIT = (X_FLIP, Z_FLIP, _SLOTS + X_FLIP, _SLOTS + Z_FLIP)


class Noise(NamedTuple):
    """The fields of a `Program` that have these names."""

    faults: ErrorModel
    tags: list[str]
    tag_of: Ints
    exclusives: list[Exclusive]
    exclusive_faults: Rows


class _Channel(NamedTuple):
    """One kind of noise.

    Attributes:
        outcomes: The slots of each outcome.
        probabilities: That of each outcome. An independent loss has the probability of a flip with
            the same Poisson mean.
        tag: The instruction's tag.
        is_exclusive: Whether a use gives one outcome at most. If not, they are independent.
        is_mild: Whether exclusive outcomes are nearly independent.
    """

    outcomes: list[list[int]]
    probabilities: Floats
    tag: str
    is_exclusive: bool = False
    is_mild: bool = False


def noise_of(listing: Listing, locations: Locations, records: Records) -> Noise:
    """The circuit's faults. The independent ones are in the order of its text."""
    channels, channel_of_use, first_targets = _noisy_uses(listing)
    stamp = _Stamp(channels, listing, locations, records)
    is_exclusive = np.array([channel.is_exclusive for channel in channels], dtype=bool)
    use_is_exclusive = is_exclusive[channel_of_use]

    outcomes, rows = stamp(channel_of_use[~use_is_exclusive], first_targets[~use_is_exclusive])
    strikes = np.flatnonzero(np.diff(rows.indptr))
    outcomes = outcomes[strikes]
    row_starts = np.append(rows.indptr[strikes], rows.indptr[-1])
    width = rows.shape[1]
    rows = scipy.sparse.csr_matrix((rows.data, rows.indices, row_starts), (len(strikes), width))
    tags = sorted({channel.tag for channel in channels if not channel.is_exclusive})
    number_of_tag = {tag: number for number, tag in enumerate(tags)}
    channel_tags = np.array([number_of_tag.get(channel.tag, -1) for channel in channels], np.int64)

    exclusive_uses = np.flatnonzero(use_is_exclusive)
    exclusive_uses = exclusive_uses[np.argsort(channel_of_use[exclusive_uses], kind="stable")]
    _, exclusive_rows = stamp(channel_of_use[exclusive_uses], first_targets[exclusive_uses])
    return Noise(
        faults=ErrorModel.of_whole(width, stamp.probabilities[outcomes], rows),
        tags=tags,
        tag_of=channel_tags[bits.owners(stamp.outcome_starts)][outcomes],
        exclusives=_exclusives(channels, channel_of_use[exclusive_uses]),
        exclusive_faults=exclusive_rows,
    )


class _Stamp:
    """Turns the slots of channels' outcomes into the columns of a program's faults.

    Attributes:
        outcome_starts: Where each channel's outcomes start, in the list of all outcomes.
        probabilities: That of each outcome in that list.
    """

    def __init__(
        self, channels: list[_Channel], listing: Listing, locations: Locations, records: Records
    ) -> None:
        outcomes = [outcome for channel in channels for outcome in channel.outcomes]
        self.outcome_starts = bits.starts_of([len(channel.outcomes) for channel in channels])
        self.probabilities = np.concatenate([[], *(channel.probabilities for channel in channels)])
        slots = np.fromiter(chain.from_iterable(outcomes), dtype=np.int64)
        slot_starts = bits.starts_of([len(outcome) for outcome in outcomes])
        self._slots = bits.rows_of(slot_starts, slots, int(slots.max(initial=0)) + 1)
        self._width = 3 * locations.count + records.count

        # What befalls an atom after its last operation has no effect, and gets a negative column.
        has_next = locations.following < np.append(locations.starts[1:], 0)[locations.atom_of]
        next_columns = np.where(has_next, 3 * locations.following, -3).astype(np.int32)
        self._columns = next_columns[:, None] + np.arange(_SLOTS, dtype=np.int32)
        writers = listing.use_starts[:-1][records.is_writer]
        self._columns[writers, _RESULT_FLIP] = 3 * locations.count + np.arange(records.count)

    def __call__(self, channels: Ints, first_targets: Ints) -> tuple[Ints, Rows]:
        """For each outcome of each use: its place in the list of all outcomes, and its fault."""
        uses, outcomes = bits.spans(self.outcome_starts, channels)
        slots = self._slots[outcomes]
        first_slots = (_SLOTS * first_targets).astype(np.int32)[uses]
        columns = self._columns.ravel()[first_slots.repeat(np.diff(slots.indptr)) + slots.indices]
        has_effect = (columns >= 0).view(np.uint8)
        shape = (len(outcomes), self._width)
        rows = scipy.sparse.csr_matrix((has_effect, np.maximum(columns, 0), slots.indptr), shape)
        return outcomes, bits.odd(rows)


def _noisy_uses(listing: Listing) -> tuple[list[_Channel], Ints, Ints]:
    """The kinds of noise; and for each use of one, in order, its kind and its first target."""
    channels: list[_Channel] = []
    channel_of_form = np.full(len(listing.forms), -1)
    for number, form in enumerate(listing.forms):
        channel = _channel_of_form(form)
        if channel is not None and channel.probabilities.any():
            channel_of_form[number] = len(channels)
            channels.append(channel)
    uses = np.flatnonzero(channel_of_form[listing.form_of] >= 0)
    channel_of_use = channel_of_form[listing.form_of[uses]]
    first_targets = listing.use_starts[uses]

    chains = dict(_correlated_errors(listing))
    places = np.searchsorted(first_targets, list(chains))
    channel_of_use = np.insert(channel_of_use, places, len(channels) + np.arange(len(chains)))
    first_targets = np.insert(first_targets, places, list(chains))
    return [*channels, *chains.values()], channel_of_use, first_targets


def _exclusives(channels: list[_Channel], channel_of_use: Ints) -> list[Exclusive]:
    """Says which rows belong to each channel, if these uses are stamped channel by channel."""
    exclusives = []
    first_row = 0
    numbers, use_counts = np.unique(channel_of_use, return_counts=True)
    for number, uses in zip(numbers.tolist(), use_counts.tolist()):
        channel = channels[number]
        tag = channel.tag if channel.is_mild else None
        exclusives.append(Exclusive(first_row, uses, channel.probabilities, tag))
        first_row += uses * len(channel.outcomes)
    return exclusives


def _channel_of_form(form: Form) -> _Channel | None:
    operation = form.operation
    if operation.is_loss:
        return _loss(operation, len(form.letters))
    if operation.name in PAULI_CHANNELS:
        return _pauli_channel(operation.name, operation, _SLOT_OF_PAULI_BIT)
    if operation.name.startswith("HERALDED"):
        return _heralded_channel(operation)
    if operation.gate.produces_measurements and operation.arguments:
        return _pauli_channel("X_ERROR", operation, [_RESULT_FLIP])
    return None


def _pauli_channel(name: str, operation: Operation, slot_of_bit: Sequence[int]) -> _Channel:
    """The channel of this name with the operation's arguments. Each Pauli bit strikes a slot."""
    channel = channel_of(name, tuple(operation.arguments))
    outcomes = []
    for pauli in channel.paulis.tolist():
        outcomes.append([slot for bit, slot in enumerate(slot_of_bit) if pauli >> bit & 1])
    if channel.means is not None:
        return _Channel(outcomes, flip_probability(channel.means), operation.tag)
    return _Channel(
        outcomes, channel.probabilities, operation.tag, is_exclusive=True, is_mild=channel.is_mild
    )


def _heralded_channel(operation: Operation) -> _Channel:
    """Its result is flipped along with I, X, Y or Z. An erasure makes the four equally likely."""
    probabilities = np.array(operation.arguments)
    if operation.name == "HERALDED_ERASE":
        probabilities = probabilities.repeat(4) / 4
    outcomes = [[_RESULT_FLIP, *flips_in(pauli)] for pauli in "IXYZ"]
    return _Channel(outcomes, probabilities, operation.tag, is_exclusive=True)


def _loss(operation: Operation, atoms: int) -> _Channel:
    """The loss of so many atoms together, or ppvm's loss of a pair with three probabilities.

    Those are of losing both atoms, of losing each alone, and of losing one whose partner has
    already gone. Our faults do not depend on each other, so the last must be the sum of the others.
    """
    written = f"I_ERROR{operation.brackets}"
    given = operation.arguments
    takes_three = operation.label == JOINT_LOSS
    if len(given) == 1:
        together = given[0]
        alone = 0.0
    elif takes_three and len(given) == 3:
        together, alone, without_partner = given
        if together + 2 * alone > 1 + 1e-9:
            raise InputError(f"in {written}, p0 + 2*p1 is over 1; lower them")
        if not math.isclose(without_partner, together + alone, rel_tol=1e-4):
            raise InputError(
                f"{written}: an atom whose partner is already lost can only go with the "
                f"probability p0 + p1 = {together + alone:g}, like any other; write that in place "
                f"of {without_partner:g}"
            )
    else:
        count = "one probability or three" if takes_three else "one probability"
        raise InputError(f"{written} takes {count}, as in I_ERROR[loss](0.01)")

    everyone = [_SLOTS * atom + LOSS for atom in range(atoms)]
    if not alone:
        return _Channel(
            [everyone], flip_probability(np.array([loss_mean(together)])), operation.tag
        )
    outcomes = [everyone, everyone[:1], everyone[1:]]
    return _Channel(outcomes, np.array([together, alone, alone]), operation.tag, is_exclusive=True)


def _correlated_errors(listing: Listing) -> Iterator[tuple[int, _Channel]]:
    """Each `E` with the `ELSE_CORRELATED_ERROR`s after it, as its first target and a channel."""
    chains: list[list[int]] = []
    for instruction in listing.instructions_named(*CORRELATED_ERRORS).tolist():
        if not chains or listing.heads[listing.head_of[instruction]].name == "E":
            chains.append([])
        chains[-1].append(instruction)

    for instructions in chains:
        first_target = int(listing.target_starts[instructions[0]])
        outcomes = []
        for instruction in instructions:
            slots = []
            for target in range(*listing.target_starts[instruction : instruction + 2]):
                flips = flips_in(chr(listing.letters[target]))
                slots += [_SLOTS * (target - first_target) + flip for flip in flips]
            outcomes.append(slots)
        heads = [listing.heads[head] for head in listing.head_of[instructions]]
        if_reached = np.array([head.arguments[0] for head in heads])
        is_reached = np.cumprod(np.append(1, 1 - if_reached[:-1]))
        is_exclusive = len(heads) > 1 or bool(if_reached[0] >= 0.5)
        if if_reached.any() and any(outcomes):
            yield first_target, _Channel(outcomes, if_reached * is_reached, "", is_exclusive)
