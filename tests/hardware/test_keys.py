"""A bad value is refused, with the name of its key."""

import math
import re

import pytest

from stim_aod import Hardware, InputError

IDEAL = Hardware.preset("ideal")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"t2": 5}, "did you mean 't2_us'"),
        ({"t2_us": math.nan}, "t2_us must be a number"),
        ({"transfer_us": -1}, "at least 0"),
        ({"transfer_error": True}, "must be a number"),
        ({"t1_us": 10, "t2_us": 21}, "twice t1_us"),
        ({"motion": "constant-speed"}, "needs speed_um_per_us"),
    ],
)
def test_bad_values(changes, message):
    with pytest.raises(InputError, match=message):
        IDEAL.updated(**changes)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("move_error=[1e-4,1e-4]", r"move_error must be .* \[px, py, pz\]"),
        ("move_error=[0.3,0.3,0]", "move_error must be"),
        ("move_error=[a,0,0]", "move_error must be"),
        ("two_qubit_error=[1e-4,0,0]", "list of 15"),
        ("readout_error=[1e-4,0,0]", "readout_error must be a number"),
        ("echoes=1.5", "whole number"),
        ("pair_um=4", "not within blockade_um"),
        ("blockade_um=7", "over spacing_um"),
        ("pulses=local", "addressed, global"),
    ],
)
def test_bad_settings_are_named(setting, message, cli):
    assert re.search(message, cli(f"hardware harvard --set {setting}", status=2).err)
