"""What holds for every gadget's circuit."""

import pytest
import stim
from oracles import EVERY_NOISE, assert_gates_join_neighbours, assert_same_errors, circuit_distance

from stim_aod import Experiment, InputError
from stim_aod.gadgets.catalog import GADGETS

BASES = ["x", "z", "bell"]


@pytest.mark.slow
@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("gadget", GADGETS)
def test_gates_are_local_no_detector_is_missing_and_the_forms_agree(gadget, basis):
    rounds = 1 if gadget == "automorphism" else 4
    experiment = Experiment(gadget, basis=basis, hardware=EVERY_NOISE, rounds=rounds)
    strokes, fused = experiment.circuit("strokes"), experiment.circuit("fused")
    assert_gates_join_neighbours(strokes)
    assert_same_errors(strokes, fused)
    assert fused.without_noise().missing_detectors(unknown_input=False) == stim.Circuit()
    logicals = len(experiment._gadget.patch.logical_x)
    assert fused.num_observables == logicals * (2 if basis == "bell" else 1)
    assert strokes.get_detector_coordinates() == fused.get_detector_coordinates()
    assert {place[3] for place in fused.get_detector_coordinates().values()} <= {0, 1}
    assert "REPEAT" not in str(strokes) and fused == fused.without_tags()
    assert all(len(place) == 2 for place in fused.get_final_qubit_coordinates().values())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gadget", "scheme"),
    [(name, s) for name, kind in GADGETS.items() for s in [*kind.schemes, "auto"] if kind.schemes],
)
def test_every_scheme_gives_local_gates_and_quiet_detectors(gadget, scheme):
    for name in scheme, scheme + "+hold":
        circuit = Experiment(gadget, scheme=name, rounds=1, hardware="ideal").circuit()
        assert_gates_join_neighbours(circuit)
        assert circuit.detector_error_model().num_errors == 0  # Stim refuses a random detector.


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize(
    ("gadget", "d"),
    [
        *(("surface-h", d) for d in (3, 5, 7)),
        *((name, d) for name in ("surface-memory", "unrotated-h", "toric-cnot") for d in (3, 4, 5)),
        *(("toric-swap", d) for d in (4, 6)),
    ],
)
def test_distance_of_matchable_circuits(gadget, d, basis):
    circuit = Experiment(gadget, d=d, basis=basis).circuit("fused")
    assert len(circuit.shortest_graphlike_error(ignore_ungraphlike_errors=False)) == d


@pytest.mark.slow
@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize(
    ("gadget", "d"),
    [
        *((name, d) for name in ("surface-s", "unrotated-s") for d in (3, 5)),
        *((name, 3) for name in ("hgp-h", "hgp-s", "lacross-h")),
        ("iceberg-reflect", 2),
    ],
)
def test_distance_with_hyperedges(gadget, d, basis):
    assert circuit_distance(Experiment(gadget, d=d, basis=basis, rounds=2).circuit("fused")) == d


@pytest.mark.parametrize(
    ("gadget", "options", "message"),
    [
        ("surface-h", {"d": 4}, "must be odd, not 4.*try 5"),
        ("toric-swap", {"d": 5}, "must be even"),
        ("surface-h", {"d": 10**9}, "from 2 to 201"),
        ("surface-h", {"k": 3}, "does not take k"),
        ("surface-h", {"scheme": "binery"}, "did you mean 'binary'"),
        ("surface-h", {"rounds": [1, 2, 3]}, "give 1 count or 2"),
        ("surface-h", {"d": 51, "rounds": 100_000}, "over the limit of 200 MiB"),
        ("lacross-h", {"logical": 4}, "from 0 to 3"),
        ("iceberg-reflect", {"size": 7}, "must be even"),
    ],
)
def test_bad_options(gadget, options, message):
    with pytest.raises(InputError, match=message):
        Experiment(gadget, **options).circuit()
