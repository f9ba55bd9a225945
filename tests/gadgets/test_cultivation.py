"""Our own cultivation: the state that it leaves, its fault distance, and its reports."""

import json
from pathlib import Path

import numpy as np
import pytest
import stim

import stim_aod
from stim_aod import Hardware, InputError, MagicExperiment
from stim_aod.circuit.dialects import postselected_detectors
from stim_aod.estimators.cultivation import state_sampler
from stim_aod.faults.loss.parsing import program_of
from stim_aod.faults.loss.sampling import LossSampler
from stim_aod.hardware.presets import PRESETS

PAPER = Hardware.preset("paper")
QUICK = {"d": 7, "free_movement": False, "seed": 0}


def row_of(**options):
    return stim_aod.magic(**QUICK | options).rows[0]


@pytest.mark.parametrize("scheme", ["tuned", "routed"])
@pytest.mark.parametrize("layout", ["diamond", "square"])
@pytest.mark.parametrize(
    "hardware",
    [Hardware.preset(name) for name in ("paper", "gemini", "harvard")]
    + [PAPER.updated(loss_check="swap", side_steps="on")],
    ids=["paper", "gemini", "harvard", "swap"],
)
def test_without_noise_every_attempt_leaves_a_t_state(hardware, layout, scheme):
    quiet = hardware.updated(noise_scale=0)
    circuit = MagicExperiment(d=7, hardware=quiet, layout=layout, scheme=scheme).circuit("fused")
    events, _, expectations = state_sampler(circuit).survivors(50, np.random.default_rng(0))
    assert len(events) == 50 and not events.any()
    assert np.allclose(expectations, [0.5**0.5, -(0.5**0.5)])  # X̄ takes that to T|+⟩.


@pytest.mark.parametrize("d", [9, 11])
def test_larger_patches_hold_the_state_too(d):
    circuit = MagicExperiment(d=d, hardware="ideal").circuit()
    assert np.allclose(abs(state_sampler(circuit).noiseless_expectations), 0.5**0.5)


def test_no_single_fault_passes_unseen_but_some_pairs_do():
    circuit = MagicExperiment(d=7, real_t=False, rounds=2).circuit("fused")
    limits = {
        "dont_explore_detection_event_sets_with_size_above": 4,
        "dont_explore_edges_with_degree_above": 4,
        "dont_explore_edges_increasing_symptom_degree": True,
    }
    assert len(circuit.search_for_undetectable_logical_errors(**limits)) == 2


@pytest.mark.parametrize(("error", "infidelity"), [("Z", 1), ("X", 0.5), ("Y", 0.5)])
def test_a_logical_error_has_its_infidelity(error, infidelity):
    class Spoilt(MagicExperiment):
        def _build(self, form, hardware):
            built = super()._build(form, hardware)
            x, y = ({t.value for t in group} for group in built.circuit[-1].target_groups())
            middle = {t.value for t in built.circuit[-1].targets_copy() if t.is_y_target}
            xs, zs = x, (y - x) | middle
            paulis = [f"X{q}" for q in xs if error != "Z"] + [f"Z{q}" for q in zs if error != "X"]
            built.circuit.insert(-1, stim.Circuit(f"E(0.2) {' '.join(paulis)}"))
            return built

    spoilt = Spoilt(d=7, hardware=PAPER.updated(noise_scale=0.01))
    [stats] = stim_aod.sweep([spoilt], max_shots=20_000, max_errors=10**6, seed=0)
    assert stats.errors / (stats.shots - stats.discards) == pytest.approx(0.2 * infidelity, 0.08)


@pytest.mark.slow
def test_real_t_gates_and_their_stand_in_keep_as_many():
    noisy = PAPER.updated(noise_scale=3)
    real, stand_in = (row_of(hardware=noisy, real_t=t, max_shots=40_000) for t in (True, False))
    assert real.by_gap[0].kept.value == pytest.approx(stand_in.by_gap[0].kept.value, 0.1)
    assert 0.5 < real.by_gap[0].rate.value / stand_in.by_gap[0].rate.value * 4 / 3 < 2
    assert real.rate.high < real.by_gap[0].rate.low and real.kept.high < real.by_gap[0].kept.low


