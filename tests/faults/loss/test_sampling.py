"""`loss_sampler` behaves as Stim's detector sampler does."""

import itertools

import pytest
import stim

from stim_aod import Experiment, InputError, loss_sampler


@pytest.mark.slow
def test_samples_have_stims_shapes_and_follow_their_seed():
    circuit = Experiment("surface-h", hardware="lossy").circuit()
    names = "separate_observables", "append_observables", "bit_packed"
    for values, shots in itertools.product(
        [(1, 0, 0), (1, 0, 1), (0, 1, 1), (0, 1, 0), (0, 0, 0)], [0, 70]
    ):
        options = dict(zip(names, map(bool, values)))
        ours, theirs = (
            s.sample(shots, **options)
            for s in (loss_sampler(circuit), circuit.compile_detector_sampler())
        )
        for mine, other in zip(ours, theirs) if values[0] else [(ours, theirs)]:
            assert (mine.shape, mine.dtype) == (other.shape, other.dtype)
    first, again, other = (loss_sampler(circuit, seed).sample(200) for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()


def test_a_detector_with_no_fixed_value_is_refused():
    with pytest.raises(InputError, match="non-deterministic"):
        loss_sampler(stim.Circuit("H 0\nM 0\nDETECTOR rec[-1]"))
