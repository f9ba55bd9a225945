"""The limits apply to what is encoded, so a long circuit can be read and cut."""

import pytest
import stim
from gate_lists import text_of

from stim_aod import InputError
from stim_aod.logical.compiling import compiled
from stim_aod.logical.layers import joined, stretches
from stim_aod.logical.reading import encodable, read_gates, read_logical


def test_a_circuit_that_is_too_long_to_encode_can_be_encoded_in_parts():
    source = stim.Circuit("R 0 1") + stim.Circuit("H 0\nS[T] 0\nCX 0 1\nS[T] 1") * 1_500
    with pytest.raises(InputError, match="3,000 T gates"):
        read_logical(source)
    whole = compiled(read_gates(source))
    assert whole.t_count == 3_000
    layers = list(stretches(whole.gates))[100:112]
    part = encodable(whole._replace(gates=joined(layers)))
    assert part.layers == 11
    assert part.entangled == (0, 1)
    assert part.t_count == 8  # Each turn of three layers has two.


def test_a_part_leaves_out_feedback_from_a_result_before_it():
    whole = compiled(read_gates(stim.Circuit("M 0\nTICK\nM 1\nCX rec[-2] 2\nCZ rec[-1] 2")))
    part = encodable(whole._replace(gates=list(stretches(whole.gates))[1]))
    assert text_of(part.gates) == "M 1; Z 2 if 0"


def test_a_circuit_may_be_read_with_more_qubits_than_can_be_encoded():
    source = stim.Circuit(f"H {' '.join(map(str, range(1_000)))}")
    assert len(compiled(read_gates(source)).names) == 1_000
    with pytest.raises(InputError, match="1,000 qubits, and at most 200 can"):
        read_logical(source)
    with pytest.raises(InputError, match="1,001 qubits, over the limit of 1,000"):
        read_gates(source + stim.Circuit("H 1000"))
