"""The presets against their sources, and Harvard's memory against its experiment."""

import json
import math

import numpy as np
import pytest
from samples import rate_of, totals

import stim_aod
from stim_aod import Experiment, Hardware
from stim_aod.hardware.presets import PRESETS

HARVARD = Hardware.preset("harvard")
NO_LOSS = dict.fromkeys(["two_qubit_loss", "lone_atom_loss", "reset_loss", "readout_loss"], 0)


def memory(d=5, basis="z", hardware=HARVARD, rounds=4):
    options = {"rounds": rounds, "basis": basis, "hardware": hardware, "cnot_order": "alternating"}
    return Experiment("surface-memory", d=d, **options)


def test_presets_reproduce_their_sources():
    assert Hardware.preset("paper").stroke_us(55 / 5) == pytest.approx(200, rel=0.02)
    assert Hardware.preset("zoned").stroke_us(9) == pytest.approx(math.sqrt(27 / 0.00275))


def test_harvards_round_has_its_time_and_its_noise():
    """The figures are those of one round of their circuit, on 25 data atoms and 24 ancillas."""
    assert memory().round_us == pytest.approx(4450, rel=0.05)
    found = totals(memory(rounds=8).circuit())
    found.subtract(totals(memory().circuit()))
    lone = 4 * 49 - 2 * 80
    for tags, expected in {
        ("gate",): 80 * 2.2e-3 + lone * 1.1e-3 + 4 * 49 * 1e-3,
        ("idle",): 4450 * 49 * 7e-7,
        ("transport",): (8 * 195 + 2 * 400) * 24 * (2e-6 - 7e-7),  # While the ancillas travel.
        ("reset",): 24 * 3e-3,
        ("readout",): 24 * 5e-3,
        ("loss:gate",): 4 * 49 * 1.83e-3,
        ("loss:reset",): 24 * 1.1e-2,
        ("loss:readout",): 24 * 6e-3,
        ("loss:vacuum",): 49 * 4450 * 9e-8,
    }.items():
        assert sum(found[tag] for tag in tags) / 4 == pytest.approx(expected, rel=0.1), tags


@pytest.mark.slow
@pytest.mark.parametrize(("d", "measured", "distance"), [(3, 1.33e-2, 2), (5, 0.62e-2, 3)])
def test_harvards_memory_fails_as_they_measured(d, measured, distance):
    """The mean of both bases, as they give it. The sampling error is about 2%."""
    rate = np.mean([rate_of(memory(d, basis), max_errors=1_200).value for basis in "xz"])
    assert (1 - (1 - 2 * rate) ** 0.25) / 2 == pytest.approx(measured, rel=0.15)
    assert len(memory(d).circuit("fused").shortest_graphlike_error()) == distance


@pytest.mark.parametrize("name", ["gemini", "harvard"])
def test_a_preset_survives_its_file_and_gives_each_source(name, tmp_path):
    (tmp_path / "h.toml").write_text(Hardware.preset(name).to_toml())
    assert Hardware.from_file(tmp_path / "h.toml") == Hardware.preset(name)
    assert all(source for _, source in PRESETS[name].values())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["gemini", "harvard"])
def test_budgets_and_rare_shots_on_real_machines(name, caplog):
    caplog.set_level("INFO", "stim_aod")
    hardware = Hardware.preset(name).updated(noise_scale=0.3)
    experiment = Experiment("surface-h", rounds=1, hardware=hardware)
    [row] = stim_aod.budget([experiment], max_errors=1500, method="direct", seed=0).rows
    assert {"gemini": {"move", "bystander"}, "harvard": {"loss_reset", "loss_gate"}}[name] < set(
        row.shares
    )
    assert row.rate.value == pytest.approx(rate_of(experiment).value, rel=0.12)
    assert "second order" in caplog.text  # Both have a PAULI_CHANNEL_2 of several outcomes.
    experiment = experiment.on(hardware.updated(**NO_LOSS, lifetime_us="inf"))
    assert rate_of(experiment, "rare").value == pytest.approx(rate_of(experiment).value, rel=0.12)


@pytest.mark.slow
def test_several_machines_stand_side_by_side(cli):
    options = "-d 3 5 --rounds 1 --shots 300 --vary move_error 0 [1e-4,1e-4,3e-4] --out r.csv"
    rows = json.loads(cli(f"compare --hardware paper,gemini surface-h {options} --json").out)
    assert len(rows) == 16 and {row["hardware"] for row in rows} == {"paper", "gemini"}
    assert {"paper", "gemini"} < {axes.get_title() for axes in stim_aod.plot("r.csv").axes}
