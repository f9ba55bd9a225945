"""How many factories an algorithm needs, and how long it waits for their states.

A factory holds its finished state in its own patch, and stands still until that is taken, so there
is no store of states and no atoms for one. A layer starts once it has a state for each T gate. If
it must wait, each state that comes moves into one of its magic patches, and frees its factory.
"""

import heapq
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from stim_aod.arrays import Floats, Ints
from stim_aod.errors import InputError

MOST_WAITING = 0.1  # As a share of the algorithm's own time.
MAX_FACTORIES = 10_000_000

_TAIL = 1e-12  # The probability of more attempts than the table of them holds.
_STATES_TO_SIMULATE = 30_000  # A short algorithm is run many times, for its mean waits.
_MOST_RUNS = 500
_ROUNDING_US = 1e-6


@dataclass(frozen=True)
class Pace:
    """The random time that one factory takes for a state.

    Its cultivators attempt in step, and each stops at its first success, until there are enough
    inputs. A distillation then runs while the next inputs are gathered, so a batch takes the longer
    of those two times, and the very first takes their sum. Plain cultivation is the case of one
    cultivator, one input and no distillation.

    Attributes:
        attempt_us, kept: The time of an attempt at cultivation, and the share that succeeds.
        cultivators, inputs: How many patches attempt, and how many states a batch needs.
        distil_us, accepted: The time of a distillation, and the share that succeeds.
    """

    attempt_us: float
    kept: float
    cultivators: int = 1
    inputs: int = 1
    distil_us: float = 0.0
    accepted: float = 1.0

    @property
    def mean_us(self) -> float:
        """The mean time for a state, with every discard."""
        chances = np.diff(self._enough_after, prepend=0)
        gather_us = self.attempt_us * np.arange(1, len(chances) + 1)
        return float(chances @ np.maximum(gather_us, self.distil_us)) / self.accepted

    @property
    def least_first_us(self) -> float:
        """The soonest that a factory which starts empty can have a state."""
        return self.attempt_us + self.distil_us

    def draw(self, states: int, random: np.random.Generator, *, first: bool = False) -> Floats:
        """The times of so many states, which are each the `first` of a factory or a later one."""
        batches = random.geometric(self.accepted, states)
        attempts = 1 + np.searchsorted(self._enough_after, random.random(batches.sum()))
        gather_us = self.attempt_us * attempts
        batch_us = np.maximum(gather_us, self.distil_us)
        starts = np.cumsum(batches) - batches
        if first:
            batch_us[starts] = gather_us[starts] + self.distil_us
        times: Floats = np.add.reduceat(batch_us, starts)
        return times

    @cached_property
    def _enough_after(self) -> Floats:
        """The probability that there are enough inputs after 1, 2, 3 and more attempts."""
        if self.kept >= 1:
            return np.ones(1)
        most = math.ceil(math.log(_TAIL / self.inputs) / math.log1p(-self.kept))
        has_state = -np.expm1(np.arange(1, most + 1) * math.log1p(-self.kept))
        found: Floats = scipy.special.bdtrc(self.inputs - 1, self.cultivators, has_state)
        return found


class Supply(NamedTuple):
    """Some factories, and the mean waits with that many.

    Attributes:
        factories: How many there are.
        start_us: How much later than the factories the algorithm starts, because no number of them
            could serve its first T gate sooner. No patch is live meanwhile.
        layer_wait_us: How long the live patches wait before each layer. They take rounds meanwhile.
        stored_us: The sum over all the states of the time from a state's completion to its layer.
            Each is a patch that takes rounds for that long, and those can fail too.
    """

    factories: int
    start_us: float
    layer_wait_us: Floats
    stored_us: float

    @property
    def wait_us(self) -> float:
        """All that the states add to the algorithm's time."""
        return self.start_us + float(self.layer_wait_us.sum())


def least_supply(layer_us: Floats, t_gates: Ints, pace: Pace) -> Supply:
    """The fewest factories with which waiting adds at most a tenth to the time.

    An algorithm may be so short that the start alone takes that tenth, however many factories there
    are. The tenth is then allowed beside the start.

    Args:
        layer_us, t_gates: Each layer's duration, and its number of T gates.
        pace: That of one factory.
    """
    if not np.any(t_gates):
        return Supply(0, 0.0, np.zeros(len(layer_us)), 0.0)
    demand = Demand(layer_us, t_gates, pace)
    own_us = float(np.sum(layer_us))
    allowed_us = MOST_WAITING * own_us + _ROUNDING_US
    if demand.start_us > MOST_WAITING * own_us:
        allowed_us += demand.start_us

    too_few = 0
    steady_need = math.ceil(demand.states * pace.mean_us / (own_us + allowed_us))
    enough = demand.supplied_by(max(1, steady_need))
    while enough.wait_us > allowed_us:
        too_few = enough.factories
        enough = demand.supplied_by(2 * too_few)
    while enough.factories - too_few > 1:
        middle = demand.supplied_by((too_few + enough.factories) // 2)
        if middle.wait_us > allowed_us:
            too_few = middle.factories
        else:
            enough = middle
    return enough


class Demand:
    """An algorithm's need for states, whose waits are found by a seeded simulation.

    Args:
        layer_us, t_gates, pace: As for `least_supply`. Some layer must have a T gate.
    """

    def __init__(self, layer_us: Floats, t_gates: Ints, pace: Pace) -> None:
        self._pace = pace
        self._layers = len(layer_us)
        self._needy = np.flatnonzero(t_gates)  # The layers that have T gates.
        self._counts: list[int] = np.asarray(t_gates)[self._needy].tolist()
        due_us = (np.cumsum(layer_us) - layer_us)[self._needy]
        self.states = sum(self._counts)
        self.start_us = max(0.0, pace.least_first_us - float(due_us[0]))
        self._due_us: list[float] = (due_us + self.start_us).tolist()  # If nothing else waits.

    def supplied_by(self, factories: int) -> Supply:
        if factories > MAX_FACTORIES:
            raise InputError(
                f"it would need over {MAX_FACTORIES:,} factories, as a state takes "
                f"{self._pace.mean_us:,.0f} us; lower the machine's noise"
            )
        runs = min(_MOST_RUNS, math.ceil(_STATES_TO_SIMULATE / (self.states + factories // 10)))
        layer_wait_us = np.zeros(self._layers)
        stored_us = 0.0
        for seed in range(runs):
            waits, stored = self._run(factories, np.random.default_rng(seed))
            layer_wait_us[self._needy] += waits
            stored_us += stored
        return Supply(factories, self.start_us, layer_wait_us / runs, stored_us / runs)

    def _run(self, factories: int, random: np.random.Generator) -> tuple[list[float], float]:
        """The wait of each layer that has T gates, and the time for which states were stored."""
        state_us = iter(self._pace.draw(self.states, random).tolist())
        first_us = np.sort(self._pace.draw(factories, random, first=True))
        ready_at = first_us[: self.states].tolist()  # A heap, of when each factory has its state.
        waits = []
        delay_us = 0.0
        stored_us = 0.0
        for due_us, count in zip(self._due_us, self._counts):
            due_us += delay_us
            now_us = due_us
            for _ in range(count):
                ready_us = ready_at[0]
                if ready_us > now_us:
                    now_us = ready_us
                heapq.heapreplace(ready_at, now_us + next(state_us))
                stored_us -= ready_us
            stored_us += count * now_us
            waits.append(now_us - due_us)
            delay_us += now_us - due_us
        return waits, max(0.0, stored_us)
