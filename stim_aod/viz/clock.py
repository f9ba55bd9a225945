"""When each step of a scene happens on a machine."""

import numpy as np

from stim_aod.hardware.channels import Floats, leg_times
from stim_aod.hardware.model import Hardware
from stim_aod.movement.replay import Leg
from stim_aod.viz.scene import Scene


def step_times(scene: Scene, hardware: Hardware) -> Floats:
    """For each step, the µs of its pick-up, of its travel or gate, and of its release."""
    times = np.zeros((len(scene.frames), 3))
    for row, frame in zip(times, scene.frames):
        if isinstance(frame.event, Leg):
            phases = leg_times(hardware, frame.event)
            row[:] = phases.pick_up, phases.travel, phases.release
        else:
            row[1] = hardware.two_qubit_us
    return times


def position_at(times: Floats, now: float) -> tuple[int, float]:
    """The step under way, and the share of its travel time that has passed."""
    ends = np.cumsum(times.sum(axis=1))
    index = int(np.searchsorted(ends, now * (1 + 1e-12), side="right"))
    if index == len(times):
        return index, 0.0
    _, travel, release = times[index]
    return index, float(np.clip(1 - (ends[index] - release - now) / (travel or 1), 0, 1))
