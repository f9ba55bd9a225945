import pytest
import stim
from routed_circuits import circuit_of, strokes

import stim_aod
from stim_aod import CircuitExperiment, Experiment, InputError


def folded(place=lambda x, y: (x, y), tag=""):
    sites = [(x, y) for x in range(9) for y in range(9) if (x + y) % 2 == 0]
    pairs = [(place(x, y), place(y, x)) for x, y in sites if y > x]
    return circuit_of([place(*site) for site in sites], pairs, tag=tag)


@pytest.mark.parametrize(
    "place", [lambda x, y: (x, y), lambda x, y: (x + 7, y + 2), lambda x, y: (20 - x, y)]
)
def test_a_fold_takes_our_own_strokes_wherever_it_stands(place):
    assert strokes(folded(place)) == 20
    for scheme in "block", "binary":
        assert strokes(folded(place), scheme=scheme) == stim_aod.fold(9, scheme).check().strokes


def test_a_schedule_carries_the_circuits_gates():
    options = {"schedule": stim_aod.fold(9, "block"), "at": "fold"}
    assert strokes(folded(tag="[fold]"), **options) == 35
    with pytest.raises(InputError, match="gates the atoms at"):
        strokes(folded(tag="[fold]")[:-1] + stim.Circuit("CZ 1 9"), **options)


def test_an_s_gate_written_as_a_plain_circuit_gets_the_gadgets_strokes():
    experiment = Experiment(
        "surface-s", d=7, scheme="trimmed", rounds=1, basis="z", hardware="ideal"
    )
    own = CircuitExperiment(experiment.circuit("fused"))
    assert own.movement.strokes == 2 * experiment.movement.strokes == 48
