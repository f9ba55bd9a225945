"""One moment of a scene, drawn on one pair of axes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.hardware.motion import MOTION_LAWS
from stim_aod.hardware.timing import offsets_of, path_us, waypoints_of
from stim_aod.movement.replay import Leg
from stim_aod.movement.steps import DIAGONALS, Gates, Rounds, X, Y, as_array
from stim_aod.viz.scene import Frame, Scene

FAULT = "#d00000"

_BEAM = "#f2b24c"
_ROUNDS = "#dcefe2"
_GATE = (0.2, 0.2, 0.2, 0.22)
_ARROW = "0.15"
_ANCILLA_GREY = 0.7
# Sizes, in units of the scene's pitch.
_MARGIN = 0.8
_ATOM_DIAMETER = 0.66
_GATE_RADIUS = 0.43
_ANCILLA_CORNERS = 0.24 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])


def bounds_of(scenes: Sequence[Scene]) -> Floats:
    """The lower left and the upper right corner of a panel that suits all the scenes."""
    corners = []
    for scene in scenes:
        low, high = scene.box
        corners += [low - _MARGIN * scene.pitch, high + _MARGIN * scene.pitch]
    return np.array([np.min(corners, axis=0), np.max(corners, axis=0)])


def last_caption(scene: Scene) -> str:
    return "fault" if scene.fault else "end"


def draw_panel(axes: Axes, scene: Scene, frame: Frame | None, share: float, bounds: Floats) -> None:
    """The atoms after a `share` of the frame's travel time or, with no frame, at the end."""
    axes.set(xlim=bounds[:, X], ylim=bounds[:, Y], xticks=[], yticks=[], aspect="equal")
    axes.spines[:].set_color("0.8")
    event = frame.event if frame else None
    axes.set_facecolor(_ROUNDS if isinstance(event, Rounds) else "white")
    sites = (frame.sites if frame else scene.end).copy()
    is_carried = np.zeros(len(sites), dtype=bool)
    if frame and isinstance(event, Leg) and not event.is_renewal:
        elapsed_us = share * path_us(scene.hardware, event)
        [offsets] = offsets_of(scene.hardware, event, np.array([elapsed_us]))
        sites[event.moved] += offsets
        is_carried[event.moved] = True
        columns, rows = _aod_lines(scene, frame, event, share, sites)
        _draw_beams(axes, columns, rows, bounds, is_diagonal=frame.is_diagonal)
    elif isinstance(event, Gates):
        _draw_gates(axes, sites[as_array(event.pairs)], scene.pitch)
    _draw_atoms(axes, scene, sites, is_carried)
    if frame is None and scene.fault is not None:
        marks = as_array(scene.fault.sites)
        axes.plot(*marks.T, "o", ms=15, mfc="none", mec=FAULT, mew=2, zorder=5, clip_on=False)
        axes.spines[:].set_color(FAULT)


