"""Tours, checked from the written circuit alone."""

from collections import Counter

import numpy as np
import pytest
import stim
from oracles import assert_same_errors
from scipy.spatial import KDTree

from stim_aod import CircuitExperiment, Experiment, Hardware, LogicalExperiment

GEMINI = Hardware.preset("gemini").updated(transfer_error=1e-4)
LAYOUTS = ["square", "diamond"]
LOGICAL = stim.Circuit("""
    R 0 1
    TICK
    H 0
    S 1
    TICK
    R 2
    CX 0 1
    TICK
    S_DAG 1
    H 2
    CZ 0 1
    TICK
    M 0
    TICK
""")
TOURING = GEMINI.updated(ancilla_path="tour")


def events(circuit, spacing_um):
    """Each leg as (places before, places after, who is named), and each pulse and readout."""
    places, named, before = {}, [], None
    for each in circuit:
        targets = [target.value for target in each.targets_copy()]
        if each.name == "QUBIT_COORDS":
            if targets[0] in places:
                before = before or dict(places)
                named.append(targets[0])
            places[targets[0]] = np.array(each.gate_args_copy()) * spacing_um
            continue
        if named:
            yield "leg", (before, dict(places), named)
            named, before = [], None
        if each.name in ("CZ", "M") or each.tag == "transfer":
            yield each.tag or each.name, (dict(places), targets)


def assert_one_aod_makes(before, after, moved, atoms):
    lines = []
    for axis in 0, 1:
        ways = np.unique([(before[a][axis], after[a][axis]) for a in moved], axis=0)
        assert (np.diff(ways, axis=0) > 1.2 - 1e-4).all(), "lines keep their order, and stay apart"
        lines.append(ways)
    start, end = ((lines[0][:, None, k] + 1j * lines[1][:, k]).reshape(-1, 1) for k in (0, 1))
    resting = np.array([complex(*before[atom]) for atom in range(atoms) if atom not in moved])
    way = end - start
    share = (((resting - start) * way.conj()).real / np.maximum(abs(way) ** 2, 1e-12)).clip(0, 1)
    assert abs(resting - start - share * way).min() > 1.5 - 1e-4


def assert_pulses_join_just_partners(experiment, hardware):
    atoms = len(experiment.schedule.atoms) if experiment.schedule else 2 * experiment.d**2 - 1
    for kind, found in events(experiment.circuit(), hardware.spacing_um):
        if kind == "CZ":
            places, targets = found
            joined = KDTree([places[a] for a in range(atoms)]).query_pairs(hardware.blockade_um)
            assert joined == {tuple(sorted(pair)) for pair in zip(targets[::2], targets[1::2])}


def generated():
    return stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=2)


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("gadget", "order", "lengths"),
    [
        ("surface-memory", "standard", {}),
        ("surface-memory", "reversing", {}),
        ("surface-memory", "standard", {"spacing_um": 6, "pair_um": 1.66}),
        ("surface-memory", "standard", {"spacing_um": 12, "pair_um": 3, "blockade_um": 5}),
        ("surface-h", None, {}),
        ("surface-s", None, {"readout_zone_um": 0}),
        ("surface-cnot", None, {}),
    ],
)
def test_a_round_is_a_few_legal_legs_with_no_transfer(layout, gadget, order, lengths):
    hardware = GEMINI.updated(**lengths)
    options = {"d": 5, "rounds": 3, "layout": layout, "cnot_order": order, "hardware": hardware}
    experiment = Experiment(gadget, **options)
    atoms = len(experiment.schedule.atoms) if experiment.schedule else 49
    found = list(events(experiment.circuit(), hardware.spacing_um))
    readouts = [index for index, (kind, _) in enumerate(found) if kind == "M"]
    for first, last in zip(readouts, readouts[1:3]):
        kinds = Counter(kind for kind, _ in found[first:last])
        assert kinds["CZ"] == (4 if order == "reversing" else 5)
        assert kinds["leg"] <= 7
        assert not kinds["transfer"]
    for kind, leg in found[: readouts[2]]:
        if kind == "leg":
            assert_one_aod_makes(*leg, atoms)
    assert_pulses_join_just_partners(experiment, hardware)


def test_a_diamonds_mirror_takes_six_pulses_and_moves_only_whole_lines():
    experiment = Experiment("surface-h", d=5, rounds=1, layout="diamond", hardware=GEMINI)
    found = list(events(experiment.circuit(), 5))
    first, second = [index for index, (kind, _) in enumerate(found) if kind == "M"][:2]
    assert sum(kind == "CZ" for kind, _ in found[first:second]) == 6
    for before, after, moved in (leg for kind, leg in found[first:second] if kind == "leg"):
        xs, ys = ({round(before[atom][axis], 4) for atom in moved} for axis in (0, 1))
        under = [a for a, (x, y) in before.items() if round(x, 4) in xs and round(y, 4) in ys]
        assert sorted(under) == sorted(moved)
        for axis in 0, 1:
            ways = np.unique(
                np.round([(before[a][axis], after[a][axis]) for a in moved], 4), axis=0
            )
            assert (np.diff(ways, axis=0) > 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("changes", [{}, {"side_steps": True}, {"loss_check": "swap"}])
def test_logical_circuits_tour_and_keep_their_meaning(layout, changes, caplog):
    hardware = GEMINI.updated(**changes)
    experiment = LogicalExperiment(LOGICAL, layout=layout, hardware=hardware)
    assert_pulses_join_just_partners(experiment, hardware)
    assert "hop instead" not in caplog.text
    noiseless = experiment.circuit().without_noise().compile_detector_sampler()
    assert not noiseless.sample(20, append_observables=True).any()
    assert experiment.circuit("fused").num_observables > 0


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("gadget", ["surface-memory", "surface-h", "surface-s", "surface-cnot"])
def test_tours_keep_the_distance(layout, gadget):
    experiment = Experiment(gadget, d=5, rounds=1, layout=layout, hardware="gemini")
    assert len(experiment.circuit("fused").shortest_graphlike_error()) == 5
    small = Experiment(gadget, d=3, rounds=4, layout=layout, hardware="gemini")
    assert_same_errors(small.circuit(), small.circuit("fused"))


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: Experiment("toric-cnot", hardware=TOURING), "not a planar surface code"),
        (lambda: Experiment("surface-h", scheme="binary+rounds", hardware=TOURING), "sheared"),
        (lambda: Experiment("surface-h", hardware=TOURING.updated(spacing_um=3.2)), "no stops fit"),
        (lambda: CircuitExperiment(generated(), hardware=TOURING), "only gadgets and logical"),
    ],
)
def test_hops_stand_in_with_a_reason(make, reason, caplog):
    experiment = make()
    unasked = experiment.on(experiment.hardware.updated(ancilla_path="auto")).circuit()
    assert "instead of touring" not in caplog.text
    assert experiment.circuit() == unasked
    assert reason in caplog.text


def test_the_reversing_order_has_the_distances_of_its_hooks():
    memories = (Experiment("surface-memory", d=d, cnot_order="reversing") for d in (3, 5, 7, 9))
    assert [len(m.circuit("fused").shortest_graphlike_error()) for m in memories] == [2, 3, 5, 6]


def test_a_resting_atom_pays_five_times_in_a_round():
    """The legs to the zone, back, and on to the first stop are parted by no transfer or pulse."""

    def charges(rounds):
        circuit = Experiment("surface-memory", rounds=rounds, hardware="gemini").circuit()
        return sum(e.tag == "bystander" and stim.GateTarget(0) in e.targets_copy() for e in circuit)

    assert charges(3) - charges(2) == 5
