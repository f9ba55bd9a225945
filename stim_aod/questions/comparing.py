"""The questions that sampling answers."""

from collections.abc import Iterable, Sequence
from functools import partial
from numbers import Real
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Unpack

import sinter
import stim

from stim_aod.codes.surface import MAX_DISTANCE
from stim_aod.errors import InputError, one_of, shown, warn, whole_number
from stim_aod.estimators.estimates import estimates
from stim_aod.experiment.grid import experiments as grid_of
from stim_aod.experiment.grid import is_circuit, is_magic
from stim_aod.experiment.identity import FREE, key_of, setting_of
from stim_aod.experiment.interface import AnyExperiment
from stim_aod.experiment.magic import NO_GAIN_FROM_DISTANCE
from stim_aod.files import PathLike
from stim_aod.questions.asking import listed, reporting, sampling_part
from stim_aod.questions.footprints import Search
from stim_aod.questions.planning import METHODS, Planner, grouped
from stim_aod.questions.rates import sampled
from stim_aod.reports.budgets import Budget
from stim_aod.reports.comparison import Comparison
from stim_aod.reports.crossovers import Crossover, require_two
from stim_aod.reports.footprints import Footprint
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
    set_ups = list(map(Planner(sampling.choice).alone, listed(experiments)))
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
        method: `direct` samples each scheme apart, `reweight` shares shots among close ones, and
            `rare` samples by importance. `auto` takes the quickest that is sound, task by task.
        free_movement: Whether to add each setting's rate if moving cost nothing.

    Returns:
        The rows and the verdicts. Print it for a table.

    Examples:
        >>> import stim_aod
        >>> grid = stim_aod.experiments("surface-h", d=3, scheme=["block", "binary"])
        >>> compare(grid, max_errors=1000, seed=0).verdicts[0].winner
        'block'
    """
    method, sampling = one_of("method", method, METHODS), Sampling(**options)
    everything = listed(experiments)
    settings, planner = grouped(everything), Planner(sampling.choice, method, sampling.stored())
    set_ups = [planner.compared(schemes, free_movement=free_movement) for schemes in settings]
    set_ups += [planner.advised(schemes) for schemes in settings if free_movement]
    stats = sampled(set_ups, sampling, method)
    if free_movement:
        stats += _stored_references(planner.stored.values(), stats)
    result = Comparison(stats, order=_schemes(everything), experiments=everything)
    result.notes += sorted(planner.caveats)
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
        method: As for `compare`.
        by: `cause`, or `stage` for turns, folds, CNOTs, rounds and the rest.

    Returns:
        Each experiment's rate and shares.
    """
    by = one_of("way to split a budget:", by, ("cause", "stage"))
    method, sampling = one_of("method", method, METHODS), Sampling(**options)
    everything, planner = listed(experiments), Planner(sampling.choice, method, sampling.stored())
    if method == "reweight":
        warn("a budget shares no shots among schemes, so reweight is the same as direct")
    stats = sampled([planner.budget(each, by) for each in everything], sampling, method)
    return Budget(stats, experiments=everything)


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
    everything = listed(experiments)
    settings = {key_of(s): s for s in (setting_of(each.metadata) for each in everything)}
    require_two(differing_keys(list(settings.values())))
    if len(everything) < 2 * len(settings):
        raise InputError("a crossover needs schemes to compare; give two or more")
    result = compare(everything, method=method, free_movement=False, **options)
    return Crossover(result.stats, order=_schemes(everything), experiments=everything)


@reporting
def footprint(
    gadget: str | stim.Circuit | PathLike,
    *,
    target: float,
    max_d: int = 25,
    method: str = "auto",
    **options: Any,
) -> Footprint:
    """Finds the least odd distance whose whole interval is below a target rate.

    Args:
        gadget: A gadget's name or, with `encode=True`, a logical circuit.
        target: The logical error to get below.
        max_d: The greatest distance to try.
        method: As for `compare`.
        **options: Those of `stim_aod.experiments`, apart from `d`.

    Returns:
        The distance, atoms and time for each scheme and machine.
    """
    if isinstance(target, bool) or not (isinstance(target, Real) and 0 < target < 1):
        raise InputError(
            f"target must be a rate above 0 and below 1, as 1e-12, not {shown(target)}"
        )
    max_d = whole_number("max_d", max_d, 3, MAX_DISTANCE)
    method = one_of("method", method, METHODS)
    if "d" in options or options.get("schedules"):
        raise InputError("footprint chooses the distances itself; drop d and any schedule")
    if is_magic(gadget):
        raise InputError(f"cultivation has no footprint: {NO_GAIN_FROM_DISTANCE}")
    if is_circuit(gadget) and not options.get("encode"):
        raise InputError("a circuit has a footprint only as a logical one; pass --encode")
    sampling = sampling_part(options)
    rows, stats, notes, firsts = [], [], [], grid_of(gadget, d=3, **options)
    grouped(listed(firsts))  # They refuse what is too large, and schemes of one name.
    with TemporaryDirectory() as folder:  # A finer precision goes on from the shots so far.
        sampling["out"] = sampling.get("out") or Path(folder, "footprint.csv")
        for first in firsts:
            search = Search(first, partial(compare, method=method, free_movement=False), sampling)
            rows.append(search.row(target, max_d))
            stats += [each for result in search.results.values() for each in result.stats]
            notes += search.notes
    return Footprint(target, rows, stats, notes, firsts)


def _stored_references(
    stored: Iterable[sinter.TaskStats], sampled: Sequence[sinter.TaskStats]
) -> list[sinter.TaskStats]:
    """The stored rows of free movement, for the settings whose reference was not set up again."""

    def setting(stats: sinter.TaskStats) -> str | None:
        metadata = estimates(stats)[0].metadata
        return key_of(setting_of(metadata)) if metadata.get("scheme") == FREE else None

    wanted: set[str | None] = {key_of(setting_of(estimates(s)[0].metadata)) for s in sampled}
    wanted -= set(map(setting, sampled))
    return [stats for stats in stored if wanted and setting(stats) in wanted]


def _schemes(experiments: Iterable[AnyExperiment]) -> list[str]:
    return [experiment.metadata["scheme"] for experiment in experiments]
