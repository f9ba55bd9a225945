"""Where proposed faults go, and how much likelier that makes a shot.

Each edge of a random path gets one of its events, or none. If the paths have the weights Πw and
the sum Z(w), then a shot with n events on an edge of mean λ is Z(w·(1 + n/λ)/2) / Z(w) times as
likely as under ordinary noise.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.estimators.rare.doubles import Doubles, proposable_share
from stim_aod.estimators.rare.events import FORWARD_EDGE_WEIGHT, Events
from stim_aod.estimators.rare.pairs import drawn_pairs
from stim_aod.estimators.rare.paths import PathSampler, PathSums
from stim_aod.estimators.rare.projection import Part
from stim_aod.estimators.rare.regions import Unsuitable, cut_down
from stim_aod.estimators.rare.tail import PLAIN_SHARE
from stim_aod.faults.bits import Index, entries_by_column, owners, spans, sums_at
from stim_aod.faults.sampling import Occurrences, RowChoice

# An edge weighs 2√λ at the usual mean, as in Bhattacharyya's bound, and a little less below it.
_USUAL_MEAN = 0.005
_LONE_WEIGHT = 30  # Times its mean: about what the sum over paths is to their failures.


class Tilts(NamedTuple):
    """Logarithms of factors on a path's weight. Any give exact weights, and good ones even ones."""

    edge: float = 0  # For each edge.
    log_mean: float = 0  # Times the logarithm of each edge's mean, over the usual one.
    fault: float = 0  # For each fault on a plain edge,
    forward_fault: float = 0  # for each on a forward edge,
    loss: float = 0  # and for each loss.


# For long paths, of plain matching and of a decoder that reweights. These were fitted to the second
# moment of the weights of H and S gates, which changes little near them.
PLAIN_TILTS, REWEIGHTED_TILTS = Tilts(-0.33, 0.01, -0.1), Tilts(-0.3, 0.02, 0.03, 0.05, 0.03)


class Proposed(NamedTuple):
    """What some shots were given. Those of the last part have no path."""

    events: Occurrences
    paths: Occurrences  # With edges in place of faults.
    part_of: Ints
    leads: Floats  # The logarithm of each path's product, with its own events.
    surplus: Floats  # As for Pairs.

    def only(self, kept: Mask) -> "Proposed":
        events, paths = self.events.only(kept), self.paths.only(kept)
        return Proposed(events, paths, self.part_of[kept], self.leads[kept], self.surplus[kept])


