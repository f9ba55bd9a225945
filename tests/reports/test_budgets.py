"""Error budgets, against closed forms and direct runs."""

import math

import pytest
import stim

import stim_aod
from stim_aod import CircuitExperiment, Experiment, Hardware, InputError, experiments


def test_a_budget_matches_a_closed_form():
    """With no detector, the rate is (1 − e^(−2Λ))/2, so each cause's share is its part of Λ."""
    circuit = stim.Circuit(
        "QUBIT_COORDS(0, 0) 0\nR 0\nX_ERROR(0.02) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    hardware = Hardware.preset("ideal").updated(reset_error=0.01, readout_error=0.05)
    own = CircuitExperiment(circuit, hardware=hardware, gate_noise=True)
    [row] = stim_aod.budget([own], max_errors=50_000, workers=1).rows
    means = {
        c: -math.log(1 - 2 * p) for c, p in [("reset", 0.01), ("readout", 0.05), ("own", 0.02)]
    }
    shares = {cause: share.value for cause, share in row.shares.items()}
    assert shares == pytest.approx({c: v / sum(means.values()) for c, v in means.items()})
    assert row.rate.value == pytest.approx((1 - 0.98 * 0.9 * 0.96) / 2, rel=0.025)


def test_a_physical_circuit_has_no_budget_by_stage():
    circuit = stim.Circuit("QUBIT_COORDS(0, 0) 0\nR 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    with pytest.raises(InputError, match="no known stages; split it by cause"):
        stim_aod.budget([CircuitExperiment(circuit)], by="stage", max_shots=100)


@pytest.mark.parametrize("by", ["cause", "stage"])
def test_cultivation_has_no_budget(by):
    with pytest.raises(InputError, match="cultivation can have no budget"):
        stim_aod.MagicExperiment(d=7).noise_split_by(by)


@pytest.mark.slow
def test_a_budget_predicts_what_changing_a_cause_does():
    """Its shares stand to each other as the slopes of the directly sampled rate do."""
    base = Hardware.preset("ideal").updated(transfer_error=1e-3, two_qubit_error=5e-3)
    experiment = Experiment("surface-h", d=3, rounds=1, hardware=base)
    options = {"max_errors": 40_000, "max_shots": 10**8, "workers": 1}
    [row] = stim_aod.budget([experiment], **options).rows
    machines = [
        base.updated(**{key: getattr(base, key) * factor})
        for key in ("transfer_error", "two_qubit_error")
        for factor in (1.4, 1 / 1.4)
    ]
    a, b, c, d = (
        s.errors / s.shots for s in stim_aod.sweep(map(experiment.on, machines), **options)
    )
    expected = math.log(a / b) / (math.log(a / b) + math.log(c / d))
    assert row.shares.keys() == {"transfer", "gate"}
    assert row.shares["transfer"].value == pytest.approx(expected, abs=0.04)


def test_a_budget_of_a_majority_vote_matches_its_derivatives():
    """Faults off the failing path must cancel: the spectator bit's cause has no share."""
    circuit = stim.Circuit("""
        QUBIT_COORDS(0, 0) 0\nQUBIT_COORDS(1, 0) 1\nQUBIT_COORDS(2, 0) 2\nQUBIT_COORDS(3, 0) 3
        R 3
        X_ERROR[gate](0.1) 0 1 2
        M 0 1 2 3
        DETECTOR rec[-1]\nDETECTOR rec[-2] rec[-3]\nDETECTOR rec[-3] rec[-4]
        OBSERVABLE_INCLUDE(0) rec[-2]
    """)
    hardware = Hardware.preset("ideal").updated(reset_error=0.3)
    own = CircuitExperiment(circuit, hardware=hardware, gate_noise=True)
    [row] = stim_aod.budget([own], max_errors=20_000, seed=1).rows
    assert row.shares.keys() == {
        "own",
        "reset",
    }  # Its own tag does not make an error the hardware's.
    value, _, high = row.shares["reset"]
    spread = math.sqrt(-math.log(0.4) / 2 / 20_000) / 1.73  # Its count's, over the slope in all.
    assert abs(value) < 4 * spread and high - value == pytest.approx(1.96 * spread, rel=0.15)


@pytest.mark.slow
def test_a_budget_and_shared_shots_work_where_t2_is_twice_t1():
    grid = experiments("surface-h", d=3, hardware=Hardware.preset("zoned").updated(t2_us=3e6))
    assert stim_aod.budget(grid[:1], max_errors=100).rows[0].shares["gate"].value > 0.3
    assert stim_aod.compare(grid, method="reweight", max_errors=200).rows[0].method == "reweight"
