"""From a circuit's text to its listing, its layers and its program."""

import numpy as np
import pytest
import stim

from stim_aod import InputError
from stim_aod.faults.loss.parsing import program_of


def parsed(text):
    return program_of(stim.Circuit(text.replace(";", "\n")))


def test_operations_come_as_early_as_their_atoms_and_records_allow():
    program = parsed("H 7; CX 7 3; MR 3; CZ rec[-1] 9; H 5; MPP X5*!Y7; CX sweep[0] 5; I 11")
    found = [(layer.kind, layer.name, layer.atoms.tolist()) for layer in program.layers]
    assert found == [
        ("gate", "H", [[1], [2]]),
        ("gate", "CX", [[2, 0]]),
        ("measure", "XY", [[1, 2]]),
        ("measure", "Z", [[0]]),
        ("feedback", "Z", [[3]]),
        ("reset", "Z", [[0]]),
    ]
    assert program.location_starts.tolist() == [0, 3, 5, 8, 9]
    assert program.inverted.tolist() == [1]


def test_a_fault_strikes_before_its_atoms_next_operation_or_not_at_all():
    program = parsed("H 0; Y_ERROR(0.1) 0; I_ERROR[loss](0.2) 0; M(0.3) 0; X_ERROR(0.4) 0")
    assert program.faults.symptoms.tolil().rows.tolist() == [[3, 4], [5], [6]]
    assert program.loss_means == pytest.approx([0, -np.log(0.8)])


def test_loops_are_as_if_written_out():
    body = "I_ERROR[loss](0.1) 0; CX 0 1; MR(0.2) 1; DETECTOR[a](1, 2) rec[-1]"
    looped = parsed(f"REPEAT[outer] 2 {{; H 0; REPEAT 3 {{; {body}; }}; }}")
    flat = parsed(f"H 0; {body}; {body}; {body};" * 2)
    assert looped.signature == flat.signature
    assert (looped.faults.symptoms != flat.faults.symptoms).nnz == 0
    assert looped.detectors == 6


def test_a_group_in_a_loop_is_lost_on_its_own_each_time():
    program = parsed("REPEAT 2 {; I_ERROR[correlated_loss:0](0.1) 0 1 2; }; M 0 1 2")
    assert program.faults.symptoms.tolil().rows.tolist() == [[2, 5, 8]] * 2


def test_the_signature_ignores_noise_and_nothing_else():
    plain = parsed("H 0; M 0").signature
    assert parsed("X_ERROR(0.1) 0 5; H 0; M(0.1) 0").signature == plain
    assert parsed("H 0; M !0").signature != plain


def test_a_mild_exclusive_channel_can_become_independent_faults():
    program = parsed("PAULI_CHANNEL_1[idle](0.001, 0, 0.002) 0 1; M 0")
    assert len(program.faults) == 0
    independent = program.as_independent
    assert not independent.exclusives
    assert independent.faults.probabilities.tolist() == [0.001, 0.002]
    assert [independent.tags[tag] for tag in independent.tag_of] == ["idle", "idle"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("M 0; DETECTOR rec[-2]", r"rec\[-2\], before its first result"),
        ("MPP X0*X1*X0", "has 0 twice"),
        ("I_ERROR[correlated_loss:0](0.1) 4 2 4", "has 4 twice"),
        ("I_ERROR[correlated_loss](0.1) 0 1 2", "loses pairs, but has 3"),
        ("I_ERROR[correlated_loss](0.1, 0.1, 0.7) 0 1", r"p0 \+ p1 = 0.2"),
        ("I_ERROR[correlated_loss](0.5, 0.4, 0) 0 1", "is over 1"),
        ("I_ERROR[loss] 0", "takes one probability"),
        ("SPP X0*X1", "two-qubit gates"),
        ("REPEAT 1000000000 {; H 0; }", "limited to 5,000,000"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(InputError, match=words):
        parsed(text)
