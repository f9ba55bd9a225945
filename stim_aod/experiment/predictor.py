"""Choosing a scheme for a machine from the noise that it puts on the atoms, without sampling."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.circuit.architecture import timeline_of
from stim_aod.circuit.timeline import Pulse, Timeline
from stim_aod.errors import InputError, one_of
from stim_aod.hardware import channels
from stim_aod.hardware.loss import leg_loss, loses_atoms, loss_of
from stim_aod.hardware.model import Hardware, HardwareLike, as_hardware
from stim_aod.heartbeat import doing
from stim_aod.movement.rearrangements.catalog import MOVES
from stim_aod.movement.replay import Leg
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.scheme import TWO_AOD, Scheme
from stim_aod.movement.steps import as_array
from stim_aod.movement.stroke_lists import ORDERS

# The predictor cannot see where on the patch the noise falls. So a tuned variant must cut the
# predicted movement noise by this share before it displaces the best named scheme.
TUNING_MARGIN = 0.03

_MAX_ATOMS_ONE_BY_ONE = 2_000
_MANY_ATOMS = 100  # With more, only the best named scheme is tuned, and only by its middle shear.
FLIPS_PER_LOSS = 0.25  # A lost atom flips half of the time, but the decoder learns which it was.


def exposure(timeline: Timeline, hardware: Hardware) -> tuple[Floats, Floats]:
    """Each atom's mean flips and losses over a timeline, if it starts cold, without gate errors."""
    count = len(timeline.places)
    flips = np.zeros((count, 3))
    losses, quanta = np.zeros((2, count))
    leg_noise = channels.LegNoise(hardware, count)
    for event, _, _ in timeline:
        if isinstance(event, Leg):
            for _, atoms, means in leg_noise.of(event):
                flips[slice(None) if atoms is None else atoms] += means
            for _, atoms, mean in (
                leg_loss(hardware, event, quanta) if loses_atoms(hardware) else ()
            ):
                losses[slice(None) if atoms is None else atoms] += mean
        elif isinstance(event, Pulse):
            leg_noise.end_moves()
            flips += channels.idle(hardware, hardware.two_qubit_us)
            if hardware.pulses == "global":
                lit_alone = np.delete(np.arange(count), event.pairs)
                flips[lit_alone] += channels.means_of(hardware, "lone_atom_error")
                losses[lit_alone] += loss_of(hardware, "lone_atom_loss")
    return flips, losses


def flip_rates(timeline: Timeline, hardware: Hardware, atoms: Ints | None, flips: str) -> Floats:
    """The mean rate of each kind of flip on these atoms, with a share for their loss."""
    chosen = slice(None) if atoms is None else atoms
    pauli_means, losses = exposure(timeline, hardware)
    x, y, z = pauli_means[chosen].mean(axis=0)
    rates: Floats = np.array([{"X": x + y, "Z": z + y}[kind] for kind in flips])
    return rates + FLIPS_PER_LOSS * float(losses[chosen].mean())


def predicted_harm(
    schedule: Schedule,
    hardware: Hardware,
    *,
    atoms: Ints | None = None,
    distance: int = 1,
    flips: str = "XZ",
) -> float:
    """A score that grows with the logical error: the mean flip rate of the atoms that matter.

    A failure takes about (distance + 1)/2 flips of one kind, so X and Z flips are averaged with
    that power, on top of the flips that the nearest gates cause anyway.
    """
    rates = flip_rates(timeline_of(schedule, hardware), hardware, atoms, flips)
    if not rates.any():
        return 0.0
    floor, power = np.sum(hardware.two_qubit_error) * hardware.noise_scale, (distance + 1) / 2
    largest = floor + rates.max()
    return float(largest * np.mean(((floor + rates) / largest) ** power) ** (1 / power) - floor)


def auto_scheme(move: str, size: Any, hardware: HardwareLike = "paper", **options: Any) -> str:
    """Predicts which scheme for a move puts the least noise on the atoms.

    Args:
        move: A name from `stim-aod list moves`.
        size, **options: Those of the move's function. `permute` takes its file's path.
        hardware: A Hardware, a preset's name or a TOML file.

    Returns:
        The scheme's name.

    Examples:
        >>> auto_scheme("rotate", 15, Hardware.preset("ideal").updated(transfer_error=1e-3))
        'sequential'
    """
    build, names = MOVES[one_of("move", move, MOVES)]
    harm = partial(predicted_harm, hardware=as_hardware(hardware))
    return str(best_scheme(names, partial(build, size, **options), harm, as_hardware(hardware))[0])


@doing("choosing a scheme")
def best_scheme(
    names: Sequence[str],
    build: Callable[[str], Schedule],
    harm: Callable[[Schedule], float],
    hardware: Hardware,
) -> list[Scheme]:
    """The scheme of least harm, tuned one modifier at a time; and then the named ones in order."""
    scores: dict[Scheme, tuple[float, float]] = {}

    def score(scheme: Scheme) -> tuple[float, float]:
        if scheme not in scores:
            try:
                schedule = build(str(scheme))
                scores[scheme] = round(harm(schedule), 15), schedule.check().jerk_time
            except InputError:  # The modifier does not apply to this move.
                scores[scheme] = np.inf, np.inf
        return scores[scheme]

    atoms, names = as_array(build("binary").atoms), [name for name in names if name != TWO_AOD]
    ranked = sorted(
        (Scheme(n, hold) for n in names if n != "sequential" for hold in (False, True)), key=score
    )
    is_large = len(atoms) > _MANY_ATOMS
    waiting = channels.idle(hardware, hardware.stroke_us(1)) + channels.means_of(
        hardware, "bystander_error"
    )
    may_win = not is_large or len(atoms) / 2 * np.sort(waiting)[:2].sum() < score(ranked[0])[0]
    side = int(min(len(np.unique(axis)) for axis in atoms.T))
    tuned = []
    for scheme in [each for each in ranked if each.hold][: 1 if is_large else 3]:
        if is_large:
            middles = (replace(scheme, middle=middle) for middle in ("binary", "two-sided"))
            scheme = min([scheme, *middles], key=score)
        while (
            not is_large
            and (better := min([scheme, *_variants(scheme, side)], key=score)) != scheme
        ):
            scheme = better
        tuned.append(scheme)
    if "sequential" in names and may_win and len(atoms) <= _MAX_ATOMS_ONE_BY_ONE:
        ranked = sorted([Scheme("sequential"), Scheme("sequential", True), *ranked], key=score)
    best = min(tuned, key=score)
    best = best if score(best)[0] < (1 - TUNING_MARGIN) * score(ranked[0])[0] else ranked[0]
    return [best, *ranked]


def _variants(scheme: Scheme, side: int) -> Iterator[Scheme]:
    for order in ORDERS:
        yield replace(scheme, order=order)
    for middle in "block", "binary", "trimmed", "two-sided":
        yield replace(scheme, middle=middle)
    for reference in {0, side // 4, (side - 1) // 2, side // 2, 3 * side // 4, side - 1}:
        yield replace(scheme, reference=reference)
