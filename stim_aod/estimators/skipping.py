"""Plain shots for plain matching, of which only those that might fail are decoded.

A shot's edges in one component of the matching graph are a *share*. `Margins` proves most shares
harmless, and a shot with no other share is counted as right without being decoded. So the counts
have exactly the law that they have if every shot is decoded.
"""

import numpy as np

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.decoding.matching.plain import PlainMatching
from stim_aod.estimators.job import Job
from stim_aod.estimators.loop import Shots
from stim_aod.faults import bits
from stim_aod.faults.bits import Index
from stim_aod.faults.graph import Graph, weights_of
from stim_aod.faults.margins import Margins
from stim_aod.faults.model import ErrorModel, incidence
from stim_aod.faults.reduction import Reduction, reduced
from stim_aod.faults.sampling import Occurrences, PoissonSampler, Symptoms

_FAULTS_AT_ONCE = 2**19
_TRIAL_FAULTS = 5_000
# The proof takes time for each pair of a share's edges, and matching about this many times as much
# for each edge, as measured. So no larger share is worth a proof.
_MATCHING_COST = 150


def reduction_for(job: Job) -> Reduction | None:
    """The reduction of the decoder's model, if a shot's verdict is that of one plain matching."""
    is_plain = job.decoding.name == PlainMatching.name and job.decoding.certain is None
    if not is_plain or job.postselection.discards:
        return None
    return reduced(job.decoding.model)


class Screen:
    """Finds the shares that matching might miscorrect, among shots of a reduction's faults."""

    def __init__(self, reduction: Reduction) -> None:
        self._edges_of_fault = reduction.faults
        self._edge_bits = len(reduction.edges).bit_length()
        graph = Graph.of(reduction.edges)
        self._component_of_edge = graph.components[graph.first]
        self._margins: Margins | None = None
        components = len(np.unique(self._component_of_edge))
        if 0 < reduction.means @ bits.sizes(reduction.faults) < _MATCHING_COST * components:
            self._margins = Margins(graph, weights_of(reduction.edges.probabilities))
            if not self._proof_pays(PoissonSampler(reduction.means)):
                self._margins = None

    def edges_of(self, faults: Occurrences) -> Occurrences:
        """The edges of these faults, by shot and then by edge, so that each share is one run."""
        edges = self._edges_of_fault[faults.faults]
        keys = (faults.shot_of << self._edge_bits).repeat(np.diff(edges.indptr)) | edges.indices
        keys.sort()
        return Occurrences(faults.shots, keys >> self._edge_bits, keys & (2**self._edge_bits - 1))

    def doubtful(self, edges: Occurrences) -> Occurrences:
        """Those of a list from `edges_of` that are in shares with no proof."""
        if self._margins is None:
            return edges
        begins, sizes = self._shares(edges)
        is_cleared = np.zeros(len(begins), dtype=bool)
        for size in np.flatnonzero(np.bincount(sizes)[:_MATCHING_COST]).tolist():
            shares = np.flatnonzero(sizes == size)
            members = edges.faults[np.arange(size)[:, None] + begins[shares]]
            is_cleared[shares] = self._margins.are_corrected(members)
        begins = begins[~is_cleared]
        _, places = bits.ranges(begins, begins + sizes[~is_cleared])
        return Occurrences(edges.shots, edges.shot_of[places], edges.faults[places])

    def might_fail(self, faults: Occurrences) -> Mask:
        """Whether each shot has a share with no proof."""
        might_fail = np.zeros(faults.shots, dtype=bool)
        might_fail[self.doubtful(self.edges_of(faults)).shot_of] = True
        return might_fail

    def _shares(self, edges: Occurrences) -> tuple[Ints, Ints]:
        """Where each share begins in a list from `edges_of`, and how many edges it has."""
        is_new_share = bits.begins_run(edges.shot_of)
        is_new_share |= bits.begins_run(self._component_of_edge[edges.faults])
        begins = np.flatnonzero(is_new_share)
        return begins, np.diff(begins, append=len(is_new_share))

    def _proof_pays(self, noise: PoissonSampler) -> bool:
        """A trial with a seed of its own. Its answer changes only the speed."""
        shots = 1 + int(_TRIAL_FAULTS / (1 + noise.mean_faults))
        edges = self.edges_of(noise.draw(shots, np.random.default_rng(0)))
        cleared_edges = len(edges.faults) - len(self.doubtful(edges).faults)
        _, sizes = self._shares(edges)
        return bool(_MATCHING_COST * cleared_edges >= (sizes**2).sum())


class DoubtfulShots:
    """The source that draws a reduction's faults, and hands on only the shares with no proof.

    Args:
        reduction: That of the model from which the decoder was built.
        most_shots: The most shots whose detection events fit in memory together.
    """

    def __init__(self, reduction: Reduction, most_shots: int) -> None:
        self._noise = PoissonSampler(reduction.means)
        self._screen = Screen(reduction)
        self._effects = Symptoms(reduction.edges)
        self.most_shots = min(most_shots, 1 + int(_FAULTS_AT_ONCE / (1 + self._noise.mean_faults)))

    def draw(self, shots: int, random: np.random.Generator) -> Shots:
        edges = self._screen.doubtful(self._screen.edges_of(self._noise.draw(shots, random)))
        is_new_shot = bits.begins_run(edges.shot_of)
        left = Occurrences(int(is_new_shot.sum()), np.cumsum(is_new_shot) - 1, edges.faults)
        events, flips = self._effects.outcomes(left, random)
        return Shots(events, flips, cleared=shots - left.shots)


def screen_for(job: Job, faults: ErrorModel, means: Floats) -> Screen | None:
    """A screen for other faults than the decoder's own, if each has the symptom of one of those."""
    reduction = reduction_for(job)
    if reduction is None:
        return None
    model = job.decoding.model
    examples, _ = bits.distinct(model.keys)  # Any way of splitting a symptom serves the proof.
    found = Index(model.keys[examples])(faults.keys)
    if (found < 0).any():
        return None
    edges_of_fault = incidence(model.only(examples[found]), reduction.edges)
    return Screen(Reduction(reduction.edges, edges_of_fault, means))
