"""From neutral-atom movement schedules to noisy Stim circuits and logical fidelity.

>>> import stim_aod
>>> stim_aod.rotate(5, "binary").check().strokes
10
>>> stim_aod.Experiment("surface-h", d=5, scheme="binary").circuit().num_observables
2
"""

from importlib import import_module
from typing import TYPE_CHECKING

from stim_aod.analysis.budgets import Budget, BudgetRow, budget
from stim_aod.analysis.comparison import Comparison, compare
from stim_aod.analysis.crossovers import Crossover, crossover
from stim_aod.analysis.jobs import sinter_task
from stim_aod.analysis.results import read_results
from stim_aod.analysis.rows import Row
from stim_aod.analysis.sampling import sweep
from stim_aod.analysis.statistics import Interval
from stim_aod.analysis.verdict import Verdict
from stim_aod.circuit.coordinates import qubit_positions
from stim_aod.circuit.machine import Movement
from stim_aod.codes.css import CssCode
from stim_aod.decoding.choice import sinter_decoders
from stim_aod.errors import InputError
from stim_aod.gadgets.experiment import Experiment
from stim_aod.gadgets.grid import experiments
from stim_aod.gadgets.own_circuit import CircuitExperiment, apply
from stim_aod.hardware.model import Hardware
from stim_aod.hardware.predictor import auto_scheme
from stim_aod.movement.costs import Costs
from stim_aod.movement.dehn_twist import dehn_twist
from stim_aod.movement.fold import fold
from stim_aod.movement.permute import permute
from stim_aod.movement.reflections import reflect, transpose
from stim_aod.movement.replay import ScheduleError
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.shears import rotate, rotate45, shear
from stim_aod.movement.steps import Gates, Stroke

if TYPE_CHECKING:
    from stim_aod.viz.plots import plot
    from stim_aod.viz.showing import show
else:

    def __getattr__(name: str) -> object:
        """Matplotlib doubles the start-up time, so it loads with the first picture."""
        if name not in ("plot", "show"):
            raise AttributeError(f"module 'stim_aod' has no attribute {name!r}")
        return getattr(
            import_module(f"stim_aod.viz.{'plots' if name == 'plot' else 'showing'}"), name
        )


__version__ = "1.0.0"

__all__ = [
    "Budget",
    "BudgetRow",
    "CircuitExperiment",
    "Comparison",
    "Costs",
    "Crossover",
    "CssCode",
    "Experiment",
    "Gates",
    "Hardware",
    "InputError",
    "Interval",
    "Movement",
    "Row",
    "Schedule",
    "ScheduleError",
    "Stroke",
    "Verdict",
    "apply",
    "auto_scheme",
    "budget",
    "compare",
    "crossover",
    "dehn_twist",
    "experiments",
    "fold",
    "permute",
    "plot",
    "qubit_positions",
    "read_results",
    "reflect",
    "rotate",
    "rotate45",
    "shear",
    "show",
    "sinter_decoders",
    "sinter_task",
    "sweep",
    "transpose",
]
