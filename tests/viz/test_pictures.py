"""Filmstrips, animations, plots and Jupyter's display."""

import io
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import sinter
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.text import Text
from PIL import Image

import stim_aod
from stim_aod import Comparison, Schedule, Stroke
from stim_aod.viz.filmstrip import filmstrip
from stim_aod.viz.scene import scene_of

PAPER = stim_aod.Hardware.preset("paper")
RESULTS = Path(__file__).parents[1] / "stored" / "results-v1.csv"


def drawn(axes, kind):
    return next(each for each in axes.collections if isinstance(each, kind))


def test_a_filmstrip_shows_each_stroke_and_where_the_atoms_end():
    schedule = stim_aod.rotate(3, "trimmed")
    *panels, last = filmstrip([scene_of(schedule, "turn", PAPER)]).axes
    assert len(panels) == len(schedule.strokes)
    for axes, stroke in zip(panels, schedule.strokes):
        beams = drawn(axes, LineCollection).get_segments()
        assert {a[0] for a, b in beams if a[0] == b[0]} == set(stroke.columns)
        assert {a[1] for a, b in beams if a[1] == b[1]} == set(stroke.rows)
    ends = drawn(last, EllipseCollection).get_offsets().tolist()
    assert ends == [[2 - y, x] for x, y in schedule.atoms]


def test_an_invalid_schedule_is_drawn_up_to_its_fault():
    steps = [Stroke([0], [0], (1, 0)), Stroke([1], [0], (1, 0)), Stroke([2], [0], (0, 1))]
    panels = filmstrip([scene_of(Schedule([(0, 0), (2, 0)], steps), "", PAPER)]).axes
    assert [axes.get_title() for axes in panels] == [
        "1. right 1 site\nat 0 µs",
        "2. right 1 site\nat 91 µs",
        "fault\nat 182 µs",
    ]
    assert [2, 0] in panels[-1].lines[0].get_xydata().tolist()


def test_show_writes_each_kind_of_file(cli):
    cli("schedule fold --size 3 --out fold.json")
    for kind in "svg", "pdf", "png", "gif":
        cli(f"show fold.json --out f.{kind}")
    assert ElementTree.parse("f.svg").getroot().tag.endswith("svg")
    assert Path("f.pdf").read_bytes().startswith(b"%PDF")
    assert np.asarray(Image.open("f.png")).std() > 5
    assert Image.open("f.gif").n_frames > 50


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


def test_jupyter_gets_pictures_and_users_text_stays_text():
    assert Image.open(io.BytesIO(stim_aod.rotate(3)._repr_png_())).width > 300
    metadata = {"scheme": "<script>"}
    stats = sinter.TaskStats(strong_id="a", decoder="x", json_metadata=metadata, shots=9, errors=1)
    page = Comparison([stats])._repr_html_()
    assert "&lt;script&gt;" in page and "<script>" not in page and "data:image/png" in page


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
