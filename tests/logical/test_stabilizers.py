"""The basis in which a final state is scored."""

from random import Random

import pytest
import stim
from random_circuits import random_lines
from samples import encoded

import stim_aod
from stim_aod import InputError
from stim_aod.logical import stabilizers
from stim_aod.logical.reading import read_logical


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


def test_too_many_certain_results_are_refused_before_any_is_sought(monkeypatch):
    monkeypatch.setattr(stabilizers, "_parities", None)
    with pytest.raises(InputError, match="each of its 2,001 certain results.*DETECTOR"):
        encoded("REPEAT 2001 {; R 0; M 0; }")
    encoded("REPEAT 2000 {; R 0; M 0; }")
    encoded("REPEAT 2001 {; RX 0; M 0; }")
    encoded("REPEAT 2001 {; R 0; M 0; }; DETECTOR rec[-1]")
