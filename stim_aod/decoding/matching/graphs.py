"""The graph that a matching decoder sees, which it offers to those who sample its failures."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from stim_aod.arrays import Ints
from stim_aod.faults.bits import Index, Rows, distinct
from stim_aod.faults.model import ErrorModel


class NoGraph(Exception):
    """The decoder has no one graph for these faults. The message says why."""


@dataclass(frozen=True, eq=False)
class MatchingGraph:
    """The edges that a decoder matches, and those of each of some faults.

    Attributes:
        edges: Each flips a detector.
        edges_of_fault: A row for each fault, with a one for each edge that it flips.
        segment_of: Each node's segment, if the graph is made of the observables' own graphs.
            Otherwise its nodes are the circuit's detectors.
    """

    edges: ErrorModel
    edges_of_fault: Rows
    segment_of: Ints | None = None


def rows_for(faults: ErrorModel, known: ErrorModel, rows: Rows) -> Rows:
    """For each fault, the row of the first `known` one with its symptom, or else an empty row."""
    examples, _ = distinct(known.keys)
    found = Index(known.keys[examples])(faults.keys)
    places = np.append(examples, len(known))[found]  # The place −1 leads to the empty row.
    entries = rows.data, rows.indices, np.append(rows.indptr, rows.nnz)
    return scipy.sparse.csr_matrix(entries, (len(known) + 1, rows.shape[1]))[places]
