"""Still panels and GIF frames of a scene."""

import math
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from stim_aod.errors import InputError
from stim_aod.files import PathLike, replacing
from stim_aod.movement.replay import Leg
from stim_aod.movement.steps import X, Y
from stim_aod.viz.labels import literal
from stim_aod.viz.panels import FAULT, bounds_of, draw_arrows, draw_panel, legend_of
from stim_aod.viz.scene import Scene, position_at

MAX_PANELS = 200

_GIF_FRAMES, _GIF_MS = 120, 60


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
    most = max(4, math.ceil(math.sqrt(max(counts) * aspect * 1.8)))
    columns = math.ceil(max(counts) / math.ceil(max(counts) / most))
    rows = [math.ceil(count / columns) for count in counts]
    side = max(1.9, 6.5 / columns)
    heights = [n * (side * aspect + 0.45) + 0.4 + 0.4 * bool(s.fault) for n, s in zip(rows, scenes)]
    figure = Figure(figsize=(side * columns, sum(heights) + 0.4), layout="constrained")
    parts = figure.subfigures(len(scenes), height_ratios=heights, squeeze=False)[:, 0]
    for scene, part, count in zip(scenes, parts, rows):
        part.suptitle(_title(scene), fontsize="medium")
        if scene.fault:
            message = textwrap.fill(literal(scene.fault), int(side * columns * 14))
            part.supxlabel(message, color=FAULT, fontsize="small")
        now = 0.0
        for index, frame in enumerate([*scene.frames, None]):
            axes = part.add_subplot(count, columns, index + 1)
            draw_panel(axes, scene, frame, 0, bounds)
            if frame is not None and isinstance(frame.event, Leg):
                draw_arrows(axes, scene, frame, frame.event)
            caption = f"{frame.number}. {frame.action}" if frame else _last_caption(scene)
            axes.set_title(f"{caption}\nat {now:,.0f} µs", fontsize=9, pad=3)
            now += sum(frame.times) if frame else 0
    look: Any = {"frameon": False, "fontsize": 9, "handletextpad": 0.4, "columnspacing": 1.2}
    ncols = 5 if side * columns > 7.5 else 3
    figure.legend(handles=legend_of(scenes), loc="outside lower center", ncols=ncols, **look)
    return figure


def write_gif(scenes: Sequence[Scene], path: PathLike) -> None:
    """The scenes side by side, on one clock, by the hardware's motion law."""
    low, high = bounds = bounds_of(scenes)
    aspect = float(np.clip((high - low)[Y] / (high - low)[X], 0.3, 1.5))

    def draw(axes: Axes, scene: Scene, now: float) -> str:
        frame, share = position_at(scene, now)
        draw_panel(axes, scene, frame, share, bounds)
        return f"step {frame.number} of {len(scene.frames)}" if frame else _last_caption(scene)

    animate(scenes, draw, (4.2, 4.2 * aspect), path)


def animate(
    scenes: Sequence[Any], draw: Callable[..., str], inches: tuple[float, float], path: PathLike
) -> None:
    """`draw` fills the axes with a scene at some time, and says what is going on."""
    figure = Figure(figsize=(inches[0] * len(scenes), inches[1] + 0.5), dpi=90)
    canvas = FigureCanvasAgg(figure)
    panels = figure.subplots(1, len(scenes), squeeze=False)[0]
    figure.subplots_adjust(0.01, 0.02, 0.99, 1 - 0.5 / figure.get_figheight(), 0.03)
    total, images = max(scene.total_us for scene in scenes), []
    for now in np.linspace(0, total, _GIF_FRAMES if total else 1):
        for axes, scene in zip(panels, scenes):
            axes.clear()
            state = draw(axes, scene, now)
            clock = f"{min(now, scene.total_us):.0f} µs"
            axes.set_title(f"{literal(scene.name)}\n{state}, {clock}", fontsize=10)
        canvas.draw()  # type: ignore[no-untyped-call]
        images.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))  # type: ignore[no-untyped-call]
    palette = Image.fromarray(np.vstack([np.asarray(each) for each in images[::10]])).quantize(128)
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    pauses = [800, *[_GIF_MS] * (len(rest) - 1), 1500] if rest else 1500
    with replacing(path) as scratch:
        first.save(scratch, "GIF", save_all=True, append_images=rest, duration=pauses, loop=0)


def _title(scene: Scene) -> str:
    legs = sum(isinstance(frame.event, Leg) and frame.event.reach > 0 for frame in scene.frames)
    kind = ("stroke" if scene.unit == "site" else "move") + "s" * (legs != 1)
    time = f"{scene.total_us:,.0f} µs on {scene.hardware.name} hardware"
    size = f"{len(scene.start):,} atoms, {legs} {kind}, {time}"
    return literal(": ".join(filter(None, [scene.name, size])))


def _last_caption(scene: Scene) -> str:
    return "fault" if scene.fault else "end"
