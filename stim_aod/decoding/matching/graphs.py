"""The graph that a matching decoder sees, which it offers to those who sample its failures."""

from dataclasses import dataclass, replace

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.faults.bits import Index, distinct
from stim_aod.faults.model import ErrorModel, joined


class NoGraph(Exception):
    """The decoder has no one graph for these faults. The message says why."""


@dataclass(frozen=True, eq=False)
class MatchingGraph:
    """Some faults, each split into the edges that the decoder matches.

    Attributes:
        split: The faults, whose parts are the edges.
        segment_of: Each node's segment, if the graph is made of the observables' own graphs.
            Otherwise its nodes are the circuit's detectors.
    """

    split: ErrorModel
    segment_of: Ints | None = None


def as_decomposed(
    faults: ErrorModel, decomposed: ErrorModel, keys: Ints | None = None
) -> ErrorModel:
    """Each fault with the parts of a fault in `decomposed` that has its symptom, or else none.

    `keys` has the hashes of those symptoms, if the parts are not on the circuit's own detectors.
    """
    if keys is None:
        keys = decomposed.keys
    examples, _ = distinct(keys)
    found = Index(keys[examples])(faults.keys)
    no_parts = np.zeros(2, np.int64)
    nothing = ErrorModel(decomposed.detectors, np.zeros(1), decomposed.parts[:0], no_parts)
    places = np.append(examples, len(decomposed))[found]  # The place −1 leads to `nothing`.
    split = joined([decomposed, nothing]).only(places)
    return replace(split, probabilities=faults.probabilities)
