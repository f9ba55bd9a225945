"""The predicted scheme follows the machine's noise."""

import pytest

from stim_aod import Hardware, auto_scheme, rotate

IDEAL = Hardware.preset("ideal")


@pytest.mark.slow
def test_auto_follows_the_dominant_noise():
    def costs(scheme):
        return rotate(15, scheme).check()

    named = [
        costs(name + hold) for name in ("block", "binary", "trimmed") for hold in ("", "+hold")
    ]
    idle = costs(auto_scheme("rotate", 15, IDEAL.updated(t2_us=1e6)))
    transfer = costs(auto_scheme("rotate", 15, IDEAL.updated(transfer_error=1e-3)))
    assert idle.jerk_time <= min(each.jerk_time for each in named) < transfer.jerk_time
    assert transfer.mean_transfers <= min(each.mean_transfers for each in named)
