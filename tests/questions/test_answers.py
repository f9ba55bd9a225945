"""`threshold`, `sensitivity` and `gates`, against plain sinter, direct runs and closed forms."""

import csv
import json
import math
import runpy
from pathlib import Path

import numpy as np
import pytest
import sinter
import stim
from matplotlib.figure import Figure
from samples import rate_of

import stim_aod
from stim_aod import Experiment, Hardware, InputError, Interval
from stim_aod.estimators.statistics import per_step

EXAMPLES = Path(__file__).parents[2] / "examples"
NOISY = Hardware.preset("paper").updated(noise_scale=3)
QUICK = {"max_errors": 300, "max_shots": 20_000, "seed": 0}


@pytest.fixture(scope="module")
def table():
    return stim_aod.gates(d=3, layout="diamond", hardware=NOISY.updated(readout_us=100), **QUICK)


def test_a_rate_is_shared_among_steps_that_can_undo_each_other():
    eight_flips = (1 - (1 - 2 * 0.01) ** 8) / 2
    assert per_step(Interval(*[eight_flips] * 3), 8, 1) == pytest.approx([0.01] * 3)
    assert float(Interval(0.2, 0.1, 0.3)) == 0.2


@pytest.mark.slow
def test_the_threshold_is_that_of_a_plain_sinter_scan():
    """Stim's memory has the same noise, but for its idle layers."""
    keys = dict.fromkeys(
        ["one_qubit_error", "two_qubit_error", "reset_error", "readout_error"], 5e-3
    )
    machine = Hardware.preset("ideal").updated(**keys)
    [row] = stim_aod.threshold("surface-memory", d=[3, 5, 7], basis="z", hardware=machine).rows
    names = (
        "after_clifford_depolarization after_reset_flip_probability before_measure_flip_probability"
    )
    ps, rate = [0.009, 0.011, 0.013, 0.015], {}
    for d in 5, 7:
        for p in ps:
            noise = dict.fromkeys(names.split(), p)
            circuit = stim.Circuit.generated(
                "surface_code:rotated_memory_z", distance=d, rounds=d, **noise
            )
            sampler = circuit.compile_detector_sampler(seed=len(rate))
            events, flips = sampler.sample(40_000, separate_observables=True)
            model = circuit.detector_error_model(decompose_errors=True)
            guesses = sinter.predict_observables(dem=model, dets=events, decoder="pymatching")
            rate[d, p] = np.mean(guesses != flips)
    gaps = [math.log(rate[7, p] / rate[5, p]) for p in ps]
    crossing = math.exp(np.interp(0, gaps, np.log(ps))) / 5e-3
    assert row.threshold.low < crossing < row.threshold.high
    assert row.threshold.value == pytest.approx(crossing, rel=0.08)


def test_a_threshold_along_a_time_lies_between_helping_and_not(cli):
    command = "threshold surface-h -d 3 5 --scheme binary --rounds 1 --basis z --key t2_us"
    [row] = json.loads(cli(f"{command} --max-errors 1000 --seed 0 --json").out)
    assert row["threshold_low"] < row["threshold"] < row["threshold_high"] < row["value"]
    assert row["lambda_low"] > 1 and "third" in row["note"]
    for factor in 0.6, 2:
        machine = Hardware.preset("paper").updated(t2_us=factor * row["threshold"])
        small, large = (
            rate_of(Experiment("surface-h", d=d, rounds=1, basis="z", hardware=machine))
            for d in (3, 5)
        )
        assert (large.value < small.value) == (factor > 1)


@pytest.mark.slow
def test_curves_that_do_not_cross_give_no_threshold():
    [row] = stim_aod.threshold("surface-memory", d=[3, 5], key="transfer_error", **QUICK).rows
    assert row.to_dict()["threshold"] is None and "no effect" in row.note
    options = {"d": [3, 5], "key": "one_qubit_error", "hardware": "ideal", "basis": "z"}
    result = stim_aod.threshold("surface-memory", **options, max_shots=500, seed=0)
    assert result.rows[0].threshold is None and "do not cross" in result.rows[0].note
    captions = " ".join(" ".join(each.get_text().split()) for each in stim_aod.plot(result).texts)
    assert "No threshold was found" in captions and "band" not in captions


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"d": 3}, "two or more"),
        ({"key": "pulses"}, "no better"),
        ({"p": 0.1, "key": "p"}, "itself"),
    ],
)
def test_a_threshold_refuses(options, words):
    with pytest.raises(InputError, match=words):
        stim_aod.threshold("surface-memory", **options)


