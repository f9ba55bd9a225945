"""A schedule as a series of frames to draw, up to its first fault if it has one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stim_aod.errors import InputError
from stim_aod.hardware.channels import Floats
from stim_aod.movement.replay import Event, Leg, ScheduleError, replay, swept_box
from stim_aod.movement.schedule import Schedule, retraced
from stim_aod.movement.steps import Gates, Ints, Step, Stroke, as_array

MAX_ATOM_STEPS = 20_000_000


@dataclass(frozen=True, eq=False)
class Frame:
    """A step, and where the atoms stand before it. A faulty step's event shows what it tried."""

    number: int
    step: Step
    event: Event
    sites: Ints

    @property
    def caption(self) -> str:
        if isinstance(self.step, Gates):
            count = len(self.step.pairs)
            return f"{self.number}: {count} gate{'s' * (count != 1)}"
        dx, dy = self.step.shift
        return f"{self.number}: {'x' if dx else 'y'} {dx + dy:+d}{', hold' * self.step.hold}"


class Scene:
    """What every kind of picture needs of a schedule."""

    def __init__(self, schedule: Schedule, name: str) -> None:
        require_drawable(len(schedule.atoms), len(schedule.steps))
        self.name, self.start = name, as_array(schedule.atoms)
        self.frames: list[Frame] = []
        self.end = self.start
        self.fault: ScheduleError | None = None
        try:
            for step, event in zip(schedule.steps, replay(schedule.atoms, schedule.steps)):
                self._add(step, event)
            schedule.check()
        except ScheduleError as fault:
            self.fault = fault
            if fault.step is not None:
                step = schedule.steps[fault.step - 1]
                self._add(step, self._attempt(step))
        self.low, self.high = swept_box(self.start, [frame.step for frame in self.frames])

    @property
    def origin_colours(self) -> Floats:
        """RGB for each atom: a blend of four corner colours, by where it starts."""
        extent = np.maximum(np.ptp(self.start, axis=0), 1)
        x, y = ((self.start - self.start.min(axis=0)) / extent).T[:, :, None]
        corners = np.array([[0, 70, 170], [0, 175, 130], [215, 40, 90], [250, 195, 20]]) / 255
        weights = [(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y]
        blend: Floats = np.clip(np.sum([w * c for w, c in zip(weights, corners)], axis=0), 0, 1)
        return blend

    def _add(self, step: Step, event: Event) -> None:
        self.frames.append(Frame(len(self.frames) + 1, step, event, self.end))
        if isinstance(event, Leg):
            self.end = self.end.copy()
            self.end[event.moved] += event.displacements

    def _attempt(self, step: Step) -> Event:
        if isinstance(step, Gates):
            return Gates(p for p in step.pairs if all(0 <= a < len(self.start) for a in p))
        moved = np.flatnonzero(self._selected_by(step))
        shifts = np.broadcast_to(np.array(step.shift), (len(moved), 2))
        return Leg(moved, moved, shifts, moved[:0], step.length)

    def _selected_by(self, stroke: Stroke) -> NDArray[np.bool_]:
        chosen = np.isin(self.end[:, 0], stroke.columns) & np.isin(self.end[:, 1], stroke.rows)
        legs = [frame for frame in self.frames if isinstance(frame.event, Leg)]
        if legs and isinstance(last := legs[-1].step, Stroke) and last.hold:
            (held,), event = retraced([last]), legs[-1].event
            assert isinstance(held, Stroke) and isinstance(event, Leg)
            below = np.isin(self.end[:, 0], held.columns) & np.isin(self.end[:, 1], held.rows)
            below[event.moved] = False
            chosen &= ~below  # A trap that stayed on picks nothing up.
        return chosen


def require_drawable(atoms: int, steps: int) -> None:
    if atoms * steps > MAX_ATOM_STEPS:
        raise InputError(
            f"atoms × steps is over the limit of {MAX_ATOM_STEPS:,} for a picture; "
            "draw a smaller size"
        )
