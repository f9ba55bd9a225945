"""Rates by distance or along a key: footprints, thresholds, and a machine's gates."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from stim_aod.experiment.identity import USUAL_VARIANT
from stim_aod.hardware.improving import worsening
from stim_aod.reports.answers import GateTable, Threshold
from stim_aod.reports.footprints import Footprint
from stim_aod.viz.comparison_plot import curve, scale
from stim_aod.viz.figures import finish, legend_of, literal, new_figure, spaced
from stim_aod.viz.styles import (
    Quantity,
    caption_of,
    dashes_at,
    marker_of,
    number_text,
    setting_words,
    style_at,
    styles_of,
    title_of,
)

Curves = Footprint | Threshold | GateTable

_MOST_ABREAST = 3
_WORDS = {
    Footprint: ("Distance needed", "A ring marks the least distance that is enough."),
    Threshold: ("Threshold", "The band is the threshold's interval."),
    GateTable: ("Error of each logical gate", "Each gate is followed by its error correction."),
}


def curves_figure(result: Curves, has_caption: bool) -> Figure:
    """A panel for each setting."""
    panels = _panels(result)
    lines = -(-len(panels) // _MOST_ABREAST)
    abreast = -(-len(panels) // lines)
    figure = new_figure(0.4 + 2.2 * lines, abreast)
    grid = figure.subplots(lines, abreast, sharey=isinstance(result, Footprint), squeeze=False)
    everyone = grid.ravel(order="F")
    for spare in everyone[len(panels) :]:
        spare.remove()
    for axes, (title, rows) in zip(everyone, panels.items()):
        _draw(axes, result, rows, "", "-")
        axes.set_title(title)
    for axes in grid[:, 1:].flat:
        axes.set_ylabel("")
    common = result.context.common(row.metadata for row in result.rows)
    what, marks = _WORDS[type(result)]
    if isinstance(result, Threshold) and not any(row.threshold for row in result.rows):
        marks = "No threshold was found."
    caption = caption_of(common, f"Bars are 95% intervals. {marks}") * has_caption
    finish(figure, title_of(what, common), caption, legend_of(everyone[: len(panels)]))
    return figure


def draw_curves(axes: Axes, result: Curves) -> None:
    """Each setting has its own dashes."""
    for index, (title, rows) in enumerate(panels := list(_panels(result).items())):
        _draw(axes, result, rows, f", {title}" * (len(panels) > 1), dashes_at(index))


def _panels(result: Curves) -> dict[str, list[Any]]:
    keys = [key for key in result.keys if key != "d"]
    if not isinstance(result, Footprint) and result.rows[0].scheme != "none":
        keys.append("scheme")
    panels = defaultdict(list)
    for row in result.rows:
        panels[setting_words({**USUAL_VARIANT, **row.metadata}, keys)].append(row)
    return panels


def _draw(axes: Axes, result: Curves, rows: Sequence[Any], suffix: str, dashes: str) -> None:
    if isinstance(result, Threshold):
        _draw_threshold(axes, rows[0], suffix, dashes)
        return
    if isinstance(result, Footprint):
        styles = styles_of(row.scheme for row in result.rows)
        axes.axhline(result.target, color="0.3", ls=":", label="target")
        for row in rows:
            style = marker_of(row.scheme, styles[row.scheme]) | {"ls": dashes}
            name = "sampled" if row.scheme == "none" else literal(row.scheme)
            curve(axes, list(row.rates.items()), label=name + suffix, **style)
            if row.d:
                height = row.rate.value or row.rate.high
                axes.plot(row.d, height, "o", ms=11, mfc="none", mec=style["color"])
        distances, unit = {d for row in rows for d in row.rates}, "shot"
    else:
        for index, gate in enumerate(dict.fromkeys(row.gate for row in rows)):
            points = sorted((row.metadata["d"], row.rate) for row in rows if row.gate == gate)
            curve(axes, points, label=gate + suffix, ls=dashes, **marker_of("", style_at(index)))
        distances, unit = {row.metadata["d"] for row in rows}, "gate"
    axes.set(xlabel="code distance d", ylabel=f"logical error per {unit}", yscale="log")
    axes.set_xticks(list(spaced({d: f" {d}" for d in distances})))
    axes.grid(alpha=0.25)


def _draw_threshold(axes: Axes, row: Any, suffix: str, dashes: str) -> None:
    values = list(next(iter(row.curves.values())))
    if row.threshold:  # The points that only led the way would hide the crossing.
        ends = sorted([row.threshold.value, row.value or row.threshold.value])
        values = [value for value in values if ends[0] / 2 < value < 2 * ends[1]]
    quantity = Quantity(row.key, values)
    for index, (d, rates) in enumerate(row.curves.items()):
        points = [(value / quantity.scale, rates[value]) for value in values]
        style = marker_of("", style_at(index)) | {"ls": dashes, "ms": 3}
        curve(axes, points, label=f"d = {d}{suffix}", **style)
    if row.threshold:
        low, high = (end / quantity.scale for end in row.threshold[1:])
        axes.axvspan(low, high, color="0.85", lw=0, zorder=0)
        axes.axvline(row.threshold.value / quantity.scale, color="0.2", lw=0.8, label="threshold")
        value, low, high = (number_text(float(f"{v / quantity.scale:.3g}")) for v in row.threshold)
        place: Any = {"transform": axes.transAxes, "va": "top", "fontsize": 7}
        backing = {"facecolor": "white", "alpha": 0.85, "lw": 0, "pad": 1.5}
        is_rising = worsening(row.key) > 0
        place |= {"x": 0.03 if is_rising else 0.97, "ha": "left" if is_rising else "right"}
        axes.text(y=0.96, s=f"threshold {value}\n[{low}, {high}]", bbox=backing, **place)
    if values and row.value and values[0] <= row.value <= values[-1]:
        axes.axvline(row.value / quantity.scale, color="0.3", ls=":", label="the machine")
    axes.set(xlabel=quantity.label, ylabel="logical error per shot")
    if values and values[-1] > 5 * values[0]:
        axes.set_xscale("log")
        subs = (1, 2, 5) if values[-1] < 60 * values[0] else (1,)
        axes.xaxis.set_major_locator(LogLocator(subs=subs))
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.locator_params(axis="x", nbins=4)
    axes.xaxis.set_major_formatter(lambda value, _: number_text(float(f"{value:.4g}")))
    scale(axes, is_rate=True)
    axes.grid(alpha=0.25)
