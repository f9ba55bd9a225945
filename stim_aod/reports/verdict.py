"""Which scheme wins in one setting, if the shots decide."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from stim_aod.estimators.statistics import RISK, Interval
from stim_aod.experiment.identity import setting_of
from stim_aod.reports.rows import Row
from stim_aod.reports.tables import factor_text

SHARED_DECODER_BIAS = 0.01  # How far one decoder for two schemes can shift their ratio.


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """Which of the compared schemes fails least in one setting.

    Attributes:
        setting: The metadata that the schemes share.
        leader: The scheme with the lowest rate. It is the `winner` only if none is tied with it.
        tied: The schemes that the shots cannot tell from the leader.
        ratios: Each other scheme's rate over the leader's, nearest first.
    """

    setting: Mapping[str, Any]
    leader: str
    tied: tuple[str, ...]
    ratios: Mapping[str, Interval]

    @property
    def winner(self) -> str | None:
        return self.leader if self.ratios and not self.tied else None

    def __str__(self) -> str:
        if not self.ratios:
            return f"only {self.leader} was sampled, so there is nothing to rank"
        worse = [(name, ratio) for name, ratio in self.ratios.items() if name not in self.tied]
        losers = [f"{name} fails {factor_text(ratio)} times as often" for name, ratio in worse]
        if not self.tied:
            compared = _listed([self.leader, *self.ratios])
            return f"{self.leader} wins among {compared}: {'; '.join(losers)}"
        return "; ".join([f"not resolved between {_listed([self.leader, *self.tied])}", *losers])

    def __repr__(self) -> str:
        return f"<stim_aod.Verdict: {self}>"


def _listed(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}"


def judge(rows: Sequence[Row]) -> Verdict:
    """The leader is picked after the fact, so the risk is split over every pair of schemes."""
    leader, *others = sorted(rows, key=lambda row: (not row._tally.shots, row.rate.value))
    risk = RISK / max(1, math.comb(len(rows), 2))
    ratios = {row.scheme: row._tally.over(leader._tally, risk) for row in others}

    def is_tied(row: Row) -> bool:
        margin = 1 + SHARED_DECODER_BIAS * (row._is_shared or leader._is_shared)
        return row._is_disputed or leader._is_disputed or not ratios[row.scheme].low > margin

    tied = tuple(row.scheme for row in others if is_tied(row))
    setting = setting_of(leader.metadata)
    return Verdict(setting=setting, leader=leader.scheme, tied=tied, ratios=ratios)
