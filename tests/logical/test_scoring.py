"""A logical circuit fails exactly when the unencoded one would, on every kind of round."""

from pathlib import Path
from random import Random

import pytest
import stim
from random_circuits import random_lines
from samples import encoded

import stim_aod
from stim_aod import Hardware, InputError, LogicalExperiment
from stim_aod.logical import stabilizers
from stim_aod.logical.reading import read_logical

LAYOUTS = ["square", "diamond"]
SWAPS = Hardware.preset("lossy").updated(loss_check="swap", transfer_loss=2e-4)


def rate(experiment, **options):
    options = {"method": "direct", "free_movement": False, "seed": 0, **options}
    return stim_aod.compare([experiment], **options).rows[0].rate


def is_harmful(before, pauli, qubit, after):
    """By Stim's flows, which know nothing of the encoding."""
    clean = stim.Circuit("\n".join([*before, *after]))
    spoiled = stim.Circuit("\n".join([*before, f"{pauli} {qubit}", *after]))
    return not spoiled.has_all_flows(clean.flow_generators())


def with_physical_pauli(before, pauli, qubit, after, layout):
    """A certain error on the atoms of the patch's logical operator, in place of a marked TICK."""
    from stim_aod.logical.encoder import Encoder
    from stim_aod.logical.steps import Checks

    experiment = encoded(
        ";".join([*before, "TICK", *after]), hardware="ideal", layout=layout, rounds=2
    )
    ticks, take = [before.count("TICK") + 1], Encoder._take

    def spoiling(self, step):
        take(self, step)
        ticks[0] -= (
            isinstance(step, Checks)
            and not step.moves
            and len(step.patches) == 3
            and (layout == "diamond" or step.rounds == 2)
        )
        if not ticks[0]:
            ticks[0] = -1
            for basis in {"X": [0], "Y": [0, 1], "Z": [1]}[pauli]:
                [logical] = self._builder.logicals(self._floor.patch(qubit, step.duals), basis)
                atoms = " ".join(str(symbol // 2) for symbol in logical)
                self._builder.writer.write(f"{'XZ'[basis]}_ERROR(1) {atoms}")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Encoder, "_take", spoiling)
        return experiment.circuit("fused")


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("seed", range(8))
def test_a_logical_pauli_flips_an_observable_exactly_when_it_does_unencoded(seed, layout):
    random = Random(seed)
    lines = random_lines(random)
    for _ in range(4):
        place, pauli, qubit = (
            random.randint(1, len(lines)),
            random.choice("XYZ"),
            random.randrange(3),
        )
        before, after = lines[:place], lines[place:]
        text = ";".join([*before, f"{pauli}_ERROR(0.5) {qubit}", *after])
        circuit = encoded(text, hardware="ideal", layout=layout).circuit("fused")
        assert bool(circuit.detector_error_model().num_errors) == is_harmful(
            before, pauli, qubit, after
        )


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("seed", range(8))
def test_so_does_a_pauli_on_the_atoms_themselves(seed, layout):
    random = Random(seed)
    before, after = random_lines(random, 1, collapses=False), random_lines(random, 2)[1:]
    pauli, qubit = random.choice("XYZ"), random.randrange(3)
    circuit = with_physical_pauli(before, pauli, qubit, after, layout)
    events, flips = circuit.compile_detector_sampler().sample(8, separate_observables=True)
    assert not events.any() and flips.any() == is_harmful(before, pauli, qubit, after)


def test_qubits_that_are_not_read_are_scored_too():
    partly = encoded("R 0;RX 1 2 3;TICK;TICK;TICK;TICK;M 0")
    assert partly.circuit("fused").num_observables == 4
    assert rate(partly, max_errors=400).value == pytest.approx(2.3e-3, rel=0.2)
    assert encoded("R 0;I 1;TICK;M 0").circuit("fused").detector_error_model().num_observables == 3


@pytest.mark.parametrize("seed", range(4))
def test_sparse_stabilizers_span_the_same_group_with_their_signs(seed, monkeypatch):
    text = "\n".join(random_lines(Random(seed), layers=12, qubits=9))
    monkeypatch.setattr(stabilizers, "_WORTH_CHANGING", 2)
    circuit = stabilizers.with_final_stabilizers(read_logical(stim.Circuit(text)))
    flows = [
        stim.Flow(
            output=stim.PauliString(each.pauli) * (-1) ** each.is_negated,
            measurements=sorted(each.results),
        )
        for each in circuit.observables
    ]
    assert circuit.as_stim().has_all_flows(flows)
    vectors = [
        {
            *((q, b) for q, c in enumerate(e.pauli) for b in "XZ" if c in (b, "Y")),
            *((r, "") for r in e.results),
        }
        for e in circuit.observables
    ]
    assert not stim_aod.gf2.Span(vectors).relations
    assert len(flows) == len(circuit.as_stim().flow_generators())


def test_a_chain_gets_stabilizers_that_pass_through_few_patches():
    chain = [
        "R " + " ".join(map(str, range(20))),
        "H 0",
        *(f"TICK;CX {q} {q + 1}" for q in range(19)),
    ]
    text = ";".join([*chain, "TICK"]).replace(";", "\n")
    circuit = stabilizers.with_final_stabilizers(read_logical(stim.Circuit(text)))
    assert len(circuit.observables) == 20
    sizes = [bits.bit_count() for bits in stabilizers._passages(circuit, circuit.observables)]
    assert sum(sizes) < 2 * 20 * 21  # Each patch's X and Z, at each TICK, less than once.


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("machine", ["lossy", "gemini", "harvard"])
@pytest.mark.parametrize("gates", ["H 0;TICK;", "S 0;TICK;", "S 0;H 0;TICK;"])
def test_rounds_that_hold_gates_swap_too(gates, machine, layout):
    hardware = Hardware.preset(machine).updated(loss_check="swap")
    experiment = encoded(gates * 8, hardware=hardware, layout=layout)
    circuit = experiment.circuit("fused")
    circuit.detector_error_model(approximate_disjoint_errors=True)
    read = [
        {t.value for t in each.targets_copy()} for each in circuit.flattened() if each.name == "M"
    ]
    gated = [each for each in circuit.flattened() if each.name in ("CX", "CZ")]
    in_use = {t.value for each in gated for t in each.targets_copy()}
    spares = 4 if layout == "diamond" and "H" in gates else 0
    for start in range(len(read) - 4):
        assert len(in_use - set().union(*read[start : start + 5])) <= spares


@pytest.mark.slow
def test_with_swaps_the_error_of_each_hadamard_does_not_grow_with_the_run():
    short, long = (
        rate(encoded("H 0;TICK;" * n, d=5, layout="diamond", hardware=SWAPS), max_errors=1000)
        for n in (8, 32)
    )
    assert long.value < 0.08 and long.value < 5 * short.value


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("gate", ["I", "H", "S"])
def test_each_key_of_a_round_changes_every_kind_of_round(gate, layout):
    base = Hardware.preset("harvard").updated(loss_check="round", check_error=1e-4)
    changes = {"loss_check": "swap", "check_error": 1e-3, "check_loss": 1e-3, "check_us": 50}
    changes |= {"echoes": 0, "ancilla_path": "tour", "readout_zone_um": 200, "pulses": "addressed"}
    changes |= {"basis_changes": "free", "reset_loss": 0, "idle_layer_error": 1e-3}
    text = f"{gate} 0" if gate == "S" or (gate, layout) == ("H", "diamond") else f"{gate} 0;TICK"
    plain = encoded(text, hardware=base, layout=layout).circuit("fused")
    for key, value in changes.items():
        changed = encoded(text, hardware=base.updated(**{key: value}), layout=layout)
        assert changed.circuit("fused") != plain, key


@pytest.mark.parametrize("machine", ["paper", "zoned", "lossy", "gemini", "harvard"])
@pytest.mark.parametrize("check", ["readout", "round", "swap"])
def test_the_exported_legs_are_those_of_the_circuit(machine, check):
    hardware = Hardware.preset(machine).updated(loss_check=check, side_steps="on")
    layout = LAYOUTS[len(machine + check) % 2]
    logical = encoded(
        ";".join(random_lines(Random(len(machine)), 1, 2)), hardware=hardware, layout=layout
    )
    memory = stim_aod.Experiment("surface-memory", hardware=hardware, rounds=1)
    for experiment, strokes in (
        (logical, logical._fused.total.strokes),
        (memory, memory.round_movement.strokes),
    ):
        if strokes:
            stim_aod.export(experiment, "legs.naviz")
            assert Path("legs.naviz").read_text().count("@+ move") == strokes


@pytest.mark.parametrize(
    "name", [n for n, g in stim.gate_data().items() if g.is_unitary and g.is_two_qubit_gate]
)
def test_each_two_qubit_gate_takes_at_most_one_visit(name):
    circuit = read_logical(stim.Circuit(f"I 0 1\n{name} 0 1"), as_written=True)
    assert sum(len(gate.patches) == 2 for gate in circuit.gates) <= 1
    gates = stim.Circuit(
        "I 0 1\n" + "\n".join(f"{g.name} {' '.join(map(str, g.patches))}" for g in circuit.gates)
    )
    wanted = stim.Tableau.from_named_gate(name)
    assert gates.to_tableau() in (wanted, wanted.then(stim.Tableau.from_named_gate("SWAP")))


@pytest.mark.slow
def test_gates_refuses_what_would_mislead_or_hang():
    with pytest.raises(InputError, match="turns of a run of H gates cancel"):
        stim_aod.gates(d=3, scheme="binary+lazy")
    with pytest.raises(InputError, match="over the limit.*lower the distance or the rounds$"):
        stim_aod.gates(d=201)


@pytest.mark.slow
def test_swaps_split_no_verdict_and_no_gate_table():
    options = {"d": 3, "hardware": Hardware.preset("lossy").updated(loss_check="swap")}
    grid = stim_aod.experiments(
        "surface-h", scheme="binary", layout=["square", "diamond"], **options
    )
    result = stim_aod.compare(grid, max_shots=500, method="direct", seed=0)
    assert len(result.verdicts) == 1 and all(row.free_rate for row in result.rows)
    assert not stim_aod.gates(layout="diamond", max_shots=100, **options).keys


@pytest.mark.parametrize("text", ["R 0; H 0; TICK; H 0; TICK", "H 1; CZ 0 1; H 1; TICK"])
def test_schemes_whose_turns_cancel_are_ranked_with_the_others(text):
    circuit = stim.Circuit(text.replace(";", "\n"))
    hardware = Hardware.preset("lossy").updated(loss_check="swap")
    choices = {"layout": "square"}, {"scheme": "binary+lazy"}, {"layout": "diamond"}
    grid = [LogicalExperiment(circuit, hardware=hardware, **each) for each in choices]
    assert len(stim_aod.compare(grid, max_shots=100, method="direct", seed=0).verdicts) == 1
