"""Noise as Poisson means, which add up exactly.

A channel is held as (λx, λy, λz): the mean numbers of X, Y and Z flips in a Poisson process. Means
add when channels compose, are linear in time, and tend to the fully mixed state but never pass it.

A Pauli channel shrinks the expectation of each Pauli Q by the factor 1 − 2f, where f is the
probability of an error that anticommutes with Q. In terms of means, that factor is e^(−2Λ), where Λ
adds up the means of those errors. The conversions below all follow from this.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.hardware.model import Hardware
from stim_aod.hardware.timing import leg_times, moving_us
from stim_aod.movement.replay import Leg
from stim_aod.poisson import flip_mean, flip_probability

_BIASED = ("one_qubit_error", "lone_atom_error")  # By gate_z_bias.
_ROUNDING = 1e-12  # A smaller share of a channel is only an error of rounding.

# By the number of Paulis besides I: +1 where two Paulis commute, and −1 elsewhere, in Stim's order.
_ON_ONE_QUBIT = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])
_COMMUTATION = {3: _ON_ONE_QUBIT, 15: np.kron(_ON_ONE_QUBIT, _ON_ONE_QUBIT)}


def idle(hardware: Hardware, us: float) -> Floats:
    """Relaxation and dephasing for a time, Pauli-twirled."""
    relaxation = us / (4 * hardware.t1_us)
    dephasing = max(0, us / (2 * hardware.t2_us) - relaxation)
    return np.multiply([relaxation, relaxation, dephasing], hardware.noise_scale)


def transport(hardware: Hardware, us: float) -> Floats:
    """The extra noise of an atom that moves for a time."""
    bias = hardware.transport_z_bias
    x_mean = hardware.transport_error_per_us * us / (2 + bias)
    return np.multiply([x_mean, x_mean, x_mean * bias], hardware.noise_scale)


def means_of(hardware: Hardware, key: str) -> Floats:
    """The means of a one-qubit error, which is a total probability or a list of three."""
    error = getattr(hardware, key)
    if isinstance(error, tuple):
        means: Floats = listed_means(error).clip(0)
    else:
        means = pauli_means(error, hardware.gate_z_bias if key in _BIASED else 1)
    return means * hardware.noise_scale


def flip_of(hardware: Hardware, key: str, axis: str) -> Floats:
    """The means of a wrong reset or readout, which is a flip by the Pauli `axis`."""
    means = np.zeros(3)
    means["XYZ".index(axis)] = flip_mean(getattr(hardware, key))
    return means * hardware.noise_scale


def listed_means(probabilities: Sequence[float]) -> Floats:
    """Each Pauli's mean. Some are below zero if the channel is no set of independent flips."""
    signs = _COMMUTATION[len(probabilities)]
    log_factors = -2 * flip_mean(_anticommuting(probabilities))
    means = (signs @ log_factors / len(signs))[1:]
    return np.where(np.abs(means) > _ROUNDING * sum(probabilities), means, 0)


def pauli_means(probability: float, z_bias: float = 1) -> Floats:
    """An error of this total probability, with Z `z_bias` times as likely as X or Y."""
    px = probability / (2 + z_bias)
    x_mean = flip_mean(2 * px) / 2  # X and Y, which are alike, flip Z.
    if z_bias == 1:
        return np.full(3, x_mean)
    z_mean = flip_mean(px * (1 + z_bias)) - x_mean  # Y and Z flip X.
    return np.array([x_mean, x_mean, z_mean])


def two_qubit(hardware: Hardware) -> tuple[Floats, float]:
    """A gate's 15 probabilities, and the mean of each atom's further flip that its bias gives."""
    error = hardware.two_qubit_error
    if isinstance(error, tuple):
        probabilities = np.array(error)
        further_flip = 0.0
    else:
        unbiased = error / (13 + 2 * hardware.gate_z_bias)  # ZI and IZ are the other two.
        probabilities = np.full(15, unbiased)
        further_flip = flip_mean((hardware.gate_z_bias - 1) * unbiased)
    if hardware.noise_scale != 1:
        probabilities = _scaled(probabilities, hardware.noise_scale)
    return probabilities, further_flip * hardware.noise_scale


