"""The legs that a machine adds keep the AOD's rules."""

import numpy as np
import pytest

from stim_aod import Experiment, Hardware, InputError
from stim_aod.circuit.atom_array import AtomArray

HARVARD = Hardware.preset("harvard")


@pytest.mark.parametrize("gadget", ["surface-memory", "surface-s", "unrotated-h", "toric-cnot"])
@pytest.mark.parametrize("check", ["readout", "swap"])
def test_every_leg_keeps_the_rules_of_the_aod(gadget, check, monkeypatch):
    """The tweezers are a full grid, whose lines move whole and never cross."""
    hardware, made, legs = HARVARD.updated(loss_check=check), AtomArray.leg, []
    aboard = set()

    def replayed(machine, leg):
        before = machine.places.copy()
        made(machine, leg)
        assert aboard.isdisjoint(leg.picked.tolist())
        aboard.update(leg.picked.tolist())
        if len(leg.moved):
            assert aboard == set(leg.moved.tolist())
            for axis in 0, 1:
                ways = np.unique(
                    np.c_[before[leg.moved, axis], machine.places[leg.moved, axis]], axis=0
                )
                assert (np.diff(ways, axis=0) > 0).all()
        if len(leg.picked):
            under = [np.isin(before[:, axis], before[leg.moved, axis]) for axis in (0, 1)]
            assert set(np.flatnonzero(under[0] & under[1]).tolist()) == aboard
        aboard.difference_update(leg.released.tolist())
        resting = np.delete(machine.places, list(aboard), axis=0)
        assert len(np.unique(resting, axis=0)) == len(resting)
        legs.append(leg)

    monkeypatch.setattr(AtomArray, "leg", replayed)
    experiment = Experiment(gadget, d=3, hardware=hardware, rounds=2, basis="z")
    if (gadget, check) == ("toric-cnot", "swap"):
        with pytest.raises(InputError, match="planar surface code"):
            experiment.circuit()
    else:
        experiment.circuit()
        assert len(legs) > 20