class Proposal:
    def __init__(
        self, events: Events, edge_means: Floats, parts: list[Part], doubles: Doubles, tilts: Tilts
    ) -> None:
        edges = len(edge_means)
        self._means = np.resize(np.maximum(edge_means, 1e-300), events.edge_counts.shape[1])
        log_means = np.log(self._means / _USUAL_MEAN)
        self._bare = bare_weights(self._means) * np.exp(tilts.edge + tilts.log_mean * log_means)
        self._bare[edges - 1] = _LONE_WEIGHT * self._means[-1] / 2
        self._bare[edges:] *= FORWARD_EDGE_WEIGHT
        self._counts = counts = events.edge_counts.copy()
        kinds = np.where(owners(counts.indptr) >= events.first_group, 2, counts.indices >= edges)
        counts.data = counts.data * np.exp([tilts.fault, tilts.forward_fault, tilts.loss])[kinds]
        places = entries_by_column(counts)
        self._entries_on = places.data
        entry_means = counts.data[places.data] * events.means[places.indices]
        self._pick = RowChoice(places.indptr, entry_means)
        weights = self._bare * (1 + counts.T @ events.means / self._means)
        self._probabilities = 1 - self._bare / weights
        self._doubles, self._event_at = doubles, owners(counts.indptr)
        terms = (self._bare / self._means)[counts.indices] * counts.data
        self._event_means, self._terms = events.means, terms / weights[counts.indices]
        first = self._event_at[doubles.entries[:, 0]]
        together = events.means[first] * terms[doubles.entries].prod(axis=1)
        self._pick_double = RowChoice(doubles.starts, together)
        self._double_keys = set((np.sort(doubles.edges, axis=1) @ [len(weights), 1]).tolist())
        weights = np.append(weights, sums_at(owners(doubles.starts), together, len(doubles.edges)))
        self._paths = [PathSampler(PathSums(region, weights)) for region in doubles.regions]
        self._parts = parts
        self._sums = [PathSums(part.region, self._bare) for part in parts]
        self._total = sum(paths.total for paths in self._paths)
        if not 1e-130 < self._total < np.inf:
            raise Unsuitable("its failures are too rare to weigh")
        self._in_pairs = places if events.has_pairs else places[:, :0]

    def draw(self, shots: int, random: np.random.Generator) -> Proposed:
        shares = [(1 - PLAIN_SHARE) * paths.total / self._total for paths in self._paths]
        counts = random.multinomial(shots, [*shares, PLAIN_SHARE])
        steps = [paths.draw(count, random) for paths, count in zip(self._paths, counts)]
        firsts = counts.cumsum() - counts
        path_of = np.concatenate([each + first for (each, _), first in zip(steps, firsts)])
        edges = np.concatenate([each for _, each in steps])
        is_double = edges >= len(self._means)
        picks = self._pick_double(edges[is_double] - len(self._means), random)
        twice, of_doubles = self._doubles.entries[picks], path_of[is_double]
        path_of, edges = path_of[~is_double], edges[~is_double]
        tables = self._in_pairs, self._terms, self._event_means, self._double_keys
        pairs = drawn_pairs(Occurrences(shots, path_of, edges), *tables, random)
        twice = np.concatenate([twice, pairs.entries])
        of_doubles = np.append(of_doubles, path_of[pairs.steps[:, 0]])
        path_of, edges = (np.delete(each, pairs.steps.ravel()) for each in (path_of, edges))
        is_hit = random.random(len(edges)) < self._probabilities[edges]
        once = self._entries_on[self._pick(edges[is_hit], random)]
        hits = np.append(once, twice)
        hit_in = np.append(path_of[is_hit], of_doubles.repeat(2))
        kinds = self._event_at[np.append(once, twice[:, 0])]
        events = Occurrences(shots, np.append(path_of[is_hit], of_doubles), kinds)
        path_of = np.append(path_of[~is_hit], hit_in)
        edges = np.append(edges[~is_hit], self._counts.indices[hits])
        edge_counts = np.append(np.zeros((~is_hit).sum()), self._counts.data[hits])
        paths = Occurrences(shots, path_of, edges)
        part_of = np.arange(len(counts)).repeat(counts)
        leads = sums_at(path_of, np.log(self._factors(edges, edge_counts)), shots)
        return Proposed(events, paths, part_of, leads - np.log(pairs.surplus), pairs.surplus)

    def sums_within(self, is_kept: Mask) -> list[PathSums]:
        """The sums over only the paths on these edges, which are quicker and a little less."""
        return [PathSums(cut_down(part.region, is_kept), self._bare) for part in self._parts]

    def ratios(self, drawn: Occurrences, fails: Sequence[Mask], sums: Sequence[PathSums]) -> Floats:
        """How much likelier the proposal makes each shot. `fails` has each part's failing shots."""
        occurrence, entry = spans(self._counts.indptr, drawn.faults)
        keys = drawn.shot_of[occurrence] * len(self._means) + self._counts.indices[entry]
        touched, place = np.unique(keys, return_inverse=True)
        shot_of, edges = np.divmod(touched, len(self._means))
        factors = self._factors(edges, sums_at(place, self._counts.data[entry]))
        ratios = np.full(drawn.shots, PLAIN_SHARE)
        for each, has_failed in zip(sums, fails):
            own = Occurrences(drawn.shots, shot_of, np.arange(len(edges))).only(has_failed)
            totals = each.totals(own.shots, own.shot_of, edges[own.faults], factors[own.faults])
            ratios[has_failed] += (1 - PLAIN_SHARE) * totals / self._total
        return ratios

    def weights(self, drawn: Occurrences, paths: Occurrences, fails: Sequence[Mask]) -> Floats:
        """The exact weights of shots with these events and proposed paths."""
        count = len(self._means)
        occurrence, entry = spans(self._counts.indptr, drawn.faults)
        keys = drawn.shot_of[occurrence] * count + self._counts.indices[entry]
        step = Index(paths.shot_of * count + paths.faults)(keys)
        on_path = step >= 0
        occurrence = occurrence[on_path]
        step = step[on_path]
        edge_counts = self._counts.data[entry[on_path]]
        factors = self._factors(paths.faults, sums_at(step, edge_counts, len(paths.faults)))
        terms = (self._bare / self._means)[paths.faults[step]] * edge_counts / factors[step]
        twice = np.bincount(occurrence)[occurrence] > 1

        def is_double(one: int, other: int) -> bool:
            low, high = sorted((one, other))
            return high < self._in_pairs.shape[1] or low * count + high in self._double_keys

        steps = paths.shot_of[step[twice]], occurrence[twice], paths.faults[step[twice]]
        shares = proposable_share(drawn.shots, *steps, terms[twice], is_double)
        weights: Floats = 1 / (self.ratios(drawn, fails, self._sums) * shares)
        return weights

    def _factors(self, edges: Ints, edge_counts: Floats) -> Floats:
        factors: Floats = self._bare[edges] * (1 + edge_counts / self._means[edges])
        return factors


def bare_weights(means: Floats) -> Floats:
    """Each edge's weight in a shot that has no event on it."""
    weights: Floats = _USUAL_MEAN**0.5 * (means / _USUAL_MEAN) ** 0.55
    return weights
