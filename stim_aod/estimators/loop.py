"""The one loop of plain shots: draw them, discard some, decode the rest, and count.

Estimators differ only in the two ends. A *source* draws the shots, and a *score* turns their
verdicts into the counts of a sinter row.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import sinter

from stim_aod.arrays import Mask
from stim_aod.faults.bits import Bits
from stim_aod.faults.sampling import Occurrences, Postselection
from stim_aod.faults.sources import ShotSampler


@dataclass(frozen=True, eq=False)
class Shots:
    """Shots that are ready to be judged, with a row for each.

    Attributes:
        events: The packed detection events.
        flips: The packed flips of the observables.
        discarded: How many more shots the source drew, and has itself discarded.
        faults: The faults of each shot, if the source knows them.
        cleared: How many more shots the source drew, and has proved to be kept and right.
    """

    events: Bits
    flips: Bits
    discarded: int = 0
    faults: Occurrences | None = None
    cleared: int = 0

    def mistakes(self, decoded: Mask, predictions: Bits) -> Bits:
        """For each of the `decoded` shots, the observables that its prediction gets wrong."""
        return predictions ^ self.flips[decoded]


class Verdicts(NamedTuple):
    """For each shot, whether it is kept, and whether it is both kept and wrong."""

    kept: Mask
    wrong: Mask


class Source(Protocol):
    """Draws shots. One call draws at most `most_shots`, which bounds the memory."""

    most_shots: int

    def draw(self, shots: int, random: np.random.Generator) -> Shots: ...


Score = Callable[[Shots, Verdicts, np.random.Generator], sinter.AnonTaskStats]


def judge(shots: Shots, decoder: sinter.CompiledDecoder, postselection: Postselection) -> Verdicts:
    """Decodes the shots that no detector discards, and then discards by observables."""
    events = shots.events
    decoded = np.ones(len(events), dtype=bool)
    if postselection.detectors is not None:
        decoded = np.asarray(~(events & postselection.detectors).any(axis=1))
        events = events[decoded]

    predictions = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    mistakes = shots.mistakes(decoded, predictions)

    kept = decoded.copy()
    if postselection.observables is not None:
        kept[decoded] = ~(mistakes & postselection.observables).any(axis=1)
    wrong = np.zeros_like(kept)
    wrong[decoded] = mistakes.any(axis=1)
    return Verdicts(kept, wrong & kept)


def plain_counts(
    shots: Shots, verdicts: Verdicts, random: np.random.Generator
) -> sinter.AnonTaskStats:
    """The score of an ordinary sinter row: shots, errors and discards."""
    drawn = len(verdicts.kept) + shots.discarded + shots.cleared
    kept = int(verdicts.kept.sum()) + shots.cleared
    return sinter.AnonTaskStats(drawn, errors=int(verdicts.wrong.sum()), discards=drawn - kept)


@dataclass(frozen=True, eq=False)
class ShotLoop:
    """The sampler of every job that takes plain shots."""

    source: Source
    decoder: sinter.CompiledDecoder
    postselection: Postselection = Postselection()
    score: Score = plain_counts

    @property
    def most_shots(self) -> int:
        return self.source.most_shots

    def batch(self, shots: int, random: np.random.Generator) -> sinter.AnonTaskStats:
        drawn = self.source.draw(shots, random)
        verdicts = judge(drawn, self.decoder, self.postselection)
        return self.score(drawn, verdicts, random)


class CircuitShots:
    """The source of a circuit's whole shots, from Stim's sampler or from ours for loss."""

    def __init__(self, sampler: ShotSampler) -> None:
        self._sampler = sampler
        self.most_shots = sampler.most_shots

    def draw(self, shots: int, random: np.random.Generator) -> Shots:
        events, flips = self._sampler.packed(shots, random)
        return Shots(events, flips)
