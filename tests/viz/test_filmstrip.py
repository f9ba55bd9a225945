"""Still panels of atoms."""

from matplotlib.collections import EllipseCollection, LineCollection

import stim_aod
from stim_aod import Schedule, Stroke
from stim_aod.viz.filmstrip import filmstrip
from stim_aod.viz.scene import scene_of

PAPER = stim_aod.Hardware.preset("paper")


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
