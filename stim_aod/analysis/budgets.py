"""Error budgets: each cause's share of the logical error."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self, Unpack

import numpy as np
import sinter

from stim_aod.analysis.comparison import Report
from stim_aod.analysis.jobs import Job, retitled, sinter_task
from stim_aod.analysis.results import read_results
from stim_aod.analysis.rows import differing_keys, flat, setting_of
from stim_aod.analysis.sampling import Sampling, SamplingOptions, listed
from stim_aod.analysis.scoring import ScoringJob, has_independent_faults, mean_counts, moments
from stim_aod.analysis.statistics import Interval, Tally, quantile
from stim_aod.analysis.tables import rate_text, table
from stim_aod.decoding.choice import error_model
from stim_aod.decoding.mechanisms import mechanisms
from stim_aod.errors import InputError
from stim_aod.files import PathLike
from stim_aod.gadgets.grid import AnyExperiment

CAUSES = ("idle", "transport", "transfer", "gate", "reset", "readout", "own")
MIN_ERRORS = 30


@dataclass(frozen=True, kw_only=True)
class BudgetRow:
    """`shares` has each cause that occurs. It is empty if there were too few errors to tell."""

    metadata: Mapping[str, Any]
    rate: Interval
    shares: Mapping[str, Interval]


class Budget(Report):
    """A cause's share is ∂ ln(rate) / ∂ ln(its strength), over the sum for all causes."""

    def __init__(self, stats: Iterable[sinter.TaskStats]) -> None:
        self.stats = [each for each in stats if has_causes(each)]
        if not self.stats:
            raise InputError("these results hold no error budget; sample them with `budget`")
        self.rows = list(map(_row, self.stats))
        keys = differing_keys([setting_of(row.metadata) for row in self.rows])
        self._keys = [*(keys or ["d"]), "scheme"]
        self._causes = [cause for cause in CAUSES if any(cause in r.shares for r in self.rows)]

    @classmethod
    def from_file(cls, path: PathLike) -> Self:
        """The budget in a sinter CSV that `budget` wrote."""
        return cls(read_results(path))

    def to_json(self) -> str:
        """A list with an object for each experiment."""
        entries = [{**row.metadata, **flat("rate", row.rate)} for row in self.rows]
        for entry, row in zip(entries, self.rows):
            for cause, share in row.shares.items():
                entry |= flat(f"{cause}_share", share)
        return json.dumps(entries, indent=1)

    def __str__(self) -> str:
        def cell(share: Interval | None) -> str | None:
            return share and f"{share.value:.1%} +-{100 * (share.high - share.value):.1f}"

        lines = (
            [*map(row.metadata.get, self._keys), rate_text(row.rate)]
            + [cell(row.shares.get(cause)) for cause in self._causes]
            for row in self.rows
        )
        legend = "Shares are of the rate's sensitivity to each cause. All intervals are 95%."
        if not all(row.shares for row in self.rows):
            legend += f"\nA row with under {MIN_ERRORS} errors gets no shares; take more shots."
        return f"{table([*self._keys, 'logical error', *self._causes], lines)}\n\n{legend}"


def budget(experiments: Iterable[AnyExperiment], **options: Unpack[SamplingOptions]) -> Budget:
    """Each experiment's logical error, split among its causes from one set of shots."""
    sampling = Sampling(**options)
    return Budget(sampling.run([_job(each, sampling.decoder) for each in listed(experiments)]))


def has_causes(stats: sinter.TaskStats) -> bool:
    """Whether these totals are those of a budget."""
    metadata = stats.json_metadata
    return isinstance(metadata, dict) and "causes" in metadata and "moments" in metadata


def _job(experiment: AnyExperiment, decoder: str) -> Job:
    """The derivative is the mean count of a cause's faults in failing shots, less that in all."""
    task = sinter_task(experiment, decoder)
    if task.postselection_mask is not None or not has_independent_faults(task.circuit):
        raise InputError("a budget needs independent faults and no postselection; use compare")
    by_cause: dict[str, list[Any]] = {cause: [] for cause in CAUSES}
    for fault in mechanisms(error_model(experiment.circuit("strokes"))):
        by_cause.get(fault.tag, by_cause["own"]).append((fault.probability, fault.symptom))
    causes = [cause for cause in CAUSES if by_cause[cause]]
    if not causes:
        raise InputError("the circuit has no noise to split; choose other hardware")
    symptoms, means = mean_counts([by_cause[cause] for cause in causes])
    total = means.sum(axis=1)
    task = retitled(task, {**task.json_metadata, "causes": causes, "moments": len(causes)})
    return ScoringJob(task, symptoms, total, means / total[:, None], means.sum(axis=0), False)


def _row(stats: sinter.TaskStats) -> BudgetRow:
    metadata = {k: v for k, v in stats.json_metadata.items() if k not in ("causes", "moments")}
    sums, products = moments(stats)
    shares = {}
    if stats.errors >= MIN_ERRORS and sums.sum() > 0:
        for own, cause in zip(np.eye(len(sums)), stats.json_metadata["causes"]):
            share = float(own @ sums / sums.sum())
            deviation = math.sqrt(abs(float((own - share) @ products @ (own - share)))) / sums.sum()
            reach = quantile(stats.errors) * float(deviation)
            shares[cause] = Interval(share, share - reach, share + reach)
    return BudgetRow(metadata=metadata, rate=Tally(stats.errors, stats.shots).rate(), shares=shares)
