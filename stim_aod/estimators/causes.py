"""The estimator of error budgets: each cause's faults are counted in the failing shots."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import stim

from stim_aod.errors import InputError
from stim_aod.estimators.direct import DirectJob
from stim_aod.estimators.job import derived_identity
from stim_aod.estimators.scored import ScoredJob, tabulated, why_not_scored
from stim_aod.faults.model import ErrorModel

_LOSSES = ("transfer", "transport", "heating", "gate", "reset", "readout", "check", "vacuum")
_OF_MOVES = ("idle", "transport", "transfer", "move", "bystander")
_ERRORS = (*_OF_MOVES, "gate", "reset", "readout", "check", "magic")
_STAGES = ("turns", "folds", "cnots", "rounds", "other")
CAUSES = (*_ERRORS, *(f"loss_{cause}" for cause in _LOSSES), "own", *_STAGES)


Circuits = Mapping[str | None, str]  # Texts that share out the noise, from `noise_split_by`.


def budget_job(circuits: Sequence[Circuits], job: DirectJob, by: str = "cause") -> ScoredJob:
    """The job that scores each shot by its count of each cause's faults.

    ∂ ln(rate) / ∂ ln(a cause's strength) is that cause's mean count in failing shots, less its mean
    count in kept ones.

    Args:
        circuits: Those of the job and, if it has another branch, then those of that branch.
        job: The job of plain shots.
        by: `cause` or `stage`.
    """
    reason = why_not_scored(job)
    if reason:
        raise InputError(f"this circuit can have no budget, because {reason}; use compare")
    branches = [job] if job.other_branch is None else [job, job.other_branch]
    models = [
        _models_by_cause(texts, branch, by)
        for texts, branch in zip(circuits, branches, strict=True)
    ]
    causes = [cause for cause in CAUSES if any(cause in by_cause for by_cause in models)]
    if not causes:
        raise InputError("the circuit has no noise to split; choose other hardware")
    first, *others = (
        _scored_by_cause(branch, by_cause, causes, by) for branch, by_cause in zip(branches, models)
    )
    return replace(first, other_branch=others[0]) if others else first


def _scored_by_cause(
    job: DirectJob, models: Mapping[str, ErrorModel], causes: list[str], by: str
) -> ScoredJob:
    """A fault's points are the shares that the causes have in it. A branch may lack some causes."""
    no_faults = job.faults.only(np.arange(0))
    faults, means = tabulated([models.get(cause, no_faults) for cause in causes])
    total = means.sum(axis=1)
    metadata = job.metadata | {"estimator": "budget", "causes": causes, "moments": len(causes)}
    if by != "cause":
        metadata["by"] = by
    return ScoredJob(
        derived_identity(job, metadata),
        job.decoding,
        job.source,
        faults=faults,
        means=total,
        points=means / total[:, None],
        is_budget=True,
        postselection=job.postselection,
    )


def _models_by_cause(circuits: Circuits, job: DirectJob, by: str) -> dict[str, ErrorModel]:
    """The noise of the circuit under None is shared out by its tags."""
    models = {}
    for cause, text in circuits.items():
        model, tags = job.source.tagged_faults(stim.Circuit(text))
        names = np.array([cause or _name_in(tag, by) for tag in tags], dtype=object)
        for name in set(names):
            models[name] = model.only((names == name) & (model.probabilities > 0))
    return models


def _name_in(tag: str, by: str) -> str:
    """The tag `loss:gate` names the cause `loss_gate`, and `loss:turns` the stage `turns`."""
    return tag.replace(":", "_") if by == "cause" else tag.split(":")[-1]
