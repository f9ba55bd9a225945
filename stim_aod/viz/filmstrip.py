"""Still panels of a scene's atoms, one for each step."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stim_aod.arrays import Floats
from stim_aod.errors import InputError
from stim_aod.movement.replay import Leg
from stim_aod.viz.labels import counted, literal
from stim_aod.viz.panels import FAULT, bounds_of, draw_arrows, draw_panel, last_caption, legend_of
from stim_aod.viz.scene import Scene

MAX_PANELS = 200

_LEAST_PANEL_INCHES = 1.9
_LEAST_FIGURE_INCHES = 6.5
_PANEL_TITLE_INCHES = 0.45
_LINE_INCHES = 0.4  # Of a scene's title, of its fault, and of the legend.
_FIGURE_SHAPE = 1.8  # The width over the height that a long filmstrip aims at.


def filmstrip(scenes: Sequence[Scene]) -> Figure:
    """A panel for each step and one for the end. Each scene starts a new row."""
    counts = [len(scene.frames) + 1 for scene in scenes]
    if sum(counts) > MAX_PANELS:
        raise InputError(
            f"a filmstrip of {sum(counts):,} panels is over the limit of {MAX_PANELS}; "
            "write an HTML file, or draw a smaller size"
        )
    bounds = bounds_of(scenes)
    width, height = bounds[1] - bounds[0]
    aspect = float(np.clip(height / width, 0.2, 2.5))
    columns = _columns(max(counts), aspect)
    lines = [math.ceil(count / columns) for count in counts]
    panel_inches = max(_LEAST_PANEL_INCHES, _LEAST_FIGURE_INCHES / columns)
    figure_inches = panel_inches * columns
    heights = []
    for scene, own_lines in zip(scenes, lines):
        texts = 2 if scene.fault else 1
        heights.append(
            own_lines * (panel_inches * aspect + _PANEL_TITLE_INCHES) + texts * _LINE_INCHES
        )

    figure = Figure(figsize=(figure_inches, sum(heights) + _LINE_INCHES), layout="constrained")
    parts = figure.subfigures(len(scenes), height_ratios=heights, squeeze=False)[:, 0]
    for scene, part, own_lines, count in zip(scenes, parts, lines, counts):
        part.suptitle(_title(scene), fontsize="medium")
        if scene.fault:
            message = textwrap.fill(literal(scene.fault), int(figure_inches * 14))
            part.supxlabel(message, color=FAULT, fontsize="small")
        panels = [part.add_subplot(own_lines, columns, index + 1) for index in range(count)]
        _draw_steps(panels, scene, bounds)
    figure.legend(
        handles=legend_of(scenes),
        loc="outside lower center",
        ncols=5 if figure_inches > 7.5 else 3,
        frameon=False,
        fontsize=9,
        handletextpad=0.4,
        columnspacing=1.2,
    )
    return figure


def _columns(panels: int, aspect: float) -> int:
    """As many as give the figure a good shape, and lines of nearly one length."""
    most = max(4, math.ceil(math.sqrt(panels * aspect * _FIGURE_SHAPE)))
    lines = math.ceil(panels / most)
    return math.ceil(panels / lines)


def _draw_steps(panels: Sequence[Axes], scene: Scene, bounds: Floats) -> None:
    now = 0.0
    for axes, frame in zip(panels, scene.frames):
        draw_panel(axes, scene, frame, 0, bounds)
        if isinstance(frame.event, Leg):
            draw_arrows(axes, scene, frame, frame.event)
        _caption(axes, f"{frame.number}. {frame.action}", now)
        now += sum(frame.times)
    draw_panel(panels[-1], scene, None, 0, bounds)
    _caption(panels[-1], last_caption(scene), now)


def _caption(axes: Axes, text: str, now: float) -> None:
    axes.set_title(f"{text}\nat {now:,.0f} µs", fontsize=9, pad=3)


def _title(scene: Scene) -> str:
    legs = sum(isinstance(frame.event, Leg) and frame.event.reach > 0 for frame in scene.frames)
    motion = counted(legs, "stroke" if scene.unit == "site" else "move")
    time = f"{scene.total_us:,.0f} µs on {scene.hardware.name} hardware"
    summary = f"{counted(len(scene.start), 'atom')}, {motion}, {time}"
    return literal(f"{scene.name}: {summary}" if scene.name else summary)
