"""Still panels and GIF frames of a schedule."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.figure import Figure
from PIL import Image

from stim_aod.errors import InputError
from stim_aod.files import PathLike, replacing
from stim_aod.hardware.model import Hardware
from stim_aod.hardware.motion import MOTION_LAWS
from stim_aod.movement.replay import Leg
from stim_aod.movement.steps import Stroke, X, Y, as_array
from stim_aod.viz.clock import position_at, step_times
from stim_aod.viz.figures import literal
from stim_aod.viz.scene import Frame, Scene

MAX_PANELS = 200

_BEAM, _FAULT = "#f2b24c", "#d00000"
_GIF_FRAMES, _GIF_MS = 120, 60


def filmstrip(scenes: Sequence[Scene]) -> Figure:
    """A panel for each step and one for the end. Each scene starts a new row."""
    counts = [len(scene.frames) + 1 for scene in scenes]
    if sum(counts) > MAX_PANELS:
        raise InputError(
            f"a filmstrip of {sum(counts):,} panels is over the limit of {MAX_PANELS}; "
            "write an HTML file, or draw a smaller size"
        )
    low, high = _bounds(scenes)
    width, height = high - low
    aspect = float(np.clip(height / width, 0.2, 2.5))
    most = max(4, math.ceil(math.sqrt(max(counts) * aspect * 1.8)))
    columns = math.ceil(max(counts) / math.ceil(max(counts) / most))
    rows = [math.ceil(count / columns) for count in counts]
    side = max(1.9, 5.5 / columns)
    heights = [n * (side * aspect + 0.32) + 0.4 + 0.4 * bool(s.fault) for n, s in zip(rows, scenes)]
    figure = Figure(figsize=(side * columns, sum(heights)), layout="constrained")
    parts = figure.subfigures(len(scenes), height_ratios=heights, squeeze=False)[:, 0]
    for scene, part, count in zip(scenes, parts, rows):
        part.suptitle(literal(scene.name), fontsize="medium")
        if scene.fault:
            message = textwrap.fill(literal(scene.fault), int(side * columns * 14))
            part.supxlabel(message, color=_FAULT, fontsize="small")
        for index, frame in enumerate([*scene.frames, None]):
            axes = part.add_subplot(count, columns, index + 1)
            _panel(axes, scene, frame, 0, (low, high))
            if frame is not None and isinstance(frame.event, Leg):
                _arrows(axes, frame, frame.event)
            axes.set_title(frame.caption if frame else _last_caption(scene), fontsize=9, pad=3)
    return figure


def write_gif(scenes: Sequence[Scene], hardware: Hardware, path: PathLike) -> None:
    """The scenes side by side, on one clock, by the hardware's motion law."""
    low, high = _bounds(scenes)
    aspect = float(np.clip((high - low)[Y] / (high - low)[X], 0.3, 1.5))
    figure = Figure(figsize=(4.2 * len(scenes), 4.2 * aspect + 0.5), dpi=90)
    canvas = FigureCanvasAgg(figure)
    panels = figure.subplots(1, len(scenes), squeeze=False)[0]
    figure.subplots_adjust(0.01, 0.02, 0.99, 1 - 0.5 / figure.get_figheight(), 0.03)
    times = [step_times(scene, hardware) for scene in scenes]
    total, progress = max(each.sum() for each in times), MOTION_LAWS[hardware.motion].progress
    images = []
    for now in np.linspace(0, total, _GIF_FRAMES if total else 1):
        for axes, scene, phases in zip(panels, scenes, times):
            index, share = position_at(phases, now)
            frame = scene.frames[index] if index < len(scene.frames) else None
            axes.clear()
            _panel(axes, scene, frame, progress(share), (low, high))
            state = f"step {frame.number} of {len(scene.frames)}" if frame else _last_caption(scene)
            clock = f"{min(now, phases.sum()):.0f} µs"
            axes.set_title(f"{literal(scene.name)}\n{state}, {clock}", fontsize=10)
        canvas.draw()  # type: ignore[no-untyped-call]
        images.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))  # type: ignore[no-untyped-call]
    palette = images[len(images) // 4].quantize(128)
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    pauses = [800, *[_GIF_MS] * (len(rest) - 1), 1500] if rest else 1500
    with replacing(path) as scratch:
        first.save(scratch, "GIF", save_all=True, append_images=rest, duration=pauses, loop=0)


def _last_caption(scene: Scene) -> str:
    return "fault" if scene.fault else "end"


def _bounds(scenes: Sequence[Scene]) -> tuple[Any, Any]:
    lows, highs = [scene.low for scene in scenes], [scene.high for scene in scenes]
    return np.min(lows, axis=0) - 0.8, np.max(highs, axis=0) + 0.8


def _panel(axes: Axes, scene: Scene, frame: Frame | None, done: float, bounds: Any) -> None:
    """The atoms, with a share `done` of the frame's stroke behind them."""
    low, high = bounds
    axes.set(xlim=(low[X], high[X]), ylim=(low[Y], high[Y]), xticks=[], yticks=[], aspect="equal")
    axes.spines[:].set_color("0.8")
    sites = (frame.sites if frame else scene.end).astype(float)
    rims = np.zeros((len(sites), 4))
    if frame and isinstance(frame.step, Stroke) and isinstance(frame.event, Leg):
        dx, dy = np.multiply(frame.step.shift, done)
        beams = [[(x + dx, low[Y]), (x + dx, high[Y])] for x in frame.step.columns]
        beams += [[(low[X], y + dy), (high[X], y + dy)] for y in frame.step.rows]
        axes.add_collection(LineCollection(beams, colors=_BEAM, lw=0.9, alpha=0.6, zorder=1))
        sites[frame.event.moved] += dx, dy
        rims[frame.event.moved, 3] = 1
    elif frame and not isinstance(frame.event, Leg):
        pairs = list(sites[as_array(frame.event.pairs)])
        axes.add_collection(LineCollection(pairs, colors="black", lw=2, zorder=4))
    discs = EllipseCollection(
        0.66, 0.66, 0, units="xy", offsets=sites, offset_transform=axes.transData, zorder=2
    )
    discs.set(facecolor=scene.origin_colours, edgecolor=rims, linewidth=0.6)
    axes.add_collection(discs)
    if frame is None and scene.fault is not None:
        marks = as_array(scene.fault.sites)
        axes.plot(*marks.T, "o", ms=15, mfc="none", mec=_FAULT, mew=2, zorder=5, clip_on=False)
        axes.spines[:].set_color(_FAULT)


def _arrows(axes: Axes, frame: Frame, leg: Leg) -> None:
    """An arrow from the leading atom of each moving line, since the others go the same way."""
    if not len(leg.moved):
        return
    shift, sites = leg.displacements[0], frame.sites[leg.moved]
    sites = sites[np.argsort(-(sites @ shift), kind="stable")]
    leaders = sites[np.unique(sites[:, Y if shift[X] else X], return_index=True)[1]]
    steps = np.broadcast_to(shift, leaders.shape)
    style: Any = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.007, "zorder": 3}
    axes.quiver(*leaders.T, *steps.T, color="0.15", headlength=4, headaxislength=3.6, **style)
