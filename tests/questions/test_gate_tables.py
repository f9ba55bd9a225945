"""The table of logical gates, and the examples that use reports."""

import csv
import json
from pathlib import Path

import pytest
import stim
from matplotlib.figure import Figure
from samples import rate_of

import stim_aod
from stim_aod import Experiment, Hardware, InputError

EXAMPLES = Path(__file__).parents[2] / "examples"
NOISY = Hardware.preset("paper").updated(noise_scale=3)
QUICK = {"max_errors": 300, "max_shots": 20_000, "seed": 0}


@pytest.fixture(scope="module")
def table():
    return stim_aod.gates(d=3, layout="diamond", hardware=NOISY.updated(readout_us=100), **QUICK)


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


@pytest.mark.slow
def test_the_notebook_runs():
    notebook, names = json.loads((EXAMPLES / "machine_to_figure.ipynb").read_text()), {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert Path("figure.pdf").stat().st_size > 5_000
    assert all(axes.has_data() for axes in names["figure"].axes)


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["lossy", "harvard"])
def test_a_table_is_refused_where_lost_atoms_pile_up(preset):
    with pytest.raises(stim_aod.InputError, match="pile up.*--set loss_check=round"):
        stim_aod.gates(d=3, hardware=preset)


@pytest.mark.slow
def test_gates_refuses_what_would_mislead_or_hang():
    with pytest.raises(InputError, match="turns of a run of H gates cancel"):
        stim_aod.gates(d=3, scheme="binary+lazy")
    with pytest.raises(InputError, match="over the limit.*lower the distance or the rounds$"):
        stim_aod.gates(d=201)


@pytest.mark.slow
def test_swaps_split_no_verdict_and_no_gate_table():
    options = {"d": 3, "hardware": Hardware.preset("lossy").updated(loss_check="swap")}
    grid = stim_aod.experiments(
        "surface-h", scheme="binary", layout=["square", "diamond"], **options
    )
    result = stim_aod.compare(grid, max_shots=500, method="direct", seed=0)
    assert len(result.verdicts) == 1 and all(row.free_rate for row in result.rows)
    assert not stim_aod.gates(layout="diamond", max_shots=100, **options).keys


@pytest.mark.slow
def test_the_gate_table_adds_a_given_state_error_to_the_teleportation():
    hardware = Hardware.preset("ideal").updated(magic_error=0.004)
    table = stim_aod.gates(d=3, hardware=hardware, with_t=True, max_shots=30_000, seed=0)
    assert [row.gate for row in table.rows] == ["idle", "H", "S", "CX", "CZ", "RM", "T"]
    assert table.rows[-1].rate.low < 0.004 < table.rows[-1].rate.high


@pytest.mark.slow
def test_the_gate_table_cultivates_a_state_if_none_is_given():
    hardware = Hardware.preset("paper").updated(t2_us=1e6)
    table = stim_aod.gates(d=3, hardware=hardware, with_t=True, max_shots=20_000, seed=0)
    rows = {row.gate: row for row in table.rows}
    assert rows["T"].rate.low > rows["idle"].rate.high and rows["T"].sizes["state_us"] > 854
    assert any(note.startswith("Cultivation at d=7") for note in table.notes)


@pytest.mark.slow
def test_an_unchanged_preset_brings_its_states_error_and_its_rows_stay_together():
    table = stim_aod.gates(d=3, hardware="zoned", with_t=True, max_shots=200)
    assert table.rows[-1].to_dict()["magic_error"] == 2.7e-4 and not table.keys
    assert "On zoned, magic_error is 0.00027." in table.notes
