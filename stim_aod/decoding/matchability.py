"""Whether plain matching can be trusted on an error model."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import stim
from numpy.typing import NDArray

from stim_aod.decoding.mechanisms import columns, matcher, mechanisms, merged, model_of
from stim_aod.gf2 import Vector

_TRIAL_FAULTS = 2_000
_LIKELIEST_EDGE = 0.01  # Trials scale the noise to this, so that its strength does not matter.
# Under lopsided noise, two likely faults outweigh a rare one in any graph. That costs a surface
# code up to a thousandth of its faults, where a graph that fits by luck loses over a hundredth.
_MAX_MISCORRECTED_SHARE = 4e-3


def is_matchable(dem: stim.DetectorErrorModel) -> bool:
    """Whether each fault is decomposed into edges that are faults too, and is then corrected."""
    detectors, observables = dem.num_detectors, dem.num_observables

    def seen(symptom: Vector) -> Vector:
        return frozenset(index for index in symptom if index < detectors)

    faults = [fault for fault in mechanisms(dem) if min(fault.symptom) < detectors]
    whole = merged((fault.probability, fault.symptom) for fault in faults)
    edges = merged((fault.probability, part) for fault in faults for part in fault.parts)
    if not edges.keys() <= whole.keys() or any(len(seen(edge)) > 2 for edge in edges):
        return False
    # Small codes can pass that test by luck, so try the faults that are several edges. No decoder
    # could tell apart those that have the same detectors.
    alike = Counter(map(seen, whole))
    trials = sorted((s for s in whole if alike[seen(s)] == 1 and s not in edges), key=sorted)
    stride = 1 + len(trials) // _TRIAL_FAULTS
    if not (trials := trials[::stride]):
        return True
    shots = columns(trials, detectors + observables).T.toarray()

    def miscorrected(chances: Mapping[Vector, float]) -> NDArray[np.bool_]:
        scale = _LIKELIEST_EDGE / max(chances.values())
        graph = model_of(((p * scale, [e]) for e, p in chances.items()), detectors, observables)
        predictions = matcher(graph).decode_batch(shots[:, :detectors])
        return np.asarray((predictions != shots[:, detectors:]).any(axis=1))

    if miscorrected(dict.fromkeys(sorted(edges, key=sorted), 1.0)).any():
        return False
    lost = stride * sum(whole[s] for s, is_lost in zip(trials, miscorrected(edges)) if is_lost)
    return lost <= _MAX_MISCORRECTED_SHARE * sum(whole.values())
