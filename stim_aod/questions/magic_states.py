"""The error, the share kept and the time of a cultivated T state."""

from typing import Any

from stim_aod.experiment.grid import experiments as grid_of
from stim_aod.experiment.magic import MAGIC
from stim_aod.logical.sampled_states import USUAL_GAP_DB
from stim_aod.questions.asking import listed, reporting, sampling_part, schemes_of
from stim_aod.questions.comparing import compare
from stim_aod.reports.magic_tables import MagicTable

_USUAL_PRECISION = 0.3


@reporting
def magic(*, method: str = "auto", free_movement: bool = True, **options: Any) -> MagicTable:
    """Samples our own cultivation of a T state into a surface code.

    Args:
        method, free_movement: As for `compare`. With S gates, `thinning` or `rare` weighs its
            shots, which is quicker for errors under about 1e-6. Otherwise they are plain ones.
        **options: Those of `stim_aod.experiments`, such as `d`, `scheme`, `layout`, `rounds` and
            `hardware`. By default `min_gap` is 40, and `precision` is 0.3.

    Returns:
        A row for each scheme, machine and distance.
    """
    sampling = sampling_part(options)
    if sampling.get("min_gap") is None:
        sampling["min_gap"] = USUAL_GAP_DB
    has_limit = any(sampling.get(key) for key in ("precision", "max_errors", "max_shots"))
    if not has_limit:
        sampling["precision"] = _USUAL_PRECISION
    grid = listed(grid_of(MAGIC, **options))
    result = compare(grid, method=method, free_movement=free_movement, **sampling)
    table = MagicTable(result.stats, order=schemes_of(grid), experiments=grid)
    table.notes = result.notes
    return table
