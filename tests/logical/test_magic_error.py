"""The error of magic states: a preset's sampled value, a given one, or a refusal."""

from pathlib import Path

import pytest
from floor_circuits import PAPER
from samples import encoded

import stim_aod
from stim_aod import Hardware
from stim_aod.algorithm.factory_cultivation import cuts_to_try
from stim_aod.estimators.gap_counts import cuts_by_gap
from stim_aod.hardware.presets import PRESETS
from stim_aod.logical.magic_error import magic_error_of
from stim_aod.logical.sampled_states import SAMPLED_ATTEMPTS

ONE_T = "RX 0; TICK; S[T] 0; TICK"
ROOT = Path(__file__).parents[2]


def unseen_error(experiment):
    """The probability of the faults that flip an observable and no detector."""
    model = experiment.circuit("fused").detector_error_model(approximate_disjoint_errors=True)
    errors = [error for error in model.flattened() if error.type == "error"]
    unseen = [e for e in errors if all(t.is_logical_observable_id() for t in e.targets_copy())]
    return sum(error.args_copy()[0] for error in unseen)


def test_each_presets_value_is_the_one_that_the_study_sampled():
    rows = stim_aod.read_results(ROOT / "docs" / "study" / "cultivation.csv")
    assert len(rows) == len(SAMPLED_ATTEMPTS)
    for stats in rows:
        setting = stats.json_metadata["hardware"], stats.json_metadata.get("layout", "square")
        cuts = cuts_by_gap(stats)
        gaps = {0, 40, *cuts_to_try(cuts)}
        by_gap = {gap: (cuts[gap].kept, cuts[gap].failures.errors) for gap in gaps}
        assert SAMPLED_ATTEMPTS[setting] == (stats.shots, by_gap)
    assert magic_error_of(Hardware.preset("lossy")) == 7e-6  # Its S gates gave 5.8e-6.
    assert all(magic_error_of(Hardware.preset(name)) is not None for name in PRESETS)


def test_an_unchanged_preset_charges_its_value_at_any_distance():
    experiment = encoded(ONE_T, d=7)
    assert unseen_error(experiment) == pytest.approx(2.2e-6)
    assert experiment.metadata["magic_error"] == 2.2e-6
    assert "magic_error" not in encoded("RX 0; TICK; S 0; TICK").metadata


@pytest.mark.parametrize("scale", [0, 0.2, 3])
def test_noise_scale_leaves_it_alone(scale):
    hardware = PAPER.updated(noise_scale=scale, magic_error=1e-3)
    assert unseen_error(encoded(ONE_T, hardware=hardware)) == pytest.approx(1e-3)


@pytest.mark.parametrize("changes", [{"aods": 4, "field_um": 900}, {"t2_us": PAPER.t2_us}])
def test_keys_that_cannot_change_cultivation_keep_the_presets_value(changes):
    assert magic_error_of(PAPER.updated(**changes)) == 2.2e-6


@pytest.mark.parametrize(
    "hardware", [PAPER.updated(noise_scale=0), Hardware.preset("ideal").updated(spacing_um=9)]
)
def test_a_machine_without_noise_has_perfect_states(hardware):
    assert magic_error_of(hardware) == 0


@pytest.mark.parametrize("key", ["t2_us", "transport_error_per_us", "move_error", "reset_loss"])
def test_any_kind_of_noise_makes_it_unknown(key):
    assert magic_error_of(Hardware.preset("ideal").updated(**{key: 0.1})) is None


@pytest.mark.parametrize(
    ("command", "machine"),
    [
        ("compare --set noise_scale=0.2", "--hardware paper --set noise_scale=0.2`"),
        ("budget -p 0.002", "--hardware paper --set one_qubit_error=0.002"),
        ("sweep --out r.csv --vary t2_us 1.49e6 1e6", "--hardware paper --set t2_us=1000000.0`"),
        ("threshold -d 3 5 --hardware mine.toml", "--hardware mine.toml`"),
        ("sensitivity --hardware mine.toml --set t2_us=9", "--hardware mine.toml --set t2_us=9.0`"),
        ("footprint --target 0.1 --hardware mine.toml", "--hardware mine.toml`"),
        ("apply --hardware mine.toml", "--hardware mine.toml`"),
    ],
)
def test_any_other_machine_is_refused_with_the_command_that_samples_it(command, machine, cli):
    Path("mine.toml").write_text('preset = "paper"\nreadout_us = 100')
    Path("t.stim").write_text(ONE_T.replace(";", "\n"))
    name, options = command.split(" ", 1)
    said = cli(f"{name} t.stim --encode {options}", status=2).err
    assert f"`stim-aod magic --layout diamond {machine}" in said


def test_such_a_machine_can_still_be_drawn_and_timed():
    experiment = encoded(ONE_T, hardware=PAPER.updated(t2_us=1e6))
    stim_aod.show(experiment, "t.html")
    assert experiment.movement == encoded(ONE_T).movement


def test_a_file_of_the_last_release_does_not_ask_for_perfect_states():
    stored = Hardware.from_file(ROOT / "tests" / "stored" / "b64473b" / "paper.toml")
    assert stored.magic_error is None
    Path("perfect.toml").write_text(PAPER.updated(magic_error=0).to_toml())
    assert magic_error_of(Hardware.from_file("perfect.toml")) == 0
    Path("edited.toml").write_text(PAPER.to_toml().replace("readout_us = 0.0", "readout_us = 9"))
    assert magic_error_of(Hardware.from_file("edited.toml")) is None


@pytest.mark.slow
def test_questions_that_vary_a_preset_keep_its_value():
    experiment = encoded(ONE_T, hardware="zoned")
    [row] = stim_aod.compare([experiment], max_shots=200).rows
    assert row.metadata["magic_error"] == 2.7e-4 and row.free_rate is not None
    keys = [row.key for row in stim_aod.sensitivity([experiment], max_shots=200).rows]
    assert {"magic_error", "two_qubit_error"} <= set(keys)
