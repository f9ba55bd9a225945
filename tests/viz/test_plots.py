"""The figures of results, alone and in a user's axes."""

from pathlib import Path

import pytest
import sinter
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

import stim_aod
from stim_aod import Comparison, InputError

RESULTS = Path(__file__).parents[1] / "stored" / "results-v1.csv"


def test_a_plot_draws_the_tables_numbers():
    result = Comparison.from_file(RESULTS, order=["block"])
    curves = {each.get_label(): each for each in stim_aod.plot(result, x="d").axes[0].containers}
    for scheme in "block", "binary":
        expected = [[r.metadata["d"], r.rate.value] for r in result.rows if r.scheme == scheme]
        assert curves[scheme].lines[0].get_xydata().tolist() == expected


def test_a_budgets_bars_are_its_shares():
    budget = stim_aod.Budget.from_file(RESULTS)
    widths = [bar.get_width() for bar in stim_aod.plot(budget).axes[0].patches]
    assert widths == pytest.approx([s.value for s in budget.rows[0].shares.values()])


@pytest.mark.parametrize("metadata", [None, "text", {"d": 3, "p": 0.1}, {"scheme": r"$\bad{$"}])
def test_any_sinter_file_plots(metadata, cli):
    stats = sinter.TaskStats(strong_id="a", decoder="x", json_metadata=metadata, shots=9)
    Path("r.csv").write_text(f"{sinter.CSV_HEADER}\n{stats.to_csv_line()}\n")
    cli("plot r.csv --out p.png")
    assert Image.open("p.png").width > 500


def stats_of(scheme, errors, **metadata):
    metadata = {"gadget": "g", "d": 3, "scheme": scheme, **metadata}
    return sinter.TaskStats(
        strong_id=str(metadata), decoder="x", json_metadata=metadata, shots=10**6, errors=errors
    )


def texts(figure):
    return " | ".join(text.get_text() for text in figure.findobj(Text) if text.get_visible())


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "compare surface-h -d 3 --scheme trimmed block binary --method direct",
        "budget surface-h -d 3",
        "crossover surface-h --scheme binary block --vary t2_us 3e4 1e6 --vary p 0.001 0.002",
    ],
)
def test_a_stored_file_plots_as_its_command_did(command, cli):
    cli(f"{command} --rounds 1 --shots 30000 --out r.csv --plot first.svg")
    cli("plot r.csv -o again.svg")
    assert Path("first.svg").read_bytes() == Path("again.svg").read_bytes()


def test_one_setting_puts_the_schemes_on_the_axis():
    axes = stim_aod.plot(Comparison([stats_of("binary", 90), stats_of("block", 50)])).axes[-1]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["binary", "block"]


def test_a_scheme_keeps_its_look_whatever_its_schemes():
    def looks(*schemes):
        figure = stim_aod.plot(Comparison([stats_of(s, 50, d=d) for s in schemes for d in (3, 5)]))
        lines = {each.get_label(): each.lines[0] for each in figure.axes[0].containers}
        return {name: (line.get_color(), line.get_marker()) for name, line in lines.items()}

    few, many = looks("binary", "mine"), looks("block", "trimmed", "mine", "binary", "line")
    assert few.items() <= many.items() and len({marker for _, marker in many.values()}) == 5


def test_labels_are_words_and_a_caption_has_only_what_is_drawn():
    rows = [stats_of(s, n, t2_us=t2) for t2 in (1e4, 1e5) for s, n in [("a", 20), ("b", 9000)]]
    figure = stim_aod.plot(Comparison(rows))
    assert "T₂ (ms)" in texts(figure) and "t2_us" not in texts(figure)
    assert figure.axes[1].get_yscale() == "log" and "triangle" not in texts(figure)
    assert "triangle" in texts(stim_aod.plot(Comparison([*rows, stats_of("c", 0, t2_us=1e4)])))


