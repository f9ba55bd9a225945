"""Noise as Poisson means, which add up exactly.

A channel is held as (λx, λy, λz): the mean numbers of X, Y and Z flips in a Poisson process. Means
add when channels compose, are linear in time, and tend to the fully mixed state but never pass it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.hardware.model import Hardware
from stim_aod.hardware.motion import MOTION_LAWS
from stim_aod.movement.legs.paths import CLEARANCE_UM, Pace, end_us, offsets_at, waypoint_times
from stim_aod.movement.replay import Leg, Ramp
from stim_aod.poisson import flip_mean, flip_probability

_BIASED = ("one_qubit_error", "lone_atom_error")  # By gate_z_bias.
_ONE = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])
_SIGNS = {3: _ONE, 15: np.kron(_ONE, _ONE)}  # +1 where two Paulis commute, in Stim's order.


def idle(hardware: Hardware, us: float) -> Floats:
    """Relaxation and dephasing for a time, Pauli-twirled."""
    relaxation = us / (4 * hardware.t1_us)
    dephasing = max(0, us / (2 * hardware.t2_us) - relaxation)
    return np.multiply([relaxation, relaxation, dephasing], hardware.noise_scale)


def transport(hardware: Hardware, us: float) -> Floats:
    """The extra noise of an atom that moves for a time."""
    bias = hardware.transport_z_bias
    each = hardware.transport_error_per_us * us / (2 + bias)
    return np.multiply([each, each, each * bias], hardware.noise_scale)


def means_of(hardware: Hardware, key: str) -> Floats:
    """The mean of a one-qubit error, which is a total probability or a list of three."""
    error = getattr(hardware, key)
    bias = hardware.gate_z_bias if key in _BIASED else 1
    mean: Floats = (
        listed_means(error).clip(0) if isinstance(error, tuple) else pauli_means(error, bias)
    )
    return mean * hardware.noise_scale


def flip_of(hardware: Hardware, key: str, axis: str) -> Floats:
    """The mean of a wrong reset or readout."""
    return flip(getattr(hardware, key), axis) * hardware.noise_scale


def listed_means(probabilities: Sequence[float]) -> Floats:
    """Each Pauli's mean. Some are below zero if the channel is no set of independent flips."""
    signs = _SIGNS[len(probabilities)]
    decays = (1 - signs[:, 1:]) @ probabilities
    means: Floats = (signs @ -(2 * flip_mean(decays / 2)) / len(signs))[1:]
    return np.where(np.abs(means) > 1e-12 * sum(probabilities), means, 0)


def pauli_means(probability: float, z_bias: float = 1) -> Floats:
    """An error of this total probability, with Z `z_bias` times as likely as X or Y."""
    each = probability / (2 + z_bias)
    sideways = flip_mean(2 * each) / 2
    if z_bias == 1:
        return np.full(3, sideways)
    return np.array([sideways, sideways, flip_mean(each * (1 + z_bias)) - sideways])


def flip(probability: float, axis: str) -> Floats:
    """An X, Y or Z flip of this probability."""
    return np.array([flip_mean(probability) * (axis == each) for each in "XYZ"])


def two_qubit(hardware: Hardware) -> tuple[Floats, float]:
    """A gate's 15 probabilities, and the mean of each atom's further flip that its bias gives."""
    error, bias, scale = hardware.two_qubit_error, hardware.gate_z_bias, hardware.noise_scale
    if isinstance(error, tuple):
        probabilities, extra = np.array(error), 0.0
    else:
        each = error / (13 + 2 * bias)
        probabilities, extra = np.full(15, each), flip_mean((bias - 1) * each)
    if scale != 1:  # Scaling the means raises the channel's eigenvalues to that power.
        flipping = (1 - _SIGNS[15][:, 1:]) @ probabilities / 2
        decays = 2 * flip_probability(scale * flip_mean(flipping))
        scaled = (_SIGNS[15] @ -decays / 16)[1:]
        probabilities = np.where(scaled > 1e-12 * decays.max(), scaled, 0)
    return probabilities, extra * scale


def pauli_probabilities(mean: Floats) -> Floats:
    """The probabilities (px, py, pz) of the Pauli channel that a mean amounts to."""
    odd = flip_probability(mean)
    even = 1 - odd
    probabilities: Floats = (
        odd * even[[1, 2, 0]] * even[[2, 0, 1]] + even * odd[[1, 2, 0]] * odd[[2, 0, 1]]
    )
    return probabilities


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
    pick_up, release = (hardware.transfer_us * bool(len(a)) for a in (leg.picked, leg.released))
    travel = 0.0 if hardware.motion == "instant" else path_us(hardware, leg)
    return LegTimes(pick_up, travel, release, hardware.zone_wait_us * leg.waits)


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
    """A lattice that is too fine for the usual clearance has half a site."""
    clearance = min(CLEARANCE_UM / hardware.spacing_um, 0.5)
    return Pace(partial(_ramp_us, hardware), MOTION_LAWS[hardware.motion].progress, clearance)


def _ramp_us(hardware: Hardware, sites: float, is_trip: bool) -> float:
    if hardware.motion == "instant":  # Its paths need a shape, though no time is charged for them.
        return sites
    if is_trip and hardware.zone_speed_um_per_us:
        at_zone_speed = sites * hardware.spacing_um / hardware.zone_speed_um_per_us
        return max(at_zone_speed, hardware._us_at_top_speed(sites))
    return hardware.stroke_us(sites)


class LegNoise:
    """The noise of each leg in turn. It remembers who has paid for the move that is under way."""

    def __init__(self, hardware: Hardware, count: int) -> None:
        self._hardware = hardware
        self._is_moving = np.zeros(count, dtype=bool)
        self._has_rested = np.zeros(count, dtype=bool)

    def of(self, leg: Leg) -> list[tuple[str, Ints | None, Floats]]:
        """A list of (cause, atoms, mean), where None stands for all the atoms."""
        hardware = self._hardware
        times, transfer = leg_times(hardware, leg), means_of(hardware, "transfer_error")
        found: list[tuple[str, Ints | None, Floats]] = [
            ("transfer", leg.picked, transfer),
            ("idle", None, idle(hardware, times.total)),
        ]
        for part in leg.parts.values():
            us = moving_us(hardware, part)
            found.append(("transport", part.moved, transport(hardware, us)))
        self._transfer(leg.picked)
        if leg.reach and (hardware.move_error or hardware.bystander_error):
            starting = leg.moved[~self._is_moving[leg.moved]]
            self._is_moving[leg.moved] = True
            resting = np.flatnonzero(~self._is_moving & ~self._has_rested)
            self._has_rested[resting] = True
            found.append(("move", starting, means_of(hardware, "move_error")))
            found.append(("bystander", resting, means_of(hardware, "bystander_error")))
            if hardware.move_error_per == "leg":
                self.end_moves()
        self._transfer(leg.released)
        return [*found, ("transfer", leg.released, transfer)]

    def end_moves(self) -> None:
        """A pulse ends every move."""
        self._is_moving[:] = self._has_rested[:] = False

    def renew(self, atoms: Ints) -> None:
        """A reset wipes out what these atoms have paid, so they pay again."""
        self._is_moving[atoms] = self._has_rested[atoms] = False

    def state(self) -> bytes:
        return bytes(self._is_moving) + bytes(self._has_rested)

    def _transfer(self, atoms: Ints) -> None:
        if len(atoms):
            self._is_moving[atoms] = self._has_rested[:] = False
