"""An estimate's table, records and plot, from rows that are written here."""

import json

import pytest
from matplotlib.figure import Figure

import stim_aod
from stim_aod import Estimate, EstimateRow, Interval

CIRCUIT = {"qubits": 16, "t_count": 1_432, "layers": 911}
DESIGN_KEYS = {"d", "layout", "scheme", "floor", "width_um", "height_um", "duration_us"}
KEYS_OF_SHOTS = {
    *("sampled_d", "rate", "rate_low", "rate_high", "error_gates", "error_magic"),
    *("atoms_factories", "factories", "factory"),
}


def sizes(hardware="paper", d=13, **changes):
    design = {"layout": "diamond", "scheme": "two-sided+hold", "floor": "6x4"}
    costs = {"width_um": 812.2, "height_um": 603.0, "duration_us": 2.1e5 * d}
    atoms = {"atoms": 48 * d * d, "atoms_patches": 48 * d * d}
    return EstimateRow(hardware=hardware, d=d, **CIRCUIT, **design, **(costs | atoms | changes))


def sampled(hardware="paper", d=13, rate=4e-3):
    return sizes(
        hardware,
        d,
        sampled_d=(5, 7, 9),
        rate=Interval(rate, rate / 2, rate * 2),
        error_gates=rate / 2,
        error_magic=rate * 3 / 8,
        error_synthesis=rate / 8,
        atoms=48 * d * d + 4_000,
        atoms_factories=4_000,
        factories=22,
        factory="cultivation",
    )


def cells(estimate, label):
    [line] = (line for line in str(estimate).splitlines() if line.strip().startswith(f"{label}  "))
    return [cell.strip() for cell in line.split("  ") if cell.strip()][1:]


@pytest.mark.parametrize(
    ("rate", "meets", "word"),
    [(4e-3, True, "yes"), (6e-3, False, "not resolved"), (3e-2, False, "no")],
)
def test_only_a_whole_interval_meets_the_target(rate, meets, word):
    estimate = Estimate([sampled(rate=rate)], target=0.01)
    assert estimate.rows[0].meets_target is meets
    assert cells(estimate, "meets the target") == [word]
    assert Estimate([sampled(rate=rate)]).rows[0].meets_target is None


def test_an_interval_is_rounded_outwards():
    estimate = Estimate([sampled(rate=5.02e-3)], target=0.01)
    assert cells(estimate, "95% interval") == ["[2.5e-03, 1.1e-02]"]


def test_the_table_splits_the_error_and_the_atoms_and_marks_what_is_extrapolated():
    estimate = Estimate([sampled(d=9), sampled(d=13)], target=0.01)
    assert cells(estimate, "gates and waits") == ["2.0e-03"] * 2
    assert cells(estimate, "magic states") == ["1.5e-03"] * 2
    assert cells(estimate, "synthesis") == ["5.0e-04"] * 2
    assert cells(estimate, "atoms") == ["7,888", "12,112"]
    assert cells(estimate, "in patches") == ["3,888", "8,112"]
    assert cells(estimate, "extrapolated") == ["no", "to d=13"]
    assert [row["is_extrapolated"] for row in json.loads(estimate.to_json())] == [False, True]


@pytest.mark.parametrize(
    ("duration_us", "text"),
    [(950, "950 us"), (1.234e4, "12.3 ms"), (9e7, "90 s"), (1.8e9, "30 min"), (3.6e10, "10 h")],
)
def test_time_has_a_unit_that_suits_it(duration_us, text):
    assert cells(Estimate([sizes(duration_us=duration_us)]), "time") == [text]


def test_the_table_names_what_auto_chose():
    estimate = Estimate([sizes(metadata={"gadget": "pair", "chosen": "line"})])
    assert cells(estimate, "it chose") == ["line"]
    assert str(estimate).startswith("gadget=pair, qubits=16")


def test_many_machines_fit_a_terminal():
    rows = [sampled(f"machine-{number}") for number in range(9)]
    estimate = Estimate(rows, target=0.01, notes=["word " * 60], advice=["word " * 60])
    assert max(map(len, str(estimate).splitlines())) <= 100
    assert all(row.hardware in str(estimate) for row in rows)


def test_sizes_alone_have_null_for_what_needs_shots():
    estimate = Estimate([sizes()], target=0.01)
    [record] = json.loads(estimate.to_json())
    assert all(record[key] is None for key in [*KEYS_OF_SHOTS, "meets_target"])
    assert all(record[key] is not None for key in [*DESIGN_KEYS, *CIRCUIT, "atoms_patches"])
    assert "logical error" not in str(estimate) and "No shots were taken" in str(estimate)
    labels = [axes.get_ylabel() for axes in stim_aod.plot(estimate).axes]
    assert labels == ["time of one run (s)", "atoms"]


def test_a_machine_with_no_design_says_so():
    rows = [sampled(), EstimateRow(hardware="gemini", **CIRCUIT)]
    estimate = Estimate(rows, target=0.01, advice=["gemini: the gates are in the way"])
    assert cells(estimate, "meets the target") == ["yes", "no design does"]
    assert str(estimate).endswith("gemini: the gates are in the way")
    record = json.loads(estimate.to_json())[1]
    assert record["t_count"] == 1_432 and record["meets_target"] is False
    assert all(record[key] is None for key in DESIGN_KEYS | KEYS_OF_SHOTS)
    [caption] = (text for text in stim_aod.plot(estimate).texts if "Bars" in text.get_text())
    assert "No design meets the target on gemini" in " ".join(caption.get_text().split())


def test_the_plot_rings_extrapolated_points_and_shows_the_target():
    curves = [sampled(d=d, rate=0.3 ** (d / 2)) for d in (7, 9, 11, 13)]
    estimate = Estimate(curves[2:3], curves=curves, target=1e-6)
    errors, times, atoms = stim_aod.plot(estimate).axes
    rings = [line for line in errors.lines if line.get_markerfacecolor() == "none"]
    assert [line.get_xdata()[0] for line in rings] == [11, 13]
    assert errors.get_ylim()[0] < 1e-6
    assert list(times.lines[0].get_ydata()) == pytest.approx([1.47, 1.89, 2.31, 2.73])
    assert list(atoms.lines[0].get_ydata()) == [row.atoms for row in curves]


def test_two_estimates_share_a_users_axes():
    axes = Figure().subplots()
    for machine in "paper", "lossy":
        stim_aod.plot(Estimate([sampled(machine)], target=0.01), ax=axes)
    assert {"paper", "lossy", "target"} <= {text.get_text() for text in axes.get_legend().texts}
