"""One moment of a scene, drawn on one pair of axes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from stim_aod.arrays import Floats
from stim_aod.hardware.channels import offsets_of, path_us, waypoints_of
from stim_aod.hardware.motion import MOTION_LAWS
from stim_aod.movement.replay import Leg
from stim_aod.movement.steps import DIAGONALS, Gates, Rounds, X, Y, as_array
from stim_aod.viz.scene import Frame, Scene

FAULT = "#d00000"

_BEAM, _ROUNDS, _GATE = "#f2b24c", "#dcefe2", (0.2, 0.2, 0.2, 0.22)
_ARROW = "0.15"
_SQUARE = 0.24 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])


def bounds_of(scenes: Sequence[Scene]) -> Floats:
    boxes = np.array([scene.box + 0.8 * scene.pitch * np.array([[-1], [1]]) for scene in scenes])
    return np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])


def draw_panel(axes: Axes, scene: Scene, frame: Frame | None, share: float, bounds: Floats) -> None:
    """The atoms, after a `share` of the travel time of the frame's leg."""
    low, high = bounds
    axes.set(xlim=(low[X], high[X]), ylim=(low[Y], high[Y]), xticks=[], yticks=[], aspect="equal")
    axes.spines[:].set_color("0.8")
    axes.set_facecolor("white")
    sites = (frame.sites if frame else scene.end).copy()
    rims = np.zeros((len(scene.start), 4))
    if frame and isinstance(frame.event, Leg):
        leg, hardware = frame.event, scene.hardware
        sites[leg.moved] += offsets_of(hardware, leg, np.array([share * path_us(hardware, leg)]))[0]
        done = MOTION_LAWS[hardware.motion].progress(share)
        columns, rows = (lines @ [1, done] for lines in frame.beams)
        if share and (leg.ramps or leg.by_aod):  # The lines do not go evenly, so follow the atoms.
            in_frame = sites[leg.moved] @ DIAGONALS if frame.is_diagonal else sites[leg.moved]
            columns, rows = (np.unique(lines) for lines in in_frame.T)
        beams = [[(x, low[Y]), (x, high[Y])] for x in columns]
        beams += [[(low[X], y), (high[X], y)] for y in rows]
        if frame.is_diagonal:
            beams = [[(x, total - x) for x in bounds[:, X]] for total in columns]
            beams += [[(x, x - difference) for x in bounds[:, X]] for difference in rows]
        axes.add_collection(LineCollection(beams, colors=_BEAM, lw=0.9, alpha=0.6, zorder=1))
        rims[frame.event.moved, 3] = 1
    elif frame and isinstance(frame.event, Rounds):
        axes.set_facecolor(_ROUNDS)
    elif frame and isinstance(frame.event, Gates):
        _gates(axes, sites[as_array(frame.event.pairs)], scene.pitch)
    is_ancilla = np.zeros(len(sites), dtype=bool) if scene.is_ancilla is None else scene.is_ancilla
    size, place = 0.66 * scene.pitch, {"offset_transform": axes.transData}
    discs = EllipseCollection(size, size, 0, units="xy", offsets=sites[~is_ancilla], **place)
    squares = PolyCollection(list(sites[is_ancilla][:, None] + scene.pitch * _SQUARE))
    fills = np.where(is_ancilla[:, None], 0.7, scene.origin_colours)
    for shapes, own in (discs, ~is_ancilla), (squares, is_ancilla):
        shapes.set(facecolor=fills[own], edgecolor=rims[own], linewidth=0.6, zorder=3)
        axes.add_collection(shapes)
    if frame is None and scene.fault is not None:
        marks = as_array(scene.fault.sites)
        axes.plot(*marks.T, "o", ms=15, mfc="none", mec=FAULT, mew=2, zorder=5, clip_on=False)
        axes.spines[:].set_color(FAULT)


def draw_arrows(axes: Axes, scene: Scene, frame: Frame, leg: Leg) -> None:
    """Each atom's path. Where all go one way along an axis, only each line's leader has it."""
    if not len(leg.moved):
        return
    sites = frame.sites[leg.moved]
    shift = np.array(leg.stroke.shift) if leg.stroke else leg.displacements[0]
    drawn = np.arange(len(sites))
    if leg.is_rigid and not shift.all():
        leaders_first = np.argsort(-(sites @ shift), kind="stable")
        lines = sites[leaders_first, Y if shift[X] else X]
        drawn = leaders_first[np.unique(lines, return_index=True)[1]]
    waypoints = sites[drawn] + waypoints_of(scene.hardware, leg)[:, drawn]
    paths = np.concatenate([sites[None, drawn], waypoints]).swapaxes(0, 1)
    if leg.is_straight:
        tails = paths[:, 0]
    else:
        axes.add_collection(LineCollection(list(paths), colors=_ARROW, lw=0.8, zorder=2))
        # The arrowhead goes on the longest piece, where no atom hides it.
        longest = np.linalg.norm(np.diff(paths, axis=1), axis=2).argmax(axis=1)
        tails = paths[np.arange(len(paths)), longest]
        paths = paths[np.arange(len(paths)), longest + 1][:, None]
    axes.quiver(
        *tails.T,
        *(paths[:, -1] - tails).T,
        angles="xy",
        scale_units="xy",
        scale=1,
        width=0.007,
        color=_ARROW,
        headlength=4,
        headaxislength=3.6,
        zorder=2,
    )


def legend_of(scenes: Sequence[Scene]) -> list[Artist]:
    """A handle for each thing that is drawn."""

    def mark(label: str, marker: str, fill: str, rim: str = "none") -> Line2D:
        return Line2D([], [], ls="", marker=marker, mfc=fill, mec=rim, ms=7, label=label)

    events = [frame.event for scene in scenes for frame in scene.frames]
    has_roles = any(scene.is_ancilla is not None for scene in scenes)
    handles: list[Artist] = [
        mark(f"{'data ' * has_roles}atom, coloured by where it starts", "o", "#4a8fb0")
    ]
    if any(scene.is_ancilla is not None and scene.is_ancilla.any() for scene in scenes):
        handles.append(mark("ancilla", "s", "0.7"))
    if any(isinstance(event, Leg) for event in events):
        handles.append(mark("in the AOD", "o", "white", "black"))
        handles.append(Line2D([], [], color=_BEAM, label="AOD line"))
    if any(isinstance(event, Rounds) for event in events):
        handles.append(Patch(facecolor=_ROUNDS, edgecolor="0.8", label="checks are measured"))
    if any(isinstance(event, Gates) for event in events):
        handles.append(Patch(facecolor=_GATE, edgecolor="0.15", lw=0.8, label="gate"))
    return handles


def _gates(axes: Axes, ends: Floats, pitch: float) -> None:
    """A capsule behind each pair, in the lattice's own units, so that it hides no atom."""
    directions = np.arctan2(*(ends[:, 1] - ends[:, 0]).T[::-1])
    angles = directions[:, None] + np.linspace(0.5, 1.5, 9) * np.pi
    cap = 0.43 * pitch * np.stack([np.cos(angles), np.sin(angles)], axis=2)
    outlines = np.concatenate([ends[:, :1] + cap, ends[:, 1:] - cap], axis=1)
    axes.add_collection(
        PolyCollection(list(outlines), facecolor=_GATE, edgecolor="0.15", lw=0.8, zorder=2)
    )
