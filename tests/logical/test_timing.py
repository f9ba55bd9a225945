"""A program's time and reach without its circuit, against the circuit's own."""

import pytest
from floor_circuits import every_gate

from stim_aod import Hardware, InputError
from stim_aod.experiment.logical import plan_of
from stim_aod.logical.timing import Stopwatch


def timed(experiment):
    floor, _ = plan_of(experiment)
    built = experiment.built
    return (
        Stopwatch(floor.tile).cost(floor, [(step, 1) for step, _ in built.steps]).time_us
        / built.total_us
    )


@pytest.mark.parametrize("layout", ["square", "diamond"])
@pytest.mark.parametrize("preset", ["paper", "zoned"])
def test_with_addressed_pulses_the_time_is_the_circuits(preset, layout):
    assert timed(every_gate(hardware=preset, layout=layout, floor="3x3")) == pytest.approx(
        1, abs=0.03
    )


@pytest.mark.parametrize("layout", ["square", "diamond"])
@pytest.mark.parametrize("preset", ["gemini", "harvard"])
def test_with_global_pulses_it_is_within_a_fifth(preset, layout):
    assert timed(every_gate(hardware=preset, layout=layout, floor="3x3")) == pytest.approx(
        1, abs=0.2
    )


@pytest.mark.parametrize("layout", ["square", "diamond"])
@pytest.mark.parametrize("floor", ["4x2", "1x8"])
@pytest.mark.parametrize("preset", ["paper", "gemini", "harvard"])
def test_the_span_is_a_field_that_serves_and_is_nearly_the_least(preset, floor, layout):
    hardware = Hardware.preset(preset)
    experiment = every_gate(hardware=hardware, layout=layout, floor=floor)
    chosen, _ = plan_of(experiment)
    side_um = chosen.span_um.max()
    _ = experiment.on(hardware.updated(field_um=side_um)).built
    with pytest.raises(InputError, match="field_um"):
        _ = experiment.on(hardware.updated(field_um=0.8 * side_um)).built
