"""The hardware key that would most lower the errors of an algorithm's gates and waits."""

from contextlib import suppress

from stim_aod.errors import InputError, only_noting
from stim_aod.hardware.improving import IMPROVABLE, size_of, with_size, worsening
from stim_aod.questions.gate_errors import GateErrors, analyses_of
from stim_aod.running.sampling import Sampling

_IMPROVEMENT = 2.0


def most_helpful_key(gates: GateErrors, d: int, sampling: Sampling) -> str | None:
    """The key that most lowers the sum Z of the heaviest window, if it is made twice as good.

    It takes no shots. The patches keep their places, but every step is timed again.
    """
    algorithm = gates.algorithm
    plan = algorithm.plan(d)
    heaviest = gates.heaviest_window(d)
    windows = {}
    for key in IMPROVABLE:
        size = size_of(plan.hardware, key)
        if size is None or key == "magic_error":
            continue
        with (
            suppress(InputError),
            only_noting(),
        ):  # T2 cannot always rise alone, nor sites close in.
            better = with_size(plan.hardware, key, size * _IMPROVEMENT ** -worsening(key))
            windows[key] = algorithm.experiment(plan.in_place(hardware=better), heaviest)
    analyses = analyses_of(list(windows.values()), sampling.choice, sampling, keeps_jobs=False)
    path_sums = {key: analysis.path_sum for key, analysis in zip(windows, analyses)}
    return min(path_sums, key=lambda key: path_sums[key], default=None)
