"""Sampling fault by fault, so that each shot's faults are known.

A fault of probability p occurs as the parity of a Poisson count of mean −ln(1 − 2p)/2, which is
exact. Log-likelihood ratios, and their derivatives, are then linear in the counts.
"""

from typing import NamedTuple, Protocol

import numpy as np
import sinter

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.faults.bits import Bits, Rows, blank, owners, packed, sums_at, toggle
from stim_aod.faults.model import ErrorModel


class Occurrences(NamedTuple):
    """In so many shots, fault `faults[i]` occurs once in shot `shot_of[i]`."""

    shots: int
    shot_of: Ints
    faults: Ints

    def only(self, kept: Mask) -> "Occurrences":
        """Those of the `kept` shots, which are numbered afresh in the same order."""
        is_kept = kept[self.shot_of]
        new_numbers = np.cumsum(kept) - 1
        shot_of = new_numbers[self.shot_of[is_kept]]
        return Occurrences(int(kept.sum()), shot_of, self.faults[is_kept])

    def plus(self, other: "Occurrences") -> "Occurrences":
        """Both sets of faults, in the same shots."""
        shot_of = np.concatenate([self.shot_of, other.shot_of])
        faults = np.concatenate([self.faults, other.faults])
        return Occurrences(self.shots, shot_of, faults)


class Effects(Protocol):
    """What faults do. Some effects are random: a lost atom reads as the toss of a coin."""

    @property
    def coins(self) -> int:
        """How many random bits a shot needs, beside its faults."""

    def outcomes(self, drawn: Occurrences, random: np.random.Generator) -> tuple[Bits, Bits]:
        """Each shot's detection events and observable flips."""

    def outcomes_given(self, drawn: Occurrences, coins: Bits) -> tuple[Bits, Bits]:
        """The `outcomes` that follow from a packed row of `coins` for each shot, with no chance.

        The faults must be independent ones, with no exclusive channel beside them.
        """


class Symptoms:
    """The effects of an error model's faults, which add up."""

    coins = 0

    def __init__(self, model: ErrorModel) -> None:
        self._events = model.events
        self._flips = model.flips

    def outcomes(self, drawn: Occurrences, random: np.random.Generator) -> tuple[Bits, Bits]:
        return self.outcomes_given(drawn, blank(drawn.shots, 0))

    def outcomes_given(self, drawn: Occurrences, coins: Bits) -> tuple[Bits, Bits]:
        return _sums(drawn, self._events), _sums(drawn, self._flips)


def _sums(drawn: Occurrences, rows: Rows) -> Bits:
    """For each shot, the packed sum of its faults' rows."""
    return toggle(blank(drawn.shots, rows.shape[1]), drawn.shot_of, drawn.faults, rows)


class RowChoice:
    """Picks an entry from rows of a ragged list, in proportion to the weights within each row."""

    def __init__(self, starts: Ints, weights: Floats) -> None:
        self._starts = starts
        row_of = owners(starts)
        totals = sums_at(row_of, weights, len(starts) - 1)
        shares = weights / np.maximum(totals, 1e-300)[row_of]
        self._running = np.append(0, np.cumsum(shares))  # Each row takes a length of 1.

    def __call__(self, rows: Ints, random: np.random.Generator) -> Ints:
        """The index of a random entry of each row. No row may be empty."""
        begins = self._starts[rows]
        lasts = self._starts[rows + 1] - 1
        marks = self._running[begins] + random.random(len(rows))
        picks = np.searchsorted(self._running, marks) - 1
        within_rows: Ints = np.clip(picks, begins, lasts)  # Rounding can move a mark just outside.
        return within_rows


class PoissonSampler:
    """Draws an independent Poisson count of each fault in each shot, at a cost for each occurrence.

    The faults lie end to end on a line, each as long as its mean. The points of a Poisson process
    on that line then fall on each fault as often as they should.

    Attributes:
        mean_faults: The mean number of occurrences in a shot, which is the line's length.
    """

    def __init__(self, means: Floats) -> None:
        self._ends = np.cumsum(means)
        self.mean_faults = float(means.sum())

    def draw(self, shots: int, random: np.random.Generator) -> Occurrences:
        """The occurrences of so many shots, in the order of the faults."""
        count = random.poisson(shots * self.mean_faults)
        # Running sums of exponentials, over the last of them, are sorted uniform numbers.
        sums = np.cumsum(random.standard_exponential(count + 1))
        marks = sums[:-1] * (self.mean_faults / sums[-1])
        return Occurrences(shots, random.integers(shots, size=count), self._faults_at(marks))

    def draw_between(self, first: Ints, end: Ints, random: np.random.Generator) -> Occurrences:
        """Shot i draws only from the faults in `range(first[i], end[i])`."""
        lows = np.where(first > 0, self._ends[first - 1], 0)
        lengths = np.where(end > 0, self._ends[end - 1], 0) - lows
        shot_of = np.arange(len(first)).repeat(random.poisson(lengths))
        marks = lows[shot_of] + random.random(len(shot_of)) * lengths[shot_of]
        return Occurrences(len(first), shot_of, self._faults_at(marks))

    def _faults_at(self, marks: Floats) -> Ints:
        return np.searchsorted(self._ends[:-1], marks)


class Postselection(NamedTuple):
    """Which shots to discard, as sinter's packed masks. None stands for an empty mask.

    Attributes:
        detectors: A shot is discarded if one of these fires.
        observables: Or else if the decoder gets one of these wrong, as in sinter.
    """

    detectors: Bits | None = None
    observables: Bits | None = None

    @staticmethod
    def of(detectors: Mask, observables: Mask) -> "Postselection":
        return Postselection(_packed_mask(detectors), _packed_mask(observables))

    @property
    def discards(self) -> bool:
        return self.detectors is not None or self.observables is not None


def _packed_mask(mask: Mask) -> Bits | None:
    if not mask.any():
        return None
    row: Bits = packed(mask[None])[0]
    return row


def failures(decoder: sinter.CompiledDecoder, events: Bits, flips: Bits) -> Mask:
    """Which shots the decoder gets wrong."""
    predictions = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    return np.asarray((predictions ^ flips).any(axis=1))
