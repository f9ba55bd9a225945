"""One set of shots for several schemes: sample a common model, then weigh by likelihood ratio."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sinter

from stim_aod.analysis.jobs import Job, retitled
from stim_aod.analysis.scoring import ScoringJob, has_independent_faults, mean_counts, moments
from stim_aod.analysis.statistics import Tally
from stim_aod.decoding.mechanisms import Mechanism, mechanisms, model_of
from stim_aod.digest import digest
from stim_aod.hardware.channels import Floats

# A shot's weight has the variance e^divergence − 1.
MAX_DIVERGENCE = 0.5
# The root-mean-square share by which a scheme's faults differ from the common model's, over those
# that differ at all. Past it, a decoder of its own would serve the scheme measurably better.
MAX_MISMATCH = 0.25
MIN_EFFECTIVE_ERRORS = 50
MIN_EFFECTIVE_SHARE = 0.4

_OWN_KEYS = ("members", "moments", "models", "scheme")


def shared_jobs(tasks: Sequence[sinter.Task]) -> tuple[list[Job], list[tuple[sinter.Task, str]]]:
    """Jobs that each serve several of the tasks, and the tasks left out, with the reason."""
    if tasks[0].postselection_mask is not None:
        return [], [(task, "postselected shots are not reweighted") for task in tasks]
    if not all(has_independent_faults(task.circuit) for task in tasks):
        return [], [(task, "the noise is not a set of independent faults") for task in tasks]
    faults = [list(mechanisms(task.detector_error_model)) for task in tasks]
    _, means = mean_counts([[(f.probability, f.symptom) for f in each] for each in faults])
    groups: list[list[int]] = []
    objections: dict[int, str] = {}
    for index in range(len(tasks)):
        for group in groups:
            objection = _objection([tasks[i] for i in [*group, index]], means[:, [*group, index]])
            if objection is None:
                group.append(index)
                break
            objections[index] = objections[group[0]] = objection
        else:
            groups.append([index])
    jobs = [_job([tasks[i] for i in g], [faults[i] for i in g]) for g in groups if len(g) > 1]
    return jobs, [(tasks[index], objections[index]) for index, *others in groups if not others]


def is_shared(metadata: object) -> bool:
    """Whether this is the metadata of a shared job."""
    return isinstance(metadata, dict) and all(key in metadata for key in _OWN_KEYS)


def members(metadata: dict[str, Any]) -> list[dict[str, Any]]:
    """The metadata of each experiment that a shared job serves."""
    common = {key: value for key, value in metadata.items() if key not in _OWN_KEYS}
    return [{**common, **member} for member in metadata["members"]]


def tallies(stats: sinter.TaskStats) -> list[Tally]:
    """Each member's tally, or none at all if too few effective errors bear the weights."""
    sums, products = moments(stats)
    if not (sums.all() and products.diagonal().all()):
        return []
    found = [Tally.weighted(stats.shots, sums, products, column) for column in range(len(sums))]
    needed = max(MIN_EFFECTIVE_ERRORS, MIN_EFFECTIVE_SHARE * stats.errors)
    return found if min(tally.errors for tally in found) >= needed else []


def _objection(tasks: Sequence[sinter.Task], means: Floats) -> str | None:
    shapes = {(t.decoder, t.circuit.num_detectors, t.circuit.num_observables) for t in tasks}
    means = means[means.any(axis=1)]
    if len(shapes) > 1 or not means.all():
        return "its error mechanisms differ from the other schemes'"
    means = means[np.ptp(means, axis=1) > 1e-4 * means.max(axis=1)]
    common = means.mean(axis=1, keepdims=True)
    divergence = ((means - common) ** 2 / common).sum(axis=0).max()
    if divergence > min(MAX_DIVERGENCE, MAX_MISMATCH**2 * common.sum()):
        return "its error model is too far from the other schemes'"
    return None


def _job(tasks: Sequence[sinter.Task], faults: Sequence[list[Mechanism]]) -> Job:
    dem = tasks[0].detector_error_model
    parts, by_parts = mean_counts([[(f.probability, f.parts) for f in each] for each in faults])
    chances = (-np.expm1(-2 * by_parts.mean(axis=1)) / 2).round(12).tolist()
    common_dem = model_of(
        zip(chances, parts), dem.num_detectors, dem.num_observables, dem.get_detector_coordinates()
    )
    symptoms, means = mean_counts([[(f.probability, f.symptom) for f in each] for each in faults])
    common = means.mean(axis=1, keepdims=True)
    everyone = [task.json_metadata for task in tasks]
    shared = {k: v for k, v in everyone[0].items() if all(m.get(k, ...) == v for m in everyone)}
    metadata = shared | {
        "scheme": "|".join(each["scheme"] for each in everyone),
        "members": [{k: v for k, v in each.items() if k not in shared} for each in everyone],
        "moments": len(tasks),
        "models": digest([task.strong_id() for task in tasks]),
    }
    task = retitled(tasks[0], metadata, common_dem)
    offsets = (means - common).sum(axis=0)
    return ScoringJob(task, symptoms, common[:, 0], np.log(means / common), offsets, True)
