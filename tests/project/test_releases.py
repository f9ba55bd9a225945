"""Files that earlier releases wrote open whole, and mean what they meant.

Each folder of `tests/stored` is named after the commit of the release that wrote its files.
"""

import inspect
import json
import math
import shutil
import tomllib
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest
import sinter
from oracles import EVERY_NOISE

import stim_aod
from stim_aod import Budget, Comparison, Crossover, Experiment, Hardware, Schedule
from stim_aod.cli.parser import build_parser
from stim_aod.experiment.identity import REVISION

STORED = Path(__file__).parents[1] / "stored"
FIRST = STORED / "1ac25c3"
SECOND = STORED / "f83a46c"
THIRD = STORED / "6041ce3"
FOURTH = STORED / "bbd6c9a"
FIFTH = STORED / "b64473b"

FIRST_REPORTS = json.loads((FIRST / "reports.json").read_text())
SCHEDULES = sorted({path.stem for path in FIRST.glob("*.json")} - {"reports"})
# What the fifth release made of every stored result file, and of each gadget's error model.
GROUPS = json.loads((FIFTH / "groups.json").read_text())
MODELS = json.loads((FIFTH / "models.json").read_text())


def stored_name(path):
    return path.relative_to(STORED).as_posix()


def report_of(path):
    kind = Budget if "budget" in path.name else Crossover if "cross" in path.name else Comparison
    return kind.from_file(path)


def assert_same_figures(new, old):
    """Each old row is among the new ones, in its place. The words of a verdict may change."""
    for new_row, old_row in zip(new, old, strict=True):
        for key in old_row.keys() - {"verdict"}:
            expected = old_row[key]
            if isinstance(expected, float):
                expected = pytest.approx(expected, rel=1e-9, abs=0)
            assert new_row[key] == expected, key


@pytest.mark.parametrize("gadget", SCHEDULES)
def test_a_schedule_still_performs_its_gate(gadget):
    schedule = Schedule.from_file(FIRST / f"{gadget}.json")
    assert schedule.to_json() == (FIRST / f"{gadget}.json").read_text()
    circuit = Experiment(gadget, scheme=schedule, hardware="ideal", rounds=1).circuit("fused")
    assert not circuit.compile_detector_sampler().sample(64, append_observables=True).any()


@pytest.mark.parametrize("release", [THIRD, FIFTH], ids=stored_name)
def test_a_schedule_with_rounds_still_turns_a_patch(release):
    schedule = Schedule.from_file(release / "turn.json")
    assert schedule.to_json() == (release / "turn.json").read_text()
    assert len(Experiment("surface-h", scheme=schedule).circuit().shortest_graphlike_error()) == 3


@pytest.mark.parametrize("path", sorted(STORED.glob("*/*.toml")), ids=stored_name)
def test_a_hardware_file_keeps_every_value_that_it_holds(path):
    written = tomllib.loads(path.read_text())
    hardware = Hardware.from_file(path)
    if written.get("magic_error") == 0:  # That is how release 1.4 wrote that it was not set.
        written["magic_error"] = None
    for key in written.keys() - {"version", "preset"}:
        value = getattr(hardware, key)
        assert (list(value) if isinstance(value, tuple) else value) == written[key], key


@pytest.mark.parametrize("case", MODELS)
def test_the_old_settings_give_the_old_error_model(case):
    """The changelog says which settings bring back the behaviour of 1.4."""
    gadget, basis, machine = case.split()
    hardware = EVERY_NOISE if machine == "every" else Hardware.preset(machine)
    hardware = hardware.updated(side_steps="off", ancilla_path="hops")
    circuit = Experiment(gadget, basis=basis, hardware=hardware, rounds=2).circuit("fused")
    model = circuit.detector_error_model(approximate_disjoint_errors=True).flattened()
    expected_faults = math.fsum(error.args_copy()[0] for error in model if error.type == "error")
    assert [model.num_detectors, expected_faults] == pytest.approx(MODELS[case], rel=1e-4)


@pytest.mark.parametrize("name", FIRST_REPORTS)
def test_results_of_the_first_release_give_the_same_figures(name):
    rows = json.loads(report_of(FIRST / f"{Path(name).stem}.csv").to_json())
    assert_same_figures(rows, FIRST_REPORTS[name])


