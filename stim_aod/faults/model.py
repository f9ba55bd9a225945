"""The error model: independent faults, as arrays.

A fault's *symptom* is the set of detectors and observables that it flips. Its *events* are the
detectors alone, and its *flips* the observables alone. For matching, a fault is decomposed into
*parts* that add up to its symptom, as by the `^` in Stim's error models.
"""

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
    """Faults that occur independently of each other, and whose symptoms add modulo 2.

    What it derives is cached. `dataclasses.replace(model)` gives the model without its caches.

    Attributes:
        detectors: The number of detectors.
        probabilities: Each fault's probability.
        parts: A row for each part of each fault. Column j stands for detector j, and column
            `detectors + j` for observable j.
        part_starts: Fault i has the parts from `part_starts[i]` up to `part_starts[i + 1]`.
        bases: Each detector's fourth coordinate, which is 0 for X, 1 for Z and 2 for a herald, or
            −1 if it has none of those.
    """

    detectors: int
    probabilities: Floats
    parts: Rows
    part_starts: Ints
    bases: Ints | None = None

    @staticmethod
    def of_whole(detectors: int, probabilities: Floats, symptoms: Rows) -> "ErrorModel":
        """Faults that are not decomposed, so that each has one part."""
        return ErrorModel(detectors, probabilities, symptoms, np.arange(len(probabilities) + 1))

    def __getstate__(self) -> dict[str, object]:
        """A worker is sent the model without its caches."""
        return vars(replace(self))

    def __len__(self) -> int:
        """The number of faults."""
        return len(self.probabilities)

    @property
    def width(self) -> int:
        """The number of detectors and observables."""
        return int(self.parts.shape[1])

    @property
    def observables(self) -> int:
        return self.width - self.detectors

    @cached_property
    def symptoms(self) -> Rows:
        """All that each fault flips: the sum of its parts."""
        is_whole = self.parts.shape[0] == len(self) and np.diff(self.part_starts).all()
        if is_whole:
            return self.parts
        entry_starts = self.parts.indptr[self.part_starts]
        return bits.rows_of(entry_starts, self.parts.indices, self.width)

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
        """The hash of each part."""
        return bits.hashes(self.parts)

    @cached_property
    def keys(self) -> Ints:
        """The hash of each symptom."""
        return bits.xor_by_row(self.part_keys, self.part_starts)

    @property
    def means(self) -> Floats:
        """A fault of p ≤ ½ occurs as the parity of a Poisson count, of the mean −ln(1 − 2p)/2."""
        return flip_mean(self.probabilities)

    def only(self, chosen: Ints | Mask) -> "ErrorModel":
        """Some of the faults, in the order given."""
        faults = np.flatnonzero(chosen) if chosen.dtype == bool else chosen.astype(np.int64)
        _, their_parts = bits.spans(self.part_starts, faults)
        return replace(
            self,
            probabilities=self.probabilities[faults],
            parts=self.parts[their_parts],
            part_starts=bits.starts_of(np.diff(self.part_starts)[faults]),
        )

    @cached_property
    def merged(self) -> "ErrorModel":
        """One whole fault for each symptom that flips anything. Shots have the same law."""
        return self.merged_as(self.probabilities, self.symptoms, self.keys)

    @cached_property
    def edges(self) -> "ErrorModel":
        """One fault for each distinct part, as matching sees them.

        Each has its true probability, but the parts of a fault no longer come together. So this is
        a model to decode with, and never one to draw shots from.
        """
        part_probabilities = self.probabilities[bits.owners(self.part_starts)]
        return self.merged_as(part_probabilities, self.parts, self.part_keys)

    @property
    def detected_edges(self) -> "ErrorModel":
        """Those of `edges` that flip a detector."""
        return self.edges.only(bits.sizes(self.edges.events) > 0)

    @cached_property
    def detected(self) -> "ErrorModel":
        """Those of `merged` that flip a detector."""
        is_detected = bits.sizes(self.merged.events) > 0
        return self.merged if is_detected.all() else self.merged.only(is_detected)

    def merged_as(
        self, probabilities: Floats, symptoms: Rows, keys: Ints | None = None
    ) -> "ErrorModel":
        """Other faults on the same detectors, with equal ones merged and empty ones dropped.

        `keys` are the symptoms' hashes, if the caller has them already.
        """
        if keys is None:
            keys = bits.hashes(symptoms)
        firsts, groups = bits.distinct(keys)
        merged_probabilities = odd_probabilities(groups, probabilities, len(firsts))
        kept = keys[firsts] != 0
        whole = self.of_whole(self.detectors, merged_probabilities[kept], symptoms[firsts[kept]])
        return replace(whole, bases=self.bases)


