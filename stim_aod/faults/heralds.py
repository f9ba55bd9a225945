"""What heralds say of other faults."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse

from stim_aod.faults.bits import Rows, distinct, hashes, rows_at


class HeraldWeights(NamedTuple):
    """If detector h fires, a fault flips `symptoms[i]` with `probabilities[h, i]`."""

    symptoms: Rows
    probabilities: Rows


def averaged_herald_weights(everyone: Sequence[HeraldWeights]) -> HeraldWeights:
    symptoms = scipy.sparse.vstack([each.symptoms for each in everyone], format="csr")
    first, kind = distinct(hashes(symptoms))
    probabilities = scipy.sparse.hstack([each.probabilities for each in everyone], format="csr")
    merge = rows_at(np.arange(len(kind)), kind, (len(kind), len(first)))
    return HeraldWeights(symptoms[first], probabilities @ merge / len(everyone))