def pauli_probabilities(means: Floats) -> Floats:
    """The probabilities (px, py, pz) of the Pauli channel that some means amount to.

    The error is X if X alone flips an odd number of times, or if both Y and Z do and X does not.
    """
    odd = flip_probability(means)
    even = 1 - odd
    second = [1, 2, 0]
    third = [2, 0, 1]
    probabilities: Floats = odd * even[second] * even[third] + even * odd[second] * odd[third]
    return probabilities


def _anticommuting(probabilities: Sequence[float] | Floats) -> Floats:
    """For each Pauli, with I first, the probability of an error that anticommutes with it."""
    signs = _COMMUTATION[len(probabilities)]
    found: Floats = (1 - signs[:, 1:]) @ probabilities / 2
    return found


def _scaled(probabilities: Floats, scale: float) -> Floats:
    """The channel with `scale` times the means, whose shrinking factors are to that power."""
    signs = _COMMUTATION[len(probabilities)]
    shrinkage = 2 * flip_probability(scale * flip_mean(_anticommuting(probabilities)))
    scaled = (signs @ -shrinkage / len(signs))[1:]
    return np.where(scaled > _ROUNDING * shrinkage.max(), scaled, 0)


class Charge(NamedTuple):
    """Some atoms' noise from one cause."""

    cause: str
    atoms: Ints
    means: Floats


class LegNoise:
    """The Pauli noise of each leg in turn.

    With `move_error_per=move`, atoms pay once for a run of legs that no transfer or pulse parts. So
    this remembers who has paid for the run that is under way, as a mover or as a bystander.

    Attributes:
        moves: How often an atom that has always rested has paid as a bystander.
    """

    def __init__(self, hardware: Hardware, atom_count: int) -> None:
        self._hardware = hardware
        self._everyone = np.arange(atom_count)
        self._paid_to_move = np.zeros(atom_count, dtype=bool)
        self._paid_to_rest = np.zeros(atom_count, dtype=bool)
        self._is_move_counted = False
        self.moves = 0

    def of(self, leg: Leg) -> list[Charge]:
        hardware = self._hardware
        transfer = means_of(hardware, "transfer_error")
        charges = [
            Charge("transfer", leg.picked, transfer),
            Charge("idle", self._everyone, idle(hardware, leg_times(hardware, leg).total)),
        ]
        for part in leg.parts.values():
            in_transport = transport(hardware, moving_us(hardware, part))
            charges.append(Charge("transport", part.moved, in_transport))
        self._transfer(leg.picked)
        if leg.reach and not self._is_move_counted:
            self.moves += 1
            self._is_move_counted = hardware.move_error_per == "move"
        if leg.reach and (hardware.move_error or hardware.bystander_error):
            charges += self._for_moving(leg.moved)
        self._transfer(leg.released)
        charges.append(Charge("transfer", leg.released, transfer))
        return charges

    def end_moves(self) -> None:
        """A pulse ends every move."""
        self._is_move_counted = False
        self._paid_to_move[:] = False
        self._paid_to_rest[:] = False

    def renew(self, atoms: Ints) -> None:
        """A reset wipes out what these atoms have paid, so they pay again."""
        self._paid_to_move[atoms] = False
        self._paid_to_rest[atoms] = False

    def state(self) -> bytes:
        return bytes(self._paid_to_move) + bytes(self._paid_to_rest)

    def _for_moving(self, moved: Ints) -> list[Charge]:
        starting = moved[~self._paid_to_move[moved]]
        self._paid_to_move[moved] = True
        resting = np.flatnonzero(~self._paid_to_move & ~self._paid_to_rest)
        self._paid_to_rest[resting] = True
        if self._hardware.move_error_per == "leg":
            self.end_moves()
        return [
            Charge("move", starting, means_of(self._hardware, "move_error")),
            Charge("bystander", resting, means_of(self._hardware, "bystander_error")),
        ]

    def _transfer(self, atoms: Ints) -> None:
        """It ends these atoms' move, and the bystanders' wait."""
        if len(atoms):
            self._is_move_counted = False
            self._paid_to_move[atoms] = False
            self._paid_to_rest[:] = False
