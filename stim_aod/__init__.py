"""From neutral-atom movement schedules to noisy Stim circuits and logical fidelity.

>>> import stim_aod
>>> stim_aod.rotate(5, "binary").check().strokes
10
>>> stim_aod.Experiment("surface-h", d=5, scheme="binary").circuit().num_observables
2
"""

import ast
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from stim_aod import notebook

if TYPE_CHECKING:
    from stim_aod.circuit.coordinates import qubit_positions
    from stim_aod.circuit.timeline import Movement
    from stim_aod.codes.css import CssCode
    from stim_aod.errors import InputError
    from stim_aod.estimators.direct import sinter_task
    from stim_aod.estimators.for_sinter import sinter_decoders
    from stim_aod.estimators.statistics import Interval
    from stim_aod.experiment.export import export
    from stim_aod.experiment.gadget import Experiment
    from stim_aod.experiment.grid import experiments
    from stim_aod.experiment.logical import LogicalExperiment
    from stim_aod.experiment.magic import MagicExperiment
    from stim_aod.experiment.own_circuit import CircuitExperiment, apply
    from stim_aod.experiment.predictor import auto_scheme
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
    from stim_aod.questions.comparing import budget, compare, crossover, sweep
    from stim_aod.questions.footprints import footprint
    from stim_aod.questions.gate_tables import gates
    from stim_aod.questions.magic_states import magic
    from stim_aod.questions.sensitivities import sensitivity
    from stim_aod.questions.thresholds import threshold
    from stim_aod.reports.answers import (
        GateRow,
        GateTable,
        Sensitivity,
        SensitivityRow,
        Threshold,
        ThresholdRow,
    )
    from stim_aod.reports.budgets import Budget, BudgetRow
    from stim_aod.reports.comparison import Comparison
    from stim_aod.reports.crossovers import Crossover
    from stim_aod.reports.footprints import Footprint, FootprintRow
    from stim_aod.reports.magic_tables import MagicTable
    from stim_aod.reports.rows import Row
    from stim_aod.reports.verdict import Verdict
    from stim_aod.running.results import read_results
    from stim_aod.viz.plots import plot
    from stim_aod.viz.showing import show

__version__ = "1.5.0"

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


@cache
def _homes() -> dict[str, str]:
    """The module of each name that is imported above for type checkers."""
    nodes = ast.walk(ast.parse(Path(__file__).read_bytes()))
    return {a.name: str(n.module) for n in nodes if isinstance(n, ast.ImportFrom) for a in n.names}


class _Package(ModuleType):
    def __getattr__(self, name: str) -> object:
        """A name loads on its first use, as sinter, SciPy and Matplotlib take seconds to import."""
        if name in __all__:
            return vars(self).setdefault(name, getattr(import_module(_homes()[name]), name))
        raise AttributeError(f"module 'stim_aod' has no attribute {name!r}")

    def __setattr__(self, name: str, value: object) -> None:
        """Importing the folder `experiments` must not hide the function of that name."""
        if not (name in __all__ and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*vars(self), *__all__})


sys.modules[__name__].__class__ = _Package
notebook.draw_with(lambda subject: import_module("stim_aod.viz.inline").picture(subject))
