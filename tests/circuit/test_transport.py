"""Trips to the readout zone."""

import pytest

from stim_aod import Experiment, Hardware

LAYOUTS = ["square", "diamond"]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("path", ["hops", "tour"])
def test_each_way_to_the_zone_waits_once(layout, path):
    def round_us(wait):
        hardware = Hardware.preset("harvard").updated(zone_wait_us=wait, ancilla_path=path)
        return Experiment("surface-memory", layout=layout, hardware=hardware).round_us

    assert round_us(1000) - round_us(0) == pytest.approx(2000)
