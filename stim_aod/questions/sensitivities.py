"""What making each hardware key twice as good would gain."""

from typing import Any, cast

from stim_aod.errors import InputError, one_of, only_noting
from stim_aod.experiment.interface import AnyExperiment
from stim_aod.hardware.improving import IMPROVABLE, size_of, with_size, worsening
from stim_aod.hardware.model import as_json
from stim_aod.questions.asking import Subjects, grid_from, reporting, sampling_part
from stim_aod.questions.extrapolating import refuse_extrapolation
from stim_aod.questions.planning import METHODS
from stim_aod.questions.rates import Rates
from stim_aod.reports.answers import Sensitivity, SensitivityRow


@reporting
def sensitivity(gadget: Subjects, *, method: str = "auto", **options: Any) -> Sensitivity:
    """Ranks a machine's keys by how far the logical error falls if each is made twice as good.

    Errors, losses, durations and distances are halved. Lifetimes and speeds are doubled.

    Args:
        gadget: A gadget's name, a circuit, or a list of experiments.
        method: As for `compare`, but not `extrapolate`. Machines that are close share their shots.
        **options: Those of `stim_aod.experiments`.

    Returns:
        The gain for each experiment and each key that changes its noise.
    """
    refuse_extrapolation(method, "a gain is a ratio of close rates, which needs their own shots")
    method = one_of("method", method, METHODS)
    sampling = sampling_part(options)
    grid = grid_from(gadget, options)
    notes: list[str] = []
    improvements = {experiment: _improvements(experiment, notes) for experiment in grid}
    if not any(improvements.values()):
        raise InputError("no key of this machine adds noise to the circuit; choose other hardware")
    rates = Rates()
    groups = [[experiment, *improved.values()] for experiment, improved in improvements.items()]
    rates.sample(groups, method, sampling)
    rows = []
    for experiment, improved in improvements.items():
        rows += _rows(experiment, improved, rates)
    return Sensitivity(rows, rates.stats, [*notes, *rates.notes], grid)


def _improvements(experiment: AnyExperiment, notes: list[str]) -> dict[str, AnyExperiment]:
    """For each key that changes the circuit, the experiment with that key twice as good.

    A key that cannot go so far by itself gets a line in `notes`.
    """
    machine = experiment.traits.hardware
    circuit = experiment.circuit("fused")
    improvements = {}
    for key in IMPROVABLE:
        size = size_of(machine, key)
        if size is None:
            continue
        try:
            better_machine = with_size(machine, key, size / 2 ** worsening(key))
        except InputError as error:
            notes.append(f"{machine.name}'s {key} cannot be made twice as good alone: {error}.")
            continue
        extra_metadata = {**experiment.extra_metadata, "improved": key}
        extra_metadata.pop(key, None)  # If the key is varied, its old value stands there.
        improved = experiment.replaced(hardware=better_machine, extra_metadata=extra_metadata)
        with only_noting():
            if improved.built.circuit != circuit:
                improvements[key] = improved
    return improvements


def _rows(
    experiment: AnyExperiment, improvements: dict[str, AnyExperiment], rates: Rates
) -> list[SensitivityRow]:
    """One experiment's rows, with the greatest gain first."""
    own = rates[experiment]
    machine = experiment.traits.hardware
    rows = [
        SensitivityRow(
            metadata=experiment.metadata,
            sizes=own.sizes,
            key=key,
            value=cast(float | list[float], as_json(getattr(machine, key))),
            rate=own.rate,
            gain=own.over(rates[improved]),
        )
        for key, improved in improvements.items()
    ]
    if own.errors:  # Without a failure, no gain is known.
        rows.sort(key=lambda row: -row.gain.value)
    return rows
