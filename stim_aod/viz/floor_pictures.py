"""The filmstrip, the animation and the player of a floor of patches."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Patch, Rectangle
from matplotlib.textpath import text_to_path

from stim_aod.arrays import Floats
from stim_aod.errors import warn
from stim_aod.files import PathLike
from stim_aod.hardware.motion import MOTION_LAWS
from stim_aod.movement.steps import X, Y
from stim_aod.viz.animation import PANEL_INCHES, animate
from stim_aod.viz.figures import PAGE_HEIGHT_INCHES, PAGE_INCHES
from stim_aod.viz.floor_scene import AOD_COLOURS, CHECKED, LIVE, UNUSED, ZONE, Beat, FloorScene
from stim_aod.viz.labels import literal
from stim_aod.viz.player import curve_of, page_of

_MOST_PANELS = 24
_FEWEST_PANELS = 4  # Steps are left out to make room for the patches' names, down to so many.
_NARROWEST_PANEL_INCHES = 1.1  # With room for its title.
_WIDEST_PATCH_INCHES = 0.55
_GAP_INCHES = 0.08  # Between panels.
_PANEL_TITLE_INCHES = 0.32
_SCENE_TITLE_INCHES = 0.4
_LEGEND_INCHES = 0.4
_LEAST_FONT = 4  # In points. Patches get no label that would be smaller.
_LARGEST_FONT = 9
_LINE_HEIGHT = 1.1  # In font sizes.
_POINTS_PER_INCH = 72


class _Grid(NamedTuple):
    """A filmstrip's panels: how many each scene has, and their columns and their size."""

    counts: list[int]
    columns: int
    panel_inches: Floats

    @property
    def lines(self) -> list[int]:
        """Of each scene."""
        return [math.ceil(count / self.columns) for count in self.counts]


def floor_filmstrip(scenes: Sequence[FloorScene]) -> Figure:
    """One page, with a panel for each beat and an arrow for each trip. Each scene starts a row."""
    grid = _legible_grid(scenes)
    line_inches = grid.panel_inches[Y] + _PANEL_TITLE_INCHES
    heights = [lines * line_inches + _SCENE_TITLE_INCHES for lines in grid.lines]
    figure = Figure(figsize=(PAGE_INCHES, sum(heights) + _LEGEND_INCHES))
    top = figure.get_figheight()
    names_magic = False
    for scene, count, height in zip(scenes, grid.counts, heights):
        title = _title(scene)
        if count < len(scene.beats):
            extent = f"the first {count} of {len(scene.beats)} steps"
            title += f"; {extent}"
            warn(f"the filmstrip has only {extent}; write an HTML file to see them all")
        level = (top - 0.06) / figure.get_figheight()
        figure.text(0.5, level, literal(title), ha="center", va="top", fontsize=8.5, wrap=True)
        labels = _labels_that_fit(scene, grid.panel_inches)
        names_magic |= labels.has_names and _short(scene.names[-1]) != scene.names[-1]
        for index, beat in enumerate(scene.beats[:count]):
            axes = _add_panel(figure, grid, index, top - _SCENE_TITLE_INCHES)
            _draw_floor(axes, scene, beat, scene.centres, labels)
            _draw_arrows(axes, scene, beat, labels.font)
            axes.set_title(f"{index + 1}. {beat.action}\nat {beat.start:,.0f} µs", size=7, pad=2)
        top -= height
    handles = [Patch(fc=fill, ec="0.3", label=label) for label, fill in _legend(scenes).items()]
    if names_magic:
        handles.append(Patch(visible=False, label="m: a magic patch"))
    figure.legend(handles=handles, loc="lower center", ncols=6, frameon=False, fontsize=7)
    return figure


def write_floor_gif(scenes: Sequence[FloorScene], path: PathLike) -> None:
    """The scenes side by side, on one clock."""
    room = np.array([PAGE_INCHES, PAGE_INCHES])
    inches = np.maximum(_panel_inches(scenes, room), [PANEL_INCHES, 0])
    labels = {scene: _labels_that_fit(scene, inches) for scene in scenes}

    def draw(axes: Axes, scene: FloorScene, now: float) -> str:
        beat = next((beat for beat in scene.beats if beat.end > now), scene.beats[-1])
        _draw_floor(axes, scene, beat, _centres_at(scene, beat, now), labels[scene])
        return beat.action

    animate(scenes, draw, (inches[X], inches[Y]), path)


def floor_html(scenes: Sequence[FloorScene]) -> str:
    data = {
        "legend": _legend(scenes),
        "zoneFill": ZONE,
        "curve": curve_of(scenes[0].hardware),
        "scenes": [_player_data(scene) for scene in scenes],
    }
    return page_of("floor.html", data)


