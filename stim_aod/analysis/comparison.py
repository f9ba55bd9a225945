"""Comparing schemes: what to sample, and the table and verdicts that come of it."""

import html
import json
from collections.abc import Iterable, Sequence
from typing import Self, Unpack

import sinter

from stim_aod.analysis import reweighting
from stim_aod.analysis.jobs import Job, retitled, sinter_task
from stim_aod.analysis.results import read_results
from stim_aod.analysis.rows import (
    FREE,
    Row,
    complement,
    differing_keys,
    grouped_rows,
    key_of,
    rank,
    setting_of,
)
from stim_aod.analysis.sampling import Sampling, SamplingOptions, listed
from stim_aod.analysis.tables import factor_text, rate_text, setting_text, table
from stim_aod.analysis.verdict import Verdict, judge
from stim_aod.errors import InputError, located, one_of, warn
from stim_aod.files import PathLike
from stim_aod.gadgets.grid import AnyExperiment

METHODS = ("reweight", "direct")


class Report:
    """A result that prints as a table, and shows its table and plot in Jupyter."""

    def _repr_html_(self) -> str:
        from stim_aod.viz.plots import inline_plot

        return f"<pre>{html.escape(str(self))}</pre>{inline_plot(self)}"


class Comparison(Report):
    """A row for each scheme in each setting, and a verdict for each setting.

    Ratios are to the first scheme of `order`; schemes that it leaves out follow by name.
    """

    def __init__(self, stats: Iterable[sinter.TaskStats], *, order: Sequence[str] = ()) -> None:
        self.stats = list(stats)
        groups = grouped_rows(self.stats, order)
        if not groups:
            raise InputError("there are no results to compare; take more shots first")
        self._keys = differing_keys([setting_of(rows[0].metadata) for rows in groups])
        self._groups = sorted(
            groups, key=lambda g: [rank(g[0].metadata.get(k)) for k in self._keys]
        )
        self.rows: list[Row] = [row for rows in self._groups for row in rows]
        self.verdicts: list[Verdict] = list(map(judge, self._groups))

    @classmethod
    def from_file(cls, path: PathLike, *, order: Sequence[str] = ()) -> Self:
        """The comparison of the results in a sinter CSV."""
        stats = read_results(path)
        with located(path):
            return cls(stats, order=order)

    def to_json(self) -> str:
        """A list with an object for each row, which also holds its setting's verdict."""
        entries = [
            {**row.to_dict(), "winner": verdict.winner, "verdict": str(verdict)}
            for rows, verdict in zip(self._groups, self.verdicts)
            for row in rows
        ]
        return json.dumps(entries, indent=1)

    def __str__(self) -> str:
        keys = self._keys or [key for key in ["d"] if self.rows[0].metadata.get(key)]
        verdicts = [f"{setting_text(v.setting, keys) or 'verdict'}: {v}" for v in self.verdicts]
        return "\n\n".join([self._title, self._table(keys), self._legend(), "\n".join(verdicts)])

    @property
    def _title(self) -> str:
        settings = [verdict.setting for verdict in self.verdicts]
        common = [k for k, v in settings[0].items() if all(s.get(k) == v for s in settings)]
        common.sort(key=lambda key: (key != "gadget", key))
        return setting_text(settings[0], (key for key in common if key not in ("code", "circuit")))

    def _table(self, keys: list[str]) -> str:
        header = [*keys, "scheme", "strokes", "distance", "time_us", "logical error", "fidelity"]
        header += ["ratio", *["discarded"] * any(row.discards for row in self.rows)]
        lines = []
        for rows in self._groups:
            setting = [rows[0].metadata.get(key) for key in keys]
            for row in rows:
                costs = [row.metadata.get(key) for key in ("strokes", "distance", "time_us")]
                rates = [rate_text(row.rate), factor_text(row.fidelity), factor_text(row.ratio)]
                name = row.scheme + (f" ({c})" if (c := row.metadata.get("chosen")) else "")
                lines.append([*setting, name, *costs, *rates, rate_text(row.discard_rate)])
            if free := rows[0].free_rate:
                rates = [rate_text(free), factor_text(complement(free))]
                lines.append([*setting, "(free movement)", None, None, 0, *rates, None, None])
        return table(header, (line[: len(header)] for line in lines))

    def _legend(self) -> str:
        decoders = ", ".join(dict.fromkeys(row.decoder for row in self.rows))
        lines = [
            f"Rates are per shot, with 95% intervals; decoder: {decoders}. Ratios are to each "
            "setting's first scheme.",
            "Distances are true lengths in lattice sites, where a surface code's data atoms stand "
            "two apart.",
        ]
        return "\n".join([*lines, *self._method_notes()])

    def _method_notes(self) -> list[str]:
        if all(row.method == "direct" for row in self.rows):
            return []
        direct = dict.fromkeys(row.scheme for row in self.rows if row.method == "direct")
        return [
            "Shots were reweighted, so one decoder serves all schemes; decoders of their own can "
            "move a ratio by up to about 1%.",
            *[f"Sampled directly in some settings: {', '.join(direct)}."] * bool(direct),
        ]


def compare(
    experiments: Iterable[AnyExperiment],
    *,
    method: str = "reweight",
    free_movement: bool = True,
    **options: Unpack[SamplingOptions],
) -> Comparison:
    """Rank the schemes of experiments that are otherwise alike.

    `reweight` shares one set of shots among schemes where that is sound, and says where it is not;
    `direct` samples each apart. `free_movement` adds each setting's rate if moving cost nothing.
    """
    method, sampling = one_of("method", method, METHODS), Sampling(**options)
    everything = listed(experiments)
    jobs: list[Job] = []
    task_of: dict[str, sinter.Task] = {}
    for rivals in _rivals(everything):
        tasks = [sinter_task(experiment, sampling.decoder) for experiment in rivals]
        task_of |= {key_of(task.json_metadata): task for task in tasks}
        if method == "reweight" and len(tasks) > 1:
            shared, left_out = reweighting.shared_jobs(tasks)
            jobs += [*shared, *(_directly(task, why) for task, why in left_out)]
        else:
            jobs += map(Job, tasks)
        if free_movement:
            free = rivals[0].on(rivals[0]._hardware.with_free_movement())
            metadata = {**setting_of(rivals[0].metadata), "scheme": FREE}
            jobs.append(Job(retitled(sinter_task(free, sampling.decoder), metadata)))
    stats = sampling.run(jobs)
    again = [
        _directly(task_of[key_of(member)], "the shared shots had too few effective errors")
        for each in stats
        if reweighting.is_shared(each.json_metadata) and not reweighting.tallies(each)
        for member in reweighting.members(each.json_metadata)
    ]
    stats += sampling.run(again) if again else []
    return Comparison(stats, order=[experiment.metadata["scheme"] for experiment in everything])


def _rivals(experiments: Iterable[AnyExperiment]) -> list[list[AnyExperiment]]:
    groups: dict[str, dict[str, AnyExperiment]] = {}
    for experiment in experiments:
        metadata = experiment.metadata
        group = groups.setdefault(key_of(setting_of(metadata)), {})
        first = group.setdefault(metadata["scheme"], experiment)
        if first.metadata != metadata or metadata["scheme"] == FREE:
            raise InputError(f"two schemes are both called {metadata['scheme']!r}; relabel one")
    return [list(group.values()) for group in groups.values()]


def _directly(task: sinter.Task, why: str) -> Job:
    warn(f"{setting_text(task.json_metadata, ['d', 'scheme'])}: sampling directly, because {why}")
    return Job(task)