@pytest.mark.slow
def test_gains_are_those_of_direct_runs():
    options = {"d": 3, "rounds": 1, "scheme": "binary"}
    result = stim_aod.sensitivity("surface-h", hardware=NOISY, max_errors=6_000, seed=0, **options)
    gains = {row.key: row.gain for row in result.rows}
    assert list(gains.values()) == sorted(gains.values(), reverse=True)
    assert {"jerk_um_per_us3", "t2_us", "spacing_um"} < gains.keys()
    assert any("members" in each.json_metadata for each in result.stats)
    own = rate_of(Experiment("surface-h", hardware=NOISY, **options), max_errors=20_000)
    for key, value in ("transport_error_per_us", 5e-6), ("jerk_um_per_us3", 16e-5):
        better = Experiment("surface-h", hardware=NOISY.updated(**{key: value}), **options)
        direct = own.value / rate_of(better, max_errors=20_000).value
        assert gains[key].value == pytest.approx(direct, rel=0.06)
    [axes] = stim_aod.plot(result).axes
    assert len(axes.patches) == len(gains)


@pytest.mark.slow
def test_loss_and_whole_channels_count_as_keys():
    options = {"d": 3, "rounds": 1, "hardware": ["lossy", "gemini"], "max_shots": 300}
    result = stim_aod.sensitivity("surface-memory", **options)
    values = {(row.metadata["hardware"], row.key): row.value for row in result.rows}
    assert values["lossy", "two_qubit_loss"] == 5.4e-4 and len(values["gemini", "move_error"]) == 3
    assert "spacing_um cannot be made twice as good" in str(result)


def test_a_gates_time_and_atoms_are_those_of_its_gadget(table):
    rows = {row.gate: row for row in table.rows}
    assert list(rows) == ["idle", "H", "S", "CX", "CZ", "RM"]
    mirror = Experiment("surface-h", layout="diamond", hardware=NOISY).movement.time_us
    assert rows["H"].time_us == pytest.approx(mirror + 100)
    assert [rows[gate].time_us for gate in ("idle", "RM")] == [100, 200]
    assert [row.atoms for row in table.rows] == [17, 21, 17, 34, 42, 17]
    assert "times as often as the sum of its gates" in " ".join(str(table).split())


def test_a_gates_rate_predicts_a_longer_run(table):
    run = stim.Circuit("H 0\nTICK") * 20
    machine = NOISY.updated(readout_us=100)
    sampled = rate_of(stim_aod.LogicalExperiment(run, layout="diamond", hardware=machine))
    predicted = 0.75 * (1 - (1 - table.rows[1].rate.value / 0.75) ** 20)
    assert sampled.value == pytest.approx(predicted, rel=0.2)


@pytest.mark.slow
def test_a_report_is_also_a_frame_a_csv_and_a_panel(table):
    assert list(table.to_pandas().rate) == [row.rate.value for row in table.rows]
    read = list(csv.DictReader(table.to_csv().splitlines()))
    assert [float(row["rate_high"]) for row in read] == [row.rate.high for row in table.rows]
    grid = stim_aod.experiments("surface-h", d=3, p=[0.003, 0.006], scheme="binary", label="=1+1")
    compared = stim_aod.compare(grid, max_shots=500, free_movement=False)
    assert list(compared.to_pandas().p) == [0.003, 0.006] and ",'=1+1," in compared.to_csv()
    for report in table, compared, stim_aod.budget(grid, max_errors=100):
        figure = Figure()
        own, other = figure.subplots(2)
        assert stim_aod.plot(report, ax=own) is figure
        assert own.has_data() and not other.has_data() and len(figure.axes) == 2


def test_the_table_feeds_a_resource_estimator(table):
    pytest.importorskip("qdk.qre")
    example = runpy.run_path(str(EXAMPLES / "resource_estimate.py"))
    [(_, found)] = example["estimates"](table, example["ghz_state"](10), 10)
    rows = {row.gate: row for row in table.rows}
    counts = {"H": 1, "CX": 9, "RM": 10, "idle": 9 + 9 * 8}
    assert found.error == pytest.approx(sum(n * rows[g].rate.value for g, n in counts.items()))
    layers = rows["H"].time_us + 9 * rows["CX"].time_us + rows["RM"].time_us
    assert found.runtime / 1000 == pytest.approx(layers, 1e-4)


@pytest.mark.slow
def test_the_notebook_runs():
    notebook, names = json.loads((EXAMPLES / "machine_to_figure.ipynb").read_text()), {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert Path("figure.pdf").stat().st_size > 5_000
    assert all(axes.has_data() for axes in names["figure"].axes)


@pytest.mark.parametrize("preset", ["lossy", "harvard"])
def test_a_table_is_refused_where_lost_atoms_pile_up(preset):
    with pytest.raises(stim_aod.InputError, match="pile up.*--set loss_check=round"):
        stim_aod.gates(d=3, hardware=preset)