def _player_data(scene: FloorScene) -> dict[str, Any]:
    return {
        "title": _title(scene),
        "names": scene.names,
        "zone": scene.zone,
        "centres": scene.centres.tolist(),
        "outline": scene.outline.tolist(),
        "box": scene.box.tolist(),
        "bar": scene.bar_um,
        "beats": [vars(beat) for beat in scene.beats],
    }


def _legible_grid(scenes: Sequence[FloorScene]) -> _Grid:
    """The grid of the most steps whose patches can be named, or else that with the largest."""
    most = _MOST_PANELS // len(scenes)
    fewest = max(1, _FEWEST_PANELS // len(scenes))
    grids = []
    for steps in range(most, fewest - 1, -1):
        grid = _largest_grid(scenes, [min(steps, len(scene.beats)) for scene in scenes])
        if all(_labels_that_fit(scene, grid.panel_inches).has_names for scene in scenes):
            return grid
        grids.append(grid)
    return max(grids, key=lambda grid: grid.panel_inches[X])


def _largest_grid(scenes: Sequence[FloorScene], counts: list[int]) -> _Grid:
    """Of the grids that fit a page, the one with the largest panels, and then the fewest lines."""
    height = PAGE_HEIGHT_INCHES - _LEGEND_INCHES - len(scenes) * _SCENE_TITLE_INCHES
    most_columns = min(max(counts), int(PAGE_INCHES / _NARROWEST_PANEL_INCHES))
    grids = []
    for columns in range(most_columns, 0, -1):
        lines = sum(math.ceil(count / columns) for count in counts)
        room = np.array([PAGE_INCHES / columns - _GAP_INCHES, height / lines - _PANEL_TITLE_INCHES])
        grids.append(_Grid(counts, columns, _panel_inches(scenes, room)))
    return max(grids, key=lambda grid: grid.panel_inches[X])


def _panel_inches(scenes: Sequence[FloorScene], room: Floats) -> Floats:
    """The width and height of a panel that has space for any of the scenes, and fits the room."""
    extent_um: Floats = np.max([np.ptp(_view(scene), axis=0) for scene in scenes], axis=0)
    patch_um = min(2 * scene.outline.max() for scene in scenes)
    inches_per_um: float = min(_WIDEST_PATCH_INCHES / patch_um, *(room / extent_um))
    return extent_um * inches_per_um


def _add_panel(figure: Figure, grid: _Grid, index: int, top_inches: float) -> Axes:
    """Axes of exactly the grid's size, for which the labels' font was chosen."""
    line, column = divmod(index, grid.columns)
    width, height = grid.panel_inches
    left = (column + 0.5) * PAGE_INCHES / grid.columns - width / 2
    bottom = top_inches - (line + 1) * (height + _PANEL_TITLE_INCHES)
    page_width, page_height = figure.get_size_inches()
    return figure.add_axes(
        (left / page_width, bottom / page_height, width / page_width, height / page_height)
    )


def _view(scene: FloorScene) -> Floats:
    """The corners of a panel in µm: the floor, and a strip below it for the scale bar."""
    view: Floats = scene.box.copy()
    view[0, Y] -= max(scene.outline.max(), 0.08 * np.ptp(scene.box, axis=0).min())
    return view


class _Labels(NamedTuple):
    """What is written on the patches, and how large."""

    has_names: bool
    has_gates: bool
    font: float = _LEAST_FONT

    def lines(self, scene: FloorScene, beat: Beat, patch: int) -> list[str]:
        lines = []
        if self.has_names:
            lines.append(literal(_short(scene.names[patch])))
        if self.has_gates and patch in beat.gates:
            lines.append(beat.gates[patch].split()[-1])  # Of `CX ●`, the title has the `CX`.
        return lines


def _short(name: str) -> str:
    return name.replace("magic ", "m")


def _labels_that_fit(scene: FloorScene, panel_inches: Floats) -> _Labels:
    """Names and gates if they can be read inside the patches, or else gates alone, or nothing."""
    points_per_um = _POINTS_PER_INCH * min(panel_inches / np.ptp(_view(scene), axis=0))
    patch_points = 2 * scene.outline.max() * points_per_um
    is_diamond = not scene.outline.all()  # Its corners lie on the axes.
    for labels in _Labels(has_names=True, has_gates=True), _Labels(has_names=False, has_gates=True):
        largest = 1.0  # The patch that the largest label needs, in font sizes.
        for beat in scene.beats[:_MOST_PANELS]:
            for patch in range(len(scene.names)):
                lines = labels.lines(scene, beat, patch)
                width = max(map(_text_width, lines), default=0)
                height = _LINE_HEIGHT * len(lines)
                # The corners of a line of text are blank, so they may pass a diamond's edge.
                needed = width + 0.75 * height if is_diamond else 1.1 * max(width, height)
                largest = max(largest, needed)
        if patch_points / largest >= _LEAST_FONT:
            return labels._replace(font=min(_LARGEST_FONT, patch_points / largest))
    return _Labels(has_names=False, has_gates=False)


@cache
def _text_width(text: str) -> float:
    """In font sizes."""
    font = FontProperties(size=1)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]


