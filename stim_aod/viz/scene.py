"""Moves as a series of frames to draw, up to their first fault if they have one."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.circuit.architecture import timeline_of
from stim_aod.circuit.timeline import Moment, Pulse, Timeline
from stim_aod.errors import InputError
from stim_aod.hardware.model import Hardware, for_compilers
from stim_aod.hardware.timing import leg_times
from stim_aod.movement.compiled.moves import Moves
from stim_aod.movement.replay import Event, Leg, ScheduleError, renumbered, replay
from stim_aod.movement.schedule import Schedule, retraced
from stim_aod.movement.steps import DIAGONALS, Gates, Rounds, Step, Stroke, X, Y, as_array, as_sites

MAX_ATOM_STEPS = 20_000_000

_COMPILED_PITCH_UM = 2.2
# RGB of the atoms that start at the lower left, lower right, upper left and upper right.
_CORNER_COLOURS = np.array([[0, 70, 170], [0, 175, 130], [215, 40, 90], [250, 195, 20]]) / 255


class Phases(NamedTuple):
    """The µs that a frame lasts. A gate's time counts as travel, and any wait as release."""

    pick_up: float
    travel: float
    release: float


@dataclass(frozen=True, eq=False)
class Frame:
    """One step of a scene.

    Attributes:
        number: Its place in the scene, from 1.
        event: What happens. That of a faulty step is what the step tried.
        sites: Where each atom stands before it.
        action: The event in words.
        beams: The AOD's columns and its rows, each with a row of (place, shift) for every line.
            Those of a diagonal leg are lines of equal x + y, and of equal x − y.
    """

    number: int
    event: Event
    sites: Floats
    action: str
    beams: tuple[Floats, Floats]
    times: Phases

    @property
    def is_diagonal(self) -> bool:
        return isinstance(self.event, Leg) and self.event.is_diagonal


