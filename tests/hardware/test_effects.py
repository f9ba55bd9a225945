from pathlib import Path

import pytest

import stim_aod
from stim_aod import Experiment, Hardware, InputError

GATES_ONLY = "one_qubit_error = 1e-3\ntwo_qubit_error = 1e-3\nreset_error = 0\nreadout_error = 0\n"


@pytest.mark.parametrize("text", [GATES_ONLY, "p = 1e-3", GATES_ONLY + "transfer_us = 20"])
@pytest.mark.parametrize("command", ["compare", "sweep", "budget"])
def test_a_file_with_no_preset_and_free_moves_opens_but_is_not_sampled(command, text, cli):
    Path("mine.toml").write_text(text)
    assert Hardware.from_file("mine.toml").two_qubit_error == 1e-3
    said = cli(f"{command} surface-h -d 3 --hardware mine.toml", status=2).err
    assert "mine.toml names no preset and gives movement no noise" in said


@pytest.mark.parametrize(
    ("line", "changes"),
    [('preset = "ideal"', {}), ("t2_us = 1e6", {}), ("", {"transfer_error": 1e-4})],
)
def test_a_preset_or_any_noise_of_movement_lets_it_be_sampled(line, changes):
    Path("mine.toml").write_text(GATES_ONLY + line)
    hardware = Hardware.from_file("mine.toml").updated(**changes)
    result = stim_aod.compare([Experiment("surface-h", hardware=hardware)], max_shots=200)
    assert result.rows[0].shots > 0


def test_the_old_defaults_in_a_stored_file_mean_what_they_say_and_are_not_warned_of(caplog):
    Path("old.toml").write_text('preset = "paper"\nside_steps = "off"\nancilla_path = "hops"')
    stored = Hardware.from_file("old.toml")
    Experiment("surface-memory", hardware=stored).circuit()
    assert not caplog.messages
    mirror = Experiment("surface-h", d=5, layout="diamond", hardware=stored)
    strokes_us = sum(stored.stroke_us(stroke.length) for stroke in mirror.schedule.strokes)
    assert mirror.movement.time_us == pytest.approx(strokes_us)
    pulsed = Experiment("surface-memory", hardware=stored.updated(pulses="global"))
    assert pulsed.round_movement.strokes >= 8  # Two hops for each layer, where a tour has six legs.
    with pytest.raises(InputError, match="overlap"):
        stored.updated(side_steps="sideways")
