"""What a match in one graph says of the edges of every graph.

Each graph sees only a shadow of a fault. A CNOT copies an error to two patches, a Y error shows in
two bases, and a fault in a fold is two edges of one graph. So a matched edge e′ is evidence for an
edge e, and raises its probability from P(e) to P(e | e′).

That holds only as far as e′ rests on other detectors than e. A detector that both have was seen by
both graphs, so it would count twice, and one graph's wrong guess would be handed on to the next.
So if a share s of the detectors of e′ are not those of e, the edge e gets the probability

    P(e | e′)^s · P(e)^(1 − s).

The share is 1 for edges apart, 0 for a copy of e, and ½ for two shadows of a wrong result that a
CNOT has copied.
"""

import numpy as np
import scipy.sparse

from stim_aod.arrays import Floats, Ints
from stim_aod.faults import bits
from stim_aod.faults.bits import Rows
from stim_aod.faults.graph import Graph
from stim_aod.faults.model import ErrorModel, joined
from stim_aod.faults.subgraph import Subgraph

LEAST_REWEIGHTED = 0.01  # An edge is reweighted only for a cause that makes it this likely.


class Correlations:
    """The evidence that the edges of some graphs give for each other.

    Several graphs often have an edge between the same two detectors. All those copies make one
    *link*, so the table grows with the circuit, and not with the square of its observables.

    Args:
        graph: All the graphs, abreast.
        fault_probabilities: Those of the faults that cast their shadows on it.

    Attributes:
        link_of: For each edge (row), its link (column).
        given: The probability that a link (column) gets, if another (row) has been matched.
    """

    def __init__(self, graph: Subgraph, fault_probabilities: Floats) -> None:
        detector_of = np.append(graph.nodes.detectors, -1)  # The boundary is −1.
        on_nodes = Graph.of(graph.edges)
        first = detector_of[on_nodes.first]
        second = detector_of[on_nodes.second]
        examples, links = bits.distinct((first << 32) + second)
        self._copies_of = bits.rows_at(links, np.arange(len(links)), (len(examples), len(links)))
        self.link_of: Rows = self._copies_of.T.tocsr().astype(bool)

        faults_of = (self._copies_of.astype(float) @ graph.faults_of).sign()
        joint = (faults_of @ scipy.sparse.diags(fault_probabilities) @ faults_of.T).tocoo()
        self._plain: Floats = joint.diagonal()
        conditional = joint.data / self._plain[joint.row]
        is_strong = conditional > np.maximum(LEAST_REWEIGHTED, self._plain[joint.col])
        cause = joint.row[is_strong]
        effect = joint.col[is_strong]

        share = _unshared_share(first[examples], second[examples], cause, effect)
        given = conditional[is_strong] ** share * self._plain[effect] ** (1 - share)
        kept = share > 0
        places = cause[kept], effect[kept]
        self.given: Rows = scipy.sparse.csr_matrix((given[kept], places), joint.shape)

    def as_errors(self, edges: ErrorModel) -> ErrorModel:
        """A model from which PyMatching's correlated mode learns a weaker form of this table.

        Each of its errors is one of the graph's `edges`, or two whose links are evidence for each
        other. The copies of two links take turns, so that each copy has a partner.

        PyMatching takes an edge's plain probability to be the sum of its errors. If the edge has
        many partners, that is too high, and the edge says less of each than it should.
        """
        joint = scipy.sparse.diags(self._plain) @ self.given
        joint = scipy.sparse.triu(joint.maximum(joint.T), format="coo")
        copies = bits.sizes(self._copies_of)
        turns = np.maximum(copies[joint.row], copies[joint.col])
        pair_of = np.repeat(np.arange(joint.nnz), turns)
        turn = np.arange(len(pair_of)) - (np.cumsum(turns) - turns)[pair_of]
        links = np.column_stack([joint.row[pair_of], joint.col[pair_of]])
        entries = self._copies_of.indptr[links] + turn[:, None] % copies[links]
        partners = self._copies_of.indices[entries]

        probabilities = joint.data[pair_of]
        in_pairs = bits.sums_at(partners.ravel(), probabilities.repeat(2), len(edges))
        alone = edges.probabilities - in_pairs

        part_starts = 2 * np.arange(len(partners) + 1)
        parts = edges.symptoms[partners.ravel()]
        pairs = ErrorModel(edges.detectors, probabilities, parts, part_starts)
        singles = ErrorModel.of_whole(edges.detectors, alone, edges.symptoms)
        return joined([pairs, singles.only(alone > 0)])


def _unshared_share(first: Ints, second: Ints, cause: Ints, effect: Ints) -> Floats:
    """For each pair of links, the share of the cause's detectors that the effect does not have."""
    has_second = second[cause] >= 0
    is_first_own = (first[cause] != first[effect]) & (first[cause] != second[effect])
    is_second_own = (second[cause] != first[effect]) & (second[cause] != second[effect])
    share: Floats = (1.0 * is_first_own + (is_second_own & has_second)) / (1 + has_second)
    return share
