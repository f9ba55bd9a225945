"""A row: one scheme's result in one setting."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from stim_aod.estimators.gap_counts import AtGap
from stim_aod.estimators.statistics import Interval, Tally
from stim_aod.experiment.identity import name_of
from stim_aod.reports.tables import rate_text


@dataclass(frozen=True, kw_only=True)
class Row:
    """One scheme in one setting. Rates are per kept shot of the whole experiment.

    Attributes:
        metadata: What identifies the experiment.
        decoder: The decoder's name.
        method: `direct`, `reweight` or `rare`. Only for `direct` is the rate `errors` / `shots`.
        shots, errors, discards: The counts of the sample, which may be a weighted one.
        sizes: The whole experiment's `duration_us`, `atoms` and the like. A stored row has none.
        by_gap: With `min_gap`, the rate and the share kept for each other least gap, 5 dB apart.
    """

    metadata: Mapping[str, Any]
    decoder: str
    method: str
    shots: int
    errors: int
    discards: int
    ratio: Interval  # The rate over that of the setting's first scheme.
    free_rate: Interval | None = None  # The rate with free movement, if that was sampled.
    sizes: Mapping[str, Any] = field(default_factory=dict)
    _tally: Tally = field(repr=False, compare=False)
    _discarded: Tally = field(default=Tally(0, 0), repr=False, compare=False)
    by_gap: Sequence[AtGap] = field(default=(), repr=False, compare=False)
    _is_shared: bool = field(default=False, repr=False, compare=False)  # Its decoder served others.
    _diagnostics: Mapping[str, float] = field(default_factory=dict, repr=False, compare=False)
    _is_disputed: bool = field(default=False, repr=False, compare=False)  # By another estimate.
    _suffix: str = field(default="", repr=False, compare=False)
    _variant: str = field(default="", repr=False, compare=False)  # Among other layouts or floors.

    @property
    def scheme(self) -> str:
        """The scheme's name, and what tells it from any scheme of the same name."""
        return self._plain_name + (self._variant and f" ({self._variant})")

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
        return self._discarded.rate()

    @property
    def kept(self) -> Interval:
        """The share of the shots that are not discarded."""
        return self.discard_rate.complement

    def __repr__(self) -> str:
        return f"<stim_aod.Row {name_of(self.metadata)}: {rate_text(self.rate)}>"

    def to_dict(self) -> dict[str, Any]:
        """Flat and fit for JSON: an undefined or infinite value is None."""
        counts = {key: getattr(self, key) for key in ("shots", "errors", "discards")}
        found = {"d": None, **self.metadata, "decoder": self.decoder, "method": self.method}
        found |= {"scheme": self._plain_name, **counts, "effective_errors": self._tally.errors}
        found |= self.sizes
        for name in "rate", "fidelity", "ratio", "free_rate", "discard_rate", "kept":
            found |= flat(name, getattr(self, name))
        return found | {k: v if math.isfinite(v) else None for k, v in self._diagnostics.items()}


def flat(name: str, interval: Interval | None) -> dict[str, float | None]:
    """An interval as three JSON keys."""
    values = [v + 0.0 if math.isfinite(v) else None for v in interval or [math.nan] * 3]
    return dict(zip([name, f"{name}_low", f"{name}_high"], values))
