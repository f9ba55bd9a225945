"""The search for the least distance that reaches a target."""

import json
from pathlib import Path

import pytest
import stim
from samples import BRICKWORK

import stim_aod
from stim_aod import Hardware


@pytest.mark.slow
def test_the_footprint_is_sampled_with_the_distance_below(cli):
    command = "footprint surface-memory --target 3e-6 --rounds 2 --basis z --seed 0 --out f.csv"
    [row] = json.loads(cli(f"{command} --json").out)
    sampled = {each["d"]: each for each in row["sampled"]}
    assert row["rate_high"] < 3e-6 < sampled[row["d"] - 2]["rate_high"] and row["scheme"] == "none"
    assert row["atoms"] == 2 * row["d"] ** 2 - 1
    assert row["lambda"] == pytest.approx(sampled[row["d"] - 2]["rate"] / row["rate"])
    shots = sum(each.shots for each in stim_aod.read_results("f.csv"))
    assert "Lambda" in cli(f"{command} --plot f.png").out and Path("f.png").exists()
    assert sum(each.shots for each in stim_aod.read_results("f.csv")) == shots


def test_a_footprint_says_why_there_is_none():
    options = {"target": 1e-9, "scheme": "binary", "seed": 0, "max_d": 5}
    [short] = stim_aod.footprint("surface-h", **options).rows
    assert short.d is short.to_dict()["atoms"] is None
    assert "no distance up to 5" in short.note and list(short.rates) == [3, 5]


def test_a_footprint_that_is_asked_to_extrapolate_still_samples_its_answer(caplog):
    result = stim_aod.footprint("surface-memory", target=1e-3, method="extrapolate", seed=0)
    assert result.rows[0].d and all(stats.shots for stats in result.stats)
    assert "extrapolate is the same as auto" in caplog.text


def test_past_the_threshold_the_search_stops():
    noisy = Hardware.preset("paper").updated(p=0.012)
    [row] = stim_aod.footprint(
        "surface-memory", target=1e-9, hardware=noisy, seed=0, precision=0.05
    ).rows
    assert "distance stops helping" in row.note and max(row.rates) < 15


def test_the_footprint_of_a_logical_circuit_has_its_atoms_and_time():
    circuit = stim.Circuit("H 0\nTICK\nI 1")
    result = stim_aod.footprint(
        circuit, encode=True, scheme="block", layout="square", target=0.05, seed=0
    )
    [row] = result.rows
    assert (row.d, row.atoms, row.time_us) == (3, 34, pytest.approx(915.8, abs=0.1))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("surface-h --target 0", "target must be"),
        ("surface-h --target 1e-9 -d 5", "does not apply"),
        ("surface-h --target 1e-9 --max-d 1", "max_d must be"),
        (f"{BRICKWORK} --target 1e-9", "pass --encode"),
    ],
)
def test_bad_questions_are_refused(words, message, cli):
    assert message in cli(f"footprint {words}", status=2).err


def test_a_target_under_the_magic_states_error_ends_the_search_at_once():
    one_t_gate = stim.Circuit("RX 0\nTICK\nS[T] 0")
    hardware = stim_aod.Hardware.preset("paper").updated(magic_error=1e-3)
    options = {"encode": True, "scheme": "binary", "hardware": hardware, "max_shots": 200}
    [row] = stim_aod.footprint(one_t_gate, target=1e-4, **options).rows
    assert row.d is None and list(row.rates) == [3]
    assert "magic states alone make 1.0e-03 of the shots fail" in row.note
