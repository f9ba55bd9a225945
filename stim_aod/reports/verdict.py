"""Which scheme wins in one setting, if the shots decide."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from stim_aod.estimators.statistics import RISK, Interval
from stim_aod.experiment.identity import setting_of
from stim_aod.reports.rows import Row
from stim_aod.reports.tables import factor_text, list_text

SHARED_DECODER_BIAS = 0.01  # How far one decoder for two schemes can shift their ratio.


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """Which of the compared schemes fails least in one setting.

    Attributes:
        setting: The metadata that the schemes share.
        leader: The scheme with the lowest rate. It is the `winner` only if none is tied with it.
        tied: The schemes that the shots cannot tell from the leader.
        ratios: Each other scheme's rate over the leader's, nearest first.
        is_extrapolated: Whether any of the rates is extrapolated.
    """

    setting: Mapping[str, Any]
    leader: str
    tied: tuple[str, ...]
    ratios: Mapping[str, Interval]
    is_extrapolated: bool = False

    @property
    def winner(self) -> str | None:
        """The leader, if it beats every other scheme."""
        return self.leader if self.ratios and not self.tied else None

    def __str__(self) -> str:
        if not self.ratios:
            how = "extrapolated" if self.is_extrapolated else "sampled"
            return f"only {self.leader} was {how}, so there is nothing to rank"
        return f"by extrapolation, {self._ranking}" if self.is_extrapolated else self._ranking

    @property
    def _ranking(self) -> str:
        losses = [
            f"{scheme} fails {factor_text(ratio)} times as often"
            for scheme, ratio in self.ratios.items()
            if scheme not in self.tied
        ]
        if self.tied:
            tie = f"not resolved between {list_text([self.leader, *self.tied])}"
            return "; ".join([tie, *losses])
        compared = list_text([self.leader, *self.ratios])
        return f"{self.leader} wins among {compared}: {'; '.join(losses)}"

    def __repr__(self) -> str:
        return f"<stim_aod.Verdict: {self}>"


def judge(rows: Sequence[Row]) -> Verdict:
    """The verdict on the rows of one setting.

    The leader is picked after the fact, so the 5% risk is split evenly over every pair of schemes,
    by Bonferroni's bound. A row that kept no shot has no rate, and comes last.
    """
    leader, *others = sorted(rows, key=lambda row: (not row._tally.shots, row.rate.value))
    pairs = max(1, math.comb(len(rows), 2))
    ratios = {row.scheme: row._tally.over(leader._tally, RISK / pairs) for row in others}
    tied = tuple(row.scheme for row in others if not _beats(leader, row, ratios[row.scheme]))
    return Verdict(
        setting=setting_of(leader.metadata),
        leader=leader.scheme,
        tied=tied,
        ratios=ratios,
        is_extrapolated=any(row.sampled_d for row in rows),
    )


def _beats(leader: Row, other: Row, ratio: Interval) -> bool:
    if leader._is_disputed or other._is_disputed:
        return False
    margin = SHARED_DECODER_BIAS if leader._is_shared or other._is_shared else 0
    return ratio.low > 1 + margin
