"""Gates that wait for the result of a readout."""

import numpy as np
import pytest
import stim

from stim_aod import Hardware, InputError, LogicalExperiment, compare
from stim_aod.logical import steps

PAPER = Hardware.preset("paper")
ZONED = Hardware.preset("zoned")
ONE_T = stim.Circuit("H 0\nTICK\nS[T] 0\nTICK\nH 0\nTICK")
UNDER_IF = """OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; creg c[1];
h q[0]; barrier q; measure q[0] -> c[0]; if (c == 1) cx q[1], q[2]; barrier q; h q[1];"""


def reacting(hardware, reaction_us, source=ONE_T, **options):
    return LogicalExperiment(source, hardware=hardware.updated(reaction_us=reaction_us), **options)


def from_readout_to_gate_us(experiment):
    """By the encoded circuit's own clock, on a machine that reads atoms where they stand."""
    read_at_us = None
    for step, timeline in experiment.built.steps:
        if isinstance(step, steps.Readout):
            read_at_us = timeline.start_us + timeline.duration_us
        elif read_at_us is not None and step.is_gate:
            return timeline.start_us - read_at_us


def rounds_in(experiment):
    taken = experiment.built.steps
    return sum(step.rounds for step, _ in taken if isinstance(step, steps.Checks))


@pytest.mark.parametrize("layout", ["square", "diamond"])
@pytest.mark.parametrize("hardware", [PAPER, ZONED], ids=["instant rounds", "slow rounds"])
@pytest.mark.parametrize("reaction_us", [100, 20_000])
def test_the_s_or_else_the_next_gate_waits_just_long_enough(hardware, reaction_us, layout):
    prompt = reacting(hardware, 0, layout=layout)
    slow = reacting(hardware, reaction_us, layout=layout)
    for before, after in (prompt, slow), (prompt.other_branch, slow.other_branch):
        anyway_us = from_readout_to_gate_us(before)
        assert from_readout_to_gate_us(after) == pytest.approx(max(anyway_us, reaction_us))
        added_us = after.built.total_us - before.built.total_us
        assert added_us == pytest.approx(max(0, reaction_us - anyway_us), abs=1e-6)
        after.circuit().detector_error_model()  # Every detector is still deterministic.


def test_patches_take_as_many_rounds_as_fit():
    prompt = reacting(ZONED, 0)
    round_us = prompt.other_branch.built.steps[-2][1].duration_us
    assert rounds_in(reacting(ZONED, 0.9 * round_us)) == rounds_in(prompt)
    assert rounds_in(reacting(ZONED, 3.5 * round_us)) == rounds_in(prompt) + 3


def test_instant_rounds_are_taken_as_idling_needs_them():
    prompt = rounds_in(reacting(PAPER, 0))
    assert rounds_in(reacting(PAPER, 1_000)) == prompt
    # At T1 = 4 s and T2 = 1.49 s, an atom has an error of 1e-3 in 2.5 ms.
    assert rounds_in(reacting(PAPER, 11_000)) == prompt + 4


@pytest.mark.parametrize("layout", ["square", "diamond"])
def test_a_gate_under_an_if_follows_its_readout_and_waits(tmp_path, layout):
    path = tmp_path / "if.qasm"
    path.write_text(UNDER_IF)
    experiment = reacting(ZONED, 5_000, path, layout=layout)
    for branch in experiment, experiment.other_branch:
        assert from_readout_to_gate_us(branch) == pytest.approx(5_000)
        branch.circuit().detector_error_model()


def test_pauli_feedback_waits_for_nothing(caplog):
    circuit = stim.Circuit("R 0 1\nTICK\nM 0\nCX rec[-1] 1\nTICK\nH 1\nTICK")
    slow = reacting(ZONED, 5_000, circuit)
    slow.circuit()
    assert "reaction_us has no effect" in caplog.text
    assert slow.built.total_us == reacting(ZONED, 0, circuit).built.total_us


def test_a_pause_dephases_every_data_atom_for_its_time():
    hardware = Hardware.preset("ideal").updated(t2_us=1e6, readout_us=5_000, magic_error=0)

    def dephasing(reaction_us):
        """The mean number of Z flips, on all the atoms."""
        circuit = reacting(hardware, reaction_us).circuit(form="strokes").flattened()
        noise = [line for line in circuit if line.name == "Z_ERROR"]
        flips = [-np.log1p(-2 * line.gate_args_copy()[0]) / 2 for line in noise]
        return np.dot(flips, [len(line.targets_copy()) for line in noise])

    atoms = reacting(hardware, 0).built.atoms
    assert dephasing(4_000) - dephasing(0) == pytest.approx(atoms * 4_000 / 2e6, rel=1e-3)


def test_more_rounds_than_can_be_encoded_are_refused():
    with pytest.raises(InputError, match="checks"):
        reacting(ZONED, 1e9).circuit()


@pytest.mark.slow
def test_a_long_wait_raises_the_rate_as_that_many_more_rounds_do():
    def rate(experiment):
        limits = {"max_shots": 40_000, "max_errors": 10**6, "workers": 1, "seed": 0}
        [row] = compare([experiment], method="direct", free_movement=False, **limits).rows
        return row.rate

    # With twelve rounds' time to fill, it is much as if the circuit had twelve more TICKs.
    source = "H 0\nTICK\nS[T] 0\nTICK\nH 0\nTICK"
    hardware = ZONED.updated(magic_error=0, noise_scale=0.5)
    prompt = reacting(hardware, 0, stim.Circuit(source))
    round_us = prompt.other_branch.built.steps[-2][1].duration_us
    waiting = rate(reacting(hardware, 12.01 * round_us, stim.Circuit(source)))
    written_out = source.replace("S[T] 0\n", "S[T] 0\n" + 12 * "TICK\n")
    assert waiting.low > 1.3 * rate(prompt).high
    assert waiting.value == pytest.approx(
        rate(reacting(hardware, 0, stim.Circuit(written_out))).value, rel=0.2
    )
