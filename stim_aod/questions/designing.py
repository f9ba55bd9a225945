"""An algorithm's rows on one machine in one layout, and the search for its least distance."""

import math
from typing import NamedTuple

from stim_aod.algorithm.costing import Costing, Storage
from stim_aod.algorithm.factories import Factories, Factory, NoFactory
from stim_aod.errors import InputError, note
from stim_aod.estimators.extrapolation.line import STEP
from stim_aod.heartbeat import doing
from stim_aod.logical.floor_choice import FloorDoesNotFit
from stim_aod.questions.gate_errors import FIRST_DISTANCES, LEAST_D, GateErrors
from stim_aod.questions.helpful_keys import most_helpful_key
from stim_aod.reports.estimate import EstimateRow
from stim_aod.reports.tables import rate_text
from stim_aod.running.sampling import Sampling

MOST_D = 35
FIELD = "field_um"

_LONGEST_LEAP = 10  # From the largest distance so far to the next that is tried.


class Obstacle(NamedTuple):
    """Why no design meets the target, and the hardware key that would help most, if one would."""

    reason: str
    key: str | None = None


class _NoStates(InputError):
    """No factory makes any state."""

    def __init__(self, obstacle: Obstacle) -> None:
        super().__init__(obstacle.reason)
        self.obstacle = obstacle


