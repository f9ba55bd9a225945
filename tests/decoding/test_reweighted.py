"""Reading the matched edges out of PyMatching."""

import numpy as np

from stim_aod import Experiment
from stim_aod.decoding.matching import reweighted
from stim_aod.estimators.direct import DirectJob


def test_matched_edges_are_the_same_by_pymatchings_public_call(monkeypatch):
    job = DirectJob.of(Experiment("surface-h", d=5, hardware="lossy"), "auto")
    events, _ = job.source.shot_sampler(500).packed(500, np.random.default_rng(0))
    decode = job.decoding.compiled().decode_shots_bit_packed
    quick = decode(bit_packed_detection_event_data=events)
    monkeypatch.setattr(reweighted, "hasattr", lambda *_: False, raising=False)
    assert quick.any() and (decode(bit_packed_detection_event_data=events) == quick).all()
