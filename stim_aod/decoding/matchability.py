"""Whether plain matching can be trusted on an error model."""

import numpy as np
import stim

from stim_aod.decoding.mechanisms import columns, matcher, mechanisms, model_of
from stim_aod.gf2 import Vector

_TRIAL_FAULTS = 2_000


def is_matchable(dem: stim.DetectorErrorModel) -> bool:
    """Whether each fault is decomposed into edges that are faults too, and is then corrected."""
    detectors, observables = dem.num_detectors, dem.num_observables

    def seen(symptom: Vector) -> Vector:
        return frozenset(index for index in symptom if index < detectors)

    faults = [fault for fault in mechanisms(dem) if min(fault.symptom) < detectors]
    whole = {fault.symptom for fault in faults}
    edges = {part for fault in faults for part in fault.parts}
    if not edges <= whole or any(len(seen(edge)) > 2 for edge in edges):
        return False
    # Small codes can pass that test by luck. With equal weights, a sound graph corrects every
    # single fault, unless another has the same detectors.
    by_detectors: dict[Vector, list[Vector]] = {}
    for symptom in whole:
        by_detectors.setdefault(seen(symptom), []).append(symptom)
    trials = sorted(
        (s for s, *rivals in by_detectors.values() if not rivals and s not in edges), key=sorted
    )
    trials = trials[:: 1 + len(trials) // _TRIAL_FAULTS]
    if not trials:
        return True
    graph = model_of(((0.01, [edge]) for edge in sorted(edges, key=sorted)), detectors, observables)
    shots = columns(trials, detectors + observables).T.toarray()
    predictions = matcher(graph).decode_batch(shots[:, :detectors])
    return bool(np.array_equal(predictions, shots[:, detectors:]))
