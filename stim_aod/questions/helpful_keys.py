"""The hardware key that would most lower the errors of an algorithm's gates and waits."""

from contextlib import suppress

from stim_aod.errors import InputError, only_noting
from stim_aod.hardware.improving import each_twice_as_good
from stim_aod.questions.gate_errors import GateErrors, analyses_of
from stim_aod.running.sampling import Sampling


def most_helpful_key(gates: GateErrors, d: int, sampling: Sampling) -> str | None:
    """The key that most lowers the sum Z of the heaviest window, if it is made twice as good.

    It takes no shots. The patches keep their places, but every step is timed again.
    """
    algorithm = gates.algorithm
    plan = algorithm.plan(d)
    heaviest = gates.heaviest_windows(d)[0]
    windows = {}
    for key, better in each_twice_as_good(plan.hardware).items():
        with suppress(InputError), only_noting():  # Sites cannot always close in.
            windows[key] = algorithm.experiment(plan.in_place(hardware=better), heaviest)
    analyses = analyses_of(list(windows.values()), sampling.choice, sampling, keeps_jobs=False)
    path_sums = {key: analysis.path_sum for key, analysis in zip(windows, analyses)}
    return min(path_sums, key=lambda key: path_sums[key], default=None)
