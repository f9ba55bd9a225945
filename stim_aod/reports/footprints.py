"""Footprints: the distance, atoms and time that a target needs."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sinter

from stim_aod.estimators.statistics import Interval
from stim_aod.experiment.identity import COST_KEYS
from stim_aod.experiment.interface import AnyExperiment, Built
from stim_aod.reports.answers import Answer, Table
from stim_aod.reports.rows import Row, flat
from stim_aod.reports.tables import factor_text, rate_text, setting_text


@dataclass(frozen=True, kw_only=True)
class FootprintRow(Answer):
    """What one scheme on one machine needs to reach the target.

    Attributes:
        d: The least distance that reaches the target, or None if no sampled one does.
        sampled_d: That distance, or else that of the lowest rate. The other figures are for it.
    """

    d: int | None
    sampled_d: int
    atoms: int
    time_us: float  # Of the whole experiment, with its rounds.
    rate: Interval
    suppression: Interval | None  # Λ: the factor by which a step of 2 in distance lowers the rate.
    rates: Mapping[int, Interval]  # At every distance that was sampled.
    note: str = ""
    kept: Interval | None = None

    def __repr__(self) -> str:
        return f"<stim_aod.FootprintRow {self.scheme}: d={self.d}, {rate_text(self.rate)}>"

    def to_dict(self) -> dict[str, Any]:
        """Flat and fit for JSON. Atoms and time are None with `d`."""
        costs = {"atoms": self.d and self.atoms, "time_us": self.d and self.time_us}
        costs |= {key: self.d and size for key, size in self.sizes.items()}
        found = {**self.metadata, "d": self.d, "sampled_d": self.sampled_d, **costs}
        found |= flat("kept", self.kept) if self.kept else {}
        found |= flat("rate", self.rate) | flat("lambda", self.suppression)
        sampled = [{"d": d, **flat("rate", rate)} for d, rate in self.rates.items()]
        return found | {"note": self.note, "sampled": sampled}

    def _cells(self) -> list[object]:
        costs = [self.d, self.atoms, f"{self.time_us:.6g}"] if self.d else ["none", None, None]
        rate = rate_text(self.rate) + ("" if self.d else f" at d={self.sampled_d}")
        return [*costs, rate, self.suppression and factor_text(self.suppression)]


class Footprint(Table):
    """A row for each scheme and machine. It comes from `footprint`.

    Args:
        target, rows, stats, notes: Its attributes. `stats` has every task that was sampled.
        experiments: Those that were sampled, if they are at hand.
    """

    _columns = ["d", "atoms", "time_us", "logical error", "Lambda"]

    def __init__(
        self,
        target: float,
        rows: Sequence[FootprintRow],
        stats: Sequence[sinter.TaskStats],
        notes: Sequence[str],
        experiments: Sequence[AnyExperiment] = (),
    ) -> None:
        super().__init__(rows, stats, notes, experiments)
        self.target = target
        self._legend = (
            f"d is the least distance whose whole 95% interval is below {target:g}. It and "
            "the distance below it were sampled. Time is that of the whole experiment, with its "
            "rounds. Lambda is the factor by which the last step of 2 in distance lowered the rate."
        )

    def to_json(self) -> str:
        """A list with an object for each row."""
        return json.dumps([{**row.to_dict(), "target": self.target} for row in self.rows], indent=1)

    def _row_notes(self, names: list[str]) -> Iterator[str]:
        for row in self.rows:
            kept = row.kept and f"{factor_text(row.kept)} of the shots are kept"
            for note in filter(None, [row.note, kept]):
                yield f"{setting_text(row.metadata, names)}: {note}."


def has_stopped_helping(rates: Mapping[int, Interval]) -> bool:
    """Whether the rate is surely higher than at a lesser distance, or has stayed level twice."""
    *earlier, last = (rates[d] for d in sorted(rates))
    if any(last.low > each.high for each in earlier):
        return True
    return len(earlier) > 1 and last.value > 0 and earlier[-2].value < 1.2 * last.value


def footprint_row(
    sampled: Mapping[int, tuple[Row, Built]], target: float, stop: str = ""
) -> FootprintRow:
    """`stop` is why the search could not go on, if it was cut short."""
    rates = {d: sampled[d][0].rate for d in sorted(sampled)}
    found = min((d for d, rate in rates.items() if rate.high < target), default=None)
    shown = found or min(rates, key=lambda d: rates[d].high)
    (row, built), last = sampled[shown], found or max(rates)
    before = max((d for d in rates if d < last), default=None)
    suppression, note = None, ""
    if before is not None and rates[last].value > 0:
        ratio = sampled[before][0].over(sampled[last][0])
        suppression = Interval(*(each ** (2 / (last - before)) for each in ratio))
    if found is None and has_stopped_helping(rates):
        note = f"distance stops helping after d={shown}"
    elif found is None and rates[last].low <= target:
        note = f"the shots at d={last} only bound the rate, and do not place it against the target"
    elif found is None:
        note = stop or f"no distance up to {last} reaches the target"
    elif before is not None and rates[before].low <= target:
        note = f"d={before} may reach the target too, as its interval holds it"
    varying = {"d", "chosen", "schedule", "code", *COST_KEYS} | (
        {"rounds"} if len({r.metadata.get("rounds") for r, _ in sampled.values()}) > 1 else set()
    )
    return FootprintRow(
        metadata={key: value for key, value in row.metadata.items() if key not in varying},
        d=found,
        sampled_d=shown,
        atoms=built.atoms,
        time_us=built.total_us,
        rate=row.rate,
        suppression=suppression,
        rates=rates,
        note=note,
        sizes=built.sizes,
        kept=row.kept if row.discards else None,
    )
