"""A circuit with few T gates is averaged over two branches, by every estimator."""

import pytest
import stim
from samples import encoded

import stim_aod
from stim_aod import Hardware
from stim_aod.estimators.direct import DirectJob
from stim_aod.experiment.logical import on_same_floor, plan_of
from stim_aod.logical.reading import read_logical

ONE_T = "RX 0; TICK; S[T] 0; TICK"
# Only strokes are noisy, so the fold of an S about doubles the rate.
MOVING = Hardware.preset("ideal").updated(move_error=2e-2, move_error_per="leg", magic_error=0)


def rate_of_branch(needs_s):
    whole = encoded(ONE_T, d=5, hardware=MOVING)
    branch = on_same_floor(whole, read_logical(whole.source, [needs_s]))
    [stats] = stim_aod.sweep([branch], max_shots=100_000, max_errors=10**9)
    return stats.errors / stats.shots


@pytest.mark.slow
@pytest.mark.parametrize("method", ["direct", "reweight", "thinning", "budget"])
def test_the_rate_of_one_t_gate_is_the_mean_of_its_two_branches(method):
    with_s = rate_of_branch(True)
    without_s = rate_of_branch(False)
    assert with_s > 1.6 * without_s
    grid = [encoded(ONE_T, d=5, hardware=MOVING, scheme=name) for name in ("binary", "binary+hold")]
    if method == "budget":
        row = stim_aod.budget(grid[:1], by="stage", method="direct", max_errors=2_000).rows[0]
        assert row.shares["folds"].low > 0
    else:
        row = stim_aod.compare(grid, method=method, max_errors=2_000, free_movement=False).rows[0]
        assert row.method == method
    assert row.rate.value == pytest.approx((with_s + without_s) / 2, rel=0.12)


def test_each_t_gate_takes_its_s_in_one_of_the_two_branches():
    first = encoded("RX 0 1 2 3 4; TICK; S[T] 0 1 2 3 4; TICK")
    folded = []
    for branch in first, first.other_branch:
        _, circuit = plan_of(branch)
        folded += [gate.patches[0] for gate in circuit.gates if gate.name == "S"]
    assert sorted(folded) == [0, 1, 2, 3, 4]
    assert plan_of(first.other_branch)[0] is plan_of(first)[0]


def test_a_circuit_with_many_t_gates_or_none_has_one_branch():
    assert DirectJob.of(encoded(ONE_T), "auto").metadata["branches"] == 2
    for text in "REPEAT 9 {; S[T] 0; TICK; }", "S 0; TICK":
        assert encoded(text).other_branch is None


def test_a_stretch_of_layers_takes_as_long_as_it_does_in_the_whole():
    first, second = "CX 0 5 1 3 2 4\nH 0\nTICK\n", "CX 0 3 5 2 1 4\nTICK\n"
    whole = encoded(first + second)
    parts = [on_same_floor(whole, read_logical(stim.Circuit(text))) for text in (first, second)]
    durations = [part.built.total_us for part in parts]
    assert sum(durations) == pytest.approx(whole.built.total_us)
