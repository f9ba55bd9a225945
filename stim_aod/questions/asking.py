"""The arguments that every question takes: its experiments, and the options of sampling."""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeAlias, TypeVar

import stim

from stim_aod.errors import InputError, warning_once
from stim_aod.experiment.grid import experiments as grid_of
from stim_aod.experiment.interface import AnyExperiment, traits_of
from stim_aod.faults.stim_models import require_decodable
from stim_aod.files import PathLike
from stim_aod.heartbeat import heartbeat
from stim_aod.running.sampling import Sampling, SamplingOptions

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
    for traits in map(traits_of, found):
        if traits.refusal:
            raise InputError(traits.refusal)
        require_decodable(traits.detectors_at_least, traits.if_too_large)
    return found


def grid_from(subjects: Any, options: Mapping[str, Any]) -> list[AnyExperiment]:
    """Experiments as they are given, or the grid of a gadget or a circuit with these options."""
    if not isinstance(subjects, AnyExperiment | list | tuple):
        return listed(grid_of(subjects, **options))
    if given := [key for key, value in options.items() if value is not None]:
        raise InputError(f"the experiments are already made; give {given[0]} to `experiments`")
    return listed(subjects)
