"""Atom loss as means: an atom with the mean λ stays with the probability e^(−λ)."""

import math

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.hardware.channels import leg_times, moving_us, ramps_of
from stim_aod.hardware.model import Hardware
from stim_aod.hardware.motion import MOTION_LAWS
from stim_aod.movement.replay import Leg
from stim_aod.poisson import loss_mean

_OF_OPERATIONS = ("two_qubit_loss", "lone_atom_loss", "reset_loss", "readout_loss")
_RATES = (*_OF_OPERATIONS, "transfer_loss", "transport_loss_per_us")


def loses_atoms(hardware: Hardware) -> bool:
    """Whether the machine can lose an atom, or spends anything on checking for that."""
    checks = hardware.check_loss, hardware.check_error, hardware.check_us
    return hardware.noise_scale > 0 and (
        any(getattr(hardware, key) for key in _RATES)
        or hardware.lifetime_us < math.inf
        or hardware.trap_depth_quanta is not None
        or (hardware.loss_check == "round" and any(checks))
    )


def loss_of(hardware: Hardware, key: str) -> float:
    """The mean of a key that is the probability of a loss."""
    return loss_mean(getattr(hardware, key)) * hardware.noise_scale


def vacuum_loss(hardware: Hardware, us: float) -> float:
    return us / hardware.lifetime_us * hardware.noise_scale


def leg_loss(
    hardware: Hardware, leg: Leg, quanta: Floats
) -> list[tuple[str, Ints | None, Floats | float]]:
    """A leg's loss as (cause, atoms, means), where None stands for every atom.

    The heat that it adds goes into `quanta`, which has a value for each atom.
    """
    times, transfer = leg_times(hardware, leg), loss_mean(hardware.transfer_loss)
    found: list[tuple[str, Ints | None, Floats | float]] = [
        ("transfer", leg.picked, transfer),
        ("vacuum", None, times.total / hardware.lifetime_us),
    ]
    for part in leg.parts.values():
        moved, us = part.moved, moving_us(hardware, part)
        found.append(("transport", moved, hardware.transport_loss_per_us * us))
        if (depth := hardware.trap_depth_quanta) is not None and us:
            before = _loss_mean_at(quanta[moved], depth)
            for ramp in ramps_of(hardware, part):
                lengths = np.hypot(*ramp.shifts.T) * hardware.spacing_um
                quanta[moved] += quanta_gained(hardware, lengths, ramp.duration_us)
            found.append(("heating", moved, _loss_mean_at(quanta[moved], depth) - before))
    found.append(("transfer", leg.released, transfer))
    return [(cause, atoms, means * hardware.noise_scale) for cause, atoms, means in found]


def quanta_gained(hardware: Hardware, lengths_um: Floats, us: float) -> Floats:
    """A kick that displaces an atom by x in its trap adds (x / 2x₀)² quanta."""
    assert hardware.trap_frequency_khz and hardware.zero_point_um
    phase = 2 * math.pi * hardware.trap_frequency_khz * us / 1000
    gained: Floats = MOTION_LAWS[hardware.motion].kicks(lengths_um, phase)
    return gained / (2 * hardware.zero_point_um) ** 2


def _loss_mean_at(quanta: Floats, depth: float) -> Floats:
    """An atom with a mean of N quanta stays with the probability ½[1 + erf((depth − N)/√(2N))]."""
    from scipy.special import log_ndtr  # Slow to import, and few machines heat.

    means: Floats = -log_ndtr((depth - quanta) / np.sqrt(np.maximum(quanta, 1e-12)))
    return means
