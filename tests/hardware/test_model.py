"""Hardware files, and keys that are laid over them."""

import json
from pathlib import Path

import pytest

from stim_aod import Experiment, Hardware, experiments
from stim_aod.hardware.presets import PRESETS

PAPER = Hardware.preset("paper")


@pytest.mark.parametrize("name", PRESETS)
def test_a_printed_preset_reads_back_and_gives_a_source_for_each_value(name, tmp_path):
    text = Hardware.preset(name).to_toml()
    (tmp_path / "mine.toml").write_text(text)
    assert Hardware.from_file(tmp_path / "mine.toml") == Hardware.preset(name)
    values = [line for line in text.splitlines()[2:] if line and not line.startswith("#")]
    marks = "assumption", "ZAC", "arXiv", "bloqade"
    assert all(any(word in v for word in marks) for v in values) and values


def test_a_key_that_is_set_by_name_survives_a_varied_p(cli):
    command = "compare surface-h -d 3 --set readout_error=0.05 --vary p 1e-3 --max-shots 100 --json"
    assert json.loads(cli(command).out)[0]["readout_error"] == 0.05
    [first, _] = experiments(
        "surface-h", d=3, hardware=PAPER.updated(readout_error=0.05), vary={"p": [2e-3]}
    )
    assert (first.hardware.readout_error, first.hardware.reset_error) == (0.05, 2e-3)


def test_a_stored_machine_does_not_pay_for_its_trip_twice(caplog):
    stored = Hardware.from_file(Path(__file__).parents[1] / "stored" / "6041ce3" / "harvard.toml")
    assert "covers the whole trip" in caplog.text
    for hardware in stored, Hardware.preset("harvard"):
        there = Experiment("surface-memory", hardware=hardware, cnot_order="alternating", rounds=1)
        trip_us = there.round_us - there.on(hardware.updated(readout_zone_um=0)).round_us
        assert trip_us == pytest.approx(2570)