def draw_arrows(axes: Axes, scene: Scene, frame: Frame, leg: Leg) -> None:
    """Each atom's path. Where all go one way along an axis, only each line's leader has it."""
    if not len(leg.moved) or leg.is_renewal:
        return
    sites = frame.sites[leg.moved]
    drawn = _atoms_with_arrows(leg, sites)
    waypoints = sites[drawn] + waypoints_of(scene.hardware, leg)[:, drawn]
    paths = np.concatenate([sites[None, drawn], waypoints]).swapaxes(0, 1)  # By atom, then point.
    if leg.is_straight:
        tails = paths[:, 0]
        heads = paths[:, -1]
    else:
        axes.add_collection(LineCollection(list(paths), colors=_ARROW, lw=0.8, zorder=2))
        # The arrowhead goes on the longest piece, where no atom hides it.
        longest = np.linalg.norm(np.diff(paths, axis=1), axis=2).argmax(axis=1)
        tails = paths[np.arange(len(paths)), longest]
        heads = paths[np.arange(len(paths)), longest + 1]
    axes.quiver(
        *tails.T,
        *(heads - tails).T,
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
    atom = "data atom" if has_roles else "atom"
    handles: list[Artist] = [mark(f"{atom}, coloured by where it starts", "o", "#4a8fb0")]
    if any(scene.is_ancilla is not None and scene.is_ancilla.any() for scene in scenes):
        handles.append(mark("ancilla", "s", str(_ANCILLA_GREY)))
    if any(isinstance(event, Leg) for event in events):
        handles.append(mark("in the AOD", "o", "white", "black"))
        handles.append(Line2D([], [], color=_BEAM, label="AOD line"))
    if any(isinstance(event, Rounds) for event in events):
        handles.append(Patch(facecolor=_ROUNDS, edgecolor="0.8", label="checks are measured"))
    if any(isinstance(event, Gates) for event in events):
        handles.append(Patch(facecolor=_GATE, edgecolor="0.15", lw=0.8, label="gate"))
    return handles


def _atoms_with_arrows(leg: Leg, sites: Floats) -> Ints:
    """Their indices among the moved atoms, which stand at these sites."""
    shift = np.array(leg.stroke.shift) if leg.stroke else leg.displacements[0]
    if not leg.is_rigid or shift.all():
        return np.arange(len(sites))
    leaders_first = np.argsort(-(sites @ shift), kind="stable")
    lines = sites[leaders_first, Y if shift[X] else X]
    _, first_in_line = np.unique(lines, return_index=True)
    return leaders_first[first_in_line]


def _aod_lines(
    scene: Scene, frame: Frame, leg: Leg, share: float, sites: Floats
) -> tuple[Floats, Floats]:
    """The places of the columns and of the rows, once the atoms have come to these sites."""
    if share and (leg.ramps or leg.by_aod):  # The lines do not go evenly, so follow the atoms.
        carried = sites[leg.moved] @ DIAGONALS if frame.is_diagonal else sites[leg.moved]
        return np.unique(carried[:, X]), np.unique(carried[:, Y])
    done = MOTION_LAWS[scene.hardware.motion].progress(share)
    columns, rows = frame.beams
    return columns[:, 0] + done * columns[:, 1], rows[:, 0] + done * rows[:, 1]


def _draw_beams(
    axes: Axes, columns: Floats, rows: Floats, bounds: Floats, *, is_diagonal: bool
) -> None:
    (left, bottom), (right, top) = bounds
    if is_diagonal:  # A column has x + y fixed, and a row x − y.
        beams = [[(left, column - left), (right, column - right)] for column in columns]
        beams += [[(left, left - row), (right, right - row)] for row in rows]
    else:
        beams = [[(x, bottom), (x, top)] for x in columns]
        beams += [[(left, y), (right, y)] for y in rows]
    axes.add_collection(LineCollection(beams, colors=_BEAM, lw=0.9, alpha=0.6, zorder=1))


def _draw_atoms(axes: Axes, scene: Scene, sites: Floats, is_carried: Mask) -> None:
    """Data atoms are discs, and ancillas grey squares. Those in the AOD have a black rim."""
    is_ancilla = np.zeros(len(sites), dtype=bool) if scene.is_ancilla is None else scene.is_ancilla
    diameter = _ATOM_DIAMETER * scene.pitch
    discs = EllipseCollection(
        diameter,
        diameter,
        0,
        units="xy",
        offsets=sites[~is_ancilla],
        offset_transform=axes.transData,
    )
    squares = PolyCollection([site + scene.pitch * _ANCILLA_CORNERS for site in sites[is_ancilla]])
    fills = np.where(is_ancilla[:, None], _ANCILLA_GREY, scene.origin_colours)
    rims = np.zeros((len(sites), 4))  # RGBA.
    rims[is_carried, 3] = 1
    for shapes, atoms in [(discs, ~is_ancilla), (squares, is_ancilla)]:
        shapes.set(facecolor=fills[atoms], edgecolor=rims[atoms], linewidth=0.6, zorder=3)
        axes.add_collection(shapes)


def _draw_gates(axes: Axes, pairs: Floats, pitch: float) -> None:
    """A capsule behind each pair of sites, in the lattice's own units, so that it hides no atom."""
    dx, dy = (pairs[:, 1] - pairs[:, 0]).T
    # A half circle around the first atom, on its far side from the second.
    angles = np.arctan2(dy, dx)[:, None] + np.linspace(0.5, 1.5, 9) * np.pi
    caps = _GATE_RADIUS * pitch * np.stack([np.cos(angles), np.sin(angles)], axis=2)
    outlines = np.concatenate([pairs[:, :1] + caps, pairs[:, 1:] - caps], axis=1)
    axes.add_collection(
        PolyCollection(list(outlines), facecolor=_GATE, edgecolor="0.15", lw=0.8, zorder=2)
    )
