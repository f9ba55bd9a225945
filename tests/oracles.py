"""Checks on a circuit that use Stim alone, and a machine that gives them all to check."""

from collections import defaultdict

import pytest
import stim

from stim_aod import Hardware

EVERY_NOISE = Hardware.preset("zoned").updated(
    transport_error_per_us=1e-5,
    transport_z_bias=3,
    gate_z_bias=4,
    idle_layer_error=1e-4,
    reset_us=9,
)


def assert_gates_join_neighbours(circuit):
    """Follows the circuit's own QUBIT_COORDS."""
    place, pairs = {}, 0
    for instruction in circuit.flattened():
        if instruction.name == "QUBIT_COORDS":
            place |= {t.value: instruction.gate_args_copy()[:2] for t in instruction.targets_copy()}
        gate = stim.gate_data(instruction.name)
        if gate.is_two_qubit_gate and (gate.is_unitary or gate.produces_measurements):
            for a, b in instruction.target_groups():
                if a.is_qubit_target and b.is_qubit_target:
                    pairs += 1
                    gaps = [abs(u - v) for u, v in zip(place[a.value], place[b.value])]
                    assert max(gaps) == 1, f"{instruction.name} {a.value} {b.value}"
    assert pairs


def error_probabilities(circuit):
    """The probability of each symptom, whatever the tags and the order of the faults."""
    probabilities = defaultdict(float)
    for error in circuit.detector_error_model(approximate_disjoint_errors=True).flattened():
        if error.type == "error":
            symptom, p = frozenset(map(str, error.targets_copy())), error.args_copy()[0]
            probabilities[symptom] += p - 2 * p * probabilities[symptom]
    return dict(probabilities)


def assert_same_errors(first, second):
    expected = error_probabilities(first)
    assert expected and error_probabilities(second) == pytest.approx(expected, rel=3e-5)


def circuit_distance(circuit):
    """By the search that includes hyperedges."""
    return len(
        circuit.search_for_undetectable_logical_errors(
            dont_explore_detection_event_sets_with_size_above=4,
            dont_explore_edges_with_degree_above=6,
            dont_explore_edges_increasing_symptom_degree=True,
        )
    )


class Flows:
    """Finds a flow's measurements among the circuit's flow generators.

    Stim 1.16's `solve_flow_measurements` corrupts the heap on the larger La-cross circuits.
    """

    def __init__(self, circuit):
        self.circuit, self.pivots = circuit, {}
        for flow in circuit.flow_generators():
            records = {index % circuit.num_measurements for index in flow.measurements_copy()}
            bits, records = self._reduced(flow.input_copy(), flow.output_copy(), records)
            if bits:
                self.pivots[max(bits)] = bits, records

    def holds(self, before, after, *, unsigned=True):
        bits, records = self._reduced(before, after, set())
        flow = stim.Flow(input=before, output=after, measurements=sorted(records))
        return not bits and self.circuit.has_flow(flow, unsigned=unsigned)

    def _reduced(self, before, after, records):
        parts = [*before.to_numpy(), *after.to_numpy()]
        bits = {(part, int(q)) for part, flags in enumerate(parts) for q in flags.nonzero()[0]}
        while bits and max(bits) in self.pivots:
            more_bits, more_records = self.pivots[max(bits)]
            bits, records = bits ^ more_bits, records ^ more_records
        return bits, records
