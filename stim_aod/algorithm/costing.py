"""Adding up a design's error, time and atoms from those of its gates, states and rotations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from stim_aod.algorithm.error_count import ErrorCount
from stim_aod.algorithm.factories import Factory
from stim_aod.algorithm.outline import Outline
from stim_aod.estimators.extrapolation.line import rate_of
from stim_aod.estimators.statistics import Interval
from stim_aod.experiment.logical_plan import Plan
from stim_aod.logical.branches import usual_branch
from stim_aod.logical.circuits import LogicalCircuit
from stim_aod.logical.gate_list import GateList
from stim_aod.logical.reading import Algorithm
from stim_aod.logical.t_gates import teleported
from stim_aod.reports.estimate import EstimateRow

MAGIC_SHARE = 0.6  # Of the target. If cultivated states would take more, they are distilled.


class Storage(NamedTuple):
    """A kind of factory, and the errors of the algorithm's gates in patches as large as its own."""

    factory: Factory
    gates: ErrorCount


@dataclass(frozen=True, eq=False)
class Costing:
    """Makes the rows of one algorithm on one machine.

    Attributes:
        algorithm, target: What is asked.
        opposite: Its gates in the opposite branch, if its error is to be the mean of the two.
        machine: The machine's name in the rows.
        metadata: What else identifies them.
    """

    algorithm: Algorithm
    opposite: GateList | None
    target: float
    machine: str
    metadata: Mapping[str, Any]

    @cached_property
    def t_count(self) -> int:
        return self.algorithm.circuit.t_count

    @property
    def allowed_state_error(self) -> float:
        return MAGIC_SHARE * self.target / self.t_count

    @cached_property
    def circuit(self) -> LogicalCircuit:
        """In the usual branch of its results, which gives its time."""
        return teleported(self.algorithm.circuit, usual_branch(self.t_count))

    @cached_property
    def other_branches(self) -> list[LogicalCircuit]:
        if self.opposite is None:
            return []
        branch = [not needs_s for needs_s in usual_branch(self.opposite.t_count)]
        return [teleported(self.opposite, branch)]

    @cached_property
    def without_design(self) -> EstimateRow:
        gates = self.algorithm.circuit
        return EstimateRow(
            hardware=self.machine,
            qubits=len(gates.names),
            t_count=self.t_count,
            layers=gates.layers,
            metadata=self.metadata,
        )

    def sizes(self, plan: Plan) -> EstimateRow:
        """What needs no shots: the patches' time, atoms and floor."""
        return replace(
            self.without_design,
            d=plan.design.d,
            layout=plan.design.layout,
            floor="{}x{}".format(*plan.shape),
            width_um=plan.width_um,
            height_um=plan.height_um,
            duration_us=plan.duration_us,
            atoms=plan.atoms,
            atoms_patches=plan.atoms,
            scheme=plan.move_plan.metadata(None)["scheme"],
            metadata={**self.metadata, **plan.move_plan.metadata(None)},
        )

    def row(
        self, plan: Plan, outline: Outline, gates: ErrorCount, storage: Storage | None
    ) -> EstimateRow:
        """The whole cost of a plan whose gates have these errors, with any factories.

        Patches that wait for states, and states that wait for their gate, take rounds meanwhile.
        They are charged the algorithm's own errors for each patch and each µs. That errs high,
        since the algorithm's patches also do gates.
        """
        row = self.sizes(plan)
        of_gates = gates.interval
        of_magic = Interval(0.0, 0.0, 0.0)
        row = replace(row, sampled_d=gates.sampled_d, atoms_factories=0, factories=0)
        if storage is not None:
            factory = storage.factory
            supply = factory.supply(plan.layer_us, outline.t_gates)
            patch_us = float(outline.live @ plan.layer_us) or math.inf
            waiting_us = float(outline.live @ supply.layer_wait_us)
            of_gates = _times(gates.interval, 1 + waiting_us / patch_us)
            of_states = [-self.t_count * np.log1p(-min(error, 0.5)) for error in factory.error]
            of_storing = _times(storage.gates.interval, supply.stored_us / patch_us)
            of_magic = Interval(*np.add(of_states, of_storing).tolist())
            row = replace(
                row,
                duration_us=plan.duration_us + supply.wait_us,
                atoms=plan.atoms + supply.factories * factory.atoms,
                atoms_factories=supply.factories * factory.atoms,
                factories=supply.factories,
                factory=factory.kind,
            )

        observables = 2 * (row.qubits + self.t_count)
        error_gates = [rate_of(mean + outline.written_errors, observables) for mean in of_gates]
        error_magic = [-math.expm1(-mean) for mean in of_magic]
        synthesis = self.algorithm.error_synthesis
        error_synthesis = [synthesis, self.algorithm.error_synthesis_low, synthesis]
        rate = Interval(*map(_any_of, error_gates, error_magic, error_synthesis))
        return replace(
            row,
            rate=rate,
            error_gates=error_gates[0],
            error_magic=error_magic[0],
            error_synthesis=synthesis,
        )


def _times(interval: Interval, factor: float) -> Interval:
    return Interval(*[factor * figure for figure in interval])


def _any_of(*probabilities: float) -> float:
    """That of at least one of some independent events."""
    if max(probabilities) >= 1:
        return 1.0
    return abs(math.expm1(sum(math.log1p(-probability) for probability in probabilities)))