@pytest.mark.parametrize(
    "path", [*sorted(SECOND.glob("*.csv")), *sorted(THIRD.glob("*.csv"))], ids=stored_name
)
def test_lossy_rare_and_logical_results_give_the_same_rates(path):
    rows = json.loads(report_of(path).to_json())
    for old in json.loads(path.with_suffix(".json").read_text()):
        [new] = (row for row in rows if row["scheme"] == old["scheme"])
        for key in "rate", "rate_low", "rate_high":
            assert new[key] == pytest.approx(old[key])


@pytest.mark.parametrize(
    "path", [FOURTH / "diamonds.csv", *sorted(FIFTH.glob("*.csv"))], ids=stored_name
)
def test_later_results_give_the_same_figures(path):
    rows = json.loads(report_of(path).to_json())
    assert_same_figures(rows, json.loads(path.with_suffix(".json").read_text()))


@pytest.mark.parametrize("name", GROUPS)
def test_stored_rows_are_ranked_in_the_groups_that_they_had(name):
    verdicts = Comparison.from_file(STORED / name).verdicts
    assert [sorted([verdict.leader, *verdict.ratios]) for verdict in verdicts] == GROUPS[name]


@pytest.mark.parametrize("name", GROUPS)
def test_this_release_has_a_higher_revision_than_any_stored_row(name):
    for stats in stim_aod.read_results(STORED / name):
        assert stats.json_metadata.get("revision", 1) < REVISION


@pytest.mark.parametrize(
    ("name", "ask"),
    [("direct", stim_aod.sweep), ("reweighted", stim_aod.compare), ("budget", stim_aod.budget)],
)
def test_rows_of_another_revision_are_kept_but_neither_resumed_nor_ranked(name, ask, tmp_path):
    path = shutil.copy(FIRST / f"{name}.csv", tmp_path)
    before = stim_aod.read_results(path)
    hardware = Hardware.preset("zoned").updated(side_steps="off")
    grid = stim_aod.experiments("surface-h", d=3, hardware=hardware)
    ask(grid, out=path, max_shots=2_000, max_errors=10**9, seed=0)
    after = stim_aod.read_results(path)
    assert after[: len(before)] == before
    assert {stats.shots for stats in after[len(before) :]} == {2_000}
    old, new = sorted(Comparison(after).verdicts, key=lambda v: v.setting.get("revision", 1))
    assert "revision" not in old.setting and new.setting["revision"] == REVISION
    assert len(old.ratios) == len(new.ratios) == 1


def test_a_rare_batch_without_a_failure_opens_but_a_stripped_total_does_not(tmp_path):
    proposed = stim_aod.read_results(SECOND / "rare.csv")[0]
    quiet = replace(proposed, shots=40, discards=40, custom_counts=Counter())
    stripped = replace(proposed, shots=6_000, discards=6_000, custom_counts=Counter())
    path = tmp_path / "planted.csv"
    path.write_text(f"{sinter.CSV_HEADER}\n{quiet.to_csv_line()}\n{proposed.to_csv_line()}\n")
    [total] = stim_aod.read_results(path)
    assert (total.shots, total.custom_counts) == (proposed.shots + 40, proposed.custom_counts)
    path.write_text(f"{sinter.CSV_HEADER}\n{stripped.to_csv_line()}\n")
    with pytest.raises(stim_aod.InputError, match="custom_counts cell is empty"):
        stim_aod.read_results(path)


@pytest.mark.parametrize("release", [THIRD, FOURTH, FIFTH], ids=stored_name)
def test_every_released_name_argument_and_flag_remains(release):
    released = json.loads((release / "interface.json").read_text())
    [commands] = [action.choices for action in build_parser()._actions if action.choices]
    for command, flags in released["flags"].items():
        removed = set() if command in ("circuit", "apply") else {"--form"}  # See the changelog.
        assert set(flags) - removed <= set(commands[command]._option_string_actions)
    for name, old in released["api"].items():
        assert set(old["members"]) <= set(dir(getattr(stim_aod, name))), name
        if old["parameters"]:
            parameters = inspect.signature(getattr(stim_aod, name)).parameters
            assert [key for key in parameters if key in old["parameters"]] == old["parameters"]
