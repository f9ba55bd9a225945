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


def averaged_herald_weights(tables: Sequence[HeraldWeights]) -> HeraldWeights:
    """The mean of several tables for the same heralds. One that lacks a symptom gives it 0."""
    symptoms = scipy.sparse.vstack([table.symptoms for table in tables], format="csr")
    probabilities = scipy.sparse.hstack([table.probabilities for table in tables], format="csr")
    examples, kind_of = distinct(hashes(symptoms))
    merging = rows_at(np.arange(len(kind_of)), kind_of, (len(kind_of), len(examples)))
    return HeraldWeights(symptoms[examples], probabilities @ merging / len(tables))
