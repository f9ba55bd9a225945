"""Choosing the windows of a circuit that are sampled in its place.

A circuit's layers are cut into stretches, and in each stretch its qubits into small groups. A
*window* is one group in one stretch. The mean count of logical errors adds up over the windows, so
a few of them, each with a weight, estimate that of the whole. A window starts and ends without
noise, so each cut between two stretches hides about one round's errors. The weights make that up.

At a large distance most errors may come from a few slow layers, or from a few busy qubits. So
windows are drawn by several guesses at where the errors lie, and each is weighted by how often it
is drawn on average, as in Veach and Guibas's multiple importance sampling. A poor guess widens the
spread between the windows, but leaves their sum unbiased.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from random import Random
from typing import NamedTuple

import numpy as np

from stim_aod.algorithm.outline import TURNS_AND_FOLDS, Outline
from stim_aod.arrays import Floats
from stim_aod.errors import InputError
from stim_aod.experiment.logical_plan import Plan
from stim_aod.experiment.predictor import FLIPS_PER_LOSS
from stim_aod.hardware import channels
from stim_aod.hardware.loss import ageing_of, vacuum_loss
from stim_aod.hardware.model import Hardware
from stim_aod.logical.steps import Checks

ROUNDS_IN_A_WINDOW = 12  # For each qubit, unless that leaves it under the fewest layers.
QUBITS_IN_A_WINDOW = 4

MOST_IN_ONE_WINDOW = 1_500  # Qubits times layers, if the circuit cannot be cut.

_FEWEST_LAYERS = 3
_DRAWS_FOR_A_GUESS = 2
_MOST_TO_TAKE_ALL = 9  # Windows.
_LOW_POWER = 2  # Errors go with this power of the noise at d=3.


class Window(NamedTuple):
    """Some qubits in some layers.

    Attributes:
        layers, qubits: Which they are.
        weight: How many windows it stands for.
        draws: How often it was drawn, or 0 if every window of the circuit is taken.
    """

    layers: range
    qubits: tuple[int, ...]
    weight: float = 1.0
    draws: int = 0


class _Guess(NamedTuple):
    """That errors go with one of an Outline's counts, times this power of each layer's noise."""

    counted: str
    power: float


def windows_of(outline: Outline, plan: Plan, seed: int = 0) -> list[Window]:
    """All of the circuit's windows if they are few, and otherwise a weighted sample of them.

    The sample suits the plan's distance best, but it is unbiased at any other.
    """
    if ageing_of(plan.hardware):
        require_few_layers_if_atoms_age(plan.hardware, outline.qubits, outline.layers)
        layers = range(outline.layers)
        qubits = sorted(qubit for group in groups_in(outline, layers) for qubit in group)
        return [Window(layers, tuple(qubits))]
    checks = [step for step in plan.program.steps if isinstance(step, Checks)]
    patch_rounds = sum(len(step.patches) * step.rounds for step in checks)
    rounds = max(outline.layers, outline.layers * patch_rounds / max(1, outline.live.sum()))
    stretches = _Stretches(outline.layers, rounds)
    cuts = len(stretches) - 1
    for_cuts = rounds / (rounds - cuts) if cuts else 1.0
    windows = _all_if_few(outline, stretches)
    windows = windows or _Drawer(outline, plan, stretches).drawn(Random(seed))
    return [window._replace(weight=window.weight * for_cuts) for window in windows]


def require_few_layers_if_atoms_age(hardware: Hardware, qubits: int, layers: int) -> None:
    """A window has fresh atoms, so on such a machine the whole circuit must be one window."""
    ageing = ageing_of(hardware)
    if ageing and qubits * layers > MOST_IN_ONE_WINDOW:
        raise InputError(
            f"{ageing.cause}, so each layer fails more often than the last, and the circuit must "
            f"be sampled whole. Its {qubits:,} qubits times {layers:,} layers are over the limit "
            f"of {MOST_IN_ONE_WINDOW:,} for that; pass {ageing.cure}"
        )


def _all_if_few(outline: Outline, stretches: "_Stretches") -> list[Window]:
    """Every window, or none if there are too many."""
    if len(stretches) > _MOST_TO_TAKE_ALL:
        return []
    windows = [
        Window(stretches[index], group)
        for index in range(len(stretches))
        for group in groups_in(outline, stretches[index])
    ]
    return windows if len(windows) <= _MOST_TO_TAKE_ALL else []


def groups_in(outline: Outline, layers: range) -> list[tuple[int, ...]]:
    """The qubits that are live in these layers, in small groups that few gates join.

    Qubits that share the most gates are joined first, as long as their group stays small. What is
    left is packed together, the busy with the busy.
    """
    links: Counter[tuple[int, ...]] = Counter()
    gates_of: Counter[int] = Counter()
    for layer in layers:
        for _, gate in outline.gates_in(layer):
            qubits = tuple(sorted(patch for patch in gate.patches if patch < outline.qubits))
            gates_of.update(qubits)
            if len(qubits) == 2:
                links[qubits] += 1
    clusters: dict[int, tuple[int, ...]] = {
        qubit: (qubit,)
        for qubit in range(outline.qubits)
        if qubit in gates_of or outline.is_live(qubit, layers.start)
    }
    for (first, second), _ in links.most_common():
        joined = tuple(sorted({*clusters[first], *clusters[second]}))
        if len(joined) <= QUBITS_IN_A_WINDOW:
            clusters.update(dict.fromkeys(joined, joined))

    def busiest_first(cluster: tuple[int, ...]) -> tuple[bool, int, tuple[int, ...]]:
        return cluster[0] not in gates_of, -len(cluster), cluster

    groups: list[list[int]] = []
    with_room: list[list[int]] = []
    for cluster in sorted(set(clusters.values()), key=busiest_first):
        fitting = (group for group in with_room if len(group) + len(cluster) <= QUBITS_IN_A_WINDOW)
        group = next(fitting, None)
        if group is None:
            group = []
            groups.append(group)
            with_room.append(group)
        group += cluster
        if len(group) == QUBITS_IN_A_WINDOW:
            with_room.remove(group)
    return [tuple(sorted(group)) for group in groups]


class _Stretches:
    """So many layers, in which a live qubit takes so many rounds, in stretches of like length."""

    def __init__(self, layers: int, rounds: float) -> None:
        count = math.floor(rounds / ROUNDS_IN_A_WINDOW + 0.5)
        count = max(1, min(count, layers // _FEWEST_LAYERS))
        self.bounds = np.arange(count + 1) * layers // count

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def __getitem__(self, index: int) -> range:
        return range(self.bounds[index], self.bounds[index + 1])


class _Drawer:
    """Draws a stretch, and then one of its groups, each by its share of a guess's errors."""

    def __init__(self, outline: Outline, plan: Plan, stretches: _Stretches) -> None:
        self._outline = outline
        self._stretches = stretches
        self._noise = _relative_noise(plan, outline)[: outline.layers]
        power = (plan.design.d + 1) / 2
        busy = "gates" if outline.gates.any() else "live"
        turning = "turns" if outline.turns.any() else busy
        self._guesses = [
            _Guess("live", _LOW_POWER),
            _Guess("live", power),
            _Guess(busy, _LOW_POWER),
            _Guess(turning, power),
        ]
        by_layer = [
            getattr(outline, guess.counted)[: outline.layers] * self._noise**guess.power
            for guess in self._guesses
        ]
        # For each guess and stretch, the chance that a draw falls there.
        self._chances = _as_shares(np.add.reduceat(by_layer, stretches.bounds[:-1], axis=1))

    def drawn(self, random: Random) -> list[Window]:
        """The draws of all the guesses are spread evenly along the circuit."""
        offset = random.random()
        draws_in: dict[int, list[tuple[int, float]]] = defaultdict(list)  # By stretch.
        for guess, chances in enumerate(self._chances):
            for draw in range(_DRAWS_FOR_A_GUESS):
                place = (draw + (guess / len(self._guesses) + offset) % 1) / _DRAWS_FOR_A_GUESS
                stretch, place_within = _found_at(chances, place)
                draws_in[stretch].append((guess, place_within))

        windows = []
        for stretch, places in sorted(draws_in.items()):
            layers = self._stretches[stretch]
            groups = groups_in(self._outline, layers)
            shares = self._shares_of(groups, layers)
            mean_draws = _DRAWS_FOR_A_GUESS * self._chances[:, stretch] @ shares
            chosen = Counter(_found_at(shares[guess], place)[0] for guess, place in places)
            for group, draws in sorted(chosen.items()):
                weight = float(draws / mean_draws[group])
                windows.append(Window(layers, groups[group], weight, draws))
        return windows

    def _shares_of(self, groups: Sequence[tuple[int, ...]], layers: range) -> Floats:
        """For each guess and group, the chance that a draw within these layers takes that group."""
        outline = self._outline
        shape = (outline.qubits, len(layers))
        counts = {"live": np.zeros(shape), "gates": np.zeros(shape), "turns": np.zeros(shape)}
        for column, layer in enumerate(layers):
            is_live = [outline.is_live(qubit, layer) for qubit in range(outline.qubits)]
            counts["live"][is_live, column] = 1
            for _, gate in outline.gates_in(layer):
                qubits = [patch for patch in gate.patches if patch < outline.qubits]
                counts["live"][qubits, column] = 1
                counts["gates"][qubits, column] += 1
                counts["turns"][qubits, column] += gate.name in TURNS_AND_FOLDS
        noise = self._noise[layers]
        by_group = []
        for guess in self._guesses:
            by_qubit = counts[guess.counted] @ noise**guess.power
            by_group.append([by_qubit[list(group)].sum() for group in groups])
        return _as_shares(np.array(by_group))


