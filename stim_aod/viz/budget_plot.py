"""Each cause's share of the logical error, as bars with their intervals."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from stim_aod.analysis.reports.budgets import Budget, causes_of, described, naming_keys
from stim_aod.analysis.reports.tables import common_setting
from stim_aod.errors import InputError
from stim_aod.experiments.identity import setting_of
from stim_aod.viz.figures import entitle
from stim_aod.viz.styles import number_text, setting_words, styles_of, title_of

MAX_PANELS = 60

_NAMES = {
    "idle": "idling",
    "gate": "gates",
    "cnots": "CNOTs and CZs",
    "move": "moves",
    "bystander": "resting in moves",
    "own": "the circuit's own",
    "check": "loss checks",
}


def budget_figure(result: Budget) -> Figure:
    """A panel for each row."""
    rows, causes, keys = result.rows, causes_of(result.rows), naming_keys(result.rows)
    if len(rows) > MAX_PANELS:
        raise InputError(f"a budget's figure has up to {MAX_PANELS} panels; pass --no-plot")
    styles = styles_of(str(row.metadata.get("scheme")) for row in rows)
    columns = min(len(styles) if 1 < len(styles) <= 4 else 3, len(rows))
    lines = math.ceil(len(rows) / columns)
    size = max(5.5, 1.3 + 2.9 * columns), 1 + lines * (0.6 + 0.27 * max(3, len(causes)))
    figure = Figure(figsize=size, layout="constrained")
    panels = figure.subplots(lines, columns, sharex=True, sharey=True, squeeze=False)
    for axes, row in zip(panels.flat, rows):
        colour = styles[str(row.metadata.get("scheme"))].colour
        for y, (value, _, high) in ((causes.index(c), share) for c, share in row.shares.items()):
            axes.barh(y, value, 0.65, xerr=high - value, color=colour, alpha=0.8, capsize=2)
            text = f"{100 * value:.1f} ± {100 * (high - value):.1f}%".replace("-", "−")
            axes.annotate(
                text, (max(0, high), y), (4, 0), textcoords="offset points", va="center", size=8
            )
        if not row.shares:
            axes.text(
                0.5, 0.5, "too few errors", transform=axes.transAxes, ha="center", color="0.4"
            )
        middle, least, most = (number_text(each, 2) for each in row.rate)
        rate = f"{middle} [{least}, {most}]" if row.rate.value > 0 else f"below {most}"
        axes.set_title(f"{setting_words(described(row), keys)}\nerror {rate}", fontsize=9)
    for axes in panels.flat[len(rows) :]:
        axes.set_visible(False)
    ends = np.array([[0, 0.5], *(share[1:] for row in rows for share in row.shares.values())])
    panels[0, 0].set(xlim=(ends.min(), 1.55 * ends.max()), ylim=(max(1, len(causes)) - 0.5, -0.5))
    panels[0, 0].set_yticks(
        range(len(causes)), [_NAMES.get(c, c.replace("_", ": ")) for c in causes]
    )
    panels[0, 0].set_xticks([tick for tick in np.arange(0, 1.01, 0.25) if tick < 1.55 * ends.max()])
    panels[0, 0].xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    for axes in panels[-1]:
        axes.set_xlabel("share of the logical error")
    common = common_setting([setting_of(row.metadata) for row in rows])
    title = title_of({key: value for key, value in common.items() if key not in keys})
    entitle(figure, title, "All intervals are 95%.")
    return figure
