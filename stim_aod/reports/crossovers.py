"""Crossover maps: which scheme wins, over two hardware keys."""

from typing import Any

from stim_aod.errors import InputError
from stim_aod.experiment.identity import setting_of
from stim_aod.reports.comparison import Comparison
from stim_aod.reports.tables import factor_text, paragraphs, rank, table, value_text
from stim_aod.reports.verdict import Verdict

_LEGEND = "Each cell has the winner, and the runner-up's rate over the winner's with its interval."
EXTRAPOLATED_CELLS = "A cell with * rests on extrapolated rates."


class Crossover(Comparison):
    """A comparison whose settings differ in exactly two keys, shown as a map.

    Args:
        stats, order, experiments: As for `Comparison`.
    """

    def _require_keys(self) -> None:
        require_two(self._keys)

    def __str__(self) -> str:
        (x_key, x_values), (y_key, y_values) = axes_of(self)
        header = [f"{y_key} \\ {x_key}", *map(value_text, x_values)]
        lines = []
        for y in y_values:
            lines.append([y, *(self._cell(x, y) for x in x_values)])
        legend = f"{_LEGEND} {EXTRAPOLATED_CELLS}" if self._has_extrapolations else _LEGEND
        ending = paragraphs([legend, self.context.legend, *self._method_notes()])
        return "\n\n".join([self._title, table(header, lines, labels=1), ending])

    def _cell(self, x: Any, y: Any) -> str | None:
        """The winner at this point of the map, or None if the point was not sampled."""
        for verdict in self.verdicts:
            if [verdict.setting.get(key) for key in self._keys] != [x, y]:
                continue
            mark = mark_of(self, verdict)
            if verdict.winner is None:
                return f"not resolved{mark}"
            runner_up_ratio = next(iter(verdict.ratios.values()))
            return f"{verdict.winner}{mark} {factor_text(runner_up_ratio)}"
        return None


def mark_of(result: Crossover, verdict: Verdict) -> str:
    """A star for a cell that has an extrapolated rate, or else nothing."""
    extrapolated = [setting_of(row.metadata) for row in result.rows if row.sampled_d]
    return "*" if verdict.setting in extrapolated else ""


def is_a_map(result: Comparison) -> bool:
    """Whether these results are as `crossover` makes them: schemes in two keys, and no baseline."""
    has_rivals = all(verdict.ratios for verdict in result.verdicts)
    is_plain = not any(row.free_rate or "decoder" in row.metadata for row in result.rows)
    has_two_axes = len(result._keys) == 2 and not {"d", "revision"} & set(result._keys)
    return has_two_axes and has_rivals and is_plain


def axes_of(result: Crossover) -> list[tuple[str, list[Any]]]:
    """The map's two keys, each with its values."""
    axes = []
    for key in result._keys:
        values = {verdict.setting.get(key) for verdict in result.verdicts}
        axes.append((key, sorted(values, key=rank)))
    return axes


def require_two(keys: list[str]) -> None:
    if len(keys) != 2:
        raise InputError(
            f"a crossover map needs exactly two keys that vary, not {len(keys)} "
            f"({', '.join(keys) or 'none'}); vary two hardware keys at one distance"
        )
