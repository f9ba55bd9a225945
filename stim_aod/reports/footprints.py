"""Footprints: the distance, atoms and time that a target needs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import sinter

from stim_aod.estimators.statistics import Interval
from stim_aod.experiment.identity import Role, without
from stim_aod.experiment.interface import AnyExperiment, Built
from stim_aod.reports.answers import Answer, Table
from stim_aod.reports.rows import Row, flat
from stim_aod.reports.tables import factor_text, rate_text, setting_text

_LEAST_GAIN = 1.2  # A rate that falls by less over two steps of distance has stayed level.


class Sampled(NamedTuple):
    """One distance of a search: its result, and what its circuit took."""

    row: Row
    built: Built


@dataclass(frozen=True, kw_only=True)
class FootprintRow(Answer):
    """What one scheme on one machine needs to reach the target.

    Attributes:
        d: The least distance that reaches the target, or None if no sampled one does.
        sampled_d: That distance, or else that of the lowest rate. The other figures are for it.
        atoms, time_us, rate: Those of the whole experiment, with its rounds.
        suppression: Λ, the factor by which the last step of 2 in distance lowered the rate.
        rates: The rate at every distance that was sampled.
        note: Why there is no `d`, or why a lesser one may do.
        kept: The share of the shots that are not discarded, if any are.
    """

    d: int | None
    sampled_d: int
    atoms: int
    time_us: float
    rate: Interval
    suppression: Interval | None
    rates: Mapping[int, Interval]
    note: str = ""
    kept: Interval | None = None

    def __repr__(self) -> str:
        return f"<stim_aod.FootprintRow {self.scheme}: d={self.d}, {rate_text(self.rate)}>"

    def to_dict(self) -> dict[str, Any]:
        """Flat and fit for JSON. Atoms and time are None if no distance reaches the target."""
        costs = {"atoms": self.atoms, "time_us": self.time_us, **self.sizes}
        return {
            **self.metadata,
            "d": self.d,
            "sampled_d": self.sampled_d,
            **(costs if self.d else dict.fromkeys(costs)),
            **(flat("kept", self.kept) if self.kept else {}),
            **flat("rate", self.rate),
            **flat("lambda", self.suppression),
            "note": self.note,
            "sampled": [{"d": d, **flat("rate", rate)} for d, rate in self.rates.items()],
        }

    def _cells(self) -> list[object]:
        suppression = factor_text(self.suppression) if self.suppression else None
        if not self.d:
            return [
                "none",
                None,
                None,
                f"{rate_text(self.rate)} at d={self.sampled_d}",
                suppression,
            ]
        return [self.d, self.atoms, f"{self.time_us:.6g}", rate_text(self.rate), suppression]


class Footprint(Table):
    """A row for each scheme and machine. It comes from `footprint`.

    Args:
        target, rows, stats, notes: Its attributes. `stats` has every task that was sampled.
        experiments: Those that were sampled, if they are at hand.
    """

    _columns = ["d", "atoms", "time_us", "logical error", "Lambda"]
    _shows_time = True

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

    def _records(self) -> list[dict[str, Any]]:
        return [{**row.to_dict(), "target": self.target} for row in self.rows]

    def _row_notes(self, labels: list[str]) -> Iterator[str]:
        for row in self.rows:
            name = setting_text(row.metadata, labels)
            if row.note:
                yield f"{name}: {row.note}."
            if row.kept:
                yield f"{name}: {factor_text(row.kept)} of the shots are kept."


def has_stopped_helping(rates: Mapping[int, Interval]) -> bool:
    """Whether the rate is surely higher than at a lesser distance, or has stayed level twice."""
    *earlier, last = (rates[d] for d in sorted(rates))
    if any(last.low > rate.high for rate in earlier):
        return True
    return len(earlier) > 1 and last.value > 0 and earlier[-2].value < _LEAST_GAIN * last.value


def footprint_row(sampled: Mapping[int, Sampled], target: float, stop: str = "") -> FootprintRow:
    """The answer of a search. `stop` is why it could not go on, if it was cut short."""
    rates = {d: sampled[d].row.rate for d in sorted(sampled)}
    enough_d = min((d for d, rate in rates.items() if rate.high < target), default=None)
    shown_d = enough_d or min(rates, key=lambda d: rates[d].high)
    last_d = enough_d or max(rates)
    previous_d = max((d for d in rates if d < last_d), default=None)

    suppression = None
    if previous_d is not None and rates[last_d].value > 0:
        fall = sampled[previous_d].row.over(sampled[last_d].row)
        suppression = Interval(*(end ** (2 / (last_d - previous_d)) for end in fall))

    note = ""
    if enough_d is not None:
        if previous_d is not None and rates[previous_d].low <= target:
            note = f"d={previous_d} may reach the target too, as its interval holds it"
    elif has_stopped_helping(rates):
        note = f"distance stops helping after d={shown_d}"
    elif rates[last_d].low <= target:
        note = (
            f"the shots at d={last_d} only bound the rate, and do not place it against the target"
        )
    else:
        note = stop or f"no distance up to {last_d} reaches the target"

    row, built = sampled[shown_d]
    return FootprintRow(
        metadata=_at_every_distance([point.row.metadata for point in sampled.values()]),
        d=enough_d,
        sampled_d=shown_d,
        atoms=built.atoms,
        time_us=built.total_us,
        rate=row.rate,
        suppression=suppression,
        rates=rates,
        note=note,
        sizes=built.sizes,
        kept=row.kept if row.discards else None,
    )


def _at_every_distance(rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The metadata that does not follow from the distance. The rounds may have been fixed."""
    shared = without(rows[-1], Role.DISTANCE, Role.RESOLVED, Role.COST)
    rounds = {metadata.get("rounds") for metadata in rows}
    if len(rounds) == 1:
        shared["rounds"] = rounds.pop()
    return shared
