"""A row: one scheme's result in one setting."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from stim_aod.estimators.gap_counts import AtGap
from stim_aod.estimators.statistics import Interval, Tally
from stim_aod.experiment.identity import name_of
from stim_aod.reports.tables import rate_text

FREE_MOVEMENT = "free movement"


@dataclass(frozen=True, kw_only=True)
class Row:
    """One scheme in one setting. Rates are per kept shot of the whole experiment.

    Attributes:
        metadata: What identifies the experiment.
        decoder: The decoder's name.
        method: How it was sampled. Only for `direct` is the rate `errors` / `shots`.
        shots, errors, discards: The counts of the sample, which may be a weighted one.
        sampled_d: The smaller distances that were sampled, if the rate is extrapolated. The row
            then has no shots of its own.
        ratio: The rate over that of the setting's first scheme.
        free_rate: The rate with free movement, if that was sampled.
        free_label: How tables name that rate. Where a setting has several, it adds the layout or
            the floor that this one was sampled on.
        sizes: The whole experiment's `duration_us`, `atoms` and the like. A stored row has none.
        by_gap: With `min_gap`, the rate and the share kept for each other least gap, 5 dB apart.
    """

    metadata: Mapping[str, Any]
    decoder: str
    method: str
    shots: int
    errors: int
    discards: int
    ratio: Interval
    sampled_d: Sequence[int] = ()
    free_rate: Interval | None = None
    free_label: str = field(default=FREE_MOVEMENT, repr=False, compare=False)
    sizes: Mapping[str, Any] = field(default_factory=dict)
    _tally: Tally = field(repr=False, compare=False)
    _discarded: Tally = field(default=Tally(0, 0), repr=False, compare=False)
    by_gap: Sequence[AtGap] = field(default=(), repr=False, compare=False)
    _diagnostics: Mapping[str, float] = field(default_factory=dict, repr=False, compare=False)
    # Whether its shots and its decoder served other schemes too.
    _is_shared: bool = field(default=False, repr=False, compare=False)
    # Whether another estimate of the same experiment excludes this one.
    _is_disputed: bool = field(default=False, repr=False, compare=False)
    # What tells it from a scheme of the same name, and from other layouts and floors.
    _suffix: str = field(default="", repr=False, compare=False)
    _variant: str = field(default="", repr=False, compare=False)

    @property
    def scheme(self) -> str:
        """The scheme's name, and what tells it from any scheme of the same name."""
        return f"{self._plain_name} ({self._variant})" if self._variant else self._plain_name

    @property
    def _plain_name(self) -> str:
        return str(self.metadata.get("scheme", self.decoder)) + self._suffix

    @property
    def rate(self) -> Interval:
        """The probability that any observable is decoded wrongly."""
        return self._tally.rate()

    def over(self, other: "Row") -> Interval:
        """This row's rate divided by the other's, allowing for any shots that they share."""
        return self._tally.over(other._tally)

    @property
    def fidelity(self) -> Interval:
        """1 − rate. In the bell basis, this is the logical process fidelity."""
        return self.rate.complement

    @property
    def discard_rate(self) -> Interval:
        """The share of the shots that are discarded."""
        return Interval(0.0, 0.0, 0.0) if self.sampled_d else self._discarded.rate()

    @property
    def kept(self) -> Interval:
        """The share of the shots that are not discarded."""
        return self.discard_rate.complement

    def __repr__(self) -> str:
        how = " extrapolated" if self.sampled_d else ""
        return f"<stim_aod.Row {name_of(self.metadata)}: {rate_text(self.rate)}{how}>"

    def to_dict(self) -> dict[str, Any]:
        """Flat and fit for JSON: an undefined or infinite value is None."""
        of_extrapolation = {"sampled_d": list(self.sampled_d)} if self.sampled_d else {}
        return {
            "d": None,
            **self.metadata,
            "decoder": self.decoder,
            "method": self.method,
            **of_extrapolation,
            "scheme": self._plain_name,
            "shots": self.shots,
            "errors": self.errors,
            "discards": self.discards,
            "effective_errors": None if self.sampled_d else self._tally.errors,
            **self.sizes,
            **flat("rate", self.rate),
            **flat("fidelity", self.fidelity),
            **flat("ratio", self.ratio),
            **flat("free_rate", self.free_rate),
            **flat("discard_rate", self.discard_rate),
            **flat("kept", self.kept),
            **{name: _json_number(value) for name, value in self._diagnostics.items()},
        }


def flat(name: str, interval: Interval | None) -> dict[str, float | None]:
    """An interval as three JSON keys."""
    keys = [name, f"{name}_low", f"{name}_high"]
    if interval is None:
        return dict.fromkeys(keys)
    return dict(zip(keys, map(_json_number, interval)))


def _json_number(value: float) -> float | None:
    """JSON has no infinity and no NaN. Adding zero turns -0.0 into 0.0."""
    return value + 0.0 if math.isfinite(value) else None
