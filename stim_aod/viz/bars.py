"""Bars with intervals: a budget's shares, and the gains of a machine's keys."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from stim_aod.errors import InputError
from stim_aod.estimators.statistics import Interval
from stim_aod.reports.answers import Sensitivity
from stim_aod.reports.budgets import Budget, causes_of, described, naming_keys
from stim_aod.viz.figures import finish, legend_of, new_figure
from stim_aod.viz.labels import (
    Quantity,
    caption_of,
    joined,
    literal,
    names_of_results,
    setting_words,
    title_of,
)
from stim_aod.viz.styles import styles_of

MAX_PANELS = 60

_MOST_COLUMNS = 3
_CAUSE_LABELS = {
    "idle": "idling",
    "gate": "gates",
    "cnots": "CNOTs and CZs",
    "move": "moves",
    "bystander": "resting in moves",
    "own": "the circuit's own",
    "check": "loss checks",
}


class _Series(NamedTuple):
    """One experiment's bars, by their labels."""

    setting: str
    scheme: str
    bars: Mapping[str, Interval]


def bars_figure(result: Budget | Sensitivity, has_caption: bool) -> Figure:
    """A panel for each setting, in which the schemes' bars stand together."""
    all_series = _series_of(result)
    labels = _labels_of([result])
    settings = list(dict.fromkeys(series.setting for series in all_series))
    if len(settings) > MAX_PANELS:
        raise InputError(f"this figure has up to {MAX_PANELS} panels; pass --no-plot")
    schemes = {series.scheme for series in all_series}
    columns = min(_MOST_COLUMNS, len(settings))
    lines = math.ceil(len(settings) / columns)
    panel_inches = 0.3 + max(3, len(labels)) * (0.1 + 0.09 * len(schemes))
    figure = new_figure(0.7 + lines * panel_inches, columns)
    panels = figure.subplots(lines, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, setting in zip(panels, settings):
        own = [(series.scheme, series) for series in all_series if series.setting == setting]
        _draw(axes, own, labels, are_gains=isinstance(result, Sensitivity))
        axes.set_title(setting)
    for axes in panels[len(settings) :]:
        axes.set_visible(False)
    common = result.context.common(row.metadata for row in result.rows)
    title = "Causes of the logical error" if isinstance(result, Budget) else "What lowers the error"
    caption = caption_of(common, "Bars have 95% intervals.") if has_caption else ""
    legend = {} if schemes == {"none"} else legend_of(panels)
    finish(figure, title_of(title, common), caption, legend)
    return figure


def draw_bars(axes: Axes, results: Sequence[Budget | Sensitivity]) -> None:
    """The bars of every setting and scheme of results of one kind, side by side."""
    named_series = []
    for result, name in zip(results, names_of_results([result.rows for result in results])):
        for series in _series_of(result):
            setting = "" if series.setting in name.split(", ") else series.setting
            named_series.append((joined(series.scheme, setting, name), series))
    _draw(axes, named_series, _labels_of(results), are_gains=isinstance(results[0], Sensitivity))


def _draw(
    axes: Axes, named_series: Sequence[tuple[str, _Series]], labels: list[str], *, are_gains: bool
) -> None:
    """Shares grow from 0, and gains from 1."""
    start = 1 if are_gains else 0
    styles = styles_of(name for name, _ in named_series)
    thickness = 0.8 / len(named_series)
    unknown = []
    for index, (name, series) in enumerate(named_series):
        known = {label: bar for label, bar in series.bars.items() if np.isfinite(bar).all()}
        if not known:
            unknown.append(name)
            continue
        places = [labels.index(label) - 0.4 + thickness * (index + 0.5) for label in known]
        # Sampling noise can put a small share below zero, where its bar is cut off.
        value, low, high = np.array(list(known.values())).clip(0).T
        axes.barh(
            places,
            value - start,
            0.9 * thickness,
            left=start,
            xerr=np.abs([value - low, high - value]),
            error_kw={"lw": 0.8, "capsize": 1.5},
            color=to_rgba(styles[name].colour, 0.6),  # Pale, so that the intervals show.
            label=literal(name),
        )
    if len(unknown) == len(named_series):
        axes.text(0.5, 0.5, "too few errors", transform=axes.transAxes, ha="center", color="0.4")
    else:
        for name in unknown:
            axes.plot([], [], ls="", label=literal(f"{name}: too few errors"))
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(max(1, len(labels)) - 0.5, -0.5)
    axes.grid(axis="x", alpha=0.25)
    if are_gains:
        axes.axvline(1, color="0.3", lw=0.8)
        axes.set_xlabel("gain if twice as good")
    else:
        axes.set_xlabel("share of the logical error")
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.locator_params(axis="x", nbins=4)


def _series_of(result: Budget | Sensitivity) -> list[_Series]:
    return _shares(result) if isinstance(result, Budget) else _gains(result)


def _shares(budget: Budget) -> list[_Series]:
    keys = [key for key in naming_keys(budget.rows) if key != "scheme"]
    all_series = []
    for row in budget.rows:
        setting = setting_words(described(row), keys)
        bars = {_cause_label(cause): share for cause, share in row.shares.items()}
        all_series.append(_Series(setting, str(row.metadata.get("scheme")), bars))
    return all_series


def _gains(sensitivity: Sensitivity) -> list[_Series]:
    keys = sensitivity.keys
    gains: dict[tuple[str, str], dict[str, Interval]] = defaultdict(dict)
    for row in sensitivity.rows:
        setting = setting_words(row.metadata, keys)
        gains[setting, row.scheme][Quantity(row.key, []).name] = row.gain
    return [_Series(setting, scheme, bars) for (setting, scheme), bars in gains.items()]


def _labels_of(results: Sequence[Budget | Sensitivity]) -> list[str]:
    """The labels of the bars, from top to bottom."""
    labels: list[str] = []
    for result in results:
        if isinstance(result, Budget):
            labels += map(_cause_label, causes_of(result.rows))
        else:
            labels += [label for series in _gains(result) for label in series.bars]
    return list(dict.fromkeys(labels))


def _cause_label(cause: str) -> str:
    return _CAUSE_LABELS.get(cause, cause.replace("_", ": "))
