"""Matching in passes, in which each graph learns from what all the graphs have matched.

1. Match every graph, with lower weights on the edges that the shot's heralds make likely.
2. Raise each edge to the greatest probability that any matched edge, of any graph, gives it. The
   module `correlations` has the rule. Then match every graph again.
3. Repeat the second step twice.

A reweighted pass takes several times as long as a plain one, and seldom changes an answer. So every
shot takes only a quick form of the second pass. The full passes go to the shots whose answer that
has changed.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
import sinter

from stim_aod.arrays import Ints, Mask
from stim_aod.decoding.matching.bundles import LABEL_BITS, Bundle, Bundles, Pass
from stim_aod.decoding.matching.correlations import LEAST_REWEIGHTED, Correlations
from stim_aod.decoding.matching.matcher import matcher, with_boundaries
from stim_aod.faults import bits
from stim_aod.faults.bits import Bits, Index, Rows
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.model import ErrorModel
from stim_aod.faults.subgraph import Subgraph

BOOST = 1.4  # Fitted. The flips of one loss come together, which independent edges underrate.

_REWEIGHTED_PASSES = 3
_MOST_NODES_IF_SMALL = 20_000
_OBSERVABLES_OF_A_QUBIT = 2
_EXPLAINED = 0.05  # A match on an edge that a herald makes this likely is no evidence of more.


class Passes(sinter.CompiledDecoder):
    """Decodes by matching on some graphs, which between them decide all the observables.

    Args:
        faults: The model whose faults cast their shadows on the graphs.
        graphs: Those without an observable only give evidence.
        heralds: What the heralds say of the faults, if there are any.
        known: For each observable, the detectors whose product is added to the graphs' answer.
        correlated: Without it, there is only the first pass.
    """

    def __init__(
        self,
        faults: ErrorModel,
        graphs: Sequence[Subgraph],
        *,
        heralds: HeraldWeights | None = None,
        known: Rows | None = None,
        correlated: bool = True,
    ) -> None:
        self._faults = faults
        self._bundles = Bundles(graphs)
        self._is_correlated = correlated and self._bundles.edges > 0
        self._by_herald = _herald_table(faults, self._bundles, heralds)
        self._herald_mask = bits.packed(bits.sizes(self._by_herald)[None] > 0)
        self._known = _KnownDetectors(known, faults.observables)
        self._first = Pass(self._bundles, self._by_herald)

    def has_heralds(self, events: Bits) -> Mask:
        """Which of these packed shots have a herald that bears on some edge."""
        return np.asarray((events & self._herald_mask).any(axis=1))

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        events = bit_packed_detection_event_data
        shot_of, fired = bits.ones_of(events & self._herald_mask)
        heralds = bits.rows_at(shot_of, fired, (len(events), self._faults.detectors))
        if self._is_correlated:
            flips = self._in_passes(events, heralds)
        else:
            flips = self._first.flips(events, heralds, self._faults.observables)
        return bits.packed(flips ^ self._known.flips(events))

    def _in_passes(self, events: Bits, heralds: Rows) -> Bits:
        """The first pass's answers, except in the shots where a quick second doubts one of them."""
        observables = self._faults.observables
        matched = None
        if self._suits_pymatchings_passes:
            flips = self._first.flips(events, heralds, observables)
            second = self._flips_by_pymatchings_passes(events, observables)
        else:
            matched = self._first_matches(events, heralds)
            all_matched = _abreast(matched)
            flips = self._flips_of(all_matched)
            second = self._later.flips(events, self._causes(heralds, all_matched), observables)

        is_doubted = flips != second
        shots = np.flatnonzero(is_doubted.any(axis=1))
        if not len(shots):
            return flips
        if matched is None:
            matched = self._first.matches(events[shots], heralds[shots])
        else:
            matched = {bundle: edges[shots] for bundle, edges in matched.items()}
        flips[shots] = self._in_full(events[shots], heralds[shots], matched, is_doubted[shots])
        return flips

    def _first_matches(self, events: Bits, heralds: Rows) -> dict[Bundle, Rows]:
        """The later passes' matchers know the heralds too, which saves building others for them."""
        if not (self._by_herald.nnz and self._later.keeps_every_matcher):
            return self._first.matches(events, heralds)
        return self._later.matches(events, self._heralds_alone(heralds))

    def _heralds_alone(self, heralds: Rows) -> Rows:
        """The causes of a later pass, if nothing were matched."""
        shape = heralds.shape[0], self._bundles.edges
        return self._causes(heralds, scipy.sparse.csr_matrix(shape, dtype=np.uint8))

    @cached_property
    def _suits_pymatchings_passes(self) -> bool:
        """With many graphs, PyMatching's correlated mode is a fifth quicker than our two passes.

        It cannot see heralds. It must also hold all the graphs in one matcher, which loses that
        gain once it outgrows the processor's cache.
        """
        observables = len(self._bundles.whole.observables)
        has_many_graphs = _OBSERVABLES_OF_A_QUBIT < observables <= LABEL_BITS
        return has_many_graphs and self._is_small and not self._by_herald.nnz

    @cached_property
    def _is_small(self) -> bool:
        return len(self._bundles.whole.nodes) <= _MOST_NODES_IF_SMALL

    def _flips_by_pymatchings_passes(self, events: Bits, observables: int) -> Bits:
        graph = self._bundles.whole
        flips = np.zeros((len(events), observables), dtype=np.uint8)
        flips[:, graph.observables] = self._correlated_matcher.decode_batch(
            graph.nodes.events(events), bit_packed_shots=True, enable_correlations=True
        )
        return flips

    def _in_full(
        self, events: Bits, heralds: Rows, matched: dict[Bundle, Rows], is_doubted: Mask
    ) -> Bits:
        """The answers after all the passes, from the first one's matches.

        A bundle is matched again only if its causes have changed. In a large circuit, it must also
        have a doubted observable. That keeps a shot's time in proportion to the circuit, however
        likely a doubt somewhere in it is. The last pass need not list its edges.
        """
        earlier_causes = self._heralds_alone(heralds)
        causes = self._causes(heralds, _abreast(matched))
        for _ in range(_REWEIGHTED_PASSES - 1):
            for bundle, shots in self._to_rematch(causes != earlier_causes, is_doubted):
                rematched = self._later.matches_in(bundle, events[shots], causes[shots])
                matched[bundle] = _with_rows(matched[bundle], shots, rematched)
            earlier_causes = causes
            causes = self._causes(heralds, _abreast(matched))

        flips = self._flips_of(_abreast(matched))
        for bundle, shots in self._to_rematch(causes != earlier_causes, is_doubted):
            if len(bundle.graph.observables):
                places = np.ix_(shots, bundle.graph.observables)
                flips[places] = self._later.flips_in(bundle, events[shots], causes[shots])
        return flips

    def _to_rematch(self, changed_causes: Rows, is_doubted: Mask) -> Iterator[tuple[Bundle, Ints]]:
        """Each bundle that some shots must match again, with those shots."""
        for bundle in self._bundles.members:
            is_due = is_doubted[:, bundle.graph.observables].any(axis=1) | self._is_small
            shots = np.flatnonzero(is_due & self._later.is_affected(bundle, changed_causes))
            if len(shots):
                yield bundle, shots

    def _causes(self, heralds: Rows, matched: Rows) -> Rows:
        """Each shot's heralds, and then the links of those matches that they do not explain."""
        if heralds.nnz:
            is_explained = heralds.astype(bool) @ self._explains
            matched = matched - matched.multiply(is_explained)
        is_linked = matched.astype(bool) @ self._correlations.link_of
        return scipy.sparse.hstack([heralds, is_linked], "csr", dtype=np.uint8)

    def _flips_of(self, matched: Rows) -> Bits:
        """The observables that each shot's matched edges flip, unpacked."""
        graph = self._bundles.whole
        flips = np.zeros((matched.shape[0], self._faults.observables), dtype=np.uint8)
        flips[:, graph.observables] = (matched @ graph.edges.flips).toarray() & 1
        return flips

    @cached_property
    def _correlations(self) -> Correlations:
        return Correlations(self._bundles.whole, self._faults.probabilities)

    @cached_property
    def _later(self) -> Pass:
        """Any pass after the first. Its causes are the heralds, and then the links."""
        by_link = self._correlations.given @ self._correlations.link_of.T
        return Pass(self._bundles, scipy.sparse.vstack([self._by_herald, by_link]))

    @cached_property
    def _explains(self) -> Rows:
        """For each herald, the edges that it explains."""
        return self._by_herald > _EXPLAINED

    @cached_property
    def _correlated_matcher(self) -> Any:
        """PyMatching's matcher for all the graphs, with a weaker form of our correlations."""
        errors = self._correlations.as_errors(self._bundles.whole.edges)
        return matcher(with_boundaries(errors), correlated=True)


