"""Rates and ratios: along a varied key, or scheme by scheme.

The rows that share every setting but the key along the axis are a *family*. A family has a curve
for each scheme, and one for free movement. Colours tell schemes apart, and dashes families.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stim_aod.errors import one_of
from stim_aod.experiment.identity import Role, mixes_releases, setting_of, variant_of, without
from stim_aod.reports.comparison import Comparison
from stim_aod.reports.rows import FREE_MOVEMENT, Row
from stim_aod.reports.tables import differing_keys, list_text, rank, value_text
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
from stim_aod.viz.rate_axes import choose_y_scale, draw_curve, draw_ring, spaced_ticks
from stim_aod.viz.styles import Style, dashes_at, marker_of, style_at, styles_of, usual_place

Families = dict[str, list[Row]]  # By the words that name each in a legend.

_FREE_MARKERS = "_x+1"  # For the free movement of each layout or floor.
_EXTRAPOLATED = "extrapolated"  # What the legend calls a ring.
_MOST_TICKS = 14  # With more values than this, Matplotlib chooses the ticks.
_UPRIGHT_CHARACTERS = 36  # Names along an axis are slanted if they take more.


def comparison_figure(result: Comparison, x: str | None, has_caption: bool) -> Figure:
    """A column for each machine, with its rates above their ratios."""
    x = _axis_key([result], x)
    columns: dict[str, list[Row]] = defaultdict(list)
    for row in result.rows:
        machine = "" if x in ("hardware", "scheme") else str(row.metadata.get("hardware"))
        columns[machine].append(row)
    has_ratios = len(result.rows) > len(result.verdicts)
    heights = [3, 2] if has_ratios else [3]
    figure = new_figure(3.9 if has_ratios else 2.6, len(columns))
    grid = figure.subplots(len(heights), len(columns), squeeze=False, height_ratios=heights)
    styles = styles_of(row.scheme for row in result.rows)
    for panels, (machine, rows) in zip(grid.T, columns.items()):
        ratio_axes = panels[1] if has_ratios else None
        _draw(panels[0], ratio_axes, _families(rows, x), x, styles)
        if has_ratios:
            panels[0].set(xlabel="", xticklabels=[])
        if len(columns) > 1:
            panels[0].set_title(literal(machine))
    for axes in grid[:, 1:].flat:
        axes.set_ylabel("")
    legend = legend_of(grid[0])
    if x == "scheme" and not _family_keys(result.rows, x):  # The axis names the schemes.
        legend = {
            label: handle
            for label, handle in legend.items()
            if FREE_MOVEMENT in label or label == _EXTRAPOLATED
        }
    common = result.context.common(row.metadata for row in sorted(result.rows, key=_scheme_order))
    caption = caption_of(common, _marks(result)) if has_caption else ""
    finish(figure, title_of("Logical error", common), caption, legend)
    return figure


def draw_comparisons(axes: Axes, results: Sequence[Comparison], x: str | None) -> None:
    """The rates of all the results, along one key."""
    x = _axis_key(results, x)
    families: Families = defaultdict(list)
    for result, name in zip(results, names_of_results([result.rows for result in results], x)):
        for family, rows in _families(result.rows, x).items():
            families[joined(family, name)] += rows
    styles = styles_of(row.scheme for result in results for row in result.rows)
    _draw(axes, None, families, x, styles)


def _axis_key(results: Sequence[Comparison], wanted: str | None) -> str:
    """The key that is wanted, or else one that varies, within a result if any does."""
    rows = [row for result in results for row in result.rows]
    if wanted:
        known = {key.lower(): key for row in rows for key in row.metadata}
        return known[one_of("metadata key", wanted, known)]
    settings = [
        [without(verdict.setting, Role.REVISION) for verdict in result.verdicts]
        for result in results
    ]
    for keys in map(differing_keys, settings):
        if keys:
            return (_numeric_keys(keys, rows) or keys[:1])[-1]
    between_results = differing_keys([own[0] for own in settings])
    return (_numeric_keys(between_results, rows) or ["scheme"])[-1]


def _numeric_keys(keys: list[str], rows: Sequence[Row]) -> list[str]:
    return [key for key in keys if any(_is_number(row.metadata.get(key)) for row in rows)]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float)


def _families(rows: Sequence[Row], x: str) -> Families:
    keys = _family_keys(rows, x)
    families: Families = defaultdict(list)
    for row in rows:
        families[setting_words(row.metadata, keys)].append(row)
    return families


def _family_keys(rows: Sequence[Row], x: str) -> list[str]:
    """The keys that tell apart the settings that share a place on the axis."""
    settings_at = defaultdict(list)
    for row in rows:
        setting = setting_of(row.metadata)
        settings_at[value_text(setting.get(x))].append(setting)
    keys = [key for place in sorted(settings_at) for key in differing_keys(settings_at[place])]
    if x != "revision" and mixes_releases(row.metadata for row in rows):
        keys.append("revision")  # No curve may run from one release's rates into another's.
    return list(dict.fromkeys(keys))


class _XAxis:
    """Where rows stand along the axis. Numbers stand at their value, and names at 0, 1, 2..."""

    def __init__(self, key: str, rows: Sequence[Row]) -> None:
        self._key = key
        values = list({value_text(value): value for value in map(self._value, rows)}.values())
        if key != "scheme":
            values.sort(key=rank)
        self._quantity = Quantity(key, values)
        self._has_names = not all(map(_is_number, values))
        places: Sequence[float] = range(len(values))
        self._is_log = False
        if len(values) > 1 and not self._has_names:
            places = [value / self._quantity.scale for value in values]
            self._is_log = key != "d" and 0 < 10 * values[0] <= values[-1]
        self._places = dict(zip(map(value_text, values), places))
        self._ticks = dict(zip(places, map(self._quantity.text, values)))

    def place_of(self, row: Row) -> float:
        return self._places[value_text(self._value(row))]

    def label(self, axes: Axes) -> None:
        axes.set(xlabel=self._quantity.label, xscale="log" if self._is_log else "linear")
        ticks = self._ticks
        if len(ticks) <= _MOST_TICKS or self._key == "scheme":
            if not self._has_names:
                ticks = spaced_ticks(ticks, is_log=self._is_log)
            labels = list(ticks.values())
            axes.set_xticks(list(ticks), labels)
            axes.set_xticks([], minor=True)
            if self._has_names and len(labels) * max(map(len, labels)) > _UPRIGHT_CHARACTERS:
                for text in axes.get_xticklabels():
                    text.set(rotation=35, ha="right", rotation_mode="anchor")
        # A ratio may be missing, and its panel must still line up with the rates above it.
        axes.update_datalim([(place, 1) for place in self._places.values()], updatey=False)
        axes.margins(x=0.5 / len(self._places) if self._key == "scheme" else 0.05)
        axes.grid(alpha=0.25)

    def _value(self, row: Row) -> Any:
        return row.scheme if self._key == "scheme" else row.metadata.get(self._key)


def _draw(
    rate_axes: Axes, ratio_axes: Axes | None, families: Families, x: str, styles: dict[str, Style]
) -> None:
    rows = sorted((row for members in families.values() for row in members), key=_scheme_order)
    x_axis = _XAxis(x, rows)
    # Each layout or floor within a family has its own dashes too.
    variant_of_scheme = {row.scheme: str(variant_of(row.metadata)) for row in rows}
    variants = list(dict.fromkeys(variant_of_scheme.values()))
    colours_are_free = len(styles) == 1 and len(families) > 1
    for index, (family, members) in enumerate(families.items()):
        members = sorted(sorted(members, key=_scheme_order), key=x_axis.place_of)
        first_dashes = index * len(variants)
        for scheme, variant in variant_of_scheme.items():
            if colours_are_free:
                style = marker_of(style_at(index)) | {"ls": "-"}
            else:
                dashes = dashes_at(first_dashes + variants.index(variant))
                style = marker_of(styles[scheme], scheme) | {"ls": dashes}
            needs_no_name = scheme == "none" and (family or len(styles) == 1)
            label = family if needs_no_name else joined(literal(scheme), family)
            own = [row for row in members if row.scheme == scheme]
            rates = [(x_axis.place_of(row), row.rate) for row in own]
            draw_curve(rate_axes, rates, label=label, **style)
            for row in own:
                if row.sampled_d:
                    draw_ring(rate_axes, x_axis.place_of(row), row.rate, style["color"])
            if ratio_axes is not None:
                draw_curve(ratio_axes, [(x_axis.place_of(row), row.ratio) for row in own], **style)
                for row in own:
                    if _has_extrapolated_ratio(row, members):
                        draw_ring(ratio_axes, x_axis.place_of(row), row.ratio, style["color"])

        if colours_are_free:
            style = {"color": style_at(index).colour, "alpha": 0.5, "ls": ":"}
        else:
            style = {"color": "0.55", "ls": dashes_at(first_dashes)}
        free_labels = dict.fromkeys(row.free_label for row in members if row.free_rate)
        for free_label, marker in zip(free_labels, cycle(_FREE_MARKERS)):
            free_rates = {
                x_axis.place_of(row): row.free_rate
                for row in members
                if row.free_rate and row.free_label == free_label
            }
            label = joined(literal(free_label), family)
            points = list(free_rates.items())
            draw_curve(rate_axes, points, label=label, marker=marker, ms=7, zorder=1.6, **style)

    if any(row.sampled_d for row in rows):
        rate_axes.plot([], [], "o", ms=9, mfc="none", mec="0.3", label=_EXTRAPOLATED)
    shot = "kept shot" if any(row.discards for row in rows) else "shot"
    rate_axes.set_ylabel(f"logical error per {shot}")
    choose_y_scale(rate_axes, is_rate=True)
    x_axis.label(rate_axes)
    if ratio_axes is not None:
        _label_ratios(ratio_axes, rows)
        x_axis.label(ratio_axes)


def _label_ratios(axes: Axes, rows: Sequence[Row]) -> None:
    references = {row.scheme for row in rows if _is_reference(row)}
    reference = literal(references.pop()) if len(references) == 1 else "the first scheme"
    axes.axhline(1, color="0.6", lw=0.8, zorder=0)
    axes.set_ylabel(f"ratio to {reference}")
    choose_y_scale(axes, is_rate=False)


def _is_reference(row: Row) -> bool:
    """Whether the ratios of the row's setting are taken to this row."""
    return row.ratio == (1, 1, 1)


