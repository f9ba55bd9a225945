"""From neutral-atom movement schedules to noisy Stim circuits and logical fidelity.

>>> import stim_aod
>>> stim_aod.rotate(5, "binary").check().strokes
10
>>> stim_aod.Experiment("surface-h", d=5, scheme="binary").circuit().num_observables
2
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from stim_aod import notebook

if TYPE_CHECKING:
    from stim_aod.analysis.estimators.direct import sinter_task
    from stim_aod.analysis.gate_tables import gates
    from stim_aod.analysis.magic_states import magic
    from stim_aod.analysis.questions import budget, compare, crossover, footprint, sweep
    from stim_aod.analysis.reports.answers import (
        GateRow,
        GateTable,
        Sensitivity,
        SensitivityRow,
        Threshold,
        ThresholdRow,
    )
    from stim_aod.analysis.reports.budgets import Budget, BudgetRow
    from stim_aod.analysis.reports.comparison import Comparison
    from stim_aod.analysis.reports.crossovers import Crossover
    from stim_aod.analysis.reports.footprints import Footprint, FootprintRow
    from stim_aod.analysis.reports.magic_tables import MagicTable
    from stim_aod.analysis.reports.rows import Row
    from stim_aod.analysis.reports.verdict import Verdict
    from stim_aod.analysis.running.results import read_results
    from stim_aod.analysis.sensitivities import sensitivity
    from stim_aod.analysis.statistics import Interval
    from stim_aod.analysis.thresholds import threshold
    from stim_aod.circuit.coordinates import qubit_positions
    from stim_aod.circuit.timeline import Movement
    from stim_aod.codes.css import CssCode
    from stim_aod.decoding.for_sinter import sinter_decoders
    from stim_aod.errors import InputError
    from stim_aod.experiments.export import export
    from stim_aod.experiments.gadget import Experiment
    from stim_aod.experiments.grid import experiments
    from stim_aod.experiments.logical import LogicalExperiment
    from stim_aod.experiments.magic import MagicExperiment
    from stim_aod.experiments.own_circuit import CircuitExperiment, apply
    from stim_aod.experiments.predictor import auto_scheme
    from stim_aod.faults.loss.sampling import loss_sampler
    from stim_aod.gadgets.added import add_gadget
    from stim_aod.hardware.model import Hardware
    from stim_aod.movement.compiled.moves import Moves
    from stim_aod.movement.compiled.reading import read_moves
    from stim_aod.movement.costs import Costs
    from stim_aod.movement.rearrangements.dehn_twist import dehn_twist
    from stim_aod.movement.rearrangements.fold import fold
    from stim_aod.movement.rearrangements.permute import permute
    from stim_aod.movement.rearrangements.reflections import reflect, transpose
    from stim_aod.movement.rearrangements.shears import rotate, rotate45, shear
    from stim_aod.movement.replay import ScheduleError
    from stim_aod.movement.schedule import Schedule
    from stim_aod.movement.steps import Gates, Rounds, Stroke
    from stim_aod.viz.plots import plot
    from stim_aod.viz.showing import show

__version__ = "1.4.0"

__all__ = [
    "Budget", "BudgetRow", "CircuitExperiment", "Comparison", "Costs", "Crossover", "CssCode",
    "Experiment", "Footprint", "FootprintRow", "GateRow", "GateTable", "Gates", "Hardware",
    "InputError", "Interval", "LogicalExperiment", "MagicExperiment", "MagicTable", "Movement",
    "Moves", "Rounds", "Row", "Schedule", "ScheduleError", "Sensitivity", "SensitivityRow",
    "Stroke", "Threshold", "ThresholdRow", "Verdict", "add_gadget", "apply", "auto_scheme",
    "budget", "compare", "crossover", "dehn_twist", "experiments", "export", "fold", "footprint",
    "gates", "loss_sampler", "magic", "permute", "plot", "qubit_positions", "read_moves",
    "read_results", "reflect", "rotate", "rotate45", "sensitivity", "shear", "show",
    "sinter_decoders", "sinter_task", "sweep", "threshold", "transpose",
]  # fmt: skip

# Each name loads on its first use, since sinter, SciPy and Matplotlib take seconds to import.
_HOMES = {
    "analysis.estimators.direct": "sinter_task",
    "analysis.questions": "budget compare crossover footprint sweep",
    "analysis.gate_tables": "gates",
    "analysis.magic_states": "magic",
    "analysis.reports.magic_tables": "MagicTable",
    "experiments.magic": "MagicExperiment",
    "analysis.sensitivities": "sensitivity",
    "analysis.thresholds": "threshold",
    "analysis.reports.answers": (
        "GateRow GateTable Sensitivity SensitivityRow Threshold ThresholdRow"
    ),
    "analysis.reports.budgets": "Budget BudgetRow",
    "analysis.reports.comparison": "Comparison",
    "analysis.reports.crossovers": "Crossover",
    "analysis.reports.footprints": "Footprint FootprintRow",
    "analysis.reports.rows": "Row",
    "analysis.reports.verdict": "Verdict",
    "analysis.running.results": "read_results",
    "analysis.statistics": "Interval",
    "circuit.coordinates": "qubit_positions",
    "circuit.timeline": "Movement",
    "codes.css": "CssCode",
    "decoding.for_sinter": "sinter_decoders",
    "faults.loss.sampling": "loss_sampler",
    "errors": "InputError",
    "experiments.export": "export",
    "experiments.gadget": "Experiment",
    "experiments.grid": "experiments",
    "experiments.logical": "LogicalExperiment",
    "experiments.own_circuit": "CircuitExperiment apply",
    "gadgets.added": "add_gadget",
    "hardware.model": "Hardware",
    "experiments.predictor": "auto_scheme",
    "movement.compiled.moves": "Moves",
    "movement.compiled.reading": "read_moves",
    "movement.costs": "Costs",
    "movement.rearrangements.dehn_twist": "dehn_twist",
    "movement.rearrangements.fold": "fold",
    "movement.rearrangements.permute": "permute",
    "movement.rearrangements.reflections": "reflect transpose",
    "movement.replay": "ScheduleError",
    "movement.schedule": "Schedule",
    "movement.rearrangements.shears": "rotate rotate45 shear",
    "movement.steps": "Gates Rounds Stroke",
    "viz.plots": "plot",
    "viz.showing": "show",
}


class _Package(ModuleType):
    def __getattr__(self, name: str) -> object:
        for home, names in _HOMES.items():
            if name in names.split():
                return vars(self).setdefault(name, getattr(import_module(f"stim_aod.{home}"), name))
        raise AttributeError(f"module 'stim_aod' has no attribute {name!r}")

    def __setattr__(self, name: str, value: object) -> None:
        """Importing the folder `experiments` must not hide the function of that name."""
        if not (name in __all__ and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*vars(self), *__all__})


sys.modules[__name__].__class__ = _Package
notebook.draw_with(lambda subject: import_module("stim_aod.viz.inline").picture(subject))
