"""Choosing an algorithm's layout, scheme and distance on one machine."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import sinter

from stim_aod.algorithm.costing import Costing
from stim_aod.algorithm.factories import Factories, Factory, NoFactory
from stim_aod.algorithm.window_experiment import WindowExperiment
from stim_aod.algorithm.windowed import WindowedAlgorithm
from stim_aod.errors import InputError, note
from stim_aod.experiment.logical_plan import Design, Plan
from stim_aod.gadgets.catalog import DIAMOND, SQUARE
from stim_aod.hardware.model import Hardware
from stim_aod.heartbeat import doing
from stim_aod.logical.floor_choice import FloorDoesNotFit
from stim_aod.logical.steps import QuarterTurn
from stim_aod.questions.gate_errors import FIRST_DISTANCES, GateErrors
from stim_aod.questions.helpful_keys import most_helpful_key
from stim_aod.reports.estimate import EstimateRow
from stim_aod.reports.tables import rate_text
from stim_aod.running.sampling import Sampling

LEAST_D = 3
MOST_D = 35

_STEP = 2
_LONGEST_LEAP = 8  # From the largest distance so far to the next that is tried.
_USUAL_D = 13  # What the windows are to suit, if no distance is given.
_CLEAR_LEAD = 2  # A layout with so many times the other's errors at d=5 is not tried further.


class _NoStates(InputError):
    """No factory makes any state. The `key` would help most, if one would."""

    def __init__(self, reason: str, key: str | None) -> None:
        super().__init__(reason)
        self.key = key


class OpenChoices(NamedTuple):
    """What the user gave. A layout or a scheme that is None is to be chosen."""

    layout: str | None
    scheme: str | None
    floor: str

    def designs(self, hardware: Hardware) -> list[Design]:
        """One for each layout that may serve, with the usual one first."""
        usual = Design(
            layout=self.layout, scheme=self.scheme or "auto", floor=self.floor, hardware=hardware
        )
        _ = usual.is_lazy  # It refuses a scheme that the layout lacks.
        designs = [usual]
        if self.layout is None and usual.layout == DIAMOND:
            with suppress(InputError):  # Only diamonds take the scheme.
                designs += OpenChoices(SQUARE, self.scheme, self.floor).designs(hardware)
        return designs


class Designer:
    """Works out an algorithm's rows on one machine, with any one of its `find` methods.

    Attributes:
        rows: The answer.
        notes, advice: What the report says of it.
    """

    def __init__(
        self, costing: Costing, hardware: Hardware, choices: OpenChoices, sampling: Sampling
    ) -> None:
        self.rows: list[EstimateRow] = []
        self.notes: list[str] = []
        self.advice: list[str] = []
        self._costing = costing
        self._hardware = hardware
        self._choices = choices
        self._sampling = sampling
        self._rivals: list[GateErrors] = []  # One for each layout, with the best first.
        self._row_at: dict[int, EstimateRow] = {}
        self._factory_at: dict[int, Factory | NoFactory] = {}

    @property
    def curve(self) -> list[EstimateRow]:
        """The rows of every distance that was worked out."""
        return [self._row_at[d] for d in sorted(self._row_at)]

    @property
    def stats(self) -> list[sinter.TaskStats]:
        """The rows of the windows that were sampled."""
        return [row for rival in self._rivals for row in rival.stats]

    @property
    def experiments(self) -> list[WindowExperiment]:
        return [window for rival in self._rivals for window in rival.experiments]

    def find_sizes(self, distances: Sequence[int]) -> None:
        """With no shots to choose a layout by, the usual one is taken."""
        plan = self._plan_of(self._choices.designs(self._hardware)[0], distances[0])
        for d in distances:
            plan = plan if plan.design.d == d else plan.varied(d=d)
            self.rows.append(self._costing.sizes(plan))

    def find_costs(self, distances: Sequence[int]) -> None:
        self._choose_layout(distances)
        self.rows = [self._row(d) for d in distances]
        self._note_how(self.rows[-1])

    def find_least_distance(self) -> None:
        """Leap to the distance that the errors so far point to, and then step down from there."""
        self._choose_layout([])
        d = FIRST_DISTANCES[0]
        while True:
            try:
                row = self._row(d)
            except FloorDoesNotFit as error:
                if d - _STEP > max(self._row_at, default=LEAST_D - _STEP):
                    d -= _STEP
                    continue
                self._give_up(f"the floor is in the way: {error}", "field_um")
                return
            except _NoStates as error:
                self._give_up(str(error), error.key)
                return
            if self._meets_target(row):
                break
            if self._is_hopeless(row):
                return
            d = self._next_distance()
        while d > LEAST_D and self._meets_target(self._row(d - _STEP)):
            d -= _STEP
        self.rows = [self._row(d)]
        self._note_how(self.rows[0])

    # The layout and the scheme.

    def _plan_of(self, design: Design, d: int, earlier: Plan | None = None) -> Plan:
        """If the scheme is open, squares put off their turns wherever that leaves fewer."""
        plan = earlier or Plan(self._costing.circuit, design)
        plan = plan.varied(d=d, layout=design.layout, scheme=design.scheme)
        if self._choices.scheme is not None or design.layout != SQUARE:
            return plan
        return min(plan, plan.varied(scheme="auto+lazy"), key=_turns_in)

    def _choose_layout(self, distances: Sequence[int]) -> None:
        """Each is sampled at d=5. Close ones are then compared at a larger distance, by Z."""
        largest = max(distances, default=_USUAL_D)
        first = min(FIRST_DISTANCES[0], largest)
        plan = None
        for design in self._choices.designs(self._hardware):
            plan = self._plan_of(design, first, plan)
            costing = self._costing
            identity = {"gadget": costing.metadata["gadget"], "encode": True}
            algorithm = WindowedAlgorithm(plan, costing.other_branches, identity, largest)
            self._rivals.append(GateErrors(algorithm, self._sampling))
        fitting = [rival for rival in self._rivals if _fits(rival, max(distances, default=first))]
        self._rivals = fitting or self._rivals[:1]
        for d in distances:
            _ = self._gates.algorithm.plan(d).floor  # It is refused before any shot, if at all.
        if len(self._rivals) == 1:
            return

        with doing("choosing the layout"):
            compared_at = first
            errors = [rival.at(first).mean for rival in self._rivals]
            needs_more = bool(distances) or min(errors) > self._costing.target
            if needs_more and max(errors) < _CLEAR_LEAD * min(errors):
                compared_at = min(FIRST_DISTANCES[-1], largest)
                errors = [rival.guess(compared_at) for rival in self._rivals]
        if errors[1] < errors[0]:
            self._rivals.reverse()
        if min(errors):
            other = self._rivals[1].algorithm.first_plan.design.layout
            self.notes.append(
                f"On {self._costing.machine}, {other}s would have about "
                f"{max(errors) / min(errors):.2g} times the gates' errors at d={compared_at}."
            )

    @property
    def _gates(self) -> GateErrors:
        return self._rivals[0]

    # One distance.

    @cached_property
    def _factories(self) -> Factories:
        layout = str(self._gates.algorithm.first_plan.design.layout)
        return Factories(self._hardware, layout, self._sampling)

    def _row(self, d: int) -> EstimateRow:
        if d not in self._row_at:
            with doing(f"d={d}"):
                algorithm = self._gates.algorithm
                plan = algorithm.plan(d)
                _ = plan.floor  # A floor that does not fit is refused before any shot.
                factory = self._factory(d)
                row = self._costing.row(plan, algorithm.outline, self._gates.at(d), factory)
            assert row.rate is not None
            note(f"{self._costing.machine}: the error at d={d} is {rate_text(row.rate)}")
            self._row_at[d] = row
        return self._row_at[d]

    def _factory(self, d: int) -> Factory | None:
        """If none is good enough, the best still serves, as the whole may yet meet the target."""
        if not self._costing.t_count:
            return None
        with doing("choosing the factories"):
            found = self._factories.for_error(d, self._costing.allowed_state_error)
        self._factory_at[d] = found
        if isinstance(found, Factory):
            return found
        if found.best is None:
            raise _NoStates(f"the magic states are in the way: {found.reason}", found.key)
        return found.best

    def _meets_target(self, row: EstimateRow) -> bool:
        return row.rate is not None and row.rate.high < self._costing.target

    # The search.

    def _left_for_gates(self, d: int) -> float:
        """What is left of the target after the errors that no distance lowers."""
        costing = self._costing
        found = self._factory_at.get(d)
        factory = found.best if isinstance(found, NoFactory) else found
        state_error = factory.error.high if factory else float(found is not None)
        fixed = costing.algorithm.error_synthesis + self._gates.algorithm.outline.written_errors
        return costing.target - fixed - costing.t_count * state_error

    def _next_distance(self) -> int:
        """Where the line through the last two distances' upper limits meets what is left."""
        *smaller, last = sorted(self._row_at)
        if last < FIRST_DISTANCES[-1]:
            return last + _STEP
        before = self._gates.at(smaller[-1])
        now = self._gates.at(last)
        fall = math.log(before.mean / now.mean) / (last - smaller[-1])
        needed = math.log(now.interval.high / self._left_for_gates(last))
        leap = min(needed / fall, _LONGEST_LEAP) if fall > 0 else _STEP
        return min(last + _STEP * max(1, math.ceil(leap / _STEP)), MOST_D)

    def _is_hopeless(self, row: EstimateRow) -> bool:
        """Whether no larger distance can meet the target. If so, the answer says why."""
        assert row.d is not None and row.rate is not None
        target = self._costing.target
        written = self._gates.algorithm.outline.written_errors
        if written + self._costing.algorithm.error_synthesis >= target:
            self._give_up(f"the errors written into the circuit are in the way, at {written:.2g}")
            return True
        factory = self._factory_at.get(row.d)
        if self._left_for_gates(row.d) <= 0:
            reason = f"they give {row.error_magic:.2g}"
            key: str | None = "magic_error"
            if isinstance(factory, NoFactory):
                reason = factory.reason
                key = factory.key
            self._give_up(f"the magic states are in the way: {reason}", key)
            return True

        errors = {d: self._gates.at(d).mean for d in self._row_at}
        earlier = [errors[d] for d in sorted(errors) if d <= row.d - 2 * _STEP]
        has_stopped_falling = bool(earlier) and errors[row.d] >= earlier[-1]
        if not has_stopped_falling and row.d < MOST_D:
            return False
        best = min(errors, key=lambda d: errors[d])
        least = self._row_at[best].rate
        assert least is not None
        trend = "larger patches do no better" if has_stopped_falling else "no larger one is tried"
        with doing("finding the key that would help most"):
            helpful = most_helpful_key(self._gates, min(best, FIRST_DISTANCES[-1]), self._sampling)
        self._give_up(
            f"the gates and waits are in the way: the least error is {rate_text(least)}, at "
            f"d={best}, and {trend}",
            helpful,
        )
        return True

    def _give_up(self, reason: str, key: str | None = None) -> None:
        self.rows = [self._costing.without_design]
        self.advice.append(
            f"On {self._costing.machine}, no design meets the target, since {reason}."
        )
        if key:
            self.advice.append(f"On {self._costing.machine}, improving {key} would help most.")

    def _note_how(self, row: EstimateRow) -> None:
        """Say what was sampled for this row."""
        algorithm = self._gates.algorithm
        machine = self._costing.machine
        count = len(algorithm.windows)
        share = algorithm.share_in_windows
        if share < 1:
            self.notes.append(
                f"On {machine}, the gates' error is from {count} windows, which hold "
                f"{100 * share:.2g}% of the circuit."
            )
        elif algorithm.is_cut:
            self.notes.append(f"On {machine}, the gates' error is the sum of all {count} windows.")
        found = self._factory_at.get(row.d or 0)
        factory = found.best if isinstance(found, NoFactory) else found
        if factory is not None:
            self.notes.append(
                f"On {machine}, a T state's error is {rate_text(factory.error)}: {factory.sampled}."
            )
            self.notes.append(
                "Factories have AODs and pulses of their own, and leave their states at the "
                "floor's edge."
            )


def _turns_in(plan: Plan) -> int:
    """How many patches turn, in all its steps."""
    steps = plan.untimed_program.steps
    return sum(len(step.patches) for step in steps if isinstance(step, QuarterTurn))


def _fits(rival: GateErrors, d: int) -> bool:
    """Whether its floor serves this machine at this distance."""
    try:
        _ = rival.algorithm.plan(d).floor
    except FloorDoesNotFit:
        return False
    return True
