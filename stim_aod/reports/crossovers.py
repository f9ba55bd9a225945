"""Crossover maps: which scheme wins, over two hardware keys."""

from typing import Any

from stim_aod.errors import InputError
from stim_aod.reports.comparison import Comparison
from stim_aod.reports.tables import factor_text, paragraphs, rank, table, value_text
from stim_aod.reports.verdict import Verdict


class Crossover(Comparison):
    """A comparison whose settings differ in exactly two keys, shown as a map.

    Args:
        stats, order, experiments: As for `Comparison`.
    """

    def _require_keys(self) -> None:
        require_two(self._keys)

    def __str__(self) -> str:
        (x, xs), (y, ys) = axes_of(self)
        cells = [[value, *(_cell(self._at(other, value)) for other in xs)] for value in ys]
        legend = (
            "Each cell has the winner, and the runner-up's rate over the winner's with its "
            "interval."
        )
        body = table([f"{y} \\ {x}", *map(value_text, xs)], cells, labels=1)
        ending = paragraphs([legend, self.context.legend, *self._method_notes()])
        return "\n\n".join([self._title, body, ending])

    def _at(self, x: Any, y: Any) -> Verdict | None:
        found = (v for v in self.verdicts if list(map(v.setting.get, self._keys)) == [x, y])
        return next(found, None)


def is_a_map(result: Comparison) -> bool:
    """Whether these results are as `crossover` makes them: schemes in two keys, and no baseline."""
    has_several = all(verdict.ratios for verdict in result.verdicts)
    is_plain = not any(row.free_rate or "decoder" in row.metadata for row in result.rows)
    return len(result._keys) == 2 and "d" not in result._keys and has_several and is_plain


def axes_of(result: Crossover) -> list[tuple[str, list[Any]]]:
    """The map's two keys, each with its values."""
    settings = [verdict.setting for verdict in result.verdicts]
    return [(key, sorted({each.get(key) for each in settings}, key=rank)) for key in result._keys]


def require_two(keys: list[str]) -> None:
    if len(keys) != 2:
        raise InputError(
            f"a crossover map needs exactly two keys that vary, not {len(keys)} "
            f"({', '.join(keys) or 'none'}); vary two hardware keys at one distance"
        )


def _cell(verdict: Verdict | None) -> str | None:
    if verdict is None or verdict.winner is None:
        return None if verdict is None else "not resolved"
    return f"{verdict.winner} {factor_text(next(iter(verdict.ratios.values())))}"
