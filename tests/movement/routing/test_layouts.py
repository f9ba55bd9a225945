import re

import numpy as np
import pytest
import stim

from stim_aod import CircuitExperiment, CssCode, Experiment, InputError
from stim_aod.experiment.gadget import gadget_of


def without_places(circuit, seed=None):
    text = re.sub(r"QUBIT_COORDS.*", "", str(circuit))
    names = np.arange(circuit.num_qubits)
    names = names if seed is None else np.random.default_rng(seed).permutation(names)
    lines = [
        line
        if not line.split() or line.split()[0].startswith(("DET", "OBS", "REP", "SHI"))
        else re.sub(r"(?<= )\d+", lambda m: str(names[int(m[0])]), line)
        for line in text.split("\n")
    ]
    return stim.Circuit("\n".join(lines))


@pytest.mark.parametrize(
    "code",
    ["surface_code:rotated_memory_z", "surface_code:unrotated_memory_x", "repetition_code:memory"],
)
def test_place_finds_the_grid_of_a_shuffled_code(code):
    bare = without_places(stim.Circuit.generated(code, distance=5, rounds=2), seed=1)
    with pytest.raises(InputError, match="--place"):
        CircuitExperiment(bare)
    assert CircuitExperiment(bare, place=True).movement.strokes == 0


@pytest.mark.slow
def test_place_finds_the_torus_of_a_bicycle_code():
    experiment = Experiment("automorphism", basis="z", rounds=1, hardware="ideal")
    own = CircuitExperiment(without_places(experiment.circuit("fused")), place=True)
    assert own.movement.strokes <= 2 * 44


@pytest.mark.slow
def test_a_code_needs_no_positions():
    code = CssCode.bicycle("6x6", "x^3 + y + y^2", "y**3 + x + x2")
    checks = [np.zeros((36, 72), dtype=int) for _ in "XZ"]
    own = Experiment("automorphism", code=code, permutation=range(72), rounds=1)
    for index, check in enumerate(gadget_of(own).patch.checks):
        checks[check.basis][index % 36, list(check.data)] = 1
    placed = Experiment("automorphism", code=CssCode(*checks), permutation=range(72), rounds=1)
    assert (
        len(code.logical_x) == 12
        and placed.round_movement.strokes <= own.round_movement.strokes <= 36
    )