class Scene:
    """What every picture of atoms needs. It starts empty, and `add` appends its frames.

    Attributes:
        unit: That of all lengths: `site`, or `µm` for a compiler's moves.
        start, end: Where each atom stands before the first frame, and after the last.
        pitch: About the least distance between atoms, which sets how large they are drawn.
        is_ancilla: For each atom, if the atoms have roles.
        fault: What is wrong with the schedule. The frames then end with the faulty step.
    """

    def __init__(self, name: str, start: Floats, hardware: Hardware, unit: str = "site") -> None:
        self.name = name
        self.hardware = hardware
        self.unit = unit
        self.start = start
        self.end = start
        self.frames: list[Frame] = []
        self.total_us = 0.0
        self.pitch = 1 if unit == "site" else _COMPILED_PITCH_UM
        self.is_ancilla: Mask | None = None
        self.fault: ScheduleError | None = None

    @property
    def box(self) -> Floats:
        """The least x and y that atoms and traps reach, and the greatest, but for readout trips."""
        reached = [self.start]
        for frame in self.frames:
            leg = frame.event
            if not isinstance(leg, Leg) or leg.is_trip or not leg.reach:
                continue
            if frame.is_diagonal:
                reached.append(frame.sites[leg.moved] + leg.displacements)
            else:
                xs, ys = (lines.cumsum(axis=1) for lines in frame.beams)  # Before it, and after.
                reached.append(np.array([[xs.min(), ys.min()], [xs.max(), ys.max()]]))
        places = np.concatenate(reached)
        return np.array([places.min(axis=0), places.max(axis=0)])

    @property
    def origin_colours(self) -> Floats:
        """RGB for each atom: a bilinear blend of four corner colours, by where it starts."""
        extent = np.maximum(np.ptp(self.start, axis=0), 1)
        x, y = ((self.start - self.start.min(axis=0)) / extent).T
        weights = np.stack([(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y], axis=1)
        colours: Floats = np.clip(weights @ _CORNER_COLOURS, 0, 1)
        return colours

    def add(self, event: Event, until_us: float = 0, action: str = "") -> None:
        """Append a frame. It lasts as long as its event, or until this time if that is later."""
        pick_up, travel, release = _phases(event, self.hardware)
        release = max(release, until_us - self.total_us - (pick_up + travel))
        frame = Frame(
            number=len(self.frames) + 1,
            event=event,
            sites=self.end,
            action=action or _in_words(event, self.unit),
            beams=_beams(event, self.end),
            times=Phases(pick_up, travel, release),
        )
        self.frames.append(frame)
        self.total_us += sum(frame.times)
        if isinstance(event, Leg):
            self.end = self.end.copy()
            self.end[event.moved] += event.displacements

    def at(self, now: float) -> tuple[Frame | None, float]:
        """The frame that is under way, if any, and the share of its travel time that has passed."""
        ends = np.cumsum([sum(frame.times) for frame in self.frames])
        index = int(np.searchsorted(ends, now * (1 + 1e-12), side="right"))
        if index == len(ends):
            return None, 0.0
        frame = self.frames[index]
        travel_left = ends[index] - frame.times.release - now
        share = 1 - travel_left / (frame.times.travel or 1)
        return frame, float(np.clip(share, 0, 1))


def scene_of(subject: Schedule | Moves, name: str, hardware: Hardware) -> Scene:
    if isinstance(subject, Moves):
        require_drawable(len(subject.names), len(subject.events))
        scene = Scene(name, subject.start, for_compilers(hardware), "µm")
        for event in subject.timeline(hardware.blockade_um):
            scene.add(event if isinstance(event, Leg) else Gates(event.pairs))
        return scene
    require_drawable(len(subject.atoms), len(subject.steps))
    try:
        subject.check()
    except ScheduleError as fault:
        return _scene_up_to(fault, subject, name, hardware)
    return timed_scene(timeline_of(subject, hardware), name, hardware)


def timed_scene(
    timeline: Timeline, name: str, hardware: Hardware, *, is_round: bool = False
) -> Scene:
    """Unless the timeline `is_round` itself, each stretch of its rounds is one frame."""

    def is_folded(moment: Moment) -> bool:
        return moment.stage == "rounds" and not is_round

    stretches: list[list[Moment]] = []  # The moments of each frame.
    for folded, moments in groupby(timeline, is_folded):
        if folded:
            stretches.append(list(moments))
        else:
            stretches += [[moment] for moment in moments]
    require_drawable(len(timeline.places), len(stretches))
    ends_us = [stretch[0].start_us for stretch in stretches[1:]] + [timeline.duration_us]

    scene = Scene(name, timeline.places, hardware)
    drawn_as = np.arange(len(scene.start))  # For each atom of the timeline, its atom in the scene.
    for stretch, end_us in zip(stretches, ends_us):
        event = stretch[0].event
        if isinstance(event, Rounds) or is_folded(stretch[0]):
            drawn_as = _add_rounds(scene, stretch, drawn_as, end_us)
        elif isinstance(event, Pulse):
            scene.add(Gates(drawn_as[event.pairs]), end_us)
            if hardware.pulses == "global":  # Partners then stand much closer than a site.
                scene.pitch = max(0.4, 1.5 * hardware.pair_um / hardware.spacing_um)
        else:
            scene.add(renumbered(event, drawn_as), end_us)
    return scene


def require_drawable(atoms: int, steps: int) -> None:
    if atoms * steps > MAX_ATOM_STEPS:
        raise InputError(
            f"atoms × steps is over the limit of {MAX_ATOM_STEPS:,} for a picture; "
            "draw a smaller size"
        )


def _add_rounds(scene: Scene, moments: list[Moment], drawn_as: Ints, end_us: float) -> Ints:
    """Add one frame for some rounds, and return the new `drawn_as`.

    Atoms that only trade places in the rounds trade their looks too, so that nothing seems to jump.
    """
    places = scene.end[drawn_as]
    rounds = 0
    for event, _, _ in moments:
        if isinstance(event, Leg):
            places[event.moved] += event.displacements
        elif isinstance(event, Rounds):
            rounds += event.count
    if rounds:
        scene.add(Rounds(rounds), end_us)
    elif end_us > scene.total_us:
        scene.add(Rounds(1), end_us, "begin a round")

    drawn_at = {site: atom for atom, site in enumerate(as_sites(np.rint(scene.end).astype(int)))}
    sites_after = as_sites(np.rint(places).astype(int))
    only_traded = len(drawn_at) == len(sites_after) and set(sites_after) == drawn_at.keys()
    if only_traded:
        drawn_as = np.array([drawn_at[site] for site in sites_after])
    scene.end = places[np.argsort(drawn_as)]
    return drawn_as


def _phases(event: Event, hardware: Hardware) -> Phases:
    """Rounds take no time of their own here. Their frame lasts until the next one begins."""
    if isinstance(event, Rounds):
        return Phases(0.0, 0.0, 0.0)
    if isinstance(event, Gates):
        return Phases(0.0, hardware.two_qubit_us, 0.0)
    times = leg_times(hardware, event)
    return Phases(times.pick_up, times.travel, times.release + times.wait)


def _beams(event: Event, sites: Floats) -> tuple[Floats, Floats]:
    """The AOD's lines, as in a `Frame`: those through its atoms, and any that a stroke selects."""
    if not isinstance(event, Leg) or event.is_renewal:
        return np.zeros((0, 2)), np.zeros((0, 2))
    aod_axes = DIAGONALS if event.is_diagonal else np.eye(2)
    places = sites[event.moved] @ aod_axes
    shifts = event.displacements @ aod_axes

    def lines_along(axis: int) -> Floats:
        lines: Floats = np.unique(np.column_stack([places[:, axis], shifts[:, axis]]), axis=0)
        if event.stroke:
            selected = event.stroke.columns if axis == X else event.stroke.rows
            shift = (event.stroke.shift @ aod_axes)[axis]
            are_on_selected_lines = np.isin(lines[:, 0], selected).all()
            if are_on_selected_lines:
                lines = np.array([(place, shift) for place in selected], dtype=float)
        return lines

    return lines_along(X), lines_along(Y)


def _in_words(event: Event, unit: str) -> str:
    if isinstance(event, Rounds):
        return "measure 1 round" if event.count == 1 else f"measure {event.count} rounds"
    if isinstance(event, Gates):
        return "1 gate" if len(event.pairs) == 1 else f"{len(event.pairs)} gates"
    if event.is_renewal:
        return "fresh atoms"
    if not event.reach:
        return "pick up" if len(event.picked) else "release"
    if event.is_trip:
        return "to be read" if event.displacements.sum() < 0 else "back again"
    if unit == "site" and event.reach > 1:
        unit = "sites"
    length = f"{event.reach:.3g} {unit}"
    shifts = np.array([event.stroke.shift]) if event.stroke else event.displacements.round(6)
    if np.ptp(shifts, axis=0).any():
        return f"move ≤ {length}"
    dx, dy = shifts[0]
    if dx and dy:
        return f"diagonally {length}"
    vertical = "up" if dy > 0 else "down"
    horizontal = "right" if dx > 0 else "left"
    direction = vertical if dy else horizontal
    hold = ", hold" if event.stroke and event.stroke.hold else ""
    return f"{direction} {length}{hold}"


def _scene_up_to(fault: ScheduleError, schedule: Schedule, name: str, hardware: Hardware) -> Scene:
    """The valid steps, and then what the faulty one tried. A wrong end has no faulty step."""
    scene = Scene(name, as_array(schedule.atoms).astype(float), hardware)
    scene.fault = fault
    valid = schedule.steps[: fault.step - 1] if fault.step else schedule.steps
    if valid:
        # The replay sees all the steps, as a stroke's releases depend on the next one.
        for _, event in zip(valid, replay(schedule.atoms, schedule.steps)):
            scene.add(event)
    if len(valid) < len(schedule.steps):
        scene.add(_attempt(scene, schedule.steps[len(valid)], valid))
    return scene


def _attempt(scene: Scene, step: Step, earlier: Sequence[Step]) -> Event:
    """What a faulty step would do, if nothing stopped it."""
    if isinstance(step, Rounds):
        return step
    if isinstance(step, Gates):
        atoms = range(len(scene.start))
        return Gates((a, b) for a, b in step.pairs if a in atoms and b in atoms)
    is_moved = _is_under(step, scene.end)
    for frame, last in reversed(list(zip(scene.frames, earlier))):
        if isinstance(last, Stroke):
            # A trap that stayed on after the last stroke picks nothing up.
            if last.hold and isinstance(frame.event, Leg):
                [way_back] = retraced([last])
                assert isinstance(way_back, Stroke)
                is_under_empty_trap = _is_under(way_back, scene.end)
                is_under_empty_trap[frame.event.moved] = False
                is_moved &= ~is_under_empty_trap
            break
    moved: Ints = np.flatnonzero(is_moved)
    return Leg(
        picked=moved,
        moved=moved,
        displacements=np.broadcast_to(step.shift, (len(moved), 2)),
        released=moved[:0],
        reach=step.length,
        is_diagonal=step.diagonal,
        stroke=step,
    )


def _is_under(stroke: Stroke, sites: Floats) -> Mask:
    """For each site, whether it has one of the stroke's traps as the stroke begins."""
    columns, rows = (sites @ DIAGONALS if stroke.diagonal else sites).T
    return np.isin(columns, stroke.columns) & np.isin(rows, stroke.rows)
