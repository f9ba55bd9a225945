"""Files that earlier releases wrote open whole, resume, and mean what they meant."""

import hashlib
import inspect
import json
import re
import shutil
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest
import sinter
import stim
from oracles import EVERY_NOISE

import stim_aod
from stim_aod import Budget, Comparison, Crossover, Experiment, Hardware, Schedule
from stim_aod.cli.parser import build_parser

STORED = Path(__file__).parents[1] / "stored" / "1ac25c3"
CIRCUITS = json.loads((STORED / "circuits.json").read_text())
REPORTS = json.loads((STORED / "reports.json").read_text())
# Free movement stops when the schemes are done. One worker samples it first, and so in full.
IN_FULL = {"max_errors": 10**9, "workers": 1}
SCHEDULES = sorted({path.stem for path in STORED.glob("*.json")} - {"circuits", "reports"})


@pytest.mark.parametrize("gadget", SCHEDULES)
def test_a_schedule_still_performs_its_gate(gadget):
    schedule = Schedule.from_file(STORED / f"{gadget}.json")
    assert schedule.to_json() == (STORED / f"{gadget}.json").read_text()
    circuit = Experiment(gadget, scheme=schedule, hardware="ideal", rounds=1).circuit("fused")
    assert not circuit.compile_detector_sampler().sample(64, append_observables=True).any()


@pytest.mark.parametrize("name", ["paper", "zoned", "uniform", "ideal"])
def test_a_hardware_file_is_still_its_preset(name):
    assert Hardware.from_file(STORED / f"{name}.toml") == Hardware.preset(name)


@pytest.mark.parametrize("case", CIRCUITS)
def test_a_circuit_is_unchanged_unless_its_revision_says_so(case):
    gadget, basis, machine = case.split()
    hardware = EVERY_NOISE if machine == "every" else machine
    experiment = Experiment(gadget, basis=basis, hardware=hardware, rounds=3)
    digest = hashlib.sha256(str(experiment.circuit("fused")).encode()).hexdigest()[:12]
    assert (digest == CIRCUITS[case]) == ("revision" not in experiment.metadata)


@pytest.mark.parametrize("name", REPORTS)
def test_results_give_the_same_figures(name):
    kind = Budget if "budget" in name else Crossover if "crossover" in name else Comparison
    rows = json.loads(kind.from_file(STORED / f"{Path(name).stem}.csv").to_json())
    for new, old in zip(rows, REPORTS[name], strict=True):
        if "verdict" in new:  # It now also names the schemes that were compared.
            new["verdict"] = re.sub(" among [^:]*", "", new["verdict"])
        assert {key: new[key] for key in old} == {
            key: pytest.approx(v, rel=1e-9) if isinstance(v, float) else v for key, v in old.items()
        }


@pytest.mark.parametrize(
    ("name", "ask", "options"),
    [
        ("direct", stim_aod.sweep, {}),
        ("reweighted", stim_aod.compare, {}),
        ("budget", stim_aod.budget, {}),
    ],
)
def test_results_resume(name, ask, options, tmp_path):
    path = shutil.copy(STORED / f"{name}.csv", tmp_path)
    before = stim_aod.read_results(path)
    grid = stim_aod.experiments("surface-h", d=3, hardware="zoned")
    ask(grid, out=path, max_shots=50_000, **IN_FULL, **options)
    after = stim_aod.read_results(path)
    assert [(s.strong_id, s.shots) for s in after] == [(s.strong_id, 50_000) for s in before]


SECOND = STORED.with_name("f83a46c")


@pytest.mark.parametrize("name", ["lossy", "rare", "rare-budget"])
def test_lossy_and_rare_results_give_the_same_figures(name):
    kind = Budget if "budget" in name else Comparison
    rows = json.loads(kind.from_file(SECOND / f"{name}.csv").to_json())
    for old in json.loads((SECOND / f"{name}.json").read_text()):
        [new] = (row for row in rows if row["scheme"] == old["scheme"])
        for key in "rate", "rate_low", "rate_high":
            assert new[key] == pytest.approx(old[key])


def test_a_lossy_hardware_file_is_still_its_preset():
    assert Hardware.from_file(SECOND / "lossy.toml") == Hardware.preset("lossy")


def test_rare_results_resume(tmp_path):
    path = shutil.copy(SECOND / "rare.csv", tmp_path)
    before = {each.strong_id for each in stim_aod.read_results(path)}
    grid = stim_aod.experiments("surface-h", d=5)
    stim_aod.compare(grid, method="rare", out=path, max_shots=6_000, **IN_FULL)
    after = {each.strong_id: each.shots for each in stim_aod.read_results(path)}
    assert {after[each] for each in before} == {6_000}


