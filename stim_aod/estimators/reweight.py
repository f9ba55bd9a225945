"""One set of shots for several schemes: sample a common model, then weigh by likelihood ratio."""

from collections.abc import Sequence

import numpy as np

from stim_aod.arrays import Floats
from stim_aod.decoding.table import averaged_decoding
from stim_aod.digest import digest
from stim_aod.estimators.direct import DirectJob
from stim_aod.estimators.job import derived_identity
from stim_aod.estimators.scored import ScoredJob, tabulated

# A shot's weight has the variance e^divergence − 1.
MAX_DIVERGENCE = 0.5
# A rare failure takes many faults, so a shared decoder's bias passes 1% sooner.
MAX_RARE_DIVERGENCE = 0.015
# The root-mean-square share by which a scheme's faults differ from the common model's, over those
# that differ at all. Past it, a decoder of its own would serve the scheme measurably better.
MAX_MISMATCH = 0.25


def close_groups(
    jobs: Sequence[DirectJob], limit: float = MAX_DIVERGENCE
) -> list[tuple[list[DirectJob], str | None]]:
    """The jobs in groups that can share shots. One that is left alone comes with the reason."""
    groups: list[list[int]] = []
    objections: dict[int, str] = {}
    shapes = list(map(_shape, jobs))
    if len(jobs) < 2:
        return [([job], "its detectors differ from the other schemes'") for job in jobs]
    if len(set(shapes)) > 1:
        alike = ([j for j, own in zip(jobs, shapes) if own == s] for s in dict.fromkeys(shapes))
        return [group for each in alike for group in close_groups(each, limit)]
    _, means = tabulated([job.faults for job in jobs])
    for index in range(len(jobs)):
        for group in groups:
            objection = _objection(means[:, [*group, index]], limit)
            if objection is None:
                group.append(index)
                break
            objections[index] = objections[group[0]] = objection
        else:
            groups.append([index])
    return [([jobs[i] for i in g], None if len(g) > 1 else objections[g[0]]) for g in groups]


def shared_job(jobs: Sequence[DirectJob]) -> ScoredJob:
    """The job whose scores are each member's likelihood ratio to their average model."""
    faults, means = tabulated([job.faults for job in jobs])
    possible = np.flatnonzero(means.all(axis=1))
    faults, means = faults.only(possible), means[possible]
    common = means.mean(axis=1, keepdims=True)
    everyone = [job.metadata for job in jobs]
    metadata = {k: v for k, v in everyone[0].items() if all(m.get(k, ...) == v for m in everyone)}
    if len(jobs) > 1:
        own = [{k: e[k] for k in e if k not in metadata or k == "scheme"} for e in everyone]
        metadata |= {"members": own, "scheme": "|".join(each["scheme"] for each in everyone)}
        metadata["models"] = digest([job.identity.strong_id for job in jobs])
    metadata |= {"estimator": "reweight", "moments": len(jobs)}
    identity = derived_identity(jobs[0], metadata)
    decoding = averaged_decoding([job.decoding for job in jobs])
    points = np.log(means / common)
    source, postselection = jobs[0].source, jobs[0].postselection
    return ScoredJob(
        identity, decoding, source, faults, common[:, 0], points, True, postselection=postselection
    )


def _shape(job: DirectJob) -> tuple[object, ...]:
    """What jobs must have in common to share their shots."""
    masks = [mask is not None and bytes(mask) for mask in job.postselection]
    decoding, faults = job.decoding, job.faults
    sizes = faults.detectors, faults.width
    return decoding.name, decoding.engine, *sizes, job.source.signature, *masks


def _objection(means: Floats, limit: float) -> str | None:
    means = means[means.any(axis=1)]
    if not means.all():
        return "its error mechanisms differ from the other schemes'"
    means = means[np.ptp(means, axis=1) > 1e-4 * means.max(axis=1)]
    common = means.mean(axis=1, keepdims=True)
    divergence = ((means - common) ** 2 / common).sum(axis=0).max()
    if divergence > min(limit, MAX_MISMATCH**2 * common.sum()):
        return "its error model is too far from the other schemes'"
    return None
