"""Ordinary inputs from other tools, and unusual ones, each with the number that is right for it."""

import inspect
import json
import re
from pathlib import Path

import pytest
import sinter
import stim
from samples import own, placed
from scipy.stats import binom

import stim_aod
from stim_aod import CircuitExperiment, InputError, LogicalExperiment
from stim_aod.estimators.direct import DirectJob
from stim_aod.running.task_state import Limits, TaskState

OF_FIVE = binom.sf(2, 5, 0.1)  # A majority of flips.
ON_IDEAL = "--hardware ideal --scheme block --seed 0 --json"


def vote(noise, tag="", coordinates=""):
    """A repetition code on five bits."""
    checks = [f"DETECTOR{tag}{coordinates} rec[-{i}] rec[-{i + 1}]" for i in range(1, 5)]
    return ";".join(["R 0 1 2 3 4", noise, "M 0 1 2 3 4", *checks, "OBSERVABLE_INCLUDE(0) rec[-1]"])


LIKELY = "X_ERROR(0.9) 1 2 4; X_ERROR(0.1) 0 3"
DECODERS = ["auto", "pymatching-correlated", "aod-matching", "aod-logical", "exact", "aod-bp"]


@pytest.mark.parametrize(
    ("noise", "method", "decoder"),
    [
        *((LIKELY, "direct", name) for name in [*DECODERS, "bposd", "aod-loss"]),
        *((LIKELY, "rare", name) for name in DECODERS[:4]),
        (LIKELY, "budget", "auto"),
        (f"{LIKELY}; I_ERROR[loss](1e-12) 0", "direct", "auto"),
        ("PAULI_CHANNEL_1(0.45, 0.45, 0) 1 2 4; X_ERROR(0.1) 0 3", "direct", "aod-bp"),
    ],
)
def test_a_fault_above_a_half_is_a_certain_flip_and_an_unlikely_fault(noise, method, decoder):
    options = {"decoder": decoder, "seed": 0, "max_errors": 1_000}
    if method == "budget":
        [row] = stim_aod.budget([own(vote(noise))], **options).rows
    else:
        [row] = stim_aod.compare(
            [own(vote(noise))], method=method, free_movement=False, **options
        ).rows
        assert row.method == method or (method, row.method) == ("rare", "thinning")
    assert row.rate.value == pytest.approx(OF_FIVE, rel=0.11)


@pytest.mark.parametrize("decoder", DECODERS)
def test_a_certain_fault_fixes_the_other_bits(decoder):
    experiment = own(vote("X_ERROR(1) 2; X_ERROR(0.05) 0 1 3 4"))
    [stats] = stim_aod.sweep([experiment], decoder=decoder, max_shots=20_000, seed=0)
    assert (stats.shots, stats.errors) == (20_000, 0)


@pytest.mark.slow
def test_sinter_gets_a_decoder_that_can_take_likely_faults():
    task = stim_aod.sinter_task(own(vote(LIKELY)))
    decoders = stim_aod.sinter_decoders()
    [stats] = sinter.collect(
        num_workers=1, tasks=[task], max_shots=600_000, custom_decoders=decoders
    )
    assert stats.errors / stats.shots == pytest.approx(OF_FIVE, rel=0.12)
    with pytest.raises(InputError, match="above 1/2"):
        stim_aod.sinter_task(own(vote(LIKELY)), "pymatching-correlated")


BY_COORDINATE = "--postselect_detectors_with_non_zero_4th_coord"


@pytest.mark.parametrize(
    ("tag", "coordinates", "options"),
    [
        ("[post-select]", "", ""),
        ("[ Post_Select]", "", "--method rare"),
        ("", "(0, 0, 0, 9)", BY_COORDINATE),
        ("", "(0, 0, 0, 9)", f"{BY_COORDINATE} --gate-noise --set readout_loss=1e-12"),
    ],
)
def test_postselection_keeps_only_unanimous_votes(tag, coordinates, options, cli):
    placed(vote("X_ERROR(0.3) 0 1 2 3 4", tag, coordinates)).to_file("c.stim")
    [row] = json.loads(cli(f"compare c.stim {ON_IDEAL} --max-errors 1500 {options}").out)
    kept = 0.3**5 + 0.7**5
    assert row["rate"] == pytest.approx(0.3**5 / kept, rel=0.09)
    assert row["discard_rate"] == pytest.approx(1 - kept, rel=0.003)


def test_our_own_fourth_coordinate_is_not_taken_for_postselection(cli, caplog):
    assert "does not apply" in cli(f"compare surface-h {BY_COORDINATE}", status=2).err
    cli("circuit surface-memory --form fused --out ours.stim")
    cli(f"apply ours.stim {BY_COORDINATE} --ideal-mpp --out again.stim")
    assert "fourth coordinates are bases" in caplog.text


def test_a_noiseless_operation_takes_no_noise():
    text = "R[noiseless] 0 1; CX[noiseless] 0 1; M[noiseless] 0 1; OBSERVABLE_INCLUDE(0) rec[-1]"
    quiet, noisy = (
        own(each, hardware="paper", gate_noise=True).circuit().detector_error_model()
        for each in (text, text.replace("M[noiseless]", "M"))
    )
    assert not quiet.num_errors and noisy[0].args_copy() == pytest.approx([1e-3])