def test_a_rare_batch_without_a_failure_opens_but_a_stripped_total_does_not(tmp_path):
    [proposed] = stim_aod.compare(
        [Experiment("surface-h")],
        method="rare",
        max_shots=6_000,
        max_errors=10**6,
        free_movement=False,
    ).stats
    quiet, stripped = (
        replace(proposed, shots=n, discards=n, custom_counts=Counter()) for n in (40, 6_000)
    )
    path = tmp_path / "planted.csv"
    path.write_text(f"{sinter.CSV_HEADER}\n{quiet.to_csv_line()}\n{proposed.to_csv_line()}\n")
    [total] = stim_aod.read_results(path)
    assert (total.shots, total.custom_counts) == (proposed.shots + 40, proposed.custom_counts)
    path.write_text(f"{sinter.CSV_HEADER}\n{stripped.to_csv_line()}\n")
    with pytest.raises(stim_aod.InputError, match="custom_counts cell is empty"):
        stim_aod.read_results(path)


THIRD = STORED.with_name("6041ce3")
FOURTH = STORED.with_name("bbd6c9a")


@pytest.mark.parametrize("release", [THIRD, FOURTH], ids=lambda path: path.name)
def test_every_released_name_argument_and_flag_remains(release):
    released = json.loads((release / "interface.json").read_text())
    [commands] = [action.choices for action in build_parser()._actions if action.choices]
    for command, flags in released["flags"].items():
        assert set(flags) <= set(commands[command]._option_string_actions)
    for name, old in released["api"].items():
        assert set(old["members"]) <= set(dir(getattr(stim_aod, name))), name
        if old["parameters"]:
            parameters = inspect.signature(getattr(stim_aod, name)).parameters
            assert [each for each in parameters if each in old["parameters"]] == old["parameters"]


@pytest.mark.parametrize("name", ["logical", "lossy"])
def test_logical_and_lossy_results_keep_their_figures_and_resume(name, tmp_path):
    path = shutil.copy(THIRD / f"{name}.csv", tmp_path)
    rates = {row.scheme: row.rate for row in Comparison.from_file(path).rows}
    for old in json.loads((THIRD / f"{name}.json").read_text()):
        assert rates[old["scheme"]] == pytest.approx(
            (old["rate"], old["rate_low"], old["rate_high"])
        )
    if name == "logical":
        circuit = stim.Circuit("H 0\nCX 0 1\nTICK")
        grid, method = stim_aod.experiments(circuit, encode=True, d=3, scheme="binary"), "rare"
    else:
        grid, method = (
            stim_aod.experiments("surface-h", d=3, rounds=1, hardware="lossy"),
            "reweight",
        )
    before = {each.strong_id for each in stim_aod.read_results(path)}
    stim_aod.compare(grid, method=method, out=path, max_shots=3_000, **IN_FULL)
    after = {each.strong_id: each.shots for each in stim_aod.read_results(path)}
    assert {after[each] for each in before} == {3_000}


def test_a_schedule_with_rounds_and_a_second_aod_still_turns_a_patch():
    schedule = Schedule.from_file(THIRD / "turn.json")
    assert schedule.to_json() == (THIRD / "turn.json").read_text()
    assert len(Experiment("surface-h", scheme=schedule).circuit().shortest_graphlike_error()) == 3


def test_a_hardware_file_without_the_keys_of_floors_is_still_its_preset():
    assert Hardware.from_file(FOURTH / "gemini.toml") == Hardware.preset("gemini")


def test_diamonds_keep_their_figures_and_resume_but_a_fold_without_swaps_is_kept_apart(tmp_path):
    path = shutil.copy(FOURTH / "diamonds.csv", tmp_path)
    rows = json.loads(Comparison.from_file(path).to_json())
    for new, old in zip(rows, json.loads((FOURTH / "diamonds.json").read_text()), strict=True):
        assert {key: new[key] for key in old} == old
    options, swapping = (
        {"d": 3, "scheme": "binary"},
        Hardware.preset("lossy").updated(loss_check="swap"),
    )
    layouts = ["square", "diamond"]
    grid = stim_aod.experiments("surface-h", rounds=1, layout=layouts, hardware="gemini", **options)
    logical = stim.Circuit("H 0\nTICK\nCX 0 1\nTICK")
    grid.append(stim_aod.LogicalExperiment(logical, layout="diamond", **options))
    grid.append(Experiment("surface-s", rounds=1, hardware=swapping, **options))
    stim_aod.sweep(grid, out=path, max_shots=1_500, max_errors=10**9)
    after = [(each.json_metadata["gadget"], each.shots) for each in stim_aod.read_results(path)]
    assert len(after) == 5 and [gadget for gadget, shots in after if shots == 1_000] == [
        "surface-s"
    ]
