"""An oracle that replays all that a machine does in continuous time, and measures every distance.

It shares no geometry and no motion law with the planner.
"""

import hashlib
from contextlib import contextmanager
from itertools import chain
from unittest import mock

import numpy as np
from scipy.spatial import KDTree

from stim_aod.circuit.atom_array import AtomArray

STEP_UM = 0.25  # About the furthest that an atom goes between two looks.
SHAPES = {
    "constant-jerk": lambda s: s * s * (3 - 2 * s),
    "minimum-jerk": lambda s: s**3 * (10 + s * (6 * s - 15)),
    "constant-acceleration": lambda s: np.where(s < 0.5, 2 * s * s, 1 - 2 * (1 - s) ** 2),
    "constant-speed": lambda s: s,
}
_MEASURED = {}  # Most legs come again, in other rounds and under other schemes.


@contextmanager
def recorded_legs():
    """Each leg that is made inside: the machine, all places before it, the leg and its time."""
    made = []
    make = AtomArray.leg

    def record(array, leg):
        array.end_step()
        places, start_us = array.places.copy(), array.elapsed_us
        make(array, leg)
        made.append((array.hardware, places, leg, array.elapsed_us - start_us))

    with mock.patch.object(AtomArray, "leg", record):
        yield made


def least_time_us(hardware, um):
    if hardware.motion == "constant-speed":
        return um / hardware.speed_um_per_us
    if hardware.motion == "constant-acceleration":
        return 2 * np.sqrt(um / hardware.acceleration_um_per_us2)
    factor = 12 if hardware.motion == "constant-jerk" else 60
    return np.cbrt(factor * um / hardware.jerk_um_per_us3)


def motions_of(hardware, leg, paid_us):
    """Each motion as (atoms, start, duration, shifts in µm), if the machine can make it in time."""
    motions = []
    for part in leg.parts.values():
        straight = [(0, hardware.stroke_us(part.reach), part.displacements)]
        ramps = part.ramps or straight
        assert np.allclose(sum(shifts for _, _, shifts in ramps), part.displacements)
        for start, us, shifts in ramps:
            shifts_um = np.broadcast_to(shifts, (len(part.moved), 2)) * hardware.spacing_um
            motions.append((part.moved, start, us, shifts_um))
            if not (part.is_trip and hardware.zone_speed_um_per_us):
                assert us > least_time_us(hardware, np.hypot(*shifts_um.T).max()) - 1e-6
                assert start >= 0 and start + us < paid_us + 1e-6
            for other_start, _, other_shifts in ramps:
                if start < other_start < start + us - 1e-6:
                    assert abs((shifts * other_shifts).sum(axis=1)).max() < 1e-9, "one axis, twice"
    return motions


def nearest_in_leg(hardware, places, leg, paid_us):
    motions = motions_of(hardware, leg, paid_us)
    times = np.concatenate(
        [
            start + np.linspace(0, us, int(2 * abs(shifts).max() / STEP_UM) + 2)
            for _, start, us, shifts in motions
        ]
    )
    row_of = np.zeros(len(places), dtype=int)
    row_of[leg.moved] = np.arange(len(leg.moved))
    moving = np.tile(places[leg.moved] * hardware.spacing_um, (len(times), 1, 1))
    for atoms, start, us, shifts in motions:
        done = SHAPES[hardware.motion](np.clip((times - start) / us, 0, 1))
        moving[:, row_of[atoms]] += done[:, None, None] * shifts
    resting = np.delete(places, leg.moved, axis=0) * hardware.spacing_um
    nearest = KDTree(resting).query(moving, distance_upper_bound=3)[0].min()
    if np.ptp(moving - moving[0], axis=1).max() < 1e-9:  # They move as one.
        moving = moving[:1]
    apart_in_time = np.broadcast_to(10.0 * np.arange(len(moving))[:, None], moving.shape[:2])
    points = np.dstack([moving, apart_in_time]).reshape(-1, 3)
    return min(nearest, KDTree(points).query(points, k=2, distance_upper_bound=3)[0][:, 1].min())


def nearest_um(made):
    """The least distance between any two atoms at any time, or infinity if that is over 3 µm."""
    nearest = np.inf
    for hardware, places, leg, paid_us in made:
        if not len(leg.moved):
            continue
        ramps = [ramp for part in leg.parts.values() for ramp in part.ramps]
        numbers = [places, leg.moved, leg.displacements, round(paid_us, 6), *chain(*ramps)]
        key = (hardware, hashlib.sha256(b"".join(np.array(n).tobytes() for n in numbers)).digest())
        if key not in _MEASURED:
            _MEASURED[key] = nearest_in_leg(hardware, places, leg, paid_us)
        nearest = min(nearest, _MEASURED[key])
    return nearest


def nearest_in(experiment):
    """Over the whole experiment, with its rounds and readouts."""
    _ = experiment.metadata  # Any scheme is chosen before the record starts.
    with recorded_legs() as made:
        experiment.circuit()
    return nearest_um(made)
