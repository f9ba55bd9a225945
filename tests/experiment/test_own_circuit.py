"""`apply`: users' circuits keep their meaning, and only neighbours take gates."""

import math
from pathlib import Path

import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_gates_join_neighbours, assert_same_errors, error_probabilities
from samples import rate_of

import stim_aod
from stim_aod import CircuitExperiment, Hardware, InputError, apply, qubit_positions

FAMILIES = [
    "repetition_code:memory",
    "surface_code:rotated_memory_x",
    "surface_code:rotated_memory_z",
    "surface_code:unrotated_memory_x",
    "surface_code:unrotated_memory_z",
    "color_code:memory_xyz",
]


def placed(sites, body=""):
    head = "".join(f"QUBIT_COORDS({x}, {y}) {q}\n" for q, (x, y) in enumerate(sites))
    return stim.Circuit(head + body)


def generated(family, stretch=1):
    circuit = stim.Circuit.generated(
        family,
        distance=3,
        rounds=4,
        after_clifford_depolarization=1e-3,
        before_measure_flip_probability=2e-3,
    )
    places = circuit.get_final_qubit_coordinates() or {q: (q, 0) for q in range(circuit.num_qubits)}
    lines = [f"QUBIT_COORDS({x * stretch}, {y * stretch}) {q}" for q, (x, y) in places.items()]
    lines += [line for line in str(circuit).split("\n") if "QUBIT_COORDS" not in line]
    return stim.Circuit("\n".join(lines))


def gate_by_gate(circuit):
    """Stim 1.16's `flow_generators` is wrong where one instruction repeats a qubit, as `MR 0 0`."""
    result = stim.Circuit()
    for instruction in circuit.without_noise().flattened():
        if instruction.name in ("MR", "M", "MXX", "MZZ"):
            for group in instruction.target_groups():
                result.append(instruction.name, group)
                result.append("TICK")
        else:
            result.append(instruction)
    return result


def assert_same_meaning(before, after):
    assert after.num_measurements == before.num_measurements
    assert after.get_detector_coordinates() == before.get_detector_coordinates()
    before, after = gate_by_gate(before), gate_by_gate(after)
    assert after.has_all_flows(before.flow_generators())
    assert before.has_all_flows(after.flow_generators())


@pytest.mark.slow
@pytest.mark.parametrize("stretch", [1, 3])
@pytest.mark.parametrize("family", FAMILIES)
def test_stims_own_circuits_keep_their_flows_detectors_and_noise(family, stretch):
    circuit = generated(family, stretch)
    moved = apply(circuit, hardware="ideal")
    assert_same_meaning(circuit, moved)
    assert_same_errors(circuit, moved)
    assert_gates_join_neighbours(moved)
    assert_same_errors(
        apply(circuit, gate_noise=True), apply(circuit, gate_noise=True, form="fused")
    )


def transversal_cnot(d):
    """Two memories side by side, with a CNOT between them after the reset."""
    patch = stim.Circuit.generated("surface_code:rotated_memory_z", distance=d, rounds=2)
    places, n = patch.get_final_qubit_coordinates(), patch.num_qubits
    data = [q for q, (x, y) in places.items() if x % 2]
    lines = [
        f"QUBIT_COORDS({x + side * (2 * d + 2)}, {y}) {q + side * n}"
        for side in (0, 1)
        for q, (x, y) in places.items()
    ]
    lines.append("CX " + " ".join(f"{q} {q + n}" for q in data))
    return stim.Circuit("\n".join(lines))


@pytest.mark.slow
def test_a_transversal_cnot_takes_the_same_few_strokes_at_any_distance():
    for d in 3, 5, 11:
        circuit = transversal_cnot(d)
        experiment = CircuitExperiment(circuit)
        assert experiment.movement.strokes == 2
        assert CircuitExperiment(circuit, scheme="sequential").movement.strokes == 2 * d * d
        assert_gates_join_neighbours(experiment.circuit())
        assert experiment.circuit().without_noise().to_tableau() == circuit.to_tableau()


TWO_QUBIT = ["CX", "CZ", "ISWAP", "XCY", "MZZ", "MXX"]


