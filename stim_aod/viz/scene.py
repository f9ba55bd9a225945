"""Moves as a series of frames to draw, up to their first fault if they have one."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.circuit.architecture import timeline_of
from stim_aod.circuit.timeline import Moment, Pulse, Timeline
from stim_aod.errors import InputError
from stim_aod.hardware.channels import leg_times
from stim_aod.hardware.model import Hardware, for_compilers
from stim_aod.movement.compiled.moves import Moves
from stim_aod.movement.replay import Event, Leg, ScheduleError, renumbered, replay
from stim_aod.movement.schedule import Schedule, retraced
from stim_aod.movement.steps import DIAGONALS, Gates, Rounds, Step, Stroke, X, Y, as_array, as_sites

MAX_ATOM_STEPS = 20_000_000


@dataclass(frozen=True, eq=False)
class Frame:
    """A step, and where the atoms stand before it. A faulty step's event shows what it tried."""

    number: int
    event: Event
    sites: Floats
    action: str  # In words.
    beams: tuple[Floats, Floats]  # The AOD's columns and rows, each as (place, shift).
    times: tuple[float, float, float]  # The µs of its pick-up, its travel or gate, and its release.
    is_diagonal: bool = False  # Its beams are then lines of equal x + y, and of equal x − y.


@dataclass(eq=False)
class Scene:
    """What every kind of picture needs. Lengths are in sites, or for a compiler's moves in µm."""

    name: str
    start: Floats
    hardware: Hardware
    unit: str = "site"
    is_ancilla: Mask | None = None  # Where the atoms have roles.
    frames: list[Frame] = field(default_factory=list)
    fault: ScheduleError | None = None

    def __post_init__(self) -> None:
        self.end, self.total_us = self.start, 0.0
        self.pitch = 1 if self.unit == "site" else 2.2  # About the least distance between atoms.

    @property
    def box(self) -> Floats:
        """The least x and y that atoms and traps reach, and the greatest, but for trips."""
        corners = [self.start]
        for frame in self.frames:
            leg = frame.event
            if not isinstance(leg, Leg) or leg.is_trip or not leg.reach:
                continue
            if frame.is_diagonal:
                corners.append(frame.sites[leg.moved] + leg.displacements)
            else:
                lines = [each.cumsum(axis=1) for each in frame.beams]
                corners.append(np.array([[f(each) for each in lines] for f in (np.min, np.max)]))
        places = np.concatenate(corners)
        return np.array([places.min(axis=0), places.max(axis=0)])

    @property
    def origin_colours(self) -> Floats:
        """RGB for each atom: a blend of four corner colours, by where it starts."""
        extent = np.maximum(np.ptp(self.start, axis=0), 1)
        x, y = ((self.start - self.start.min(axis=0)) / extent).T[:, :, None]
        corners = np.array([[0, 70, 170], [0, 175, 130], [215, 40, 90], [250, 195, 20]]) / 255
        weights = [(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y]
        blend: Floats = np.clip(np.sum([w * c for w, c in zip(weights, corners)], axis=0), 0, 1)
        return blend

    def add(self, event: Event, until_us: float = 0) -> None:
        """The frame lasts as long as its event, or else until this time."""
        beams, times = [np.zeros((0, 2))] * 2, (0.0, self.hardware.two_qubit_us, 0.0)
        is_diagonal = isinstance(event, Leg) and event.is_diagonal
        if isinstance(event, Rounds):
            times = 0.0, 0.0, 0.0
        elif isinstance(event, Leg):
            frame = DIAGONALS if is_diagonal else np.eye(2)
            ways = np.stack([self.end[event.moved] @ frame, event.displacements @ frame], axis=2)
            beams = [np.unique(ways[:, axis], axis=0) for axis in (X, Y)]
            if stroke := event.stroke:  # Its selected lines that hold no atom are drawn too.
                lines = zip(beams, (stroke.columns, stroke.rows), stroke.shift @ frame)
                beams = [
                    np.array([(at, shift) for at in each], dtype=float)
                    if np.isin(own[:, 0], each).all()
                    else own
                    for own, each, shift in lines
                ]
            phases = leg_times(self.hardware, event)
            times = phases.pick_up, phases.travel, phases.release + phases.wait
        action = _in_words(event, self.unit)
        times = *times[:2], max(times[2], until_us - self.total_us - sum(times[:2]))
        self.total_us += sum(times)
        number, both = len(self.frames) + 1, (beams[X], beams[Y])
        self.frames.append(Frame(number, event, self.end, action, both, times, is_diagonal))
        if isinstance(event, Leg):
            self.end = self.end.copy()
            self.end[event.moved] += event.displacements


def scene_of(subject: Schedule | Moves, name: str, hardware: Hardware) -> Scene:
    if isinstance(subject, Moves):
        require_drawable(len(subject.names), len(subject.events))
        scene = Scene(name, subject.start, for_compilers(hardware), "µm")
        for event in subject.timeline(hardware.blockade_um):
            scene.add(event if isinstance(event, Leg) else Gates(event.pairs))
        return scene
    require_drawable(len(subject.atoms), len(subject.steps))
    scene = Scene(name, as_array(subject.atoms).astype(float), hardware)
    try:
        subject.check()
    except ScheduleError as fault:
        scene.fault = fault
    else:
        return timed_scene(timeline_of(subject, hardware), name, hardware)
    valid = subject.steps[: scene.fault.step - 1] if scene.fault.step else subject.steps
    for _, each in zip(valid, replay(subject.atoms, subject.steps if valid else ())):
        scene.add(each)
    for step in subject.steps[len(valid) :][:1]:
        scene.add(_attempt(scene, step, valid))
    return scene


def timed_scene(
    timeline: Timeline, name: str, hardware: Hardware, *, is_round: bool = False
) -> Scene:
    """Unless the timeline `is_round` itself, each stretch of its rounds is one frame."""
    scene, moments = Scene(name, timeline.places, hardware), list(timeline)
    parts: list[list[Moment]] = []
    for in_rounds, alike in groupby(moments, lambda each: each.stage == "rounds" and not is_round):
        run = list(alike)
        parts += [run] if in_rounds else [[each] for each in run]
    require_drawable(len(timeline.places), len(parts))
    drawn_as = np.arange(len(scene.start))
    for part, until_us in zip(parts, [*(p[0].start_us for p in parts[1:]), timeline.duration_us]):
        event = part[0].event
        if isinstance(event, Rounds) or (part[0].stage == "rounds" and not is_round):
            drawn_as = _add_rounds(scene, part, drawn_as, until_us)
        elif isinstance(event, Pulse):
            scene.add(Gates(drawn_as[event.pairs]), until_us)
            if hardware.pulses == "global":
                scene.pitch = max(0.4, 1.5 * hardware.pair_um / hardware.spacing_um)
        else:
            scene.add(renumbered(event, drawn_as), until_us)
    return scene


def _add_rounds(scene: Scene, part: list[Moment], drawn_as: Ints, until_us: float) -> Ints:
    """Atoms that trade places in rounds trade their looks too. Returns whom each is drawn as."""
    places = scene.end[drawn_as]
    for event, _, _ in part:
        if isinstance(event, Leg):
            places[event.moved] += event.displacements
    count = sum(event.count for event, _, _ in part if isinstance(event, Rounds))
    if count or until_us > scene.total_us:
        scene.add(Rounds(1), until_us)
        action = f"measure {count} round{'s' * (count != 1)}" if count else "begin a round"
        scene.frames[-1] = replace(scene.frames[-1], action=action)
    drawn_at = {site: atom for atom, site in enumerate(as_sites(np.rint(scene.end).astype(int)))}
    after = [drawn_at.get(site, -1) for site in as_sites(np.rint(places).astype(int))]
    drawn_as = np.array(after) if len({*after} - {-1}) == len(after) else drawn_as
    scene.end = places[np.argsort(drawn_as)]
    return drawn_as


def require_drawable(atoms: int, steps: int) -> None:
    if atoms * steps > MAX_ATOM_STEPS:
        raise InputError(
            f"atoms × steps is over the limit of {MAX_ATOM_STEPS:,} for a picture; "
            "draw a smaller size"
        )


def position_at(scene: Scene, now: float) -> tuple[Frame | None, float]:
    """The step under way, and the share of its travel time that has passed."""
    ends = np.cumsum([sum(frame.times) for frame in scene.frames])
    index = int(np.searchsorted(ends, now * (1 + 1e-12), side="right"))
    if index == len(ends):
        return None, 0.0
    _, travel, release = scene.frames[index].times
    share = 1 - (ends[index] - release - now) / (travel or 1)
    return scene.frames[index], float(np.clip(share, 0, 1))


def _in_words(event: Event, unit: str) -> str:
    if isinstance(event, Rounds):
        return f"measure {event.count} round{'s' * (event.count != 1)}"
    if isinstance(event, Gates):
        return f"{len(event.pairs)} gate{'s' * (len(event.pairs) != 1)}"
    if not event.reach:
        return "pick up" if len(event.picked) else "release"
    if event.is_trip:
        return "to be read" if event.displacements.sum() < 0 else "back again"
    shifts = np.array([event.stroke.shift]) if event.stroke else event.displacements.round(6)
    length = f"{event.reach:.3g} {unit}{'s' * (unit == 'site' and event.reach > 1)}"
    if np.ptp(shifts, axis=0).any():
        return f"move ≤ {length}"
    if shifts[0].all():
        return f"diagonally {length}"
    way = [["left", "right"], ["down", "up"]][int(shifts[0, Y] != 0)][int(shifts[0].sum() > 0)]
    return f"{way} {length}{', hold' * bool(event.stroke and event.stroke.hold)}"


def _attempt(scene: Scene, step: Step, earlier: Iterable[Step]) -> Event:
    if isinstance(step, Rounds):
        return step
    if isinstance(step, Gates):
        return Gates(p for p in step.pairs if all(0 <= a < len(scene.start) for a in p))

    def under(stroke: Step) -> Mask:
        assert isinstance(stroke, Stroke)
        x, y = (scene.end @ DIAGONALS if stroke.diagonal else scene.end).T
        return np.isin(x, stroke.columns) & np.isin(y, stroke.rows)

    chosen = under(step)
    for frame, last in [(f, s) for f, s in zip(scene.frames, earlier) if isinstance(s, Stroke)][
        -1:
    ]:
        if last.hold and isinstance(frame.event, Leg):
            below = under(retraced([last])[0])
            below[frame.event.moved] = False
            chosen &= ~below  # A trap that stayed on picks nothing up.
    moved: Ints = np.flatnonzero(chosen)
    shifts = np.broadcast_to(step.shift, (len(moved), 2))
    return Leg(moved, moved, shifts, moved[:0], step.length, is_diagonal=step.diagonal, stroke=step)
