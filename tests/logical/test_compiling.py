"""Where the rounds fall, and that every spelling of a circuit is compiled alike."""

import logging
from random import Random

import pytest
import stim
from gate_lists import TWO, compiled_text, qasm_file, stim_file
from random_circuits import as_qiskit, random_lines

from stim_aod import LogicalExperiment
from stim_aod.logical.compiling import compiled
from stim_aod.logical.layers import gates_in_a_row, stretches
from stim_aod.logical.reading import read_gates, read_logical

RING = "CX 0 1;CX 1 2;CX 2 0;"


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("R 0 1 2;H 0;CX 0 1;S 2", "R 0; R 1; R 2; H 0; S 2; TICK; CX 0 1; TICK"),
        ("H 0;H 0;CX 0 1;CX 0 1;TICK", "H 0; H 0; CX 0 1; CX 0 1; TICK"),
        ("RX 0;TICK;S 0;S_DAG 0;MX 0", "RX 0; TICK; S 0; S_DAG 0; MX 0"),
        ("TICK;" + "CX 0 1;" * 5 + "TICK", "TICK; " + "; ".join(["CX 0 1; TICK"] * 5)),
        ("R 0 1;M 0;CX rec[-1] 1;H 1", "R 0; R 1; M 0; TICK; X 1 if 0; H 1; TICK"),
        ("H 0;SWAP 0 1;S 1;TICK;S 0", "H 0; S 0; TICK; S 1"),
    ],
)
def test_only_a_long_stretch_or_a_circuit_with_no_tick_is_laid_in_layers(text, wanted, caplog):
    assert compiled_text(stim_file(text)) == wanted
    read_logical(stim_file(text))
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


@pytest.mark.parametrize(
    ("text", "layers", "warning"),
    [
        (RING * 3, 0, "has no TICK"),
        (RING * 3 + "TICK", 1, "6 gates in a row"),
        (RING + "TICK", 1, ""),
    ],
)
def test_as_written_adds_no_round_and_says_so(text, layers, warning, caplog):
    circuit = read_logical(stim_file(text), as_written=True)
    assert circuit.layers == layers and len(circuit.gates) == text.count("CX") + layers
    assert warning in caplog.text if warning else not caplog.text


def test_gates_that_merge_away_from_a_stim_circuit_are_pointed_out(caplog):
    assert read_logical(stim_file("RX 0;S 0;S_DAG 0;MX 0")).layers == 1
    assert "its 2 gates became 0" in caplog.text


def test_one_barrier_does_not_turn_error_correction_off():
    start = TWO.replace("[2]", "[3]") + "x q[0];"
    rest = "cx q[0], q[1]; cx q[1], q[2]; cx q[2], q[0];" * 12 + "measure q -> c;"
    plain = read_logical(qasm_file(start + rest))
    in_stim = read_logical(stim_file("R 0 1 2;X 0;" + RING * 12 + "M 0 1 2"))
    assert plain.gates == in_stim.gates and plain.layers == 37
    with_barrier = qasm_file(start + "barrier q;" + rest)
    assert read_logical(with_barrier).layers == 37
    assert read_logical(with_barrier, as_written=True).layers == 1


def test_the_commands_take_as_written(cli):
    stim_file("R 0 1 2;" + RING * 2)
    command = "apply c.stim --encode -d 3"
    laid = stim.Circuit(cli(command).out)
    as_written = stim.Circuit(cli(f"{command} --as-written").out)
    assert laid.num_measurements - as_written.num_measurements == 6 * 3 * 8  # Layers, and checks.
    assert "does not apply" in cli("compare surface-h --as-written", status=2).err
    assert LogicalExperiment("c.stim", as_written=True).metadata["as_written"]


def test_toffolis_that_are_written_out_are_those_that_are_named():
    qiskit = pytest.importorskip("qiskit")
    named = qiskit.QuantumCircuit(3)
    named.h([0, 1])
    named.barrier()
    named.ccx(0, 1, 2)
    named.ccx(2, 0, 1)
    named.barrier()
    written_out = named.decompose(["ccx"])
    in_stim = stim_file("R 0 1 2;H 0 1;TICK;CCX 0 1 2 2 0 1;TICK")
    circuits = [read_logical(source) for source in (named, written_out, in_stim)]
    assert len({circuit.fingerprint for circuit in circuits}) == 1
    assert circuits[0].t_count == 14


@pytest.mark.parametrize("has_ticks", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_every_spelling_gives_one_circuit(seed, has_ticks):
    qiskit = pytest.importorskip("qiskit")
    lines = random_lines(Random(seed), layers=5, one=["H", "S", "S_DAG", "X", "T"])
    if not has_ticks:
        lines = [line for line in lines if line != "TICK"]
    circuit = as_qiskit(lines)
    sources = [
        stim_file(";".join(lines)),
        qasm_file(qiskit.qasm2.dumps(circuit), "2.qasm"),
        qasm_file(qiskit.qasm3.dumps(circuit), "3.qasm"),
        circuit,
    ]
    assert len({LogicalExperiment(source).metadata["circuit"] for source in sources}) == 1


@pytest.mark.parametrize("seed", range(10))
def test_layers_keep_the_circuit_and_leave_no_long_stretch(seed):
    random = Random(seed)
    lines = random_lines(random, layers=12, qubits=4)
    text = "\n".join(line for line in lines if line != "TICK" or random.random() < 0.1)
    circuit = compiled(read_gates(stim.Circuit(text)))
    assert max(map(gates_in_a_row, stretches(circuit.gates))) <= 4
    order = [gate.result for gate in circuit.gates if gate.name == "M"]
    ours = read_logical(stim.Circuit(text)).as_stim()
    for flow in stim.Circuit(text).flow_generators():
        results = [order.index(result % len(order)) for result in flow.measurements_copy()]
        assert ours.has_flow(stim.Flow(output=flow.output_copy(), measurements=results))
