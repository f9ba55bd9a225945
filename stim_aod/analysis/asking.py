"""What every question does: it reads its options, runs its set-ups, and finds its rows."""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from typing import Any, ParamSpec, TypeAlias, TypeVar

import sinter
import stim

from stim_aod.analysis.estimators.estimates import estimates
from stim_aod.analysis.planning import Planner, directly
from stim_aod.analysis.reports.comparison import Comparison
from stim_aod.analysis.reports.rows import Row
from stim_aod.analysis.running.run import Plan, Step
from stim_aod.analysis.running.sampling import Sampling, SamplingOptions
from stim_aod.errors import InputError, warning_once
from stim_aod.experiments.grid import experiments as grid_of
from stim_aod.experiments.identity import COST_KEYS, FREE, key_of
from stim_aod.experiments.interface import AnyExperiment, traits_of
from stim_aod.faults.stim_models import require_decodable
from stim_aod.files import PathLike
from stim_aod.heartbeat import heartbeat

Given = ParamSpec("Given")
Answer = TypeVar("Answer")
Subjects: TypeAlias = str | stim.Circuit | PathLike | AnyExperiment | Iterable[AnyExperiment]


def reporting(question: Callable[Given, Answer]) -> Callable[Given, Answer]:
    """Each warning is given once, slow steps can report, and `help` names the sampling options."""

    @wraps(question)
    def asked(*arguments: Given.args, **options: Given.kwargs) -> Answer:
        with warning_once(), heartbeat(bool(options.get("progress"))):
            return question(*arguments, **options)

    *own, rest = (signature := inspect.signature(question)).parameters.values()
    shared = list(inspect.signature(Sampling).parameters.values())
    others = [rest] if rest.annotation is Any else []
    vars(asked)["__signature__"] = signature.replace(parameters=[*own, *shared, *others])
    meanings = textwrap.indent(str(inspect.getdoc(SamplingOptions)).partition("\n\n")[2], " " * 4)
    asked.__doc__ = str(inspect.getdoc(question)).replace(
        "\n\nReturns:", f"\n{meanings}\n\nReturns:"
    )
    return asked


def sampling_part(options: dict[str, Any]) -> dict[str, Any]:
    """Take the sampling options out of some keywords, and check them."""
    found = {key: options.pop(key) for key in SamplingOptions.__annotations__ if key in options}
    Sampling(**found)
    return found


def listed(experiments: Iterable[AnyExperiment] | AnyExperiment) -> list[AnyExperiment]:
    """One or more experiments as a list. Any that is too large is refused before work is spent."""
    found = list(experiments) if isinstance(experiments, Iterable) else [experiments]
    if not found or not all(isinstance(each, AnyExperiment) for each in found):
        raise InputError("give one or more experiments, as from experiments('surface-h', d=3)")
    require_decodable(max(traits_of(each).detectors_at_least for each in found))
    return found


def grid_from(subjects: Any, options: Mapping[str, Any]) -> list[AnyExperiment]:
    """Experiments as they are given, or the grid of a gadget or a circuit with these options."""
    if not isinstance(subjects, AnyExperiment | list | tuple):
        return listed(grid_of(subjects, **options))
    if given := [key for key, value in options.items() if value is not None]:
        raise InputError(f"the experiments are already made; give {given[0]} to `experiments`")
    return listed(subjects)


def carried_out(steps: Sequence[Step], sampling: Sampling, method: str) -> list[sinter.TaskStats]:
    """The totals of each plan, and then of plain shots for each scheme that is in doubt."""
    done, again = sampling.run(steps), []
    for plan, stats in done:
        for job, estimate in zip(plan.fallback, estimates(stats)):
            if estimate.doubt and job.metadata["scheme"] != FREE:
                again.append(Plan(directly(job, estimate.doubt, is_news=method != "auto")))
    return [stats for _, stats in done + (sampling.run(again) if again else [])]


class Rates:
    """Samples groups of experiments, and keeps each one's row. A group may share its shots."""

    def __init__(self) -> None:
        self.stats: list[sinter.TaskStats] = []
        self.notes: list[str] = []
        self._rows: dict[str, Row] = {}

    def sample(
        self, groups: Iterable[Sequence[AnyExperiment]], method: str, options: Mapping[str, Any]
    ) -> None:
        sampling = Sampling(**options)
        planner = Planner(sampling.decoder, method, sampling.stored())
        set_ups = [planner.compared(group, free_movement=False) for group in groups]
        result = Comparison(carried_out(set_ups, sampling, method))
        self.stats += result.stats
        self.notes += [n for n in result.notes + planner.caveats if not n.startswith("Not in the")]
        for row in sorted(result.rows, key=lambda row: row.method == "direct"):
            self._rows[_identity(row.metadata)] = row

    def __getitem__(self, experiment: AnyExperiment) -> Row:
        return self._rows[_identity(experiment.metadata)]


def _identity(metadata: Mapping[str, Any]) -> str:
    added = (*COST_KEYS, "engine", "decoder", "decoder_revision")
    return key_of({key: value for key, value in metadata.items() if key not in added})
