"""The filmstrip, the animation and the player of a floor of patches."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from stim_aod.errors import warn
from stim_aod.files import PathLike
from stim_aod.hardware.motion import MOTION_LAWS
from stim_aod.movement.steps import X, Y
from stim_aod.viz.figures import literal
from stim_aod.viz.filmstrip import animate
from stim_aod.viz.floor_scene import AOD_COLOURS, CHECKED, LIVE, UNUSED, ZONE, Beat, FloorScene
from stim_aod.viz.player import curve_of, page_of

_MOST_PANELS, _MOST_SQUARE_INCHES = 24, 400
_PATCH_INCHES, _MOST_INCHES = 0.55, 8


def floor_filmstrip(scenes: Sequence[FloorScene]) -> Figure:
    """A panel for each beat, with an arrow for each trip. Each scene starts a new row."""
    width, height = np.max(list(map(_inches, scenes)), axis=0)
    most = int(min(_MOST_PANELS, _MOST_SQUARE_INCHES / width / height))
    counts, font = [min(len(s.beats), max(1, most // len(scenes))) for s in scenes], 9 + width / 2
    columns = min(max(counts), math.ceil(math.sqrt(1.2 * sum(counts) * height / width)))
    columns = math.ceil(max(counts) / round(max(counts) / columns))
    rows = [math.ceil(count / columns) for count in counts]
    size = max(7, columns * width), sum(rows) * (height + 0.45) + 0.4 * len(scenes) + 0.4
    figure = Figure(figsize=size, layout="constrained")
    parts = figure.subfigures(len(scenes), height_ratios=rows, squeeze=False)[:, 0]
    for scene, part, lines, count in zip(scenes, parts, rows, counts):
        cut = f"; the first {count} of {len(scene.beats)} steps" * (count < len(scene.beats))
        if cut:
            warn(f"the filmstrip has only{cut[1:]}; write an HTML file to see them all")
        part.suptitle(literal(_title(scene) + cut), fontsize=min(20, 8 + size[0] / 4), wrap=True)
        for index, beat in enumerate(scene.beats[:count]):
            axes = part.add_subplot(lines, columns, index + 1)
            _draw(axes, scene, beat, None)
            axes.set_title(f"{index + 1}. {beat.action}\nat {beat.start:,.0f} µs", size=font, pad=3)
    handles = [Patch(fc=fill, ec="0.3", label=label) for label, fill in _legend(scenes).items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=8, frameon=False, fontsize=9)
    return figure


def write_floor_gif(scenes: Sequence[FloorScene], path: PathLike) -> None:
    def draw(axes: Axes, scene: FloorScene, now: float) -> str:
        beat = next((each for each in scene.beats if each.end > now), scene.beats[-1])
        _draw(axes, scene, beat, now)
        return beat.action

    width, height = np.max(list(map(_inches, scenes)), axis=0)
    animate(scenes, draw, (max(4.2, width), height), path)


def floor_html(scenes: Sequence[FloorScene]) -> str:
    def data(scene: FloorScene) -> dict[str, Any]:
        arrays = {key: getattr(scene, key).tolist() for key in ("centres", "outline", "box")}
        found = {"title": _title(scene), "names": scene.names, "zone": scene.zone, **arrays}
        return found | {"bar": scene.bar_um, "beats": list(map(vars, scene.beats))}

    looks = {"legend": _legend(scenes), "zoneFill": ZONE, "curve": curve_of(scenes[0].hardware)}
    return page_of("floor.html", {**looks, "scenes": list(map(data, scenes))})


def _draw(axes: Axes, scene: FloorScene, beat: Beat, now: float | None) -> None:
    """Without a time, the patches stand at home, and arrows lead to their hosts."""
    (low, high), centres, outline = scene.box, scene.centres.copy(), scene.outline
    margin = outline.max()
    axes.set(xlim=(low[X], high[X]), ylim=(low[Y] - margin, high[Y]), aspect=1)
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set_color("0.8")
    font = min(9, 22 * _inches(scene)[X] * 2 * margin / (high - low)[X] * 0.7)
    if scene.zone:
        corner, far = np.array(scene.zone)
        axes.add_patch(Rectangle(corner, *(far - corner), fc=ZONE, ec="none"))
        x, y = (corner + far) / 2
        axes.text(x, y, "readout\nzone", ha="center", va="center", fontsize=8, color="0.4")
    shifts, progress = dict[int, list[Any]](), MOTION_LAWS[scene.hardware.motion].progress
    for start, end, patch, *shift in beat.legs:
        shifts.setdefault(int(patch), []).append(shift)
        if now is not None:
            share = np.clip((now - start) / (end - start), 0, 1) if end > start else now >= start
            centres[int(patch)] += progress(float(share)) * np.array(shift)
    look = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=0.12", "shrinkA": 7, "shrinkB": 7}
    for patch, way in shifts.items() if now is None else ():
        home, goal = centres[patch], centres[patch] + np.sum(way[: len(way) // 2], axis=0)
        arrow = look | {"color": 0.75 * np.array(to_rgb(beat.fills[patch])), "lw": 1.4}
        axes.annotate("", tuple(goal), tuple(home), arrowprops=arrow, zorder=2)
    order = sorted(range(len(centres)), key=shifts.__contains__)
    shapes, fills = centres[order][:, None] + outline, [beat.fills.get(p, UNUSED) for p in order]
    axes.add_collection(PolyCollection(list(shapes), fc=fills, ec="0.4", lw=0.6))
    for patch, (x, y) in enumerate(centres):
        text = f"{literal(scene.names[patch])}\n{beat.gates.get(patch, '')}".strip()
        axes.text(x, y, text, ha="center", va="center", fontsize=font)
    left, level = low[X] + margin / 3, low[Y] - margin / 2
    axes.plot([left, left + scene.bar_um], [level] * 2, color="black", lw=1.5)
    axes.text(left + scene.bar_um, level, f" {scene.bar_um:g} µm", va="center", fontsize=7.5)


def _inches(scene: FloorScene) -> Any:
    """A panel's width and height, for patches whose names can be read."""
    sides = (np.ptp(scene.box, axis=0) / scene.outline.max() + [0, 1]) / 2 * _PATCH_INCHES
    return sides * min(1, _MOST_INCHES / sides.prod() ** 0.5, 2 * _MOST_INCHES / sides.max())


def _legend(scenes: Sequence[FloorScene]) -> dict[str, str]:
    used = {fill for scene in scenes for beat in scene.beats for fill in beat.fills.values()}
    aods = {f"in AOD {i + 1}": fill for i, fill in enumerate(AOD_COLOURS) if fill in used}
    return {"not in use": UNUSED, "waiting": LIVE, "checks are measured": CHECKED, **aods}


def _title(scene: FloorScene) -> str:
    size = f"{len(scene.names)} patches, {scene.strokes:,} strokes, {scene.total_us:,.0f} µs"
    return f"{scene.name}: {size} on {scene.hardware.name} hardware"
