"""The estimator of error budgets: each cause's faults are counted in the failing shots."""

from collections.abc import Mapping
from typing import Any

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


def budget_job(circuits: Mapping[str | None, str], job: DirectJob, by: str = "cause") -> ScoredJob:
    """∂ ln(rate) / ∂ ln(strength) is a cause's mean count in failing shots, less that in kept ones.

    The texts of the `circuits` share out the job's noise, as `circuits_by_cause` does.
    """
    if reason := why_not_scored(job):
        raise InputError(f"this circuit can have no budget, because {reason}; use compare")
    by_cause = _models_by_cause(circuits, job, by)
    causes = [cause for cause in CAUSES if cause in by_cause]
    if not causes:
        raise InputError("the circuit has no noise to split; choose other hardware")
    faults, means = tabulated([by_cause[cause] for cause in causes])
    total = means.sum(axis=1)
    own = {"estimator": "budget", "causes": causes, "moments": len(causes)}
    own |= {} if by == "cause" else {"by": by}
    identity = derived_identity(job, job.metadata | own)
    shares = means / total[:, None]
    tables = faults, total, shares
    kinds: Any = {"are_logarithms": False, "postselection": job.postselection}
    return ScoredJob(identity, job.decoding, job.source, *tables, **kinds)


def _models_by_cause(
    circuits: Mapping[str | None, str], job: DirectJob, by: str
) -> dict[str, ErrorModel]:
    found: dict[str, ErrorModel] = {}
    for cause, text in circuits.items():
        model, tags = job.source.tagged_faults(stim.Circuit(text))
        tags = [tag.replace(":", "_") if by == "cause" else tag.split(":")[-1] for tag in tags]
        names = np.array([cause] * len(model) if cause else tags, dtype=object)
        is_possible = model.probabilities > 0
        found |= {name: model.only((names == name) & is_possible) for name in set(names)}
    return found
