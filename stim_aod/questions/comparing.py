"""The questions that sample a given list of experiments."""

from collections.abc import Iterable, Sequence
from typing import Unpack

import sinter

from stim_aod.errors import InputError, one_of, warn
from stim_aod.estimators.estimates import estimates
from stim_aod.estimators.extrapolation.stored import EXTRAPOLATE
from stim_aod.experiment.identity import FREE, key_of, setting_of
from stim_aod.experiment.interface import AnyExperiment
from stim_aod.questions.asking import listed, reporting, schemes_of
from stim_aod.questions.extrapolating import extrapolate, is_too_small, refuse_extrapolation
from stim_aod.questions.planning import METHODS, Planner, grouped
from stim_aod.questions.rates import sampled
from stim_aod.reports.budgets import Budget
from stim_aod.reports.comparison import Comparison
from stim_aod.reports.crossovers import Crossover, require_two
from stim_aod.reports.tables import differing_keys
from stim_aod.running.sampling import Sampling, SamplingOptions


@reporting
def sweep(
    experiments: Iterable[AnyExperiment], **options: Unpack[SamplingOptions]
) -> list[sinter.TaskStats]:
    """Samples and decodes each experiment by itself, with plain shots.

    Args:
        experiments: What to sample, as from `stim_aod.experiments`.

    Returns:
        Each experiment's totals.
    """
    sampling = Sampling(**options)
    planner = Planner(sampling.choice)
    set_ups = [planner.alone(experiment) for experiment in listed(experiments)]
    return [stats for _, stats in sampling.run(set_ups)]


@reporting
def compare(
    experiments: Iterable[AnyExperiment],
    *,
    method: str = "auto",
    free_movement: bool = True,
    **options: Unpack[SamplingOptions],
) -> Comparison:
    """Ranks the schemes of experiments that are otherwise alike.

    Args:
        experiments: What to compare, as from `stim_aod.experiments`.
        method: `direct` samples each scheme apart, and `reweight` shares shots among close ones.
            `thinning` reaches rare failures with any decoder, and `rare` takes the quickest rare
            method that is sound. `auto` takes the quickest of them all, task by task.
            `extrapolate`, which `auto` never takes, carries the rate of each distance from 9 up
            from three smaller ones. Any lesser distances beside those are sampled.
        free_movement: Whether to add each setting's rate if moving cost nothing. An extrapolated
            table has none.

    Returns:
        The rows and the verdicts. Print it for a table.

    Examples:
        >>> import stim_aod
        >>> grid = stim_aod.experiments("surface-h", d=3, scheme=["block", "binary"])
        >>> compare(grid, max_errors=1000, seed=0).verdicts[0].winner
        'block'
    """
    method = one_of("method", method, [*METHODS, EXTRAPOLATE])
    sampling = Sampling(**options)
    grid = listed(experiments)
    settings = grouped(grid)
    if method == EXTRAPOLATE:
        stats = _extrapolated(settings, sampling)
        return Comparison(stats, order=schemes_of(grid), experiments=grid)
    planner = Planner.of(sampling, method)
    set_ups = [planner.compared(schemes, free_movement=free_movement) for schemes in settings]
    if free_movement:
        set_ups += [planner.advised(schemes) for schemes in settings]
    stats = sampled(set_ups, sampling, method)
    if free_movement:
        stats += _stored_references(planner.stored.values(), stats)
    result = Comparison(stats, order=schemes_of(grid), experiments=grid)
    if free_movement and any(row.free_rate is None for row in result.rows):
        result.notes.append(
            "Where free movement has no rate, the schemes were done before it was set up. "
            "The best scheme's rate is then a bound for it."
        )
    result.advice += [f"d={d}: {line}" for d, line in sorted(set(planner.advice))]
    return result


@reporting
def budget(
    experiments: Iterable[AnyExperiment],
    *,
    method: str = "auto",
    by: str = "cause",
    **options: Unpack[SamplingOptions],
) -> Budget:
    """Splits each experiment's logical error among its causes, from one set of shots.

    Args:
        experiments: What to split, as from `stim_aod.experiments`.
        method: As for `compare`, but not `extrapolate`.
        by: `cause`, or `stage` for turns, folds, CNOTs, rounds and the rest.

    Returns:
        Each experiment's rate and shares.
    """
    by = one_of("way to split a budget:", by, ("cause", "stage"))
    refuse_extrapolation(method, "a budget counts the faults of failing shots")
    method = one_of("method", method, METHODS)
    sampling = Sampling(**options)
    grid = listed(experiments)
    planner = Planner.of(sampling, method)
    if method == "reweight":
        warn("a budget shares no shots among schemes, so reweight is the same as direct")
    set_ups = [planner.budget(experiment, by) for experiment in grid]
    return Budget(sampled(set_ups, sampling, method), experiments=grid)


@reporting
def crossover(
    experiments: Iterable[AnyExperiment],
    *,
    method: str = "auto",
    **options: Unpack[SamplingOptions],
) -> Crossover:
    """Maps which scheme wins as two hardware keys vary.

    Args:
        experiments: A grid of two keys, as from `stim_aod.experiments(..., d=5, vary={...})`.
        method: As for `compare`.

    Returns:
        A comparison that prints and plots as a map.
    """
    grid = listed(experiments)
    settings = grouped(grid)
    require_two(differing_keys([setting_of(schemes[0].metadata) for schemes in settings]))
    if any(len(schemes) < 2 for schemes in settings):
        raise InputError("a crossover needs schemes to compare; give two or more")
    result = compare(grid, method=method, free_movement=False, **options)
    return Crossover(result.stats, order=schemes_of(grid), experiments=grid)


def _extrapolated(
    settings: Sequence[Sequence[AnyExperiment]], sampling: Sampling
) -> list[sinter.TaskStats]:
    """The extrapolated rows, and the sampled ones of distances that are too small for that."""
    small = [schemes for schemes in settings if is_too_small(schemes[0])]
    large = [schemes for schemes in settings if not is_too_small(schemes[0])]
    to_extrapolate = large or small  # With no large one, this gives the refusal.
    experiments = [experiment for schemes in to_extrapolate for experiment in schemes]
    stats = extrapolate(experiments, sampling).stats
    if small:
        planner = Planner.of(sampling, "auto")
        set_ups = [planner.compared(schemes, free_movement=False) for schemes in small]
        stats += sampled(set_ups, sampling, "auto")
    return stats


def _stored_references(
    stored: Iterable[sinter.TaskStats], sampled: Sequence[sinter.TaskStats]
) -> list[sinter.TaskStats]:
    """The stored rows of free movement, for the settings whose reference was not set up again."""
    settings = set(map(_setting, sampled))
    lacking = settings - {_setting(stats) for stats in sampled if _is_reference(stats)}
    if not lacking:
        return []
    return [stats for stats in stored if _is_reference(stats) and _setting(stats) in lacking]


def _setting(stats: sinter.TaskStats) -> str:
    return key_of(setting_of(estimates(stats)[0].metadata))


def _is_reference(stats: sinter.TaskStats) -> bool:
    return estimates(stats)[0].metadata.get("scheme") == FREE
