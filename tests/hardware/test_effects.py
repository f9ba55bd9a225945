"""Every setting has its effect, or a warning says why it has none."""

from pathlib import Path

import pytest
import stim

import stim_aod
from stim_aod import Experiment, Hardware, InputError, apply
from stim_aod.hardware.loss import loses_atoms
from stim_aod.hardware.model import KEYS
from stim_aod.hardware.presets import HEATING_KEYS, PRESETS

GATES_ONLY = "one_qubit_error = 1e-3\ntwo_qubit_error = 1e-3\nreset_error = 0\nreadout_error = 0\n"
IDEAL = Hardware.preset("ideal")
LAWS = {"acceleration_um_per_us2": "constant-acceleration", "speed_um_per_us": "constant-speed"}
BUSY = Hardware.preset("paper").updated(
    acceleration_um_per_us2=0.01,
    speed_um_per_us=0.5,
    readout_loss=1e-3,
    loss_check="round",
    trap_frequency_khz=20,
    zero_point_um=0.038,
    trap_depth_quanta=50,
)
OTHER_VALUES = {
    "motion": "minimum-jerk",
    "p": 0.002,
    "loss_check": "round",
    "recooling": "round",
    "side_steps": "on",
    "pulses": "global",
    "basis_changes": "gates",
    "echoes": 2,
    "aods": 2,
    "field_um": None,
    "ancilla_path": "hops",
    "move_error_per": "move",
    "zone_speed_um_per_us": 0.1,
}
NEEDS = {
    **dict.fromkeys(["lone_atom_error", "lone_atom_loss", "pair_um"], {"pulses": "global"}),
    **{key: {"motion": law} for key, law in LAWS.items()},
    **dict.fromkeys(["zone_speed_um_per_us", "zone_wait_us"], {"readout_zone_um": 100}),
    "ancilla_path": {"pulses": "global"},
    "move_error_per": {"move_error": 1e-3, "side_steps": "on"},
    "loss_check": {"loss_check": "readout"},
}
# These keys act on compilers' moves, on T gates and on floors, and are tested with those.
TESTED_ELSEWHERE = {"reaction_us", "blockade_um", "magic_error", "aods", "field_um"}
BYSTANDER = "QUBIT_COORDS(0, 4) 2\nX 2"
FAR_GATE = "QUBIT_COORDS(0, 0) 0\nQUBIT_COORDS(5, 0) 1\nX_ERROR(0.1) 0\nCZ 0 1\nM 0\nTICK"


def changed(hardware, key):
    if key in OTHER_VALUES:
        if getattr(hardware, key, None) == OTHER_VALUES[key]:
            return None
        return hardware.updated(**{key: OTHER_VALUES[key]})
    now = getattr(hardware, key)
    if key in HEATING_KEYS and now is None:
        return None
    if isinstance(now, tuple):
        return hardware.updated(**{key: [1.25 * each for each in now]})
    value = 1e6 if now == float("inf") else now * 1.25 if now else 0.004
    value = 40 if key.endswith("_us") and "per" not in key and not now else value
    if key == "t1_us" and hardware.t2_us > 2 * value:
        return None
    return hardware.updated(**{key: value})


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


def test_a_list_that_is_no_set_of_independent_flips_is_named(caplog):
    Experiment("surface-h", hardware=IDEAL.updated(move_error=[1e-2, 0, 1e-2])).circuit()
    assert "move_error is no set of independent flips" in caplog.text


@pytest.mark.parametrize("key", sorted(set(KEYS) - TESTED_ELSEWHERE))
def test_every_key_changes_a_circuit_and_its_identity(key):
    hardware = BUSY.updated(**NEEDS.get(key, {}))
    gadget = "surface-h" if key == "ancilla_path" else "toric-cnot"
    first, second = (Experiment(gadget, hardware=h) for h in (hardware, changed(hardware, key)))
    assert first.circuit("fused") != second.circuit("fused")
    assert first.metadata != second.metadata


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(
    "subject",
    [
        pytest.param("surface-h", marks=pytest.mark.slow),
        pytest.param("surface-memory", marks=pytest.mark.slow),
        "own",
    ],
)
def test_a_key_is_warned_of_exactly_when_it_changes_nothing(preset, subject, caplog):
    def circuit(hardware):
        if subject == "own":
            found = apply(stim.Circuit(f"{BYSTANDER}\n{FAR_GATE}"), hardware=hardware)
        else:
            found = Experiment(subject, rounds=1, hardware=hardware).circuit()
        noise = [
            each for each in found if any(each.gate_args_copy()) and each.tag or each.name == "M"
        ]
        checks = sum(each.name == "HERALDED_ERASE" for each in found) if loses_atoms(base) else 0
        return noise, checks

    base = Hardware.preset(preset).updated(jerk_um_per_us3=8e-5)
    plain = circuit(base)
    inert, warned = set(), set()
    # Whether these keys matter depends on where the atoms stand, so they are not warned of.
    for key in set(KEYS) - {"side_steps", *(["blockade_um"] if base.pulses == "global" else [])}:
        if (hardware := changed(base, key)) is not None:
            caplog.clear()
            if circuit(hardware) == plain:
                inert.add(key)
            if any(message.startswith(f"{key} has no effect") for message in caplog.messages):
                warned.add(key)
    assert inert == warned


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("circuit surface-h --hardware speed.toml", "set motion=constant-speed"),
        (
            "sweep surface-h -d 3 --vary speed_um_per_us 1 2 --max-shots 9",
            "motion is constant-jerk",
        ),
        ("hardware speed.toml", "motion"),
        ("circuit surface-h --hardware bare.toml", "names no preset"),
        ("apply noisy.stim --gate-noise", "noise of its own"),
        ("circuit surface-h --set t2_us=1e5 --set t2_us=1e6", "twice"),
        ("schedule rotate --size 3 --hardware zoned", "no effect"),
    ],
)
def test_warnings(command, words, cli, caplog):
    Path("speed.toml").write_text('preset = "paper"\nspeed_um_per_us = 0.01')
    Path("bare.toml").write_text("t2_us = 5e5")
    Path("noisy.stim").write_text(FAR_GATE)
    cli(command)
    assert sum(words in message for message in caplog.messages) == 1


@pytest.mark.slow
def test_the_usual_commands_warn_of_nothing(cli, caplog):
    cli("circuit surface-s --hardware zoned --set t2_us=1e6")
    cli("compare surface-h -d 3 --max-errors 200 --no-plot")
    assert not caplog.messages
