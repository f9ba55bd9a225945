"""Choosing the layout and the scheme that the user of an estimate left open."""

from contextlib import suppress
from itertools import compress, product
from typing import NamedTuple

import numpy as np

from stim_aod.algorithm.costing import Costing
from stim_aod.algorithm.windowed import WindowedAlgorithm
from stim_aod.errors import InputError
from stim_aod.experiment.logical_plan import Design, Plan
from stim_aod.gadgets.catalog import DIAMOND, SQUARE
from stim_aod.hardware.model import Hardware
from stim_aod.heartbeat import doing
from stim_aod.logical.floor_choice import FloorDoesNotFit, shape_of
from stim_aod.logical.steps import QuarterTurn
from stim_aod.questions.gate_errors import FIRST_DISTANCES, GateErrors, analyses_of
from stim_aod.running.sampling import Sampling

_USUAL_D = 13  # What the choices are to suit, if no distance is given.
_CLEAR_LEAD = 2  # A layout with so many times the other's errors at d=5 is not tried further,
_CLEAR_LEAD_IN_SUMS = 4  # and one with so many times its sum Z is not even sampled.
_WINDOWS_FOR_SCHEMES = 2
_WORTH_MORE_TIME = 2  # The factor by which a slower scheme must lower Z.
# `auto` takes the moves that harm their own patch least. Quick ones spare the patches that wait.
_SCHEMES = ("auto", "binary+hold")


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

    def plan(self, costing: Costing, design: Design, d: int) -> Plan:
        """If the scheme is open, squares put off their turns wherever that leaves fewer."""
        shape_of(self.floor, costing.circuit.patches)  # For its errors.
        plan = Plan(costing.circuit, design).varied(d=d)
        if self.scheme is not None or design.layout != SQUARE:
            return plan
        return min(plan, plan.varied(scheme="auto+lazy"), key=_turns_in)


class Rivals:
    """The algorithm in each layout that may serve, with its best scheme.

    Args:
        distances: Those that were asked for, if any.

    Attributes:
        ranked: The errors of each layout's gates, with the best first.
        notes: What the report says of the choice.
    """

    def __init__(
        self,
        costing: Costing,
        hardware: Hardware,
        choices: OpenChoices,
        sampling: Sampling,
        distances: list[int],
    ) -> None:
        self.notes: list[str] = []
        self._costing = costing
        self._sampling = sampling
        self._has_distances = bool(distances)
        self._suited_d = max(distances, default=_USUAL_D)
        self._first_d = min(FIRST_DISTANCES[0], self._suited_d)
        self._must_fit_d = max(distances, default=self._first_d)

        designs = choices.designs(hardware)
        rivals = [self._errors_of(choices.plan(costing, one, self._first_d)) for one in designs]
        self.ranked = [rival for rival in rivals if _fits(rival, self._must_fit_d)]
        if not self.ranked:  # Its floor is refused later, before any shot.
            self.ranked = rivals[:1]
            return
        if len(self.ranked) > 1:
            self._rank_layouts()
        best = self.ranked[0]
        if choices.scheme is None and self._looks_further(best):
            self.ranked[0] = self._with_best_scheme(best)

    def _errors_of(self, plan: Plan) -> GateErrors:
        identity = {"gadget": self._costing.metadata["gadget"], "encode": True}
        algorithm = WindowedAlgorithm(plan, self._costing.other_branches, identity, self._suited_d)
        return GateErrors(algorithm, self._sampling)

    def _looks_further(self, rival: GateErrors) -> bool:
        """Whether the answer may lie past the first distance."""
        return self._has_distances or rival.guess(self._first_d) > self._costing.target

    @doing("choosing the layout")
    def _rank_layouts(self) -> None:
        """By their sums Z at d=5, if that is clear; then by shots there; and then by Z at d=9."""
        d = self._first_d
        errors = [rival.guess(d) for rival in self.ranked]
        if max(errors) < _CLEAR_LEAD_IN_SUMS * min(errors):
            errors = [rival.at(d).mean for rival in self.ranked]
            is_close = max(errors) < _CLEAR_LEAD * min(errors)
            if is_close and all(map(self._looks_further, self.ranked)):
                d = min(FIRST_DISTANCES[-1], self._suited_d)
                errors = [rival.guess(d) for rival in self.ranked]
        if errors[1] < errors[0]:
            self.ranked.reverse()
        if min(errors):
            other = self.ranked[1].algorithm.first_plan.design.layout
            self.notes.append(
                f"On {self._costing.machine}, {other}s are predicted to have about "
                f"{max(errors) / min(errors):.2g} times the gates' errors at d={d}."
            )

    @doing("choosing the scheme")
    def _with_best_scheme(self, rival: GateErrors) -> GateErrors:
        """The quickest whose sum Z, over the heaviest windows, is near the least."""
        algorithm = rival.algorithm
        plans = _in_other_schemes(algorithm.first_plan.in_place(d=min(self._suited_d, _USUAL_D)))
        if len(plans) == 1:
            return rival
        heaviest = rival.heaviest_windows(self._first_d)[:_WINDOWS_FOR_SCHEMES]
        windows = [algorithm.experiment(plan, index) for plan in plans for index in heaviest]
        found = analyses_of(windows, self._sampling.choice, self._sampling, keeps_jobs=False)
        path_sums = np.reshape([analysis.path_sum for analysis in found], (len(plans), -1))
        totals = path_sums @ algorithm.weights[heaviest]
        near_least = totals <= _WORTH_MORE_TIME * totals.min()
        best = min(compress(plans, near_least), key=_rounded_time)
        if best is plans[0]:
            return rival
        other = self._errors_of(algorithm.first_plan.varied(scheme=best.design.scheme))
        return other if _fits(other, self._must_fit_d) else rival


def _in_other_schemes(plan: Plan) -> list[Plan]:
    """The plan, and then like ones in each scheme that gives it other steps."""
    design = plan.design
    if not plan.untimed_program.moves:
        return [plan]
    endings = ["+lazy" if design.is_lazy else ""]
    if design.turns_in_rounds:
        endings.append("+spread")
    by_steps = {(_rounded_time(plan), len(plan.program.steps)): plan}
    for ending, scheme in product(endings, _SCHEMES):
        other = plan.in_place(scheme=scheme + ending)
        by_steps.setdefault((_rounded_time(other), len(other.program.steps)), other)
    return list(by_steps.values())


def _rounded_time(plan: Plan) -> int:
    return round(float(plan.timetable.layer_us.sum()))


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
