"""Choosing a scheme for a machine from the noise that it puts on the atoms, without sampling."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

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

FLIPS_PER_LOSS = 0.25  # A lost atom flips half of the time, but the decoder learns which it was.

_MAX_ATOMS_ONE_BY_ONE = 2_000
_MANY_ATOMS = 100  # With more, only the best named scheme is tuned, and only by its middle shear.
_SCHEMES_TUNED = 3
_SEQUENTIAL = "sequential"


class _Score(NamedTuple):
    """Lower is better. The paper's T_jerk decides between schemes of equal harm."""

    harm: float
    jerk_time: float


def exposure(timeline: Timeline, hardware: Hardware) -> tuple[Floats, Floats]:
    """Each atom's mean flips and losses over a timeline, if it starts cold, without gate errors."""
    count = len(timeline.places)
    flips = np.zeros((count, 3))
    losses = np.zeros(count)
    quanta = np.zeros(count)
    leg_noise = channels.LegNoise(hardware, count)
    has_loss = loses_atoms(hardware)
    for event, _, _ in timeline:
        if isinstance(event, Leg):
            for charge in leg_noise.of(event):
                flips[charge.atoms] += charge.means
            if has_loss:
                for loss in leg_loss(hardware, event, quanta):
                    losses[loss.atoms] += loss.means
        elif isinstance(event, Pulse):
            leg_noise.end_moves()
            flips += channels.idle(hardware, hardware.two_qubit_us)
            if hardware.pulses == "global":
                lit_alone = np.delete(np.arange(count), event.pairs)
                flips[lit_alone] += channels.means_of(hardware, "lone_atom_error")
                losses[lit_alone] += loss_of(hardware, "lone_atom_loss")
    return flips, losses


def flip_rates(timeline: Timeline, hardware: Hardware, atoms: Ints | None, flips: str) -> Floats:
    """The mean rate of each kind of flip, with a share for loss, on these atoms or else on all.

    `flips` has the letter X, the letter Z or both. A Y error counts as either.
    """
    pauli_means, losses = exposure(timeline, hardware)
    if atoms is not None:
        pauli_means = pauli_means[atoms]
        losses = losses[atoms]
    x, y, z = pauli_means.mean(axis=0)
    rates: Floats = np.array([x + y if kind == "X" else z + y for kind in flips])
    return rates + FLIPS_PER_LOSS * float(losses.mean())


def predicted_harm(
    schedule: Schedule,
    hardware: Hardware,
    *,
    atoms: Ints | None = None,
    distance: int = 1,
    flips: str = "XZ",
) -> float:
    """A score that grows with the logical error: the mean flip rate of the atoms that matter.

    A failure takes about k = (distance + 1)/2 flips of one kind. With the rate g at which the
    nearest gates flip an atom anyway, the score is mean((g + rate)^k)^(1/k) − g over the kinds.
    """
    rates = flip_rates(timeline_of(schedule, hardware), hardware, atoms, flips)
    if not rates.any():
        return 0.0
    of_gates = np.sum(hardware.two_qubit_error) * hardware.noise_scale
    power = (distance + 1) / 2
    totals = of_gates + rates
    largest = totals.max()  # It is taken out, so that a large power does not underflow.
    power_mean = largest * np.mean((totals / largest) ** power) ** (1 / power)
    return float(power_mean - of_gates)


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
    machine = as_hardware(hardware)
    harm = partial(predicted_harm, hardware=machine)
    best, *_ = best_scheme(names, partial(build, size, **options), harm, machine)
    return str(best)


@doing("choosing a scheme")
def best_scheme(
    names: Sequence[str],
    build: Callable[[str], Schedule],
    harm: Callable[[Schedule], float],
    hardware: Hardware,
) -> list[Scheme]:
    """The scheme of least harm, tuned one modifier at a time; and then the named ones in order.

    Args:
        names: The schemes that the move has.
        build: From a scheme's text to its schedule.
        harm: From a schedule to its score.
        hardware: The machine.
    """

    @cache
    def score(scheme: Scheme) -> _Score:
        try:
            schedule = build(str(scheme))
            return _Score(round(harm(schedule), 15), schedule.check().jerk_time)
        except InputError:  # The modifier does not apply to this move.
            return _Score(np.inf, np.inf)

    sites = as_array(build("binary").atoms)
    ranked = []
    for name in names:
        if name not in (TWO_AOD, _SEQUENTIAL):
            ranked += [Scheme(name), Scheme(name, hold=True)]
    ranked.sort(key=score)
    tuned = _tuned([scheme for scheme in ranked if scheme.hold], sites, score)

    if _SEQUENTIAL in names and _may_go_one_by_one(len(sites), hardware, score(ranked[0]).harm):
        ranked = sorted([Scheme(_SEQUENTIAL), Scheme(_SEQUENTIAL, hold=True), *ranked], key=score)
    gains_enough = score(tuned).harm < (1 - TUNING_MARGIN) * score(ranked[0]).harm
    return [tuned if gains_enough else ranked[0], *ranked]


def _tuned(ranked: Sequence[Scheme], sites: Ints, score: Callable[[Scheme], _Score]) -> Scheme:
    """The best that is found from the first few schemes, by changing one modifier at a time."""
    if len(sites) > _MANY_ATOMS:
        middles = [replace(ranked[0], middle=middle) for middle in ("binary", "two-sided")]
        return min([ranked[0], *middles], key=score)
    side = min(len(np.unique(lines)) for lines in sites.T)

    def descended(scheme: Scheme) -> Scheme:
        better = min([scheme, *_variants(scheme, side)], key=score)
        return scheme if better == scheme else descended(better)

    return min(map(descended, ranked[:_SCHEMES_TUNED]), key=score)


def _may_go_one_by_one(atom_count: int, hardware: Hardware, harm_to_beat: float) -> bool:
    """Whether `sequential` is worth scoring, which is slow for many atoms.

    It has a stroke for at least half of them, and every other atom waits through each.
    """
    if atom_count <= _MANY_ATOMS:
        return True
    waiting = channels.idle(hardware, hardware.stroke_us(1))
    waiting = waiting + channels.means_of(hardware, "bystander_error")
    least_flips = atom_count / 2 * np.sort(waiting)[:2].sum()  # Two Paulis cause either flip.
    return atom_count <= _MAX_ATOMS_ONE_BY_ONE and bool(least_flips < harm_to_beat)


def _variants(scheme: Scheme, side: int) -> Iterator[Scheme]:
    """The scheme with one modifier changed, for an array with so many lines on its shorter side."""
    for order in ORDERS:
        yield replace(scheme, order=order)
    for middle in "block", "binary", "trimmed", "two-sided":
        yield replace(scheme, middle=middle)
    for reference in {0, side // 4, (side - 1) // 2, side // 2, 3 * side // 4, side - 1}:
        yield replace(scheme, reference=reference)
