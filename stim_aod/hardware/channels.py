"""Noise as doses, which add up exactly.

A dose (λx, λy, λz) is the mean number of X, Y and Z flips in a Poisson process. Doses add when
channels compose, are linear in time, and tend to the fully mixed state but never pass it.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.hardware.model import Hardware
from stim_aod.movement.replay import Event, Leg
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.side_steps import with_side_steps
from stim_aod.movement.steps import as_array
from stim_aod.poisson import flip_mean, flip_probability


def idle(hardware: Hardware, us: float) -> Floats:
    """Relaxation and dephasing for a time, Pauli-twirled."""
    relaxation = us / (4 * hardware.t1_us)
    return np.array([relaxation, relaxation, max(0, us / (2 * hardware.t2_us) - relaxation)])


def transport(hardware: Hardware, us: float) -> Floats:
    """The extra noise of an atom that moves for a time."""
    bias = hardware.transport_z_bias
    each = hardware.transport_error_per_us * us / (2 + bias)
    return np.array([each, each, each * bias])


def pauli(probability: float, z_bias: float = 1) -> Floats:
    """An error of this total probability, with Z `z_bias` times as likely as X or Y."""
    each = probability / (2 + z_bias)
    sideways = flip_mean(2 * each) / 2
    if z_bias == 1:
        return np.full(3, sideways)
    return np.array([sideways, sideways, flip_mean(each * (1 + z_bias)) - sideways])


def flip(probability: float, axis: str) -> Floats:
    """An X, Y or Z flip of this probability."""
    return np.array([flip_mean(probability) * (axis == each) for each in "XYZ"])


def two_qubit(hardware: Hardware) -> tuple[float, float]:
    """A gate's depolarizing probability, and the further flip of each atom that its bias gives."""
    each = hardware.two_qubit_error / (13 + 2 * hardware.gate_z_bias)
    return 15 * each, (hardware.gate_z_bias - 1) * each


def pauli_probabilities(dose: Floats) -> Floats:
    """The probabilities (px, py, pz) of the Pauli channel that a dose amounts to."""
    odd = flip_probability(dose)
    even = 1 - odd
    probabilities: Floats = (
        odd * even[[1, 2, 0]] * even[[2, 0, 1]] + even * odd[[1, 2, 0]] * odd[[2, 0, 1]]
    )
    return probabilities


@dataclass(frozen=True)
class LegTimes:
    """The three phases of a stroke, in µs. A transfer takes time only if an atom makes it."""

    pick_up: float
    travel: float
    release: float

    @property
    def total(self) -> float:
        return self.pick_up + self.travel + self.release


def timeline_on(hardware: Hardware, schedule: Schedule) -> Iterable[Event]:
    """What the machine does for a schedule: its strokes, with side steps if it takes them."""
    if hardware.side_steps == "on":
        return with_side_steps(as_array(schedule.atoms), schedule.timeline)
    return schedule.timeline


def leg_times(hardware: Hardware, leg: Leg) -> LegTimes:
    """How long a stroke takes."""
    pick_up, release = (hardware.transfer_us * bool(len(a)) for a in (leg.picked, leg.released))
    return LegTimes(pick_up, hardware.stroke_us(leg.reach), release)


def leg_noise(hardware: Hardware, leg: Leg) -> list[tuple[str, Ints | None, Floats]]:
    """A stroke's noise as (cause, atoms, dose), where None stands for every atom."""
    times, transfer = leg_times(hardware, leg), pauli(hardware.transfer_error)
    return [
        ("transfer", leg.picked, transfer),
        ("idle", None, idle(hardware, times.total)),
        ("transport", leg.moved, transport(hardware, times.travel)),
        ("transfer", leg.released, transfer),
    ]
