"""A comparison: the table and the verdicts."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Self

import sinter

from stim_aod.errors import InputError, located
from stim_aod.experiment.identity import setting_of
from stim_aod.experiment.interface import AnyExperiment
from stim_aod.files import PathLike
from stim_aod.reports.context import Context
from stim_aod.reports.grouping import grouped_rows
from stim_aod.reports.report import Report
from stim_aod.reports.rows import Row
from stim_aod.reports.tables import (
    differing_keys,
    factor_text,
    paragraphs,
    rank,
    rate_text,
    setting_text,
    table,
)
from stim_aod.reports.verdict import SHARED_DECODER_BIAS, Verdict, judge
from stim_aod.running.results import read_results

_COSTS = ("strokes", "distance", "time_us", "total_strokes", "atoms_lost")
_HEADINGS = {"distance": "sites", "total_strokes": "with rounds", "atoms_lost": "atoms lost"}


class Comparison(Report):
    """A row for each scheme in each setting, and a verdict for each setting.

    Args:
        stats: The totals of sinter tasks.
        order: The schemes to list first. Ratios are to the first of them.
        experiments: Those that were sampled, if they are at hand, for their sizes.

    Attributes:
        rows: Each scheme's result in each setting.
        verdicts: Each setting's ranking.
        notes: Why some stored rows are not in the table, and what else qualifies a rate.
        advice: What was not compared, but is predicted to do much better.
    """

    _shown_sizes: tuple[str, ...] = ("duration_us", "atoms", "t_count")

    def __init__(
        self,
        stats: Iterable[sinter.TaskStats],
        *,
        order: Sequence[str] = (),
        experiments: Sequence[AnyExperiment] = (),
    ) -> None:
        self.stats = list(stats)
        groups, self._estimates, left_out = grouped_rows(self.stats, order)
        if not groups:
            raise InputError("there are no results to compare; take more shots first")
        self.context = Context(self.stats, experiments)
        groups = [[replace(r, sizes=self._sizes_of(r)) for r in rows] for rows in groups]
        self._keys = differing_keys([setting_of(rows[0].metadata) for rows in groups])
        self._require_keys()
        groups.sort(key=lambda rows: [rank(rows[0].metadata.get(key)) for key in self._keys])
        self._groups = groups
        self.rows: list[Row] = [row for rows in self._groups for row in rows]
        self.verdicts: list[Verdict] = list(map(judge, self._groups))
        self.notes: list[str] = [*self._doubts(), *left_out]
        self.advice: list[str] = self._own_advice()

    def _require_keys(self) -> None:
        """The settings of a plain comparison may differ in any keys."""

    def _sizes_of(self, row: Row) -> dict[str, Any]:
        return self.context.sizes(row.metadata)

    def _own_advice(self) -> list[str]:
        return []

    @classmethod
    def from_file(cls, path: PathLike, *, order: Sequence[str] = ()) -> Self:
        """The comparison of the results in a sinter CSV."""
        stats = read_results(path)
        with located(path):
            return cls(stats, order=order)

    def to_json(self) -> str:
        """A list with an object for each row, which also holds its setting's verdict."""
        judged = ((row, v) for rows, v in zip(self._groups, self.verdicts) for row in rows)
        entries = [{**row.to_dict(), "winner": v.winner, "verdict": str(v)} for row, v in judged]
        return json.dumps(entries, indent=1)

    def __str__(self) -> str:
        keys = self._keys or [key for key in ["d"] if self.rows[0].metadata.get(key)]
        verdicts = [f"{setting_text(v.setting, keys) or 'verdict'}: {v}" for v in self.verdicts]
        legend = paragraphs([*self._legend(), *self._method_notes()])
        ending = paragraphs([*verdicts, *self.advice])
        return "\n\n".join([self._title, self._table(keys), legend, ending])

    @property
    def _title(self) -> str:
        return self.context.title(row.metadata for row in self.rows)

    def _table(self, keys: list[str]) -> str:
        """Where the costs do not fit beside the rates, they get a table of their own."""
        known = {key for row in self.rows for key in (*row.metadata, *row.sizes)}
        costs = [key for key in (*_COSTS, *self._shown_sizes) if key in known]
        costs = [k for k in costs if k != "t_count" or any(row.sizes.get(k) for row in self.rows)]
        header = [*keys, "scheme", "logical error", "ratio"]
        if any(row.discards for row in self.rows):
            header.append("kept")
        labels, end = len(keys) + 1, len(header)
        lines: list[list[Any]] = [[*header, *(_HEADINGS.get(k, k) for k in costs)]]
        for rows in self._groups:
            setting = [rows[0].metadata.get(key) for key in keys]
            for row in rows:
                rates = [rate_text(row.rate), factor_text(row.ratio), factor_text(row.kept)]
                cells = [*setting, row.scheme, *rates][:end]
                lines.append([*cells, *map({**row.metadata, **row.sizes}.get, costs)])
            if free := rows[0].free_rate:
                cells = [*setting, "(free movement)", rate_text(free)]
                lines.append(cells + [""] * (end + len(costs) - len(cells)))
        whole = table(lines[0], lines[1:], labels=labels)
        if "\n\n" not in whole or not costs:
            return whole
        of_rates = [line[:end] for line in lines]
        parts = of_rates, [line[:labels] + line[end:] for line in lines if line[-1] != ""]
        return "\n\n".join(table(part[0], part[1:], labels=labels) for part in parts)

    def _legend(self) -> Iterator[str]:
        shot = "kept shot" if any(row.discards for row in self.rows) else "shot"
        yield (
            f"Rates are per {shot}, with 95% intervals; the fidelity is 1 - rate. Ratios are to "
            f"each setting's first scheme. {self.context.legend}"
        )
        yield from self._about_costs()
        if any("min_gap" in row.metadata for row in self.rows):
            yield (
                "A shot is discarded if matching prefers its answer by less than min_gap decibels. "
                "That gap uses no noiseless last round, and no heralds."
            )
        if any("total_strokes" in row.metadata for row in self.rows):
            yield "The rounds move atoms too: `with rounds` counts every stroke of the circuit."
        for row in self.rows:
            if chosen := row.metadata.get("chosen"):
                yield f"{self._name(row.metadata)} is {chosen}."
        if "decoder" in self.rows[0].metadata:
            yield "Rows with different decoders are not ranked against each other."

    def _about_costs(self) -> Iterator[str]:
        whole = "the circuit's gates" if "circuit" in self.rows[0].metadata else "one gate"
        times = f"strokes, sites and time_us count only the movement of {whole}"
        if any(row.sizes for row in self.rows):
            times += ". duration_us is the whole run, with its rounds, gates and readouts"
        yield f"The columns {times}."

    def _method_notes(self) -> Iterator[str]:
        if any(estimate.is_shared for estimate in self._estimates):
            yield (
                "Where shots are shared, one decoder serves all schemes. That can move a "
                f"ratio by about {SHARED_DECODER_BIAS:.0%}, so a smaller gap counts as a tie."
            )
            direct = dict.fromkeys(row.scheme for row in self.rows if row.method == "direct")
            if direct:
                yield f"Sampled directly in some settings: {', '.join(direct)}."
        if rare := [each for each in self._estimates if each.method == "rare"]:
            places = dict.fromkeys(setting_text(each.metadata, ["d"]) for each in rare)
            where = f" at {', '.join(places)}" if all(places) else ""
            yield f"Rare failures were sampled by importance{where}. Nothing is extrapolated."
        yield from self.notes

    def _doubts(self) -> Iterator[str]:
        for each in self._estimates:
            if each.doubt:
                yield f"{self._name(each.metadata)}: its interval is widened, as {each.doubt}."

    def _name(self, metadata: Any) -> str:
        keys = [*self._keys, "scheme", "layout", "floor"]
        return setting_text(metadata, keys).replace("scheme=", "")
