"""GIF animations of scenes, side by side on one clock."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from stim_aod.files import PathLike, replacing
from stim_aod.viz.floor_scene import FloorScene
from stim_aod.viz.labels import literal
from stim_aod.viz.panels import bounds_of, draw_panel, last_caption
from stim_aod.viz.scene import Scene

PANEL_INCHES = 4.2

_FRAMES = 120
_FRAME_MS = 60
_FIRST_FRAME_MS = 800
_LAST_FRAME_MS = 1500
_TITLE_INCHES = 0.5
_COLOURS = 128

AnyScene = TypeVar("AnyScene", Scene, FloorScene)


def write_gif(scenes: Sequence[Scene], path: PathLike) -> None:
    """The atoms move by the hardware's motion law."""
    bounds = bounds_of(scenes)
    width, height = bounds[1] - bounds[0]
    aspect = float(np.clip(height / width, 0.3, 1.5))

    def draw(axes: Axes, scene: Scene, now: float) -> str:
        frame, share = scene.at(now)
        draw_panel(axes, scene, frame, share, bounds)
        return f"step {frame.number} of {len(scene.frames)}" if frame else last_caption(scene)

    animate(scenes, draw, (PANEL_INCHES, PANEL_INCHES * aspect), path)


def animate(
    scenes: Sequence[AnyScene],
    draw: Callable[[Axes, AnyScene, float], str],
    panel_inches: tuple[float, float],
    path: PathLike,
) -> None:
    """`draw` fills the axes with a scene at some time in µs, and says what is going on."""
    width, height = panel_inches
    figure = Figure(figsize=(width * len(scenes), height + _TITLE_INCHES), dpi=90)
    canvas = FigureCanvasAgg(figure)
    panels = figure.subplots(1, len(scenes), squeeze=False)[0]
    top = 1 - _TITLE_INCHES / figure.get_figheight()
    figure.subplots_adjust(left=0.01, bottom=0.02, right=0.99, top=top, wspace=0.03)
    total_us = max(scene.total_us for scene in scenes)
    images = []
    for now in np.linspace(0, total_us, _FRAMES if total_us else 1):
        for axes, scene in zip(panels, scenes):
            axes.clear()
            action = draw(axes, scene, now)
            clock = f"{min(now, scene.total_us):.0f} µs"
            axes.set_title(f"{literal(scene.name)}\n{action}, {clock}", fontsize=10)
        canvas.draw()  # type: ignore[no-untyped-call]
        pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
        images.append(Image.fromarray(pixels).convert("RGB"))
    _save_gif(images, path)


def _save_gif(images: list[Image.Image], path: PathLike) -> None:
    """All frames share one palette, so that no colour flickers."""
    sample = np.vstack([np.asarray(image) for image in images[::10]])
    palette = Image.fromarray(sample).quantize(_COLOURS)
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    durations = [_FRAME_MS] * len(images)
    durations[0] = _FIRST_FRAME_MS
    durations[-1] = _LAST_FRAME_MS
    with replacing(path) as scratch:
        first.save(scratch, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
