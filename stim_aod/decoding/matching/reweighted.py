"""Matching with edge weights that change from shot to shot, on stock PyMatching.

PyMatching takes no weights with a shot, but its correlated mode can stand in for them. Add a
*virtual detector* that has only a boundary edge, and give it faults that also flip some real
edges. When it fires, the first pass must match it to the boundary. The second pass then gives each
of those real edges the share that it has of the virtual detector's faults, as its probability.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse

from stim_aod.arrays import Ints
from stim_aod.decoding.matching.matcher import matcher, with_boundaries
from stim_aod.faults.bits import Bits, Rows, distinct, ones_of, owners, rows_at, toggle, unpacked
from stim_aod.faults.model import ErrorModel, joined, with_parts

LEAST_REWEIGHTED = 0.01  # An edge is reweighted only for a cause that makes it this likely.
_FAINT = 1e-6  # Times the rarest edge's probability, so that the plain weights stay as they are.
_SHARES_OF_ONE_DETECTOR = 0.75  # A share is at most ½, and shares should not add up to over 1.


class ReweightedMatcher:
    """A matcher for `faults`, in which some causes make some `edges` likelier.

    A cause is a herald, or an edge that an earlier pass has matched. `given` has a row for each
    cause, with the probability of each edge if that cause is present.
    """

    def __init__(
        self,
        faults: ErrorModel,
        edges: ErrorModel | None = None,
        given: Rows | None = None,
        *,
        correlated: bool = False,
    ) -> None:
        self._fired_by: Rows | None = None  # The virtual detectors of each cause.
        if edges is not None and given is not None:
            faults, self._fired_by = _with_virtual_detectors(faults, edges, given)
        self._matcher = matcher(faults, correlated=correlated or given is not None)

    def predictions(self, events: Bits, shots: Ints, causes: Ints, correlated: Ints) -> Bits:
        """Unpacked observables, if cause `causes[i]` is present in shot `shots[i]`.

        The slower second pass is taken only by those shots, and by the `correlated` ones.
        """
        inputs = self._inputs(events, shots, causes)
        is_correlated = np.bincount(np.append(shots, correlated), minlength=len(events)) > 0
        found = np.zeros((len(events), self._matcher.num_fault_ids), dtype=np.uint8)
        for second_pass in False, True:
            if (chosen := is_correlated == second_pass).any():
                found[chosen] = self._matcher.decode_batch(
                    inputs[chosen], bit_packed_shots=True, enable_correlations=second_pass
                )
        return found

    def matches(self, events: Bits, shots: Ints, causes: Ints) -> tuple[Ints, Ints]:
        """The shot of each matched edge, and its two detectors, where the boundary is −1."""
        inputs = self._inputs(events, shots, causes)
        # PyMatching has no batch call for edges, and its Python wrapper costs half as much as the
        # matching. So its graph is called directly, in the versions that allow that.
        graph: Any = getattr(self._matcher, "_matching_graph", None)
        if hasattr(graph, "decode_to_edges_array"):
            shot_of, fired = ones_of(inputs)
            cuts = np.searchsorted(shot_of, np.arange(len(inputs) + 1)).tolist()
            events_in_turn = fired.astype(np.uint64)
            decode = graph.decode_to_edges_array
            rows: Iterable[Any] = (events_in_turn[a:b] for a, b in pairwise(cuts))
        else:
            decode, width = self._matcher.decode_to_edges_array, self._matcher.num_detectors
            rows = (unpacked(row[None], width)[0] for row in inputs)
        found = [decode(row, enable_correlations=True) for row in rows]
        return np.arange(len(found)).repeat([len(each) for each in found]), np.concatenate(found)

    def _inputs(self, events: Bits, shots: Ints, causes: Ints) -> Bits:
        if self._fired_by is None:
            return events
        more = -(-self._fired_by.shape[1] // 8) - events.shape[1]
        return toggle(np.pad(events, [(0, 0), (0, more)]), shots, causes, self._fired_by)


def _with_virtual_detectors(
    faults: ErrorModel, edges: ErrorModel, given: Rows
) -> tuple[ErrorModel, Rows]:
    """The model with virtual detectors after its own, and those that each cause fires."""
    given = given.tocsr().minimum(0.5)
    given.data *= given.data > np.maximum(LEAST_REWEIGHTED, edges.probabilities[given.indices])
    given.eliminate_zeros()
    shares, cause_of = given.data, owners(given.indptr)

    # Go through each cause's edges in turn, and start a new detector whenever one is full.
    running = np.append(0, np.cumsum(shares))
    earlier_shares = running[:-1] - running[given.indptr[:-1]][cause_of]
    number_in_cause = (earlier_shares / _SHARES_OF_ONE_DETECTOR).astype(np.int64)
    first_edges, virtual_of = distinct(cause_of * 2**24 + number_in_cause)
    count = len(first_edges)
    virtual = faults.detectors + np.arange(count)
    width = faults.detectors + count

    # A detector's faults are one with each of its edges, and one alone for the remaining share.
    faint = _FAINT * edges.probabilities.min(initial=1)
    with_edge = replace(edges.only(given.indices), probabilities=shares * faint)
    with_edge = with_first_part(widened(with_edge, width), virtual[virtual_of])
    remaining = np.maximum(1 - np.bincount(virtual_of, shares, count), 0.01)
    symptoms = rows_at(np.arange(count), virtual, (count, width + faults.observables))
    alone = ErrorModel.of_whole(width, remaining * faint, symptoms)
    model = with_boundaries(joined([widened(faults, width), with_edge, alone]))
    return model, rows_at(cause_of[first_edges], virtual, (given.shape[0], width))


def widened(model: ErrorModel, detectors: int) -> ErrorModel:
    """The model with room for more detectors."""
    parts: Rows = model.parts
    columns = parts.indices + (parts.indices >= model.detectors) * (detectors - model.detectors)
    shape = parts.shape[0], detectors + model.observables
    parts = scipy.sparse.csr_matrix((parts.data, columns, parts.indptr), shape)
    return replace(model, detectors=detectors, parts=parts, bases=None)


def with_first_part(model: ErrorModel, detectors: Ints) -> ErrorModel:
    """Each fault with its own one of these detectors as a first part, unless that is −1."""
    chosen = np.flatnonzero(detectors >= 0)
    extra = rows_at(np.arange(len(chosen)), detectors[chosen], (len(chosen), model.width))
    return with_parts(model, [extra, model.parts], np.append(chosen, owners(model.part_starts)))