def test_each_layout_has_its_own_dashes():
    grid = stim_aod.experiments(
        "surface-h", d=[3, 5], scheme="binary", layout=["square", "diamond"]
    )
    result = stim_aod.compare(grid, max_shots=100, method="direct", seed=0)
    curves = stim_aod.plot(result).axes[0].containers
    dashes = {each.get_label(): each.lines[0].get_linestyle() for each in curves}
    assert (dashes["binary"], dashes["binary (diamond)"]) == ("-", "--")


def points_in(axes):
    return {curve.get_label(): curve.lines[0].get_xydata().tolist() for curve in axes.containers}


def ticks_of(axes):
    return {label.get_text(): label.get_position()[0] for label in axes.get_xticklabels()}


def plotted_together(*results):
    axes = Figure().subplots()
    for stats in results:
        stim_aod.plot(Comparison(stats), ax=axes)
    return axes


def test_two_results_in_one_axes_keep_their_ticks_and_are_named():
    squares = [stats_of("binary", 100, d=d) for d in (3, 5)]
    diamonds = [stats_of("binary", 10, d=d, layout="diamond") for d in (7, 9)]
    axes = plotted_together(squares, diamonds)
    assert ticks_of(axes) == {"3": 3, "5": 5, "7": 7, "9": 9}
    assert points_in(axes) == {
        "binary, square layout": [[3, 1e-4], [5, 1e-4]],
        "binary, diamond layout": [[7, 1e-5], [9, 1e-5]],
    }
    assert [text.get_text() for text in axes.get_legend().texts] == list(points_in(axes))
    assert len({curve.lines[0].get_color() for curve in axes.containers}) == 2


def test_two_results_in_one_axes_share_one_unit():
    short = [stats_of("binary", 100, t2_us=t2) for t2 in (1e4, 1e5)]
    long = [stats_of("binary", 10, t2_us=t2) for t2 in (1e6, 1e7)]
    axes = plotted_together(short, long)
    assert axes.get_xlabel() == "T₂ (ms)"
    assert [x for x, _ in points_in(axes)["binary"]] == [10, 100, 1_000, 10_000]


def test_each_scheme_of_two_results_stands_over_its_own_name():
    axes = plotted_together([stats_of("binary", 100)], [stats_of("block", 10)])
    ticks = ticks_of(axes)
    assert points_in(axes) == {
        "binary": [[ticks["binary"], 1e-4]],
        "block": [[ticks["block"], 1e-5]],
    }


def test_a_users_own_marks_stay_and_cleared_axes_start_afresh():
    axes = plotted_together([stats_of("binary", 100, d=d) for d in (3, 5)])
    [own] = axes.plot([3, 5], [1e-3, 1e-4])
    later = Comparison([stats_of("block", 10, d=d) for d in (3, 5)])
    stim_aod.plot(later, ax=axes)
    assert own in axes.lines and len(axes.containers) == 2
    axes.clear()
    stim_aod.plot(later, ax=axes)
    assert list(points_in(axes)) == ["block"]


def test_two_budgets_stand_side_by_side_and_take_no_other_kind_of_result():
    budget = stim_aod.Budget.from_file(RESULTS)
    axes = Figure().subplots()
    for _ in range(2):
        stim_aod.plot(budget, ax=axes)
    with pytest.raises(InputError, match="give each its own ax"):
        stim_aod.plot(Comparison([stats_of("binary", 100)]), ax=axes)
    assert len({bar.get_y() for bar in axes.patches}) == 2 * len(budget.rows[0].shares)


def test_the_ratios_line_up_with_the_rates_where_one_is_missing():
    stats = [stats_of("block", 0), stats_of("binary", 5)]
    rates, ratios = stim_aod.plot(Comparison(stats, order=["block", "binary"])).axes
    assert ratios.get_xlim() == pytest.approx(rates.get_xlim())
    assert ratios.get_xlim()[1] > 1