class Designer:
    """Works out each distance's row once.

    Attributes:
        gates: The errors of the algorithm's gates, in the layout and the scheme that it is for.
    """

    def __init__(self, costing: Costing, gates: GateErrors, sampling: Sampling) -> None:
        self.gates = gates
        self._costing = costing
        self._sampling = sampling
        self._algorithm = gates.algorithm
        plan = gates.algorithm.first_plan
        self._factories = Factories(plan.hardware, str(plan.design.layout), sampling)
        self._row_at: dict[int, EstimateRow] = {}
        self._factory_at: dict[int, Factory | NoFactory] = {}

    @property
    def curve(self) -> list[EstimateRow]:
        """The rows of every distance that was worked out."""
        return [self._row_at[d] for d in sorted(self._row_at)]

    def row(self, d: int) -> EstimateRow:
        """Raises FloorDoesNotFit, before any shot, if the machine does not reach its floor."""
        if d not in self._row_at:
            with doing(f"d={d}"):
                plan = self._algorithm.plan(d)
                _ = plan.floor
                factory = self._factory(d)
                count = self.gates.at(d)
                storage = self._storage(d, factory) if factory else None
                row = self._costing.row(plan, self._algorithm.outline, count, storage)
            assert row.rate is not None
            note(f"{self._costing.machine}: the error at d={d} is {rate_text(row.rate)}")
            self._row_at[d] = row
        return self._row_at[d]

    def least_distance(self) -> EstimateRow | Obstacle:
        """Leap to the distance that the errors so far point to, and then step down from there."""
        d = FIRST_DISTANCES[0]
        while True:
            try:
                if self._meets_target(d):
                    break
            except FloorDoesNotFit as error:
                if FIELD not in str(error):  # The user's floor is at fault, and not the machine.
                    raise
                d -= STEP
                if d >= LEAST_D and d > max(self._row_at, default=0):
                    continue
                return Obstacle(f"the floor is in the way: {error}", FIELD)
            except _NoStates as error:
                return error.obstacle
            obstacle = self._fixed_obstacle(d) or self._gates_obstacle(d)
            if obstacle:
                return obstacle
            d = self._next_distance()
        while d > LEAST_D and self._meets_target(d - STEP):
            d -= STEP
        return self.row(d)

    def notes_on(self, row: EstimateRow) -> list[str]:
        """What was sampled for one of its rows."""
        notes = []
        place = f"On {self._costing.machine}"
        count = len(self._algorithm.windows)
        share = self._algorithm.share_in_windows
        if share < 1:
            notes.append(
                f"{place}, the gates' error is from {count} windows, which hold {100 * share:.2g}% "
                "of the circuit."
            )
        elif self._algorithm.is_cut:
            notes.append(f"{place}, the gates' error is the sum of all {count} windows.")
        factory = _best_of(self._factory_at.get(row.d or 0))
        if factory is not None and factory.error.high:
            notes.append(
                f"{place}, a finished T state's error is {rate_text(factory.error)}: "
                f"{factory.sampled}."
            )
        if factory is not None:
            notes.append(
                "The magic states' error also counts the rounds in which they wait. Factories are "
                "assumed to have AODs and pulses of their own, and to stand at the floor's edge."
            )
        return notes

    # The magic states.

    def _factory(self, d: int) -> Factory | None:
        """If none is good enough, the best still serves, as the whole may yet meet the target."""
        if not self._costing.t_count:
            return None
        with doing("choosing the factories"):
            found = self._factories.for_error(d, self._costing.allowed_state_error)
        self._factory_at[d] = found
        if isinstance(found, NoFactory) and found.best is None:
            raise _NoStates(Obstacle(f"the magic states are in the way: {found.reason}", found.key))
        return _best_of(found)

    def _storage(self, d: int, factory: Factory) -> Storage:
        """A state waits in its factory's patch, which is never under d=9."""
        stored_d = max(d, min(factory.d, FIRST_DISTANCES[-1]))
        count = self.gates.at(d)
        if stored_d > d:
            count = count._replace(mean=min(count.mean, self.gates.guess(stored_d)))
        return Storage(factory, count)

    # The search.

    def _meets_target(self, d: int) -> bool:
        rate = self.row(d).rate
        return rate is not None and rate.high < self._costing.target

    def _left_for_gates(self, d: int) -> float:
        """What is left of the target after the errors that no distance lowers."""
        costing = self._costing
        factory = _best_of(self._factory_at.get(d))
        of_states = costing.t_count * factory.error.high if factory else 0
        written = self._algorithm.outline.written_errors
        return (
            -math.log1p(-costing.target) - costing.algorithm.error_synthesis - written - of_states
        )

    def _next_distance(self) -> int:
        """Where the line through the last two distances' errors meets what is left for them."""
        *smaller, last = sorted(self._row_at)
        if last < FIRST_DISTANCES[-1]:
            return last + STEP
        before = self.gates.at(smaller[-1])
        now = self.gates.at(last)
        fall = math.log(before.mean / now.mean) / (last - smaller[-1])
        needed = math.log(now.interval.high / self._left_for_gates(last))
        leap = min(needed / fall, _LONGEST_LEAP) if fall > 0 else STEP
        return min(last + STEP * max(1, math.ceil(leap / STEP)), MOST_D)

    def _fixed_obstacle(self, d: int) -> Obstacle | None:
        """The errors that no distance lowers, if they alone miss the target."""
        if self._left_for_gates(d) > 0:
            return None
        found = self._factory_at.get(d)
        if isinstance(found, NoFactory):
            return Obstacle(f"the magic states are in the way: {found.reason}", found.key)
        written = -math.expm1(-self._algorithm.outline.written_errors)
        return Obstacle(f"the errors written into the circuit are in the way, at {written:.2g}")

    def _gates_obstacle(self, d: int) -> Obstacle | None:
        """The gates' errors, if they have stopped falling or the largest distance is reached."""
        errors = {known: self.gates.at(known).mean for known in sorted(self._row_at)}
        earlier = [error for known, error in errors.items() if known <= d - 2 * STEP]
        has_stopped_falling = bool(earlier) and errors[d] >= earlier[-1]
        if not has_stopped_falling and d < MOST_D:
            return None
        best = min(errors, key=lambda known: errors[known])
        least = self._row_at[best].rate
        assert least is not None
        trend = f"d={d} does no better" if has_stopped_falling else "no larger one is tried"
        with doing("finding the key that would help most"):
            key = most_helpful_key(self.gates, min(best, FIRST_DISTANCES[-1]), self._sampling)
        return Obstacle(
            f"the gates and waits are in the way: the least error that was found is "
            f"{rate_text(least)}, at d={best}, and {trend}",
            key,
        )


def _best_of(found: Factory | NoFactory | None) -> Factory | None:
    return found.best if isinstance(found, NoFactory) else found
