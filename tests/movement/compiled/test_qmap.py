import json
import sys

import pytest
import stim
from compiler_files import needs

import stim_aod
from stim_aod import InputError


@pytest.mark.slow
@needs("mqt.qmap")
def test_qmap_is_scored_beside_our_routing(cli):
    circuit = stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=2)
    circuit.to_file("c.stim")
    rows = json.loads(
        cli(
            "compare c.stim --scheme qmap --hardware zoned --gate-noise --max-errors 500 --json"
        ).out
    )
    assert [row["scheme"] for row in rows] == ["auto", "qmap"] and rows[1]["ratio_low"] > 1
    assert stim_aod.apply(circuit, scheme="qmap").flow_generators() == circuit.flow_generators()


def test_qmap_says_when_it_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "mqt.qmap.na.zoned", None)
    with pytest.raises(InputError, match="pip install mqt.qmap"):
        stim_aod.apply(stim.Circuit("CZ 0 1 2 3 4 5"), scheme="qmap")


@pytest.mark.slow
@needs("mqt.qmap")
def test_qmap_writes_nothing_among_our_output(capfd):
    stim_aod.apply(stim.Circuit("CZ 0 1 2 3 1 2"), scheme="qmap")
    assert not capfd.readouterr().out
