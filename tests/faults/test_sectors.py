"""Finding the X and the Z detectors from an error model alone."""

import re

import numpy as np
import pytest
import sinter
import stim
from decoder_trials import guesses

from stim_aod import Experiment, sinter_task


def test_bases_are_inferred_where_detectors_do_not_give_them():
    task = sinter_task(Experiment("surface-s", d=3, hardware="zoned"))
    bare = stim.Circuit(re.sub(r"DETECTOR\(.*?\)", "DETECTOR", str(task.circuit)))
    other = sinter.Task(
        circuit=bare,
        decoder="aod-matching",
        detector_error_model=bare.detector_error_model(approximate_disjoint_errors=True),
    )
    events, flips = bare.compile_detector_sampler(seed=0).sample(20_000, separate_observables=True)
    truth = np.packbits(flips, axis=1, bitorder="little")[:, 0]
    given, inferred = ((guesses(version, events) != truth).sum() for version in (task, other))
    assert inferred == pytest.approx(given, rel=0.1)
