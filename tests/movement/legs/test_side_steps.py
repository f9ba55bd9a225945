"""Side steps as legs of their own."""

import numpy as np
import pytest

from stim_aod import Experiment
from stim_aod.movement.legs.side_steps import with_side_steps
from stim_aod.movement.replay import Leg


def passes_through(start, timeline):
    """The legs in which a moving atom comes within a third of a site of a resting one."""
    sites, count = np.array(start, dtype=float), 0
    for leg in (event for event in timeline if isinstance(event, Leg)):
        resting = np.delete(sites, leg.moved, axis=0)
        ways = sites[leg.moved] + np.linspace(0, 1, 121)[:, None, None] * leg.displacements
        count += bool((np.linalg.norm(ways[:, :, None] - resting, axis=3) < 0.33).any())
        sites[leg.moved] += leg.displacements
    return count, sites


@pytest.mark.parametrize(
    ("gadget", "scheme"),
    [
        ("toric-cnot", "sequential"),
        ("toric-cnot", "binary"),
        ("surface-s", "sequential+hold"),
        ("hgp-h", "binary+hold"),
    ],
)
def test_side_steps_keep_atoms_apart_and_cost_time(gadget, scheme):
    plain = Experiment(gadget, scheme=scheme, rounds=1)
    schedule = plain.schedule
    count, ends = passes_through(
        schedule.atoms, with_side_steps(np.array(schedule.atoms), schedule.timeline)
    )
    assert (
        passes_through(schedule.atoms, schedule.timeline)[0] > count == 0
        and (ends == schedule.final).all()
    )
    careful = plain.on(plain.hardware.updated(side_steps=True))
    assert careful.movement.time_us > plain.movement.time_us
    assert careful.circuit().flow_generators() == plain.circuit().flow_generators()
