"""The choice of a factory, and what is sampled for it."""

import pytest

import stim_aod
from stim_aod import Hardware
from stim_aod.algorithm import factory_cultivation
from stim_aod.algorithm.factories import Factories, NoFactory
from stim_aod.algorithm.factory_distillation import CIRCUIT, Distiller
from stim_aod.logical.sampled_states import T_OVER_S
from stim_aod.running.sampling import Sampling

PAPER = Hardware.preset("paper")
IDEAL = Hardware.preset("ideal")


def factories(hardware, **options):
    return Factories(hardware, "diamond", Sampling(seed=0, **options))


def test_an_unchanged_preset_takes_no_shots_and_cultivates_in_the_algorithms_patch():
    chooser = factories(PAPER.updated(aods=3))
    factory = chooser.for_error(13, 1e-5)
    assert (factory.kind, factory.d, factory.atoms) == ("cultivation", 13, 2 * 13**2 - 1)
    assert 1e-6 < factory.error.low < factory.error.value < factory.error.high < 3e-6
    assert factory.state_us == pytest.approx(854 / 0.605, rel=0.01)
    assert not chooser.stats
    assert chooser.for_error(5, 1e-5).d == 9
    stricter = chooser.for_error(13, 0.9 * factory.error.high)  # A larger gap serves.
    assert stricter.kind == "cultivation" and stricter.state_us > factory.state_us


def test_a_given_error_is_distilled_by_the_polynomial_alone_on_a_noiseless_machine():
    chooser = factories(IDEAL.updated(magic_error=1e-3))
    assert chooser.for_error(9, 1e-3).error == (1e-3, 1e-3, 1e-3)
    factory = chooser.for_error(9, 1e-7)
    assert factory.kind == "distillation"
    assert factory.error == pytest.approx([35e-9] * 3, rel=0.01)
    assert factory.pace.accepted == pytest.approx(1 - 15e-3, abs=2e-4)
    assert factory.atoms == (31 + factory.pace.cultivators) * 161

    none = chooser.for_error(9, 1e-9)
    assert isinstance(none, NoFactory) and "because of its inputs" in none.reason
    assert none.key == "magic_error" and none.best.error == factory.error


def test_a_state_that_is_too_poor_or_a_field_that_is_too_small_is_named():
    poor = factories(IDEAL.updated(magic_error=0.2)).for_error(9, 1e-3)
    assert "too high to distil" in poor.reason and poor.best.kind == "cultivation"
    cramped = factories(PAPER.updated(field_um=300)).for_error(9, 1e-8)
    assert "does not fit" in cramped.reason and cramped.key == "field_um"


@pytest.mark.slow
def test_shots_are_taken_only_until_the_decision_is_clear_and_a_run_resumes(monkeypatch):
    monkeypatch.setattr(factory_cultivation, "_FIRST_SHOTS", 20_000)
    machine = PAPER.updated(noise_scale=3)
    chooser = factories(machine, out="states.csv")
    loose = chooser.for_error(9, 1e-2)
    assert [stats.shots for stats in chooser.stats] == [20_000]
    tight = chooser.for_error(9, 4e-4)
    assert tight.kind == "cultivation" and len(chooser.stats) > 1
    assert tight.error.low < 7.9e-5 < tight.error.high <= 4e-4 < loose.error.high

    before = [stats.shots for stats in stim_aod.read_results("states.csv")]
    assert factories(machine, out="states.csv").for_error(9, 4e-4) == tight
    assert [stats.shots for stats in stim_aod.read_results("states.csv")] == before


@pytest.mark.slow
def test_with_loss_the_error_allows_for_the_s_gates(monkeypatch):
    chooser = factories(Hardware.preset("lossy").updated(readout_us=1), max_shots=40_000)
    error = chooser.for_error(9, 1e-2).error
    assert error.low < 6e-6 < error.high  # As plain shots gave for the preset.
    monkeypatch.setattr(factory_cultivation, "T_OVER_S", (1, 1, 1))
    with_s = chooser.for_error(9, 1e-2).error
    assert error == pytest.approx([figure * ratio for figure, ratio in zip(with_s, T_OVER_S)])


@pytest.mark.slow
def test_the_helpful_key_is_the_one_that_makes_the_noise():
    for key in ("two_qubit_error", "readout_error"):
        machine = IDEAL.updated(one_qubit_error=1e-5, two_qubit_error=1e-5, readout_error=1e-5)
        cultivator = factory_cultivation.Cultivator(
            machine.updated(**{key: 1e-3}), "diamond", Sampling()
        )
        assert cultivator.most_helpful_key() == key


@pytest.mark.slow
def test_the_distillations_own_error_is_the_circuits_and_sets_its_distance():
    machine = Hardware.preset("uniform").updated(magic_error=0)
    distiller = Distiller(machine, "diamond", Sampling(seed=0, max_shots=600))
    small = distiller.block(3, 0.5)
    experiment = stim_aod.LogicalExperiment(CIRCUIT, d=small.d, hardware=machine)
    [row] = stim_aod.compare(
        [experiment], method="direct", max_shots=600, seed=1, free_movement=False
    ).rows
    assert small.error.low < row.rate.high and row.rate.low < small.error.high <= 0.5
    assert small.error.high < 3 * small.error.low
    assert distiller.block(3, small.error.high / 2).d > small.d
    assert distiller.block(9, 0.5).error.value < small.error.value / 5


@pytest.mark.slow
def test_a_machine_past_the_threshold_is_given_up_at_once():
    machine = IDEAL.updated(two_qubit_error=1.5e-2, one_qubit_error=1e-4, magic_error=1e-2)
    chooser = factories(machine, max_shots=2_000)
    none = chooser.for_error(5, 1e-3)
    assert "too noisy to distil" in none.reason and none.key == "two_qubit_error"
    assert [stats.json_metadata["d"] for stats in chooser.stats] == [9, 3]