@pytest.mark.slow
def test_with_loss_an_early_herald_discards_and_the_table_says_so():
    result = stim_aod.magic(hardware="lossy", max_shots=10_000, **QUICK)
    assert "S gates stand in" in " ".join(str(result).split())
    assert result.rows[0].kept.high < row_of(max_shots=10_000).kept.low
    lines = str(MagicExperiment(d=7, hardware="lossy").circuit()).splitlines()
    assert next(x for x in lines if x.startswith("DETECTOR") and ", 2) rec" in x).count("post-s")
    with pytest.raises(InputError, match="cannot be sampled with atom loss"):
        MagicExperiment(hardware="lossy", real_t=True)


@pytest.mark.slow
def test_the_quick_loss_sampler_agrees_with_the_exact_one():
    hardware = Hardware.preset("ideal").updated(two_qubit_loss=4e-3)
    circuit = MagicExperiment(d=7, hardware=hardware, rounds=2).circuit("fused")
    discarding = postselected_detectors(circuit)
    shots = 60_000

    def rates(signs_hold, seed):
        """Of a kept shot, of a kept shot that is flipped, and of each discarding detector."""
        sampler = LossSampler(program_of(circuit), signs_hold=signs_hold, seed=seed)
        events, flips = sampler.sample(shots, separate_observables=True)
        kept = ~events[:, discarding].any(axis=1)
        return np.column_stack([kept, kept & flips[:, 0], events[:, discarding]]).mean(axis=0)

    quick = rates(signs_hold=True, seed=0)
    exact = rates(signs_hold=False, seed=1)
    tolerances = 4 * np.sqrt(2 * exact * (1 - exact) / shots)  # Four deviations of a difference.
    assert (tolerances < 0.3 * exact).all()
    assert (abs(quick - exact) < tolerances).all()


@pytest.mark.parametrize("preset", PRESETS)
def test_tuned_moves_are_no_slower_than_routed_ones(preset):
    tuned, routed = (MagicExperiment(d=7, hardware=preset, scheme=s) for s in ("tuned", "routed"))
    assert tuned.movement.time_us < routed.movement.time_us


@pytest.mark.slow
def test_the_command_gives_each_figure_and_resumes(cli):
    command = "magic -d 7 --set noise_scale=3 --seed 1 --out m.csv --max-shots"
    [row] = json.loads(cli(f"{command} 20000 --json").out)
    assert row["rate_low"] <= row["rate"] < row["rate_high"] and row["min_gap"] == 40
    assert row["kept_low"] < row["kept"] < row["kept_high"] and row["atoms"] == 97
    assert row["state_us"] == pytest.approx(row["attempt_us"] / row["kept"], 1e-3)
    assert "--set magic_error=" in " ".join(cli(f"{command} 80000 --plot m.svg").out.split())
    assert max(each.shots for each in stim_aod.read_results("m.csv")) == 80_000
    cli("plot m.csv --out again.png")
    cli("show magic --out m.html")
    assert Path("m.svg").exists() and "measure 5 rounds" in Path("m.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("magic -d 5", "d=7 or more"),
        ("magic -d 8", "odd"),
        ("magic --scheme binary", "tuned"),
        ("magic --basis x", "does not apply to cultivation"),
        ("magic --decoder aod-bp", "a gap is that of pymatching"),
        ("budget magic -d 7", "no budget"),
        ("threshold magic -d 7 9", "no threshold: its code of d=3 sets its error"),
        ("footprint magic --target 1e-5", "no footprint: its code of d=3 sets its error"),
    ],
)
def test_refusals(command, words, cli):
    assert words in cli(command, status=2).err


def test_rare_sampling_says_why_it_cannot_serve(caplog):
    assert row_of(method="rare", max_shots=1_000).method == "direct"
    assert "no Clifford circuit" in caplog.text


@pytest.mark.slow
def test_at_hopeless_noise_the_advice_is_not_the_decoder_in_use(cli, caplog):
    cli("magic -d 7 -p 0.3 --max-shots 100 --no-plot")
    assert "lower the noise" in caplog.text and "--decoder auto" not in caplog.text