def test_other_spellings_of_loss_are_read_or_refused_with_ours(tmp_path):
    path, ours = tmp_path / "c.stim", placed(vote("I_ERROR[loss](0.1) 0 1"))
    path.write_text(str(ours).replace("I_ERROR[loss]", "LOSS_ERROR"))
    assert CircuitExperiment(path).circuit() == CircuitExperiment(ours).circuit()
    for name in "HERALDED_LOSS(0.1)", "M_LOSS":
        path.write_text(f"R 0\n{name} 0")
        with pytest.raises(InputError, match=r"line 2: .*HERALDED_ERASE\[refill\]"):
            CircuitExperiment(path)


@pytest.mark.parametrize(
    ("text", "results"),
    [("RY 0; MY 0 0", [0, 0]), ("RY 0; Z 0; MRY 0; MY !0", [1, 1]), ("RX 0; S_DAG 0; MY 0", [1])],
)
def test_the_y_basis_is_encoded(text, results):
    parities = "".join(f"\nDETECTOR rec[{i - len(results)}]" for i in range(len(results)))
    circuit = LogicalExperiment(stim.Circuit(text.replace(";", "\nTICK\n") + parities)).circuit()
    shots = circuit.without_noise().compile_sampler(seed=0).sample(16)
    converter = circuit.compile_m2d_converter(skip_reference_sample=True)
    assert (converter.convert(measurements=shots, separate_observables=True)[1] == results).all()


@pytest.mark.slow
def test_a_logical_circuit_says_if_it_has_no_round_or_no_reset(cli, caplog):
    Path("c.stim").write_text("H 0\nCX 0 1\nMR 1")
    options = "--encode --as-written -d 3 --rounds 5 --max-shots 200 --no-plot"
    printed = cli(f"compare c.stim {options}").out
    assert "only the movement of the circuit's gates" in " ".join(printed.split())
    assert [("no TICK" in each, "Bell pairs" in each) for each in caplog.messages] == [
        (1, 0),
        (0, 1),
    ]
    caplog.clear()
    LogicalExperiment(stim.Circuit("R 0\nTICK\nM 0")).circuit()
    assert not caplog.messages


def test_p_names_the_keys_that_it_changes(cli, caplog):
    cli("hardware paper -p 0.001")
    cli("hardware uniform -p 0.002")
    assert caplog.messages == [
        "p replaces paper's idle_layer_error; use --set for any that should stay"
    ]
    assert "idle_layer_error" in cli("compare --help").out


def test_a_verdict_says_among_which_schemes():
    grid = stim_aod.experiments("surface-h", d=3, scheme=["block", "binary"])
    result = stim_aod.compare(grid, seed=0, max_errors=1_000, free_movement=False)
    assert str(result.verdicts[0]).startswith("block wins among block and binary: ")
    assert max(len(repr(each)) for each in [result, *result.rows, *result.verdicts]) < 120


@pytest.mark.parametrize(
    "command",
    [
        *("compare", "budget", "sensitivity", "sweep --out r.csv", "threshold"),
        *("footprint --target 1e-3", "crossover --vary t2_us 1e5 1e6"),
    ],
)
def test_a_large_circuit_is_refused_before_its_observables_are_chosen(command, cli, monkeypatch):
    monkeypatch.setattr("stim_aod.logical.stabilizers._parities", None)
    Path("long.stim").write_text("H 0 1 2 3 4 5 6 7 8 9\nTICK\n")
    name, *options = command.split()
    printed = cli(" ".join([name, "long.stim --encode --rounds 4000", *options]), status=2)
    assert "over the limit of 300,000" in printed.err and "10 patches" in printed.err


@pytest.mark.slow
def test_a_sweep_over_p_is_plotted_as_curves(cli):
    cli("sweep surface-h -d 3 5 -p 0.002 0.004 --max-shots 300 --out r.csv")
    rates = stim_aod.plot("r.csv").axes[0]
    assert len(rates.containers) == 4 and rates.get_ylabel() == "logical error per shot"


@pytest.mark.slow
def test_nothing_is_said_of_the_free_movement_reference(cli, caplog):
    command = "compare surface-cnot -d 3 --hardware harvard --method rare --max-shots 200 --no-plot"
    cli(command)
    assert "free-movement" not in caplog.text and "second order" not in caplog.text
    assert len(set(caplog.messages)) == len(caplog.messages) <= 3
    cli(f"{command} --verbose")
    assert "second order" in caplog.text


def test_no_time_left_is_given_before_a_rate_is_known():
    job = DirectJob.of(stim_aod.Experiment("surface-h"), "auto")
    task = TaskState(job, job.identity, Limits(precision=0.05))
    task.record(sinter.AnonTaskStats(shots=task.next_batch().shots, seconds=1))
    assert task.seconds_left is None
    task.record(sinter.AnonTaskStats(shots=task.next_batch().shots, errors=50, seconds=1))
    assert 0 < task.seconds_left < 100


def test_several_distances_give_a_file_each(cli):
    cli("circuit surface-h -d 3 5 --out folder")
    assert sorted(path.name.split(",")[1] for path in Path("folder").iterdir()) == ["d=3", "d=5"]
    assert "give a folder" in cli("circuit surface-h -d 3 5 --out one.stim", status=2).err


def test_help_names_the_keywords_and_explains_them():
    assert "max_shots" in inspect.signature(stim_aod.compare).parameters
    for name in set(stim_aod.__all__) - {"InputError", "Hardware", "sinter_decoders"}:
        subject = getattr(stim_aod, name)
        assert "Args:" in subject.__doc__ or "Attributes:" in subject.__doc__, name
        if "Args:" in subject.__doc__:
            described = re.findall(r"\w+", subject.__doc__.partition("Args:")[2])
            assert set(inspect.signature(subject).parameters) <= set(described), name
