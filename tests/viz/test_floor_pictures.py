"""Pictures of a floor of patches."""

import pytest
import stim

import stim_aod
from stim_aod import LogicalExperiment
from stim_aod.viz.floor_pictures import floor_filmstrip
from stim_aod.viz.floor_scene import FloorScene

PAPER = stim_aod.Hardware.preset("paper")


def wide_circuit(**options):
    qubits = " ".join(map(str, range(16)))
    circuit = stim.Circuit(f"H {qubits}\nTICK\nS[T] {qubits}\nTICK")
    return LogicalExperiment(circuit, hardware=PAPER.updated(magic_error=0), **options)


@pytest.mark.parametrize(("layout", "floor"), [("square", "6x6"), ("diamond", "8x4")])
def test_a_wide_floor_fits_a_page_with_each_label_inside_its_patch(layout, floor):
    scene = FloorScene(wide_circuit(layout=layout, floor=floor), "wide")
    figure = floor_filmstrip([scene])
    assert figure.get_figwidth() == 7 and figure.get_figheight() <= 9.5 + 1e-9
    assert len(figure.axes) >= min(9, len(scene.beats))

    figure.set_dpi(400)
    figure.draw_without_rendering()
    for axes in figure.axes:
        labels = [text for text in axes.texts if text.get_text()[:1] in ("q", "m")]
        assert len(labels) == 32
        for label in labels:
            in_um = label.get_window_extent().transformed(axes.transData.inverted())
            assert label.get_fontsize() >= 4
            assert max(in_um.width, in_um.height) < 2 * scene.outline.max()


def test_a_stack_too_tall_for_names_still_fits_a_page():
    figure = floor_filmstrip([FloorScene(wide_circuit(layout="square", floor="stack"), "tall")])
    assert figure.get_figwidth() == 7 and figure.get_figheight() <= 9.5 + 1e-9
    assert all(text.get_fontsize() >= 4 for axes in figure.axes for text in axes.texts)
