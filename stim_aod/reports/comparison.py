"""A comparison: the table and the verdicts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import sinter

from stim_aod.errors import InputError, located
from stim_aod.experiment.identity import USUAL_VARIANT, Role, keys_with, setting_of
from stim_aod.experiment.interface import AnyExperiment
from stim_aod.files import PathLike
from stim_aod.reports.context import Context
from stim_aod.reports.grouping import grouped_rows, varied_variant_keys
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

_HEADINGS = {"distance": "sites", "total_strokes": "with rounds", "atoms_lost": "atoms lost"}
_EXTRAPOLATED = "extrapolated"  # The column that follows the rates.


class Comparison(Report):
    """A row for each scheme in each setting, and a verdict for each setting.

    Args:
        stats: The totals of sinter tasks.
        order: The schemes to list first. Ratios are to the first of them.
        experiments: Those that were sampled, if they are at hand, for their sizes.

    Attributes:
        rows: Each scheme's result in each setting. In JSON, each also has its setting's verdict.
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
        grouping = grouped_rows(self.stats, order)
        if not grouping.groups:
            raise InputError("there are no results to compare; take more shots first")
        self.context = Context(self.stats, experiments)
        self._estimates = grouping.shown
        self._keys = differing_keys([setting_of(rows[0].metadata) for rows in grouping.groups])
        self._require_keys()
        self._groups = []  # The rows of each setting.
        for rows in sorted(grouping.groups, key=self._place_of):
            self._groups.append([replace(row, sizes=self._sizes_of(row)) for row in rows])
        self.rows: list[Row] = [row for rows in self._groups for row in rows]
        self.verdicts: list[Verdict] = [judge(rows) for rows in self._groups]
        self.notes: list[str] = [*self._doubts(), *grouping.left_out]
        self.advice: list[str] = self._own_advice()

    @classmethod
    def from_file(cls, path: PathLike, *, order: Sequence[str] = ()) -> Self:
        """The comparison of the results in a sinter CSV."""
        stats = read_results(path)
        with located(path):
            return cls(stats, order=order)

    def __str__(self) -> str:
        keys = self._keys
        if not keys and self.rows[0].metadata.get("d"):
            keys = ["d"]
        verdicts = [
            f"{setting_text(verdict.setting, keys) or 'verdict'}: {verdict}"
            for verdict in self.verdicts
        ]
        legend = paragraphs([*self._legend(), *self._method_notes()])
        ending = paragraphs([*verdicts, *self.advice])
        return "\n\n".join([self._title, self._table(keys), legend, ending])

    def _require_keys(self) -> None:
        """The settings of a plain comparison may differ in any keys."""

    def _sizes_of(self, row: Row) -> dict[str, Any]:
        return self.context.sizes(row.metadata)

    def _own_advice(self) -> list[str]:
        return []

    def _place_of(self, rows: list[Row]) -> list[tuple[bool, Any]]:
        return [rank(rows[0].metadata.get(key)) for key in self._keys]

    def _records(self) -> list[dict[str, Any]]:
        return [
            {**row.to_dict(), "winner": verdict.winner, "verdict": str(verdict)}
            for rows, verdict in zip(self._groups, self.verdicts)
            for row in rows
        ]

    @property
    def _title(self) -> str:
        return self.context.title(row.metadata for row in self.rows)

    @property
    def _has_discards(self) -> bool:
        return any(row.discards for row in self.rows)

    @property
    def _has_extrapolations(self) -> bool:
        return any(row.sampled_d for row in self.rows)

    def _table(self, keys: list[str]) -> str:
        """Where the costs do not fit beside the rates, they get a table of their own."""
        labels = [*keys, "scheme"]
        rates = ["logical error", "ratio"]
        if self._has_discards:
            rates.append("kept")
        if self._has_extrapolations:
            rates.insert(1, _EXTRAPOLATED)
        costs = self._cost_keys()
        lines = [line for rows in self._groups for line in self._lines(rows, keys, costs)]

        def part(columns: list[str], lines: list[dict[str, Any]]) -> str:
            header = [*labels, *(_HEADINGS.get(column, column) for column in columns)]
            cells = ([line.get(column, "") for column in labels + columns] for line in lines)
            return table(header, cells, labels=len(labels))

        whole = part(rates + costs, lines)
        is_cut = "\n\n" in whole
        if not (is_cut and costs):
            return whole
        lines_with_costs = [line for line in lines if costs[0] in line]
        return f"{part(rates, lines)}\n\n{part(costs, lines_with_costs)}"

    def _cost_keys(self) -> list[str]:
        known = {key for row in self.rows for key in (*row.metadata, *row.sizes)}
        if not any(row.sizes.get("t_count") for row in self.rows):
            known.discard("t_count")
        return [key for key in (*keys_with(Role.COST), *self._shown_sizes) if key in known]

    @staticmethod
    def _lines(rows: list[Row], keys: list[str], costs: list[str]) -> Iterator[dict[str, Any]]:
        """One setting's lines of the table, each with its cells under their columns' names."""
        setting = {key: rows[0].metadata.get(key) for key in keys}
        for row in rows:
            figures = {**row.metadata, **row.sizes}
            yield {
                **setting,
                "scheme": row.scheme,
                "logical error": rate_text(row.rate),
                _EXTRAPOLATED: f"from {_distances_text(row)}" if row.sampled_d else "no",
                "ratio": factor_text(row.ratio),
                "kept": factor_text(row.kept),
                **{key: figures.get(key) for key in costs},
            }
        free_rates = {row.free_label: row.free_rate for row in rows if row.free_rate}
        for label, rate in free_rates.items():
            yield {**setting, "scheme": f"({label})", "logical error": rate_text(rate)}

    def _legend(self) -> Iterator[str]:
        shot = "kept shot" if self._has_discards else "shot"
        yield (
            f"Rates are per {shot}, with 95% intervals; the fidelity is 1 - rate. Ratios are to "
            f"each setting's first scheme. {self.context.legend}"
        )
        yield " ".join([*self._about_costs(), *self.context.timing])
        if any("min_gap" in row.metadata for row in self.rows):
            yield (
                "A shot is discarded if matching prefers its answer by less than min_gap decibels. "
                "That gap uses no noiseless last round, and no heralds."
            )
        if any("total_strokes" in row.metadata for row in self.rows):
            yield "The rounds move atoms too: `with rounds` counts every stroke of the circuit."
        yield from self._about_names()
        if "decoder" in self.rows[0].metadata:
            yield "Rows with different decoders are not ranked against each other."

    def _about_costs(self) -> Iterator[str]:
        moved = "the circuit's gates" if "circuit" in self.rows[0].metadata else "one gate"
        yield f"The columns strokes, sites and time_us count only the movement of {moved}."
        if any(row.sizes for row in self.rows):
            yield "duration_us is the whole run, with its rounds."

    def _about_names(self) -> Iterator[str]:
        """What the names in the table leave unsaid: the implied variant, and what `auto` took."""
        varied = varied_variant_keys([row.metadata for row in self.rows])
        for key, implied in USUAL_VARIANT.items():
            if key in varied and any(key not in row.metadata for row in self.rows):
                yield f"A scheme that names no {key} has {key}={implied}."
        for row in self.rows:
            if "chosen" in row.metadata:
                yield f"{self._name(row.metadata)} is {row.metadata['chosen']}."
            if "shape" in row.metadata:
                yield f"{self._name(row.metadata)} has a floor of {row.metadata['shape']}."

    def _method_notes(self) -> Iterator[str]:
        if any(estimate.is_shared for estimate in self._estimates):
            yield (
                "Where shots are shared, one decoder serves all schemes. That can move a "
                f"ratio by about {SHARED_DECODER_BIAS:.0%}, so a smaller gap counts as a tie."
            )
            direct = dict.fromkeys(row.scheme for row in self.rows if row.method == "direct")
            if direct:
                yield f"Sampled directly in some settings: {', '.join(direct)}."
        for method, words in ("rare", "by importance"), ("thinning", "by thinning"):
            rare = [estimate for estimate in self._estimates if estimate.method == method]
            if rare:
                places = dict.fromkeys(setting_text(estimate.metadata, ["d"]) for estimate in rare)
                where = f" at {', '.join(places)}" if all(places) else ""
                ending = "" if self._has_extrapolations else " Nothing is extrapolated."
                yield f"Rare failures were sampled {words}{where}.{ending}"
        if self._has_extrapolations:
            yield (
                "An extrapolated rate has no shots at its own distance. It is carried from smaller "
                "ones, over the sum of logical paths. Its interval allows for their shots, and for "
                "how far that method has missed rates that were sampled."
            )
        yield from self._about_floors()
        yield from self.notes

    def _about_floors(self) -> Iterator[str]:
        for estimate in self._estimates:
            if estimate.sampled_d and estimate.diagnostics["rate_floor"]:
                yield (
                    f"{self._name(estimate.metadata)}: {estimate.diagnostics['rate_floor']:.2e} of "
                    "its rate is from magic states or the circuit's own logical errors, which no "
                    "distance lowers."
                )

    def _doubts(self) -> Iterator[str]:
        for estimate in self._estimates:
            if estimate.doubt:
                name = self._name(estimate.metadata)
                yield f"{name}: its interval is widened, as {estimate.doubt}."

    def _name(self, metadata: Mapping[str, Any]) -> str:
        """How a note names a row of this table."""
        keys = [*self._keys, "scheme", "layout", "floor"]
        return setting_text(metadata, keys).replace("scheme=", "")


def _distances_text(row: Row) -> str:
    return "d=" + ",".join(map(str, row.sampled_d))