class _KnownDetectors:
    """The products of detectors that are added to the observables, with no decoding."""

    def __init__(self, known: Rows | None, observables: int) -> None:
        self._observables = observables
        self._masks: dict[int, tuple[Ints, Bits]] = {}  # Their bytes in a shot, and their bits.
        if known is not None:
            for observable in np.flatnonzero(bits.sizes(known)).tolist():
                [mask] = bits.as_shots(known[observable])
                self._masks[observable] = np.flatnonzero(mask), mask[mask != 0]

    def flips(self, events: Bits) -> Bits:
        flips = np.zeros((len(events), self._observables), dtype=np.uint8)
        for observable, (columns, mask) in self._masks.items():
            folded = np.bitwise_xor.reduce(events[:, columns] & mask, axis=1)
            flips[:, observable] = np.bitwise_count(folded) & 1
        return flips


def _herald_table(faults: ErrorModel, bundles: Bundles, heralds: HeraldWeights | None) -> Rows:
    """The probability of each edge (column), if a detector (row) is a herald and has fired."""
    if heralds is None or not bundles.edges:
        return scipy.sparse.csr_matrix((faults.detectors, bundles.edges))
    # Each symptom of a loss is among the faults, after any other fault with that symptom.
    last = bits.best_of_each(faults.keys, np.arange(len(faults)))
    found = Index(faults.keys[last])(bits.hashes(heralds.symptoms))
    symptoms = np.flatnonzero(found >= 0)
    symptoms_of = bits.rows_at(last[found[symptoms]], symptoms, (len(faults), len(found)))
    edges_of = (bundles.whole.faults_of @ symptoms_of).T
    table = BOOST * (heralds.probabilities @ edges_of).tocsr()
    table.data *= table.data > LEAST_REWEIGHTED
    table.eliminate_zeros()
    return table


def _abreast(matched: Mapping[Bundle, Rows]) -> Rows:
    """All the bundles' matches in one row for each shot."""
    return scipy.sparse.hstack(list(matched.values()), "csr")


def _with_rows(matrix: Rows, chosen: Ints, rows: Rows) -> Rows:
    """The matrix with these rows in place of the chosen ones."""
    order = np.arange(matrix.shape[0])
    order[chosen] = matrix.shape[0] + np.arange(len(chosen))
    return scipy.sparse.vstack([matrix, rows], "csr")[order]
