"""How long a leg takes on a machine, and where its atoms are meanwhile."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from stim_aod.arrays import Floats
from stim_aod.hardware.model import Hardware
from stim_aod.hardware.motion import MOTION_LAWS
from stim_aod.movement.legs.paths import CLEARANCE_UM, Pace, end_us, offsets_at, waypoint_times
from stim_aod.movement.replay import Leg, Ramp


@dataclass(frozen=True)
class LegTimes:
    """The phases of a leg, in µs. A transfer takes time only if an atom makes it."""

    pick_up: float
    travel: float
    release: float
    wait: float = 0  # At rest, as part of a trip.

    @property
    def total(self) -> float:
        return self.pick_up + self.travel + self.release + self.wait


def leg_times(hardware: Hardware, leg: Leg) -> LegTimes:
    """How long a leg takes."""
    return LegTimes(
        pick_up=hardware.transfer_us if len(leg.picked) else 0.0,
        travel=0.0 if hardware.motion == "instant" else path_us(hardware, leg),
        release=hardware.transfer_us if len(leg.released) else 0.0,
        wait=hardware.zone_wait_us if leg.waits else 0.0,
    )


def moving_us(hardware: Hardware, leg: Leg) -> float:
    """How long one AOD's atoms are under way, without any wait for the other AODs."""
    if hardware.motion == "instant":
        return 0.0
    ramps = ramps_of(hardware, leg)
    return end_us(ramps) - min(ramp.start_us for ramp in ramps)


def ramps_of(hardware: Hardware, leg: Leg) -> Sequence[Ramp]:
    """The path of one AOD's leg, be it straight or not."""
    return leg.ramps or [Ramp(0, _ramp_us(hardware, leg.reach, leg.is_trip), leg.displacements)]


def path_us(hardware: Hardware, leg: Leg) -> float:
    """When the last ramp of a leg's path ends."""
    return max(end_us(ramps_of(hardware, part)) for part in leg.parts.values())


def offsets_of(hardware: Hardware, leg: Leg, times_us: Floats) -> Floats:
    """How far a leg's atoms have come at these times of its travel, by time, atom and axis."""
    progress = MOTION_LAWS[hardware.motion].progress
    by_part = []
    for part in leg.parts.values():
        offsets = np.zeros((len(times_us), len(part.moved), 2))
        if part.reach:
            offsets += offsets_at(ramps_of(hardware, part), times_us, progress)
        by_part.append(offsets)
    return np.concatenate(by_part, axis=1)


def waypoints_of(hardware: Hardware, leg: Leg) -> Floats:
    """The offsets at which the straight pieces of a leg's path end, by piece, atom and axis."""
    if leg.is_straight:
        return leg.displacements[None]
    times = [waypoint_times(ramps_of(hardware, part)) for part in leg.parts.values()]
    return offsets_of(hardware, leg, np.unique(np.concatenate(times)))


def pace_of(hardware: Hardware) -> Pace:
    """The machine, for planning paths. On a fine lattice, its clearance is just half a site."""
    clearance = min(CLEARANCE_UM / hardware.spacing_um, 0.5)
    return Pace(partial(_ramp_us, hardware), MOTION_LAWS[hardware.motion].progress, clearance)


def _ramp_us(hardware: Hardware, sites: float, is_trip: bool) -> float:
    if hardware.motion == "instant":  # Its paths need a shape, though no time is charged for them.
        return sites
    if is_trip and hardware.zone_speed_um_per_us:
        at_zone_speed = sites * hardware.spacing_um / hardware.zone_speed_um_per_us
        return max(at_zone_speed, hardware._us_at_top_speed(sites))
    return hardware.stroke_us(sites)