def odd_probabilities(groups: Ints, probabilities: Floats, count: int) -> Floats:
    """For each of `count` groups, the probability that an odd number of its faults occur.

    That is (1 − Π(1 − 2p))/2. The product is taken by logarithms, which keeps small probabilities
    accurate. Each fault above ½ changes its sign.
    """
    is_likely = probabilities > 0.5
    rarer_outcomes = np.where(is_likely, 1 - probabilities, probabilities)
    with np.errstate(divide="ignore"):  # A fault of ½ has the logarithm −∞, which is right.
        logs = np.log1p(-2 * rarer_outcomes)
    if_positive: Floats = -np.expm1(np.bincount(groups, logs, count)) / 2
    is_negative = np.bincount(groups, is_likely, count) % 2 == 1
    return np.where(is_negative, 1 - if_positive, if_positive)


def certain_flips(model: ErrorModel) -> Mask | None:
    """The columns that the faults above ½ flip between them, or None if there is no such fault."""
    is_likely = model.probabilities > 0.5
    if not is_likely.any():
        return None
    times_flipped = is_likely.astype(np.int64) @ model.symptoms
    is_flipped: Mask = times_flipped % 2 == 1
    return is_flipped


def without_certain_flips(model: ErrorModel) -> ErrorModel:
    """A fault of p > ½ is a certain flip and a fault of 1 − p. This keeps only the latter."""
    is_likely = model.probabilities > 0.5
    if not is_likely.any():
        return model
    complements = np.maximum(1 - model.probabilities, _NEVER)
    return replace(model, probabilities=np.where(is_likely, complements, model.probabilities))


def joined(models: Sequence[ErrorModel]) -> ErrorModel:
    """All the faults of models that have the same detectors and observables, model by model."""
    part_counts = np.concatenate([np.diff(model.part_starts) for model in models])
    return replace(
        models[0],
        probabilities=np.concatenate([model.probabilities for model in models]),
        parts=scipy.sparse.vstack([model.parts for model in models], format="csr"),
        part_starts=bits.starts_of(part_counts),
    )


def averaged(models: Sequence[ErrorModel]) -> ErrorModel:
    """The model in which each fault has the average of its Poisson means in these models.

    A fault that some model lacks has the mean 0 there. Faults keep their decompositions, so two
    ways of splitting one symptom stay two faults.
    """
    if len(models) == 1:
        return models[0]
    everything = joined(models)
    # The squares of the parts' hashes are not linear, so their XOR depends on the splitting.
    splitting_keys = bits.xor_by_row(everything.part_keys**2, everything.part_starts)
    firsts, groups = bits.distinct(splitting_keys ^ everything.keys)
    means = np.bincount(groups, everything.means) / len(models)
    return replace(everything.only(firsts), probabilities=flip_probability(means))


def side_by_side(models: Sequence[ErrorModel]) -> tuple[Rows, Floats]:
    """Lines up the faults of several models that have the same columns.

    Returns:
        The distinct symptoms, and a table of Poisson means with a row for each symptom and a column
        for each model.
    """
    firsts, groups = bits.distinct(np.concatenate([model.keys for model in models]))
    starts = bits.starts_of([len(model) for model in models])
    new_symptoms = []
    means = []
    for model, start, end in zip(models, starts, starts[1:]):
        first_seen_here = firsts[(start <= firsts) & (firsts < end)]
        new_symptoms.append(model.symptoms[first_seen_here - start])
        means.append(np.bincount(groups[start:end], model.means, len(firsts)))
    return scipy.sparse.vstack(new_symptoms, format="csr"), np.stack(means, axis=1)


def with_parts(faults: ErrorModel, parts: list[Rows], fault_of: Ints) -> ErrorModel:
    """The faults with other parts. Row i of the stacked `parts` belongs to fault `fault_of[i]`."""
    stacked = scipy.sparse.vstack(parts, format="csr")
    by_fault = np.argsort(fault_of, kind="stable")
    part_counts = np.bincount(fault_of, minlength=len(faults))
    return replace(faults, parts=stacked[by_fault], part_starts=bits.starts_of(part_counts))


def incidence(split: ErrorModel, edges: ErrorModel) -> Rows:
    """A row for each fault of `split`, with a one for each of the `edges` that is a part of it.

    Parts that are not among the edges are left out.
    """
    edge_of_part = Index(edges.keys)(split.part_keys)
    is_known = edge_of_part >= 0
    starts = bits.starts_of(is_known)[split.part_starts]
    return bits.rows_of(starts, edge_of_part[is_known], len(edges))
