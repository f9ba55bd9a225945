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

    A match on one of the `reweighting` edges lowers the weights of edges that tend to come with
    it. They are given by the hashes of their detectors, or as True for all, or False for none.
    """

    split: ErrorModel
    reweighting: Ints | bool
    is_plain: bool = False  # Each component of the graph is matched by itself.
    fold_detectors: Ints | None = None  # Those of the edges that leak into a second stage.
    window_of: Ints | None = None  # For each node, if the graph is one of observables' subgraphs.


def as_decomposed(
    faults: ErrorModel, decomposed: ErrorModel, keys: Ints | None = None
) -> ErrorModel:
    """Each fault with the parts that the decoder's model gives its symptom, if it has it."""
    keys = decomposed.keys if keys is None else keys
    first, _ = distinct(keys)
    no_parts = np.zeros(2, np.int64)
    nothing = ErrorModel(decomposed.detectors, np.zeros(1), decomposed.parts[:0], no_parts)
    places = np.append(first, len(decomposed))[Index(keys[first])(faults.keys)]
    return replace(joined([decomposed, nothing]).only(places), probabilities=faults.probabilities)
