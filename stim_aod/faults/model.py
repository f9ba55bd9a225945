"""The error model: independent faults, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.faults import bits
from stim_aod.faults.bits import Index, Rows
from stim_aod.poisson import flip_mean, flip_probability

_NEVER = 1e-15  # In place of a probability of 0, to which matching can give no weight.


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """Fault i flips the sum of `parts[part_starts[i]:part_starts[i + 1]]`.

    Column j stands for detector j, and column `detectors` + j for observable j.
    """

    detectors: int
    probabilities: Floats
    parts: Rows
    part_starts: Ints
    bases: Ints | None = None  # Each detector's fourth coordinate, or −1.

    @staticmethod
    def of_whole(detectors: int, probabilities: Floats, symptoms: Rows) -> "ErrorModel":
        """Faults that are not decomposed."""
        return ErrorModel(detectors, probabilities, symptoms, np.arange(len(probabilities) + 1))

    def __getstate__(self) -> dict[str, object]:
        return vars(replace(self))  # Without what is cached.

    def __len__(self) -> int:
        return len(self.probabilities)

    @property
    def width(self) -> int:
        return int(self.parts.shape[1])

    @property
    def observables(self) -> int:
        return self.width - self.detectors

    @cached_property
    def symptoms(self) -> Rows:
        """All that each fault flips."""
        if self.parts.shape[0] == len(self) and np.diff(self.part_starts).all():
            return self.parts
        return bits.rows_of(self.parts.indptr[self.part_starts], self.parts.indices, self.width)

    @cached_property
    def events(self) -> Rows:
        """The detectors that each fault flips."""
        return self.symptoms[:, : self.detectors]

    @cached_property
    def flips(self) -> Rows:
        """The observables that each fault flips."""
        return self.symptoms[:, self.detectors :]

    @cached_property
    def part_keys(self) -> Ints:
        return bits.hashes(self.parts)

    @cached_property
    def keys(self) -> Ints:
        """The hash of each symptom."""
        return bits.xor_by_row(self.part_keys, self.part_starts)

    @property
    def means(self) -> Floats:
        """A fault no likelier than not occurs as the parity of a Poisson count of this mean."""
        return flip_mean(self.probabilities)

    def only(self, chosen: Ints | Mask) -> "ErrorModel":
        """Some of the faults."""
        chosen = np.flatnonzero(chosen) if chosen.dtype == bool else chosen.astype(np.int64)
        starts = np.concatenate([[0], np.cumsum(np.diff(self.part_starts)[chosen])])
        parts = self.parts[bits.spans(self.part_starts, chosen)[1]]
        return replace(
            self, probabilities=self.probabilities[chosen], parts=parts, part_starts=starts
        )

    @cached_property
    def merged(self) -> "ErrorModel":
        """One whole fault for each symptom that flips anything."""
        return self.merged_as(self.probabilities, self.symptoms, self.keys)

    @cached_property
    def edges(self) -> "ErrorModel":
        """One fault for each distinct part, as matching sees them."""
        probabilities = self.probabilities[bits.owners(self.part_starts)]
        return self.merged_as(probabilities, self.parts, self.part_keys)

    @property
    def detected_edges(self) -> "ErrorModel":
        """Those of `edges` that flip a detector."""
        return self.edges.only(bits.sizes(self.edges.events) > 0)

    @cached_property
    def detected(self) -> "ErrorModel":
        """Those of `merged` that flip a detector."""
        is_seen = bits.sizes(self.merged.events) > 0
        return self.merged if is_seen.all() else self.merged.only(is_seen)

    def merged_as(
        self, probabilities: Floats, symptoms: Rows, keys: Ints | None = None
    ) -> "ErrorModel":
        """Other faults on the same detectors, with equal ones merged and empty ones dropped."""
        keys = bits.hashes(symptoms) if keys is None else keys
        first, group = bits.distinct(keys)
        kept, odds = keys[first] != 0, odd_probabilities(group, probabilities, len(first))
        whole = ErrorModel.of_whole(self.detectors, odds[kept], symptoms[first[kept]])
        return replace(whole, bases=self.bases)


def odd_probabilities(groups: Ints, probabilities: Floats, count: int) -> Floats:
    """For each group, the probability that an odd number of its faults occur."""
    is_likely = probabilities > 0.5
    with np.errstate(divide="ignore"):
        logs = np.log1p(-2 * np.where(is_likely, 1 - probabilities, probabilities))
    odds: Floats = -np.expm1(np.bincount(groups, logs, count)) / 2
    return np.where(np.bincount(groups, is_likely, count) % 2, 1 - odds, odds)


def certain_flips(model: ErrorModel) -> Mask | None:
    """The columns that the faults above ½ flip between them, or None if there is no such fault."""
    is_likely = model.probabilities > 0.5
    return is_likely.astype(np.int64) @ model.symptoms % 2 == 1 if is_likely.any() else None


def without_certain_flips(model: ErrorModel) -> ErrorModel:
    """A fault of p > ½ is a certain flip and a fault of 1 − p. This keeps only the latter."""
    if not (is_likely := model.probabilities > 0.5).any():
        return model
    rarer = np.maximum(1 - model.probabilities, _NEVER)
    return replace(model, probabilities=np.where(is_likely, rarer, model.probabilities))


def joined(models: Sequence[ErrorModel]) -> ErrorModel:
    """All the faults of models that have the same detectors and observables."""
    counts = np.concatenate([[0], *(np.diff(model.part_starts) for model in models)])
    odds = np.concatenate([model.probabilities for model in models])
    parts = scipy.sparse.vstack([model.parts for model in models], format="csr")
    return replace(models[0], probabilities=odds, parts=parts, part_starts=np.cumsum(counts))


def averaged(models: Sequence[ErrorModel]) -> ErrorModel:
    """The model whose faults have the mean of their Poisson means, each decomposed as before."""
    if len(models) == 1:
        return models[0]
    everything = joined(models)
    # Squaring the parts' hashes tells apart two ways of splitting one symptom.
    first, group = bits.distinct(
        bits.xor_by_row(everything.part_keys**2, everything.part_starts) ^ everything.keys
    )
    means = np.bincount(group, everything.means) / len(models)
    return replace(everything.only(first), probabilities=flip_probability(means))


def side_by_side(models: Sequence[ErrorModel]) -> tuple[Rows, Floats]:
    """The distinct symptoms of several models, and each one's Poisson mean in each model."""
    first, group = bits.distinct(np.concatenate([model.keys for model in models]))
    ends = np.cumsum([len(model) for model in models])
    groups = np.split(group, ends[:-1])
    means = [np.bincount(g, model.means, len(first)) for g, model in zip(groups, models)]
    chosen = np.split(first, np.searchsorted(first, ends[:-1]))
    rows = [m.symptoms[c - end + len(m)] for m, c, end in zip(models, chosen, ends)]
    return scipy.sparse.vstack(rows, format="csr"), np.stack(means, axis=1)


def with_parts(faults: ErrorModel, parts: list[Rows], fault_of: Ints) -> ErrorModel:
    """The faults with other parts, each of which belongs to the fault given for it."""
    starts = np.append(0, np.cumsum(np.bincount(fault_of, minlength=len(faults))))
    ordered = scipy.sparse.vstack(parts, format="csr")[np.argsort(fault_of, kind="stable")]
    return replace(faults, parts=ordered, part_starts=starts)


def incidence(split: ErrorModel, edges: ErrorModel) -> Rows:
    """Which of the edges each fault has as its parts."""
    edge = Index(edges.keys)(split.part_keys)
    fault_of = bits.owners(split.part_starts)
    return bits.rows_at(fault_of[edge >= 0], edge[edge >= 0], (len(split), len(edges)))
