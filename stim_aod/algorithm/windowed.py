"""An algorithm in one layout and scheme: its plan at any distance, and its windows there."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from stim_aod.algorithm.cutting import excerpt_of
from stim_aod.algorithm.outline import Outline
from stim_aod.algorithm.window_experiment import WindowExperiment
from stim_aod.algorithm.windows import Window, windows_of
from stim_aod.arrays import Floats
from stim_aod.estimators.extrapolation.stored import SAMPLED_FOR_IT
from stim_aod.experiment.logical_plan import Plan
from stim_aod.heartbeat import doing
from stim_aod.logical.circuits import LogicalCircuit


class _BranchWindow(NamedTuple):
    branch: int
    outline: Outline
    window: Window


class WindowedAlgorithm:
    """The same windows serve at every distance, so that their errors can be compared.

    Args:
        plan: The algorithm at some distance.
        other_branches: The circuit with other results of its T gates and conditions. The error is
            the mean over all the branches.
        identity: What identifies the circuit in results.
        suited_d: The distance that its windows are to suit best.
    """

    def __init__(
        self,
        plan: Plan,
        other_branches: Sequence[LogicalCircuit],
        identity: Mapping[str, Any],
        suited_d: int,
    ) -> None:
        self.first_plan = plan
        self._other_branches = other_branches
        self._identity = identity
        self._suited_d = suited_d
        self._plans = {plan.design.d: plan}
        self._branch_plans: dict[tuple[Plan, int], Plan] = {}

    def plan(self, d: int) -> Plan:
        """With the floor that is best at this distance."""
        if d not in self._plans:
            self._plans[d] = self.first_plan.varied(d=d)
        return self._plans[d]

    @property
    def windows(self) -> list[Window]:
        return [window for _, _, window in self._windows]

    @property
    def weights(self) -> Floats:
        """The algorithm's mean count of errors is the sum of these times its windows' counts."""
        return np.array([window.weight for window in self.windows])

    @property
    def is_cut(self) -> bool:
        """Whether its windows are only parts of the circuit."""
        return len(self._windows) > 1 + len(self._other_branches)

    @property
    def outline(self) -> Outline:
        """That of the usual branch."""
        return self._outlines[0]

    @property
    def share_in_windows(self) -> float:
        """Of all the layers of live qubits, about how many the windows hold."""
        if not any(window.draws for window in self.windows):
            return 1.0
        held = sum(len(window.layers) * len(window.qubits) for window in self.windows)
        return min(0.99, held / sum(outline.live.sum() for outline in self._outlines))

    def experiments(self, plan: Plan) -> list[WindowExperiment]:
        """One for each window, in one of its plans."""
        return [self.experiment(plan, index) for index in range(len(self._windows))]

    @doing("cutting out the windows")
    def experiment(self, plan: Plan, index: int) -> WindowExperiment:
        branch, outline, window = self._windows[index]
        branch_plan = self._in_branch(plan, branch)
        design = plan.design
        choices = {
            **self._identity,
            **SAMPLED_FOR_IT,
            **plan.move_plan.metadata(None),
            "d": design.d,
            "layout": design.layout,
            "floor": "{}x{}".format(*plan.chosen_floor.shape),
            "window": f"{window.layers.start}-{window.layers.stop - 1}",
            "qubits": " ".join(map(str, window.qubits)),
            "branch": branch,
        }
        return WindowExperiment(excerpt_of(branch_plan, outline, window), choices, plan.hardware)

    def _in_branch(self, plan: Plan, branch: int) -> Plan:
        """All of a branch's windows share one plan, which is timed only once."""
        if not branch:
            return plan
        if (plan, branch) not in self._branch_plans:
            self._branch_plans[plan, branch] = plan.for_gates(self._other_branches[branch - 1])
        return self._branch_plans[plan, branch]

    @cached_property
    def _outlines(self) -> list[Outline]:
        branches = range(1 + len(self._other_branches))
        return [Outline(self._in_branch(self.first_plan, branch).circuit) for branch in branches]

    @cached_property
    @doing("choosing the windows")
    def _windows(self) -> list[_BranchWindow]:
        found = []
        suited = self.first_plan.in_place(d=self._suited_d)
        for branch, outline in enumerate(self._outlines):
            plan = self._in_branch(suited, branch)
            for window in windows_of(outline, plan, seed=branch):
                shared = window._replace(weight=window.weight / len(self._outlines))
                found.append(_BranchWindow(branch, outline, shared))
        return found