def _centres_at(scene: FloorScene, beat: Beat, now: float) -> Floats:
    progress = MOTION_LAWS[scene.hardware.motion].progress
    centres: Floats = scene.centres.copy()
    for start, end, patch, dx, dy in beat.legs:
        if now >= end:
            centres[patch] += dx, dy
        elif now > start:
            centres[patch] += progress((now - start) / (end - start)) * np.array([dx, dy])
    return centres


def _draw_floor(
    axes: Axes, scene: FloorScene, beat: Beat, centres: Floats, labels: _Labels
) -> None:
    low, high = _view(scene)
    axes.set(xlim=(low[X], high[X]), ylim=(low[Y], high[Y]), aspect=1, xticks=[], yticks=[])
    axes.spines[:].set_color("0.8")
    if scene.zone:
        corner, far_corner = np.array(scene.zone)
        axes.add_patch(Rectangle(corner, *(far_corner - corner), fc=ZONE, ec="none"))
        x, y = (corner + far_corner) / 2
        axes.text(x, y, "readout\nzone", ha="center", va="center", fontsize=6, color="0.4")

    travellers = {shift.patch for shift in beat.legs}
    order = sorted(range(len(centres)), key=lambda patch: patch in travellers)  # These on top.
    shapes = [centres[patch] + scene.outline for patch in order]
    fills = [beat.fills.get(patch, UNUSED) for patch in order]
    axes.add_collection(PolyCollection(shapes, fc=fills, ec="0.4", lw=0.5))
    for patch, (x, y) in enumerate(centres):
        text = "\n".join(labels.lines(scene, beat, patch))
        if text:
            axes.text(x, y, text, ha="center", va="center", fontsize=labels.font, linespacing=1)

    left = low[X] + scene.outline.max() / 3
    level = (low[Y] + scene.box[0, Y]) / 2
    axes.plot([left, left + scene.bar_um], [level, level], color="black", lw=1.2)
    axes.text(left + scene.bar_um, level, f" {scene.bar_um:g} µm", va="center", fontsize=5.5)


def _draw_arrows(axes: Axes, scene: FloorScene, beat: Beat, font: float) -> None:
    """An arrow from each traveller's home to its host, which is its farthest stop.

    That of a magic state leads from outside the floor to its patch.
    """
    shifts: dict[int, list[tuple[float, float]]] = {}
    for shift in beat.legs:
        shifts.setdefault(shift.patch, []).append((shift.dx, shift.dy))
    for patch, there_and_back in shifts.items():
        home = scene.centres[patch]
        stops = np.cumsum(there_and_back, axis=0)
        host = home + stops[np.abs(stops).sum(axis=1).argmax()]
        tail, head = (host, home) if beat.is_delivery else (home, host)
        arrow = {
            "arrowstyle": "-|>",
            "connectionstyle": "arc3,rad=0.12",
            "shrinkA": 1.3 * font,  # Clear of the labels.
            "shrinkB": 1.3 * font,
            "mutation_scale": font + 1,
            "color": 0.75 * np.array(to_rgb(beat.fills[patch])),
            "lw": font / 7,
        }
        axes.annotate("", tuple(head), tuple(tail), arrowprops=arrow, zorder=2)


def _legend(scenes: Sequence[FloorScene]) -> dict[str, str]:
    used = {fill for scene in scenes for beat in scene.beats for fill in beat.fills.values()}
    aods = {f"in AOD {aod}": fill for aod, fill in enumerate(AOD_COLOURS, 1) if fill in used}
    return {"not in use": UNUSED, "waiting": LIVE, "checks are measured": CHECKED, **aods}


def _title(scene: FloorScene) -> str:
    size = f"{len(scene.names)} patches, {scene.strokes:,} strokes, {scene.total_us:,.0f} µs"
    return f"{scene.name}: {size} on {scene.hardware.name} hardware"