@st.composite
def circuits(draw):
    side = draw(st.integers(3, 5))
    sites = st.tuples(st.integers(0, side - 1), st.integers(0, side - 1))
    sites = draw(st.lists(sites, min_size=4, max_size=side * side, unique=True))

    def instruction():
        name = draw(
            st.sampled_from([*TWO_QUBIT, "H", "S", "MR", "M", "RX", "TICK", "X_ERROR(0.1)"])
        )
        if name == "TICK":
            return name
        lines = draw(st.lists(st.permutations(range(len(sites))), min_size=1, max_size=2))
        count = 2 * draw(st.integers(1, len(sites) // 2))
        return " ".join([name, *(str(q) for line in lines for q in line[:count])])

    def block():
        return "\n".join(instruction() for _ in range(draw(st.integers(1, 4))))

    ending = "MPP X0*Z3 !Y1*Y2\nCX rec[-1] 0 0 1\nCZ 0 3"
    return placed(sites, f"{block()}\nREPEAT 3 {{\n{block()}\n}}\n{ending}")


@pytest.mark.slow
@given(circuits(), st.sampled_from(["block", "sequential"]), st.booleans())
def test_any_circuit_keeps_its_flows(circuit, scheme, gate_noise):
    experiment = CircuitExperiment(circuit, scheme=scheme, gate_noise=gate_noise)
    assert_gates_join_neighbours(experiment.circuit())
    assert qubit_positions(experiment.circuit()) == qubit_positions(circuit)
    for form in "strokes", "fused":
        assert_same_meaning(circuit, experiment.circuit(form))


def test_atoms_walled_in_by_a_full_array_still_meet():
    circuit = placed([(x, y) for y in range(7) for x in range(7)], "CZ 8 40")
    assert_gates_join_neighbours(apply(circuit))
    assert_same_meaning(circuit, apply(circuit))


def test_a_trip_costs_the_noise_of_its_two_strokes():
    hardware = Hardware.preset("ideal").updated(t2_us=1e4)
    circuit = placed([(0, 0), (9, 0), (0, 5)], "RX 2\nTICK\nCZ 0 1\nTICK\nMX 2\nDETECTOR rec[-1]")
    us = 2 * (12 * 8 * 5 / 8e-5) ** (1 / 3)
    assert CircuitExperiment(circuit, hardware=hardware).movement.time_us == pytest.approx(us)
    [probability] = error_probabilities(apply(circuit, hardware=hardware)).values()
    assert probability == pytest.approx((1 - math.exp(-us / 1e4)) / 2, rel=1e-5)


def test_tags_and_every_digit_of_own_noise_are_kept():
    body = "CZ[mine] 0 1\nX_ERROR[leak](0.123456789012) 0\nREPEAT[outer] 2 {\nH[h] 0\n}"
    moved = apply(placed([(0, 0), (5, 0)], body), hardware="ideal")
    assert [each.tag for each in moved if each.tag] == ["mine", "leak", "outer"]
    assert [each.gate_args_copy() for each in moved if each.tag == "leak"] == [[0.123456789012]]


def test_a_long_loop_stays_a_loop_when_fused():
    circuit = placed([(0, 0), (5, 0)], "REPEAT 1000000000 {\nCZ 0 1\n}")
    experiment = CircuitExperiment(circuit)
    assert experiment.movement.strokes == 2_000_000_000
    assert len(str(experiment.circuit("fused"))) < 1000
    with pytest.raises(InputError, match="use the fused form"):
        experiment.circuit()


@pytest.mark.parametrize(("targets", "flipped"), [("atoms", 0), ("sites", 2)])
def test_later_targets_mean_atoms_or_sites(targets, flipped):
    circuit = placed([(0, 0), (1, 0), (2, 0)], "X 0\nTICK[flip]\nM 0 1 2")
    moved = apply(
        circuit, hardware="ideal", schedule=stim_aod.reflect((3, 1)), at="flip", targets=targets
    )
    assert moved.reference_sample().nonzero()[0].tolist() == [flipped]
    assert qubit_positions(moved)[0] == (2, 0)


@pytest.mark.parametrize(
    ("circuit", "options", "message"),
    [
        (placed([(0, 0)], "CZ 0 7"), {}, "qubit 7, which CZ acts on, has no coordinates"),
        (stim.Circuit("H 4"), {}, "qubit 4 has no coordinates"),
        (stim.Circuit(), {}, "the circuit is empty"),
        (placed([(1, 1), (1, 1)]), {}, r"qubits 0 and 1 are both on the site \(1, 1\)"),
        (
            placed([(0, 0), (1, 0), (2, 0)], "MPP X0*X1*X2"),
            {},
            r"MPP X0\*X1\*X2 .* cannot be routed",
        ),
        (placed([(0, 0), (1e9, 0)]), {}, "over the limit"),
        (placed([(0, 0)], "QUBIT_COORDS(1, 0) 0"), {}, "qubit 0 is given"),
        (placed([(0, 0)]), {"at": "x"}, "give both"),
        (
            placed([(0, 0)]),
            {"at": "x", "schedule": stim_aod.rotate(2)},
            "no instruction has the tag",
        ),
        (
            placed([(0, 0)], "TICK[x]"),
            {"at": "x", "schedule": stim_aod.rotate(2)},
            "expects an atom",
        ),
    ],
)
def test_what_cannot_run_is_named(circuit, options, message):
    with pytest.raises(InputError, match=message):
        apply(circuit, **options)


@pytest.mark.slow
def test_a_circuit_file_stands_in_for_a_gadget(cli):
    generated("surface_code:rotated_memory_z", 3).to_file("wide.stim")
    assert "strokes over" in cli("apply wide.stim --out moved.stim").out
    assert_gates_join_neighbours(stim.Circuit.from_file("moved.stim"))
    assert "block wins" in cli("compare wide.stim --set t2_us=3e4 --max-errors 1000 --no-plot").out


@pytest.mark.parametrize(
    ("gate", "inverse"),
    [
        ("S[T:first] 0", "S_DAG[T:second] 0"),
        ("I[R_Z(theta=0.25*pi)] 0", "I[R_Z(theta=-0.25*pi)] 0"),
        ("R_Z(0.25) 0", "TPP_DAG Z0"),
        ("TPP Z0*Z1", "R_ZZ(-0.25) 0 1"),
    ],
)
@pytest.mark.parametrize(
    "ending", ["MX 0\nOBSERVABLE_INCLUDE(0) rec[-1]", "OBSERVABLE_INCLUDE(0) X0"]
)
def test_each_spelling_of_t_fails_half_the_shots_with_an_x_error(gate, inverse, ending):
    body = f"RX 0\n{gate}\nX_ERROR(0.1) 0\nTICK\n{inverse}\n{ending}"
    Path("c.stim").write_text(f"{placed([(0, 0), (4, 0)])}\n{body}")
    rate = rate_of(CircuitExperiment("c.stim", hardware="ideal"), max_errors=2_000)
    assert rate.value == pytest.approx(0.05, rel=0.1)


def test_a_global_pulse_makes_a_named_gate_but_no_pauli_product():
    hardware = Hardware.preset("paper").updated(pulses="global")
    named = placed([(0, 0), (1, 0)], "SQRT_XX 0 1")
    rotation = placed([(0, 0), (1, 0)], "SPP[R_PAULI(theta=0.5*pi)] X0*X1")
    assert apply(rotation, hardware=hardware) == apply(named, hardware=hardware)
    with pytest.raises(InputError, match="no gate that a global pulse makes"):
        apply(placed([(0, 0), (1, 0)], "SPP X0*Y1"), hardware=hardware)


def test_hold_is_no_part_of_a_routing_scheme():
    with pytest.raises(InputError, match="unknown routing scheme"):
        CircuitExperiment(placed([(0, 0)]), scheme="binary+hold")


def test_ideal_ends():
    text = "QUBIT_COORDS(0, 0) 0\nQUBIT_COORDS(1, 0) 1\nMPP Z0*Z1*Z2\nX_ERROR(0.01) 0\nMPP Z0*Z1*Z2"
    with pytest.raises(InputError, match="--place|--ideal-mpp"):
        stim_aod.apply(stim.Circuit(text))
    assert stim_aod.apply(stim.Circuit(text), ideal_mpp=True, gate_noise=True) == stim.Circuit(text)
