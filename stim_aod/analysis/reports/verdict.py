"""Which scheme wins in one setting, if the shots decide."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from stim_aod.analysis.reports.rows import Row
from stim_aod.analysis.reports.tables import factor_text
from stim_aod.analysis.statistics import RISK, Interval
from stim_aod.experiments.identity import setting_of

SHARED_DECODER_BIAS = 0.01  # How far one decoder for two schemes can shift their ratio.


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """`leader` has the lowest rate. It is the `winner` only if no scheme is `tied` with it."""

    setting: Mapping[str, Any]
    leader: str
    tied: tuple[str, ...]
    ratios: Mapping[str, Interval]  # Each other scheme's rate over the leader's, nearest first.

    @property
    def winner(self) -> str | None:
        return self.leader if self.ratios and not self.tied else None

    def __str__(self) -> str:
        if not self.ratios:
            return f"only {self.leader} was sampled, so there is nothing to rank"
        worse = [(name, ratio) for name, ratio in self.ratios.items() if name not in self.tied]
        losers = [f"{name} fails {factor_text(ratio)} times as often" for name, ratio in worse]
        if not self.tied:
            return f"{self.leader} wins: {'; '.join(losers)}"
        rivals = " and ".join([", ".join([self.leader, *self.tied[:-1]]), self.tied[-1]])
        return "; ".join([f"not resolved between {rivals}", *losers])


def judge(rows: Sequence[Row]) -> Verdict:
    """The leader is picked after the fact, so the risk is split over every pair of schemes."""
    leader, *others = sorted(rows, key=lambda row: (not row._tally.shots, row.rate.value))
    risk = RISK / max(1, math.comb(len(rows), 2))
    ratios = {row.scheme: row._tally.over(leader._tally, risk) for row in others}
    tied = tuple(
        row.scheme
        for row in others
        if row._is_disputed
        or leader._is_disputed
        or not ratios[row.scheme].low
        > 1 + SHARED_DECODER_BIAS * (row._is_shared or leader._is_shared)
    )
    setting = setting_of(leader.metadata)
    return Verdict(setting=setting, leader=leader.scheme, tied=tied, ratios=ratios)
