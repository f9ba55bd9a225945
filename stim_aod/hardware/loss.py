"""Atom loss as means: an atom with the mean λ stays with the probability e^(−λ)."""

import math
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.hardware.model import Hardware
from stim_aod.hardware.motion import MOTION_LAWS
from stim_aod.hardware.timing import leg_times, moving_us, ramps_of
from stim_aod.movement.replay import Leg
from stim_aod.poisson import loss_mean

_LOSS_KEYS = (
    "two_qubit_loss",
    "lone_atom_loss",
    "reset_loss",
    "readout_loss",
    "transfer_loss",
    "transport_loss_per_us",
)


class Loss(NamedTuple):
    """Some atoms' loss from one cause, with a mean for each or one for all."""

    cause: str
    atoms: Ints
    means: Floats | float


def loses_atoms(hardware: Hardware) -> bool:
    """Whether the machine can lose an atom, or spends anything on checking for that."""
    check_costs = hardware.check_loss or hardware.check_error or hardware.check_us
    return hardware.noise_scale > 0 and (
        any(getattr(hardware, key) for key in _LOSS_KEYS)
        or hardware.lifetime_us < math.inf
        or hardware.trap_depth_quanta is not None
        or (hardware.loss_check == "round" and bool(check_costs))
    )


class Ageing(NamedTuple):
    """Why a data atom gets worse with every round, and the options that would stop that."""

    cause: str
    cure: str


def ageing_of(hardware: Hardware) -> Ageing | None:
    """If there is any, no part of a circuit fails as it would by itself, with fresh atoms."""
    if not loses_atoms(hardware) or hardware.loss_check == "swap":
        return None
    if hardware.loss_check == "readout":
        return Ageing("lost data atoms pile up", "--set loss_check=round or --set loss_check=swap")
    if hardware.trap_depth_quanta is not None and hardware.recooling == "reset":
        return Ageing("data atoms keep their heat", "--set recooling=round")
    return None


def loss_of(hardware: Hardware, key: str) -> float:
    """The mean of a key that is the probability of a loss."""
    return loss_mean(getattr(hardware, key)) * hardware.noise_scale


def vacuum_loss(hardware: Hardware, us: float) -> float:
    """The mean of every atom's loss to the background gas over a time."""
    return us / hardware.lifetime_us * hardware.noise_scale


def leg_loss(hardware: Hardware, leg: Leg, quanta: Floats) -> list[Loss]:
    """A leg's loss by cause. The heat that it adds goes into `quanta`, which has each atom's."""
    scale = hardware.noise_scale
    transfer = loss_of(hardware, "transfer_loss")
    everyone = np.arange(len(quanta))
    losses = [
        Loss("transfer", leg.picked, transfer),
        Loss("vacuum", everyone, vacuum_loss(hardware, leg_times(hardware, leg).total)),
    ]
    for part in leg.parts.values():
        us = moving_us(hardware, part)
        losses.append(Loss("transport", part.moved, hardware.transport_loss_per_us * us * scale))
        if hardware.trap_depth_quanta is not None and us:
            before = _loss_mean_at(quanta[part.moved], hardware.trap_depth_quanta)
            for ramp in ramps_of(hardware, part):
                lengths_um = np.hypot(*ramp.shifts.T) * hardware.spacing_um
                quanta[part.moved] += quanta_gained(hardware, lengths_um, ramp.duration_us)
            after = _loss_mean_at(quanta[part.moved], hardware.trap_depth_quanta)
            losses.append(Loss("heating", part.moved, (after - before) * scale))
    losses.append(Loss("transfer", leg.released, transfer))
    return losses


def quanta_gained(hardware: Hardware, lengths_um: Floats, us: float) -> Floats:
    """The heat of ramps of these lengths. A kick by x in the trap adds (x / 2x₀)² quanta."""
    assert hardware.trap_frequency_khz and hardware.zero_point_um
    phase = 2 * math.pi * hardware.trap_frequency_khz * us / 1000
    squared_kicks = MOTION_LAWS[hardware.motion].kicks(lengths_um, phase)
    return squared_kicks / (2 * hardware.zero_point_um) ** 2


def _loss_mean_at(quanta: Floats, depth: float) -> Floats:
    """An atom with a mean of N quanta stays with the probability ½[1 + erf((depth − N)/√(2N))]."""
    from scipy.special import log_ndtr  # Slow to import, and few machines heat.

    means: Floats = -log_ndtr((depth - quanta) / np.sqrt(np.maximum(quanta, 1e-12)))
    return means