def _has_extrapolated_ratio(row: Row, family: Sequence[Row]) -> bool:
    """Whether the row's rate is extrapolated, or the rate that it is divided by."""
    if _is_reference(row):
        return False
    setting = setting_of(row.metadata)
    references = [other for other in family if _is_reference(other)]
    divisors = [other for other in references if setting_of(other.metadata) == setting]
    return any(member.sampled_d for member in [row, *divisors])


def _scheme_order(row: Row) -> tuple[bool, tuple[int, str]]:
    """The reference comes first, and the others in an order that no file or command changes."""
    return not _is_reference(row), usual_place(row.scheme)


def _marks(result: Comparison) -> str:
    """What the marks that are drawn mean."""
    rates = [row.rate for row in result.rows]
    rates += [row.free_rate for row in result.rows if row.free_rate]
    sentences = []
    if any(rate.value > 0 for rate in rates):
        sentences.append("Bars are 95% intervals.")
    if any(rate.value == 0 for rate in rates):
        sentences.append("An open triangle is a 95% upper bound.")
    sampled_d = sorted({d for row in result.rows for d in row.sampled_d})
    if sampled_d:
        distances = list_text([str(d) for d in sampled_d])
        sentences.append(f"A ringed point is extrapolated from shots at d = {distances}.")
    sentences.append(f"Decoder: {literal(result.context.decoders)}.")
    return " ".join(sentences)