def _relative_noise(plan: Plan, outline: Outline) -> Floats:
    """Roughly, a data atom's most flips between two rounds in each layer, over the worst layer's.

    They come from a round's gates, and from resting through the time, strokes and pulses.
    """
    hardware = plan.hardware
    of_round = 2 * float(np.sum(hardware.two_qubit_error)) * hardware.noise_scale
    per_us = channels.idle(hardware, 1).sum() + FLIPS_PER_LOSS * vacuum_loss(hardware, 1)
    per_stroke = channels.means_of(hardware, "bystander_error").sum()
    if hardware.pulses == "global":
        per_stroke += channels.means_of(hardware, "lone_atom_error").sum()
    stroke_us = hardware.stroke_us(plan.design.d)
    if stroke_us:
        per_us += per_stroke / stroke_us
    noise: Floats = of_round + per_us * _longest_gaps_us(plan, outline)
    return noise / noise.max() if noise.min() > 0 else np.ones(len(noise))


def _longest_gaps_us(plan: Plan, outline: Outline) -> Floats:
    """In each layer, the longest time to the end of a round that most of the live qubits take."""
    program = plan.program
    step_us = plan.timetable.step_us.tolist()
    longest = []
    for layer, live in enumerate(outline.live.tolist()):
        gaps = [0.0]
        for index in program.steps_of_layers(layer, layer + 1):
            step = program.steps[index]
            if isinstance(step, Checks) and 2 * len(step.patches) > live:
                gaps[-1] += step_us[index] / step.rounds
                gaps.append(0.0)
            else:
                gaps[-1] += step_us[index]
        longest.append(max(gaps))
    return np.array(longest)


def _as_shares(sizes: Floats) -> Floats:
    """Each row over its sum. A row of zeros stays as it is."""
    totals = sizes.sum(axis=1, keepdims=True)
    shares: Floats = sizes / np.where(totals > 0, totals, 1)
    return shares


def _found_at(shares: Floats, place: float) -> tuple[int, float]:
    """Which share covers a place, if they lie end to end from 0 to 1, and the place within it."""
    ends = shares.cumsum()
    point = place * ends[-1]
    index = int(np.searchsorted(ends, point, side="right"))
    return index, float(1 - (ends[index] - point) / shares[index])
