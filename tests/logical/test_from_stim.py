"""Stim text as a list of gates."""

import pytest
import stim
from gate_lists import compiled_text, stim_file

from stim_aod import InputError
from stim_aod.logical.reading import read_gates, read_logical


@pytest.mark.parametrize(
    "line",
    [
        "T 0",
        "T[first] 0",
        "S[T] 0",
        "S[T:first] 0",
        "I[R_Z(theta=0.25*pi)] 0",
        "R_Z(0.25) 0",
        "TPP Z0",
    ],
)
def test_each_spelling_of_a_t_gate_is_one(line):
    assert compiled_text(stim_file(f"RX 0;{line};TICK")) == "RX 0; T 0; TICK"


def test_a_rotation_about_a_product_is_gathered_on_one_qubit():
    assert compiled_text(stim_file("R_ZZ(-0.25) 0 1;TICK")) == "CX 0 1; T_DAG 1; CX 0 1; TICK"


def test_a_rotation_by_any_angle_is_read_and_only_then_refused():
    path = stim_file("H 3;I[R_X(theta=0.1*pi)] 3")
    rotation = read_gates(path).gates[-1]
    assert (rotation.name, rotation.eighths) == ("R_X", pytest.approx(0.4))
    with pytest.raises(InputError, match=r"on qubit 3 \(line 2\) is neither Clifford nor T"):
        read_logical(path)


def test_the_limit_of_parities_is_met_exactly():
    circuit = stim.Circuit("R 0\nM 0") + stim.Circuit("DETECTOR rec[-1]") * 2_000
    assert len(read_logical(circuit).observables) == 2_000
    with pytest.raises(InputError, match="over 2,000 observables and detectors"):
        read_logical(circuit + stim.Circuit("OBSERVABLE_INCLUDE(0) rec[-1]"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("R 0;# A comment;DEPOLARIZE2(0.1) 0 1", "line 3: DEPOLARIZE2"),
        ("R 0;M(0.1) 0", "line 2: M has noise"),
        ("S 0;I[R_Z(theta=0.1*pi)] 0", "line 2. .*Clifford.T"),
        ("RX 0;REPEAT 2 {;M 0;DETECTOR rec[-1];}", "line 4: this parity is not deterministic"),
        ("M 0;OBSERVABLE_INCLUDE(0) rec[-1]", "line 2: .* reset each qubit"),
        ("H 0;H 0;MZZ 0 1", "line 3: MZZ cannot be encoded"),
        ("CX sweep[0] 0", "line 1: .* cannot be encoded"),
        ("CX rec[-1] 0", "line 1: .* before its first result"),
        ("REPEAT 1000000000 {;H 0;TICK;}", "limited to 1,000,000 gates"),
        ("REPEAT 10001 {;H 0;TICK;}", "10,001 layers.* at most 10,000 can"),
        ("H " + " ".join(map(str, range(201))), "201 qubits, and at most 200 can"),
        ("", "acts on 0 qubits"),
    ],
)
def test_what_cannot_be_encoded_is_refused_with_its_line(text, message, tmp_path):
    (tmp_path / "c.stim").write_text(text.replace(";", "\r\n"), encoding="utf-16")
    with pytest.raises(InputError, match=message):
        read_logical(tmp_path / "c.stim")
