"""The arguments that every question takes: its experiments, and the options of sampling."""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from numbers import Real
from typing import Any, ParamSpec, TypeAlias, TypeVar

import stim

from stim_aod.errors import InputError, shown, warning_once
from stim_aod.experiment.grid import experiments as grid_of
from stim_aod.experiment.interface import AnyExperiment
from stim_aod.faults.stim_models import require_decodable
from stim_aod.files import PathLike
from stim_aod.heartbeat import heartbeat
from stim_aod.running.sampling import Sampling, SamplingOptions

Given = ParamSpec("Given")
Answer = TypeVar("Answer")
Subjects: TypeAlias = str | stim.Circuit | PathLike | AnyExperiment | Iterable[AnyExperiment]


def reporting(question: Callable[Given, Answer]) -> Callable[Given, Answer]:
    """Decorates a public question, whose last parameter is `**options`.

    Inside it each warning is given once, and slow steps report if `progress` is set. Its signature
    and its docstring get the options of sampling, so that `help` shows them.
    """

    @wraps(question)
    def asked(*arguments: Given.args, **options: Given.kwargs) -> Answer:
        with warning_once(), heartbeat(bool(options.get("progress"))):
            return question(*arguments, **options)

    vars(asked)["__signature__"] = _signature_with_sampling(question)
    asked.__doc__ = _docstring_with_sampling(question)
    return asked


def _signature_with_sampling(question: Callable[..., object]) -> inspect.Signature:
    signature = inspect.signature(question)
    *named, options = signature.parameters.values()
    parameters = [*named, *inspect.signature(Sampling).parameters.values()]
    takes_other_options = options.annotation is Any
    if takes_other_options:
        parameters.append(options)
    return signature.replace(parameters=parameters)


def _docstring_with_sampling(question: Callable[..., object]) -> str:
    """The meanings of the options go at the end of `Args`, which `Returns` follows."""
    _summary, _, meanings = str(inspect.getdoc(SamplingOptions)).partition("\n\n")
    more_args = textwrap.indent(meanings, "    ")
    return str(inspect.getdoc(question)).replace("\n\nReturns:", f"\n{more_args}\n\nReturns:")


def sampling_part(options: dict[str, Any]) -> dict[str, Any]:
    """Take the sampling options out of some keywords, and check them."""
    taken = {key: options.pop(key) for key in SamplingOptions.__annotations__ if key in options}
    Sampling(**taken)
    return taken


def require_target(target: float, example: str) -> None:
    if isinstance(target, bool) or not (isinstance(target, Real) and 0 < target < 1):
        raise InputError(
            f"target must be a rate above 0 and below 1, as {example}, not {shown(target)}"
        )


def listed(experiments: Iterable[AnyExperiment] | AnyExperiment) -> list[AnyExperiment]:
    """One or more experiments as a list. Any that is too large is refused before work is spent."""
    grid = list(experiments) if isinstance(experiments, Iterable) else [experiments]
    if not grid or not all(isinstance(experiment, AnyExperiment) for experiment in grid):
        raise InputError("give one or more experiments, as from experiments('surface-h', d=3)")
    for experiment in grid:
        traits = experiment.traits
        if traits.refusal:
            raise InputError(traits.refusal)
        require_decodable(traits.detectors_at_least, traits.if_too_large)
    return grid


def are_experiments(subjects: object) -> bool:
    """Whether they are made already, and are not a gadget's name or a circuit."""
    return isinstance(subjects, AnyExperiment | list | tuple)


def grid_from(subjects: Any, options: Mapping[str, Any]) -> list[AnyExperiment]:
    """Experiments as they are given, or the grid of a gadget or a circuit with these options."""
    if not are_experiments(subjects):
        return listed(grid_of(subjects, **options))
    for key, value in options.items():
        if value is not None:
            raise InputError(f"the experiments are already made; give {key} to `experiments`")
    return listed(subjects)


def schemes_of(experiments: Iterable[AnyExperiment]) -> list[str]:
    """Their schemes' names, in the order in which a table lists them."""
    return [experiment.metadata["scheme"] for experiment in experiments]
