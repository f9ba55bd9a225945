"""H on one logical qubit of a La-cross code."""

import numpy as np
import pytest
import stim
from gadget_flows import Gate, H, on

from stim_aod import Experiment
from stim_aod.experiment.gadget import gadget_of
from stim_aod.faults.bits import hashes
from stim_aod.faults.stim_models import analysed, from_stim


@pytest.mark.parametrize(
    ("d", "k", "n", "logical"),
    [*((3, 2, 34, i) for i in range(4)), (4, 2, 52, 1), (5, 2, 100, 2), (4, 3, 65, 5)],
)
def test_lacross_h_touches_one_logical_qubit(d, k, n, logical):
    gate = Gate("lacross-h", d=d, k=k, logical=logical)
    assert (len(gate.patch.data), gate.count) == (n, k * k)
    assert gate.performs(on(k * k, (H, logical))) and not gate.performs(stim.Tableau(k * k))


@pytest.mark.parametrize(
    ("patch_rounds", "keeps_distance"), [(None, True), ((1, 3), False), ((5, 0), False)]
)
def test_the_patch_needs_its_rounds_for_distance_five(patch_rounds, keeps_distance):
    """Every two pairs of the gadget's own faults, by their hashes. Stim's searches miss some."""
    experiment = Experiment("lacross-h", d=5, rounds=1, patch_rounds=patch_rounds)
    patch, items = gadget_of(experiment).patch, list(experiment.circuit("fused").flattened())
    own = range(len(patch.sites), len(patch.sites) + 25)
    first, last = (
        i
        for i, each in enumerate(items)
        if each.name in "RM" and each.targets_copy()[0].value in own
    )
    parts = [
        stim.Circuit("\n".join(map(str, p)))
        for p in (items[:first], items[first : last + 1], items[last + 1 :])
    ]
    data = stim.Circuit("DEPOLARIZE1(0.001) " + " ".join(map(str, range(len(patch.data)))))
    model = from_stim(
        analysed(parts[0].without_noise() + data + parts[1] + data + parts[2].without_noise())
    ).merged
    events, flips = (np.append(hashes(rows), 0) for rows in (model.events, model.flips))
    a, b = np.triu_indices(len(events), 1)
    order = np.argsort(events[a] ^ events[b])
    alike, unlike = (np.diff((keys[a] ^ keys[b])[order]) for keys in (events, flips))
    assert keeps_distance == (not ((alike == 0) & (unlike != 0)).any())
