"""Crossover maps: which scheme wins, over two hardware keys."""

from collections.abc import Iterable, Sequence
from typing import Any, Unpack

import sinter

from stim_aod.analysis.comparison import Comparison, compare
from stim_aod.analysis.rows import differing_keys, key_of, rank, setting_of
from stim_aod.analysis.sampling import SamplingOptions, listed
from stim_aod.analysis.tables import factor_text, table, value_text
from stim_aod.analysis.verdict import Verdict
from stim_aod.errors import InputError
from stim_aod.gadgets.grid import AnyExperiment


class Crossover(Comparison):
    """A comparison whose settings differ in exactly two keys, shown as a map."""

    def __init__(self, stats: Iterable[sinter.TaskStats], *, order: Sequence[str] = ()) -> None:
        super().__init__(stats, order=order)
        _require_two(self._keys)

    def __str__(self) -> str:
        (x, xs), (y, ys) = self._axes
        cells = [[value, *(_cell(self._at(other, value)) for other in xs)] for value in ys]
        legend = (
            "Each cell has the winner, and the runner-up's rate over the winner's with its "
            "interval."
        )
        body = table([f"{y} \\ {x}", *map(value_text, xs)], cells)
        return "\n\n".join([self._title, body, "\n".join([legend, *self._method_notes()])])

    @property
    def _axes(self) -> list[tuple[str, list[Any]]]:
        return [
            (k, sorted({v.setting.get(k) for v in self.verdicts}, key=rank)) for k in self._keys
        ]

    def _at(self, x: Any, y: Any) -> Verdict | None:
        found = (v for v in self.verdicts if list(map(v.setting.get, self._keys)) == [x, y])
        return next(found, None)


def crossover(
    experiments: Iterable[AnyExperiment],
    *,
    method: str = "reweight",
    **options: Unpack[SamplingOptions],
) -> Crossover:
    """Compare schemes on a grid of two keys, as from `experiments(..., d=5, vary={...})`."""
    everything = listed(experiments)
    settings = {key_of(s): s for s in (setting_of(each.metadata) for each in everything)}
    _require_two(differing_keys(list(settings.values())))
    if len(everything) < 2 * len(settings):
        raise InputError("a crossover needs rival schemes; give two or more")
    result = compare(everything, method=method, free_movement=False, **options)
    return Crossover(result.stats, order=[each.metadata["scheme"] for each in everything])


def _require_two(keys: list[str]) -> None:
    if len(keys) != 2:
        raise InputError(
            f"a crossover map needs exactly two keys that vary, not {len(keys)} "
            f"({', '.join(keys) or 'none'}); vary two hardware keys at one distance"
        )


def _cell(verdict: Verdict | None) -> str | None:
    if verdict is None or verdict.winner is None:
        return None if verdict is None else "not resolved"
    return f"{verdict.winner} {factor_text(next(iter(verdict.ratios.values())))}"
