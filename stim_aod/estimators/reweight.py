"""One set of shots for several schemes: sample a common model, then weigh by likelihood ratio."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from stim_aod.arrays import Floats
from stim_aod.decoding.table import averaged_decoding
from stim_aod.digest import digest
from stim_aod.estimators.direct import DirectJob
from stim_aod.estimators.job import derived_identity
from stim_aod.estimators.scored import ScoredJob, tabulated

# A scheme's divergence from the common model is Σ (its mean − the common mean)² / the common mean,
# over all faults. A shot's weight has the variance e^divergence − 1.
MAX_DIVERGENCE = 0.5
# A rare failure takes many faults, so a shared decoder's bias passes 1% sooner.
MAX_RARE_DIVERGENCE = 0.015
# The root-mean-square share by which a scheme's faults differ from the common model's, over those
# that differ at all. Past it, a decoder of its own would serve the scheme measurably better.
MAX_MISMATCH = 0.25

_SAME_MEAN = 1e-4  # Means that differ by a smaller share were only rounded differently.


class CloseGroup(NamedTuple):
    """Jobs that can share their shots. A job that is alone has the `objection` to its sharing."""

    jobs: list[DirectJob]
    objection: str | None


def close_groups(jobs: Sequence[DirectJob], limit: float = MAX_DIVERGENCE) -> list[CloseGroup]:
    """The jobs in groups, in each of which no job's divergence is over the limit."""
    by_shape: dict[tuple[object, ...], list[DirectJob]] = {}
    for job in jobs:
        by_shape.setdefault(_shape(job), []).append(job)
    groups = []
    for alike in by_shape.values():
        if len(alike) == 1:
            groups.append(CloseGroup(alike, "its detectors differ from the other schemes'"))
        else:
            groups += _groups_of_one_shape(alike, limit)
    return groups


def shared_job(jobs: Sequence[DirectJob]) -> ScoredJob:
    """The job whose scores are each member's likelihood ratio to their average model."""
    faults, means = tabulated([job.faults for job in jobs])
    possible = np.flatnonzero(means.all(axis=1))
    means = means[possible]
    common_means = means.mean(axis=1)
    return ScoredJob(
        derived_identity(jobs[0], _shared_metadata(jobs)),
        averaged_decoding([job.decoding for job in jobs]),
        jobs[0].source,
        postselection=jobs[0].postselection,
        faults=faults.only(possible),
        means=common_means,
        points=np.log(means / common_means[:, None]),
        is_budget=False,
    )


def _shared_metadata(jobs: Sequence[DirectJob]) -> dict[str, Any]:
    """What the jobs have in common, with the rest of each under `members`."""
    everyone = [job.metadata for job in jobs]
    common = {
        key: value
        for key, value in everyone[0].items()
        if all(key in metadata and metadata[key] == value for metadata in everyone)
    }
    shared = common | {"estimator": "reweight", "moments": len(jobs)}
    if len(jobs) > 1:
        shared["members"] = [
            {key: value for key, value in metadata.items() if key not in common or key == "scheme"}
            for metadata in everyone
        ]
        shared["scheme"] = "|".join(metadata["scheme"] for metadata in everyone)
        shared["models"] = digest([job.identity.strong_id for job in jobs])
    return shared


def _shape(job: DirectJob) -> tuple[object, ...]:
    """What jobs must have in common to share their shots."""
    masks = [None if mask is None else bytes(mask) for mask in job.postselection]
    decoder = job.decoding.name, job.decoding.engine
    faults = job.faults
    return *decoder, faults.detectors, faults.width, job.source.signature, *masks


def _groups_of_one_shape(jobs: Sequence[DirectJob], limit: float) -> list[CloseGroup]:
    """Each job joins the first group that it is close to."""
    _, means = tabulated([job.faults for job in jobs])
    groups: list[list[int]] = []
    objections: dict[int, str] = {}
    for index in range(len(jobs)):
        for group in groups:
            objection = _objection(means[:, [*group, index]], limit)
            if objection is None:
                group.append(index)
                break
            objections[index] = objection
            objections[group[0]] = objection
        else:
            groups.append([index])
    return [
        CloseGroup([jobs[i] for i in group], objections[group[0]] if len(group) == 1 else None)
        for group in groups
    ]


def _objection(means: Floats, limit: float) -> str | None:
    """Why jobs cannot share shots. `means` has a row for each fault, and a column for each job."""
    means = means[means.any(axis=1)]
    if not means.all():
        return "its error mechanisms differ from the other schemes'"
    differing = means[np.ptp(means, axis=1) > _SAME_MEAN * means.max(axis=1)]
    common = differing.mean(axis=1, keepdims=True)
    divergence = ((differing - common) ** 2 / common).sum(axis=0).max()
    if divergence > min(limit, MAX_MISMATCH**2 * common.sum()):
        return "its error model is too far from the other schemes'"
    return None
