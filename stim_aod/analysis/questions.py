"""The questions that sampling answers."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial, wraps
from numbers import Real
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ParamSpec, TypeVar, Unpack

import sinter
import stim

from stim_aod.analysis import planning
from stim_aod.analysis.estimators.causes import budget_job
from stim_aod.analysis.estimators.direct import DirectJob
from stim_aod.analysis.estimators.estimates import estimates
from stim_aod.analysis.footprints import Search
from stim_aod.analysis.planning import METHODS, Plan
from stim_aod.analysis.reports.budgets import Budget
from stim_aod.analysis.reports.comparison import Comparison
from stim_aod.analysis.reports.crossovers import Crossover, require_two
from stim_aod.analysis.reports.footprints import Footprint
from stim_aod.analysis.reports.settings import differing_keys
from stim_aod.analysis.running.sampling import Sampling, SamplingOptions
from stim_aod.codes.surface import MAX_DISTANCE
from stim_aod.errors import InputError, one_of, shown, warn, warning_once, whole_number
from stim_aod.experiments.grid import experiments as grid_of
from stim_aod.experiments.grid import is_circuit
from stim_aod.experiments.identity import key_of, setting_of
from stim_aod.experiments.interface import AnyExperiment, traits_of
from stim_aod.faults.stim_models import require_decodable
from stim_aod.files import PathLike
from stim_aod.heartbeat import heartbeat

Given = ParamSpec("Given")
Answer = TypeVar("Answer")


def _reporting(question: Callable[Given, Answer]) -> Callable[Given, Answer]:
    """Each warning is given once, and with `progress`, slow steps say what they are doing."""

    @wraps(question)
    def asked(*arguments: Given.args, **options: Given.kwargs) -> Answer:
        with warning_once(), heartbeat(bool(options.get("progress"))):
            return question(*arguments, **options)

    return asked


@_reporting
def sweep(
    experiments: Iterable[AnyExperiment], **options: Unpack[SamplingOptions]
) -> list[sinter.TaskStats]:
    """Sample and decode each experiment by itself, and return its totals."""
    sampling = Sampling(**options)
    return sampling.run([DirectJob.of(each, sampling.decoder) for each in _listed(experiments)])


@_reporting
def compare(
    experiments: Iterable[AnyExperiment],
    *,
    method: str = "auto",
    free_movement: bool = True,
    **options: Unpack[SamplingOptions],
) -> Comparison:
    """Rank the schemes of experiments that are otherwise alike.

    `direct` samples each scheme apart, `reweight` shares shots among close ones, and `rare` also
    plants logical paths in the shots. `auto` takes the quickest that is sound, task by task.
    `free_movement` adds each setting's rate if moving cost nothing.
    """
    method, sampling = one_of("method", method, METHODS), Sampling(**options)
    everything, stored = _listed(experiments), sampling.stored()
    plans: list[Plan] = []
    for rivals in planning.grouped(everything):
        jobs = planning.with_one_decoder(rivals, sampling.decoder)
        plans += planning.planned(jobs, method, stored)
        if free_movement:
            free = planning.baseline(rivals[0], jobs[0].decoding.name)
            plans += planning.planned([free], method, stored)
    return Comparison(_carried_out(plans, sampling), order=_schemes(everything))


@_reporting
def budget(
    experiments: Iterable[AnyExperiment],
    *,
    method: str = "auto",
    by: str = "cause",
    **options: Unpack[SamplingOptions],
) -> Budget:
    """Each experiment's logical error, split `by` cause or by stage, from one set of shots.

    The stages are turns, folds, CNOTs, rounds, and the others.
    """
    by = one_of("way to split a budget:", by, ("cause", "stage"))
    method, sampling = one_of("method", method, METHODS), Sampling(**options)
    everything, stored, plans = _listed(experiments), sampling.stored(), []
    if method == "reweight":
        warn("a budget shares no shots among schemes, so reweight is the same as direct")
    for experiment in everything:
        job = budget_job(experiment, DirectJob.of(experiment, sampling.decoder), by)
        rare = planning.with_paths(job, job, method, stored)
        plans.append(Plan(rare, [job]) if rare else Plan(job))
    return Budget(_carried_out(plans, sampling))


def crossover(
    experiments: Iterable[AnyExperiment],
    *,
    method: str = "auto",
    **options: Unpack[SamplingOptions],
) -> Crossover:
    """Compare schemes on a grid of two keys, as from `experiments(..., d=5, vary={...})`."""
    everything = _listed(experiments)
    settings = {key_of(s): s for s in (setting_of(each.metadata) for each in everything)}
    require_two(differing_keys(list(settings.values())))
    if len(everything) < 2 * len(settings):
        raise InputError("a crossover needs rival schemes; give two or more")
    result = compare(everything, method=method, free_movement=False, **options)
    return Crossover(result.stats, order=_schemes(everything))


@_reporting
def footprint(
    gadget: str | stim.Circuit | PathLike,
    *,
    target: float,
    max_d: int = 25,
    method: str = "auto",
    **options: Any,
) -> Footprint:
    """For each scheme and machine, the least odd distance whose whole interval is below `target`.

    `gadget` is a gadget's name or, with `encode=True`, a logical circuit. The options are those of
    `experiments`, apart from `d`, and those of sampling.
    """
    if isinstance(target, bool) or not (isinstance(target, Real) and 0 < target < 1):
        raise InputError(
            f"target must be a rate above 0 and below 1, as 1e-12, not {shown(target)}"
        )
    max_d, method = whole_number("max_d", max_d, 3, MAX_DISTANCE), one_of("method", method, METHODS)
    if "d" in options or options.get("schedules"):
        raise InputError("footprint chooses the distances itself; drop d and any schedule")
    if is_circuit(gadget) and not options.get("encode"):
        raise InputError("a circuit has a footprint only as a logical one; pass --encode")
    sampling: Any = {
        key: options.pop(key) for key in SamplingOptions.__annotations__ if key in options
    }
    Sampling(**sampling)
    rows, stats, notes = [], [], []
    with TemporaryDirectory() as folder:  # A finer precision goes on from the shots so far.
        sampling["out"] = sampling.get("out") or Path(folder, "footprint.csv")
        for first in grid_of(gadget, d=3, **options):
            search = Search(first, partial(compare, method=method, free_movement=False), sampling)
            rows.append(search.row(target, max_d))
            stats += [each for result in search.results.values() for each in result.stats]
            notes += search.notes
    return Footprint(target, rows, stats, notes)


def _carried_out(plans: Sequence[Plan], sampling: Sampling) -> list[sinter.TaskStats]:
    stats = sampling.run([plan.job for plan in plans])
    again = [
        planning.directly(job, estimate.doubt)
        for plan, totals in zip(plans, stats)
        for job, estimate in zip(plan.fallback, estimates(totals))
        if estimate.doubt
    ]
    return stats + (sampling.run(again) if again else [])


def _schemes(experiments: Iterable[AnyExperiment]) -> list[str]:
    return [experiment.metadata["scheme"] for experiment in experiments]


def _listed(experiments: Iterable[AnyExperiment] | AnyExperiment) -> list[AnyExperiment]:
    """One or more experiments as a list. Any that is too large is refused before work is spent."""
    found = list(experiments) if isinstance(experiments, Iterable) else [experiments]
    if not found or not all(isinstance(each, AnyExperiment) for each in found):
        raise InputError("give one or more experiments, as from experiments('surface-h', d=3)")
    require_decodable(max(traits_of(each).detectors_at_least for each in found))
    return found
