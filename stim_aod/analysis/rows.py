"""From sinter's totals to a row for each scheme, set among its rivals."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sinter

from stim_aod.analysis import reweighting
from stim_aod.analysis.statistics import Interval, Tally

FREE = "free-movement"  # The scheme of the baseline's task.

_SCHEME_KEYS = ("scheme", "chosen", "schedule", "targets", "strokes", "distance", "time_us")


@dataclass(frozen=True, kw_only=True)
class Row:
    """One scheme in one setting. Rates are per kept shot of the whole experiment.

    If `method` is `reweight`, `shots` and `errors` are those of the sample that it shares.
    """

    metadata: Mapping[str, Any]
    decoder: str
    method: str
    shots: int
    errors: int
    discards: int
    ratio: Interval  # The rate over that of the setting's first scheme.
    free_rate: Interval | None = None  # The rate with free movement, if that was sampled.
    _tally: Tally = field(repr=False, compare=False)

    @property
    def scheme(self) -> str:
        return str(self.metadata.get("scheme", self.decoder))

    @property
    def rate(self) -> Interval:
        """The chance that any observable is decoded wrongly."""
        return self._tally.rate()

    @property
    def fidelity(self) -> Interval:
        """1 − rate. In the bell basis, this is the logical process fidelity."""
        return complement(self.rate)

    @property
    def discard_rate(self) -> Interval:
        return Tally(self.discards, self.shots).rate()

    def to_dict(self) -> dict[str, Any]:
        """Flat and fit for JSON: an undefined or infinite value is None."""
        counts = {key: getattr(self, key) for key in ("shots", "errors", "discards")}
        found = {"d": None, **self.metadata, "decoder": self.decoder, "method": self.method}
        found |= {"scheme": self.scheme, **counts, "effective_errors": self._tally.errors}
        for name in "rate", "fidelity", "ratio", "free_rate", "discard_rate":
            found |= flat(name, getattr(self, name))
        return found


def complement(rate: Interval) -> Interval:
    return Interval(1 - rate.value, 1 - rate.high, 1 - rate.low)


def flat(name: str, interval: Interval | None) -> dict[str, float | None]:
    """An interval as three JSON keys."""
    values = [v if math.isfinite(v) else None for v in interval or [math.nan] * 3]
    return dict(zip([name, f"{name}_low", f"{name}_high"], values))


def setting_of(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """What rival schemes have in common."""
    return {key: value for key, value in metadata.items() if key not in _SCHEME_KEYS}


def key_of(mapping: Mapping[str, Any]) -> str:
    return json.dumps(mapping, sort_keys=True)


def rank(value: Any) -> tuple[bool, Any]:
    """A sort key for metadata values: numbers in order, then the rest as text."""
    return (False, value) if isinstance(value, int | float) else (True, str(value))


def grouped_rows(everything: Iterable[sinter.TaskStats], order: Sequence[str]) -> list[list[Row]]:
    """The rows of each setting. Schemes named in `order` come first, in that order."""
    best: dict[tuple[str, str], Row] = {}
    for row in (row for stats in everything for row in _rows(stats)):
        rival = best.setdefault((key_of(row.metadata), row.decoder), row)
        if row._tally.shots > rival._tally.shots:  # The same experiment, sampled in two ways.
            best[key_of(row.metadata), row.decoder] = row
    if any(count > 1 for count in Counter(key for key, _ in best).values()):
        best = {k: replace(r, metadata={**r.metadata, "decoder": k[1]}) for k, r in best.items()}
    groups: dict[str, list[Row]] = {}
    for row in best.values():
        groups.setdefault(key_of(setting_of(row.metadata)), []).append(row)
    place = {scheme: index for index, scheme in enumerate(dict.fromkeys(order))}
    result = []
    for rows in groups.values():
        free = next((row.rate for row in rows if row.scheme == FREE), None)
        rows = [row for row in rows if row.scheme != FREE]
        rows.sort(key=lambda row: (place.get(row.scheme, len(place)), row.scheme))
        result.append(
            [replace(r, ratio=r._tally.over(rows[0]._tally), free_rate=free) for r in rows]
        )
    return [rows for rows in result if rows]


def differing_keys(settings: Sequence[Mapping[str, Any]]) -> list[str]:
    """The keys that tell the settings apart, with the distance first and dependent ones dropped."""
    keys = sorted({key for each in settings for key in each}, key=lambda k: (k != "d", k != "p", k))

    def kinds(chosen: list[str]) -> int:
        return len({key_of({key: each.get(key) for key in chosen}) for each in settings})

    kept = [key for key in keys if kinds([key]) > 1]
    for key in reversed(list(kept)):
        if key != "d" and kinds([other for other in kept if other != key]) == kinds(kept):
            kept.remove(key)
    return kept


def _rows(stats: sinter.TaskStats) -> list[Row]:
    metadata = stats.json_metadata
    metadata = metadata if isinstance(metadata, dict) else {"metadata": metadata}
    if reweighting.is_shared(metadata):
        method, found = "reweight", zip(reweighting.members(metadata), reweighting.tallies(stats))
    else:
        plain = {key: value for key, value in metadata.items() if key not in ("moments", "causes")}
        method, found = "direct", zip([plain], [Tally(stats.errors, stats.shots - stats.discards)])
    counts = {"shots": stats.shots, "errors": stats.errors, "discards": stats.discards}
    same = Interval(1.0, 1.0, 1.0)
    return [
        Row(metadata=each, decoder=stats.decoder, method=method, ratio=same, _tally=tally, **counts)
        for each, tally in found
    ]
