"""Sampling fault by fault, so that each shot's faults are known.

A fault of probability p occurs as the parity of a Poisson count of mean −ln(1 − 2p)/2, which is
exact. Log-likelihood ratios, and their derivatives, are then linear in the counts.
"""

from typing import NamedTuple, Protocol

import numpy as np
import sinter

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.faults.bits import Bits, blank, owners, packed, sums_at, toggle
from stim_aod.faults.model import ErrorModel


class Occurrences(NamedTuple):
    """In so many shots, fault `faults[i]` occurs once in shot `shot_of[i]`."""

    shots: int
    shot_of: Ints
    faults: Ints

    def only(self, kept: Mask) -> "Occurrences":
        """Those of some shots, which are numbered afresh."""
        inside = kept[self.shot_of]
        numbers = np.cumsum(kept) - 1
        return Occurrences(int(kept.sum()), numbers[self.shot_of[inside]], self.faults[inside])

    def plus(self, other: "Occurrences") -> "Occurrences":
        """Both sets of faults, in the same shots."""
        return Occurrences(self.shots, *map(np.concatenate, zip(self[1:], other[1:])))


class Effects(Protocol):
    """What faults do. Some effects are random: a lost atom reads as the toss of a coin."""

    @property
    def coins(self) -> int:
        """How many random bits a shot needs, beside its faults."""

    def outcomes(self, drawn: Occurrences, random: np.random.Generator) -> tuple[Bits, Bits]:
        """Each shot's detection events and observable flips."""

    def outcomes_given(self, drawn: Occurrences, coins: Bits) -> tuple[Bits, Bits]:
        """The same, with a packed row of `coins` for each shot, so that nothing is left to chance.

        The faults must be independent ones, with no exclusive channel beside them.
        """


class Symptoms:
    """The effects of an error model's faults, which add up."""

    coins = 0

    def __init__(self, model: ErrorModel) -> None:
        self._events, self._flips = model.events, model.flips

    def outcomes(self, drawn: Occurrences, random: np.random.Generator) -> tuple[Bits, Bits]:
        return self.outcomes_given(drawn, blank(drawn.shots, 0))

    def outcomes_given(self, drawn: Occurrences, coins: Bits) -> tuple[Bits, Bits]:
        events, flips = (
            toggle(blank(drawn.shots, rows.shape[1]), drawn.shot_of, drawn.faults, rows)
            for rows in (self._events, self._flips)
        )
        return events, flips


class RowChoice:
    """Picks entries of a sparse matrix's rows, by their weights."""

    def __init__(self, starts: Ints, weights: Floats) -> None:
        totals = sums_at(owners(starts), weights, len(starts) - 1)
        self._starts = starts
        shares = weights / np.maximum(totals, 1e-300).repeat(np.diff(starts))
        self._running = np.append(0, np.cumsum(shares))

    def __call__(self, rows: Ints, random: np.random.Generator) -> Ints:
        begins, ends = self._starts[rows], self._starts[rows + 1]
        places = np.searchsorted(self._running, self._running[begins] + random.random(len(rows)))
        picks: Ints = np.clip(places - 1, begins, ends - 1)
        return picks


class PoissonSampler:
    def __init__(self, means: Floats) -> None:
        self._running = np.cumsum(means)
        self.mean_faults = float(means.sum())

    def draw(self, shots: int, random: np.random.Generator) -> Occurrences:
        """Occurrences in the order of the faults."""
        count = random.poisson(shots * self.mean_faults)
        marks = np.cumsum(random.standard_exponential(count + 1))  # Sorted, and uniform.
        faults = np.searchsorted(self._running[:-1], marks[:-1] * (self.mean_faults / marks[-1]))
        return Occurrences(shots, random.integers(shots, size=count), faults)

    def draw_between(self, first: Ints, end: Ints, random: np.random.Generator) -> Occurrences:
        """A shot for each range of faults, in which only those occur."""
        low, high = (np.where(each > 0, self._running[each - 1], 0) for each in (first, end))
        shot_of = np.arange(len(first)).repeat(random.poisson(high - low))
        marks = low[shot_of] + random.random(len(shot_of)) * (high - low)[shot_of]
        return Occurrences(len(first), shot_of, np.searchsorted(self._running[:-1], marks))


class Postselection(NamedTuple):
    """Packed masks. A shot is discarded if one of these detectors fires, or else if one of these
    observables is decoded as flipped."""

    detectors: Bits | None = None
    observables: Bits | None = None

    @staticmethod
    def of(detectors: Mask, observables: Mask) -> "Postselection":
        masks = detectors, observables
        return Postselection(*(packed(each[None])[0] if each.any() else None for each in masks))

    @property
    def discards(self) -> bool:
        return self.detectors is not None or self.observables is not None


def failures(decoder: sinter.CompiledDecoder, events: Bits, flips: Bits) -> Mask:
    """Which shots the decoder gets wrong."""
    predictions = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    return np.asarray((predictions ^ flips).any(axis=1))
