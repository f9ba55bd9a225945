"""What the steps of a set-up leave to each other."""

import pickle

import numpy as np

from stim_aod import Experiment
from stim_aod.estimators.direct import DirectJob
from stim_aod.questions.planning import Planner
from stim_aod.running.pool import WorkerState


def test_plain_shots_take_over_the_sampler_of_a_pilot_that_prefers_them():
    job = DirectJob.of(Experiment("surface-s", d=3, rounds=1, hardware="zoned"), "auto")
    [in_group] = result_of(Planner(choice=None, method="auto").estimated([job]))
    [pilot] = next(in_group)
    worker = WorkerState()
    result = worker.call(pickle.dumps(pilot))
    assert result.value is None and result.held_sampler == job.identity.strong_id

    seed = np.random.SeedSequence(0)
    taken_over = worker.sample(job.identity.strong_id, None, 500, seed)
    fresh = WorkerState().sample(job.identity.strong_id, pickle.dumps(job), 500, seed)
    assert taken_over.errors == fresh.errors > 0


def test_a_job_is_sent_without_its_compiled_decoder():
    decoding = DirectJob.of(Experiment("surface-h", d=3), "auto").decoding
    assert decoding.compiled() is decoding.compiled()
    assert not pickle.loads(pickle.dumps(decoding)).is_compiled


def result_of(set_up):
    """What a set-up returns, if it needs no call."""
    try:
        next(set_up)
    except StopIteration as end:
        return end.value
    raise AssertionError("it made a call")
