"""What making each hardware key twice as good would gain."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from stim_aod.errors import InputError, one_of, only_noting
from stim_aod.experiment.interface import AnyExperiment, fused, traits_of
from stim_aod.hardware.improving import IMPROVABLE, size_of, with_size, worsening
from stim_aod.hardware.model import as_json
from stim_aod.questions.asking import Subjects, grid_from, reporting, sampling_part
from stim_aod.questions.planning import METHODS
from stim_aod.questions.rates import Rates
from stim_aod.reports.answers import Sensitivity, SensitivityRow


@reporting
def sensitivity(gadget: Subjects, *, method: str = "auto", **options: Any) -> Sensitivity:
    """Ranks a machine's keys by how far the logical error falls if each is made twice as good.

    Errors, losses, durations and distances are halved. Lifetimes and speeds are doubled.

    Args:
        gadget: A gadget's name, a circuit, or a list of experiments.
        method: As for `compare`. Machines that are close share their shots.
        **options: Those of `stim_aod.experiments`.

    Returns:
        The gain for each experiment and each key that changes its noise.
    """
    method, sampling = one_of("method", method, METHODS), sampling_part(options)
    rates, rows, notes = Rates(), [], list[str]()
    variants = {each: dict(_improved(each, notes)) for each in grid_from(gadget, options)}
    if not any(variants.values()):
        raise InputError("no key of this machine adds noise to the circuit; choose other hardware")
    rates.sample(([each, *found.values()] for each, found in variants.items()), method, sampling)
    for experiment, found in variants.items():
        own, machine = rates[experiment], traits_of(experiment).hardware
        gains = {key: own.over(rates[each]) for key, each in found.items()}
        for key in sorted(gains, key=lambda key: -gains[key].value if own.errors else 0):
            value: Any = as_json(getattr(machine, key))
            fields: Any = {"key": key, "value": value, "rate": own.rate, "gain": gains[key]}
            rows.append(SensitivityRow(metadata=experiment.metadata, sizes=own.sizes, **fields))
    return Sensitivity(rows, rates.stats, [*notes, *rates.notes], list(variants))


def _improved(experiment: AnyExperiment, notes: list[str]) -> Iterator[tuple[str, AnyExperiment]]:
    """The experiment with each key twice as good, where that changes its circuit."""
    machine, circuit = traits_of(experiment).hardware, fused(experiment).circuit
    for key in IMPROVABLE:
        if (size := size_of(machine, key)) is None:
            continue
        try:
            better = with_size(machine, key, size / 2 ** worsening(key))
        except InputError as error:
            notes.append(f"{machine.name}'s {key} cannot be made twice as good alone: {error}.")
            continue
        extra = {k: v for k, v in experiment.extra_metadata.items() if k != key}
        variant = replace(experiment, hardware=better, extra_metadata=extra | {"improved": key})  # type: ignore[type-var]
        with only_noting():
            is_changed = fused(variant, warns=False).circuit != circuit
        if is_changed:
            yield key, variant
