"""The row of a result file that holds an extrapolation.

It has no shots, so no tool can take it for a sample. Its metadata is that of its experiment, with
the points and the sums from which the rate follows. The rows that gave those points are ordinary
ones, but for a mark that keeps them out of tables.
"""

import json
from collections.abc import Mapping, Sequence
from hashlib import sha256
from typing import Any

import sinter

from stim_aod.errors import InputError
from stim_aod.estimators.extrapolation.line import Extrapolation, Point, scrambled_rate

EXTRAPOLATE = "extrapolate"
SAMPLED_FOR_IT = {"sampled_for": "extrapolation"}  # In the metadata of the small distances.
OWN_KEYS = ("sampled_d", "extrapolation")


def extrapolated_row(
    target: sinter.TaskStats, extrapolation: Extrapolation, sources: Sequence[sinter.TaskStats]
) -> sinter.TaskStats:
    """`target` is the identity of plain shots at the large distance. `sources` were sampled."""
    points = extrapolation.points
    figures = {
        "rates": [point.rate for point in points],
        "errors": [point.errors for point in points],
        "path_sums": [point.path_sum for point in points],
        "path_sum": extrapolation.path_sum,
        "observables": extrapolation.observables,
        "floor": extrapolation.floor,
        "shots": sum(source.shots for source in sources),
        "sources": sorted(source.strong_id for source in sources),
    }
    own = {"estimator": EXTRAPOLATE, "sampled_d": extrapolation.sampled_d, "extrapolation": figures}
    text = json.dumps([target.strong_id, own], sort_keys=True)
    metadata = dict(sorted((target.json_metadata | own).items()))
    return sinter.TaskStats(sha256(text.encode()).hexdigest(), target.decoder, metadata)


def is_extrapolated(stats: sinter.TaskStats) -> bool:
    metadata = stats.json_metadata
    return isinstance(metadata, dict) and metadata.get("estimator") == EXTRAPOLATE


def extrapolation_of(metadata: Mapping[str, Any]) -> Extrapolation:
    """What such a row holds. One that was edited past use is refused."""
    try:
        figures = metadata["extrapolation"]
        columns = metadata["sampled_d"], figures["rates"], figures["errors"], figures["path_sums"]
        points = [Point(*values) for values in zip(*columns, strict=True)]
        extrapolation = Extrapolation(
            points, metadata["d"], figures["path_sum"], figures["observables"], figures["floor"]
        )
        is_whole = figures["shots"] > 0 and list(figures["sources"]) and _is_sound(extrapolation)
    except (KeyError, TypeError, ValueError, OverflowError):
        is_whole = False
    if not is_whole:
        raise InputError(
            "an extrapolated row has lost some of the figures in its metadata; delete that row, "
            "and run its command again"
        )
    return extrapolation


def _is_sound(extrapolation: Extrapolation) -> bool:
    points = extrapolation.points
    scrambled = scrambled_rate(extrapolation.observables)
    if len(set(extrapolation.sampled_d)) < 2:
        return False
    if not all(min(point) > 0 and point.rate < scrambled for point in points):
        return False
    return extrapolation.mean_errors > 0 and 0 <= extrapolation.floor < 1


def rows_to_show(everything: Sequence[sinter.TaskStats]) -> list[sinter.TaskStats]:
    """The rows, less those that were only sampled for an extrapolation among them.

    A resumed run that takes more shots stores its extrapolation again. Then only the one from the
    most shots is kept.
    """
    hidden: set[str] = set()
    by_experiment: dict[str, list[sinter.TaskStats]] = {}
    for stats in filter(is_extrapolated, everything):
        metadata = stats.json_metadata
        extrapolation_of(metadata)  # For its refusal.
        hidden.update(metadata["extrapolation"]["sources"])
        experiment = {key: value for key, value in metadata.items() if key not in OWN_KEYS}
        key = json.dumps([experiment, stats.decoder], sort_keys=True)
        by_experiment.setdefault(key, []).append(stats)
    for versions in by_experiment.values():
        versions.sort(key=lambda stats: stats.json_metadata["extrapolation"]["shots"])
        hidden.update(stats.strong_id for stats in versions[:-1])
    return [stats for stats in everything if stats.strong_id not in hidden]
