import json
import math
from pathlib import Path

import pytest
import sinter
import stim

import stim_aod
from stim_aod import Hardware, InputError, LogicalExperiment, estimate

PAPER = Hardware.preset("paper")
NOISY = PAPER.updated(noise_scale=3)
BELL_PAIR = stim.Circuit("R 0 1\nH 0\nTICK\nCX 0 1\nTICK")
T_GATES = stim.Circuit("R 0 1\n" + "H 0 1\nTICK\nS[T] 0 1\nTICK\n" * 5)
FIXED = {"layout": "diamond", "scheme": "binary"}


def ring(qubits, layers):
    """From Bell pairs, with CX between neighbours and H on every other qubit in turn."""
    lines = []
    for layer in range(layers):
        order = [(qubit + layer // 2) % qubits for qubit in range(qubits)]
        gate, targets = ("H", order[::2]) if layer % 2 else ("CX", order)
        lines += [" ".join([gate, *map(str, targets)]), "TICK"]
    return stim.Circuit("\n".join(lines))


def mean_count(rate):
    return -math.log1p(-rate)


def test_sizes_are_those_of_the_encoded_circuit():
    hardware = PAPER.updated(reaction_us=2000, magic_error=0)
    [row] = estimate(T_GATES, d=5, hardware=hardware, sizes_only=True).rows
    choices = {"layout": row.layout, "scheme": row.scheme, "floor": row.floor}
    sizes = LogicalExperiment(T_GATES, d=5, hardware=hardware, **choices).built.sizes
    assert row.duration_us == pytest.approx(sizes["duration_us"], rel=0.02)
    assert (row.atoms, row.width_um, row.height_um, row.t_count) == (
        sizes["atoms"],
        sizes["width_um"],
        sizes["height_um"],
        10,
    )
    assert (row.rate, row.factories, row.sampled_d) == (None, None, None)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("qubits", "layers", "hardware"),
    [
        (8, 24, PAPER.updated(noise_scale=0.5)),
        (20, 4, Hardware.preset("lossy").updated(loss_check="round", noise_scale=0.3)),
        (4, 30, Hardware.preset("lossy").updated(noise_scale=0.2)),  # Its lost atoms pile up.
    ],
)
def test_the_error_is_that_of_the_whole_circuit(qubits, layers, hardware):
    circuit = ring(qubits, layers)
    [row] = estimate(circuit, d=3, hardware=hardware, precision=0.1, **FIXED).rows
    whole = LogicalExperiment(circuit, d=3, hardware=hardware, **FIXED)
    [stats] = stim_aod.sweep(whole, max_errors=500)
    sampled = stats.errors / stats.shots
    assert mean_count(row.rate.value) == pytest.approx(mean_count(sampled), rel=0.25)
    assert row.rate.low < sampled < row.rate.high
    assert row.sampled_d == [3]


@pytest.mark.slow
def test_an_extrapolated_error_is_near_the_sampled_one(monkeypatch):
    circuit = stim.Circuit("H 0\nTICK\nH 0\nTICK")
    asked = {"d": 11, "hardware": PAPER.updated(noise_scale=5), "precision": 0.2, **FIXED}
    [sampled] = estimate(circuit, **asked).rows
    monkeypatch.setattr("stim_aod.questions.gate_errors._SHARE_OF_LARGER", 0)
    [carried] = estimate(circuit, **asked).rows
    assert (sampled.sampled_d, carried.sampled_d) == ([11], [5, 7, 9])
    assert carried.is_extrapolated and not sampled.is_extrapolated
    assert 1 / 1.5 < carried.rate.value / sampled.rate.value < 1.5


@pytest.mark.slow
def test_it_takes_the_least_distance_that_meets_the_target():
    found = estimate(ring(2, 6), target=0.01, hardware=NOISY, precision=0.3, **FIXED)
    [row] = found.rows
    rate_at = {tried.d: tried.rate for tried in found.curves}
    assert row.meets_target and row.rate.high < 0.01 <= rate_at[row.d - 2].high


@pytest.mark.slow
def test_the_parts_add_up_and_factories_add_at_most_a_tenth_to_the_time():
    circuit = T_GATES + stim.Circuit("X_ERROR(0.002) 0\nTICK")
    asked = {"d": 5, "hardware": PAPER.updated(magic_error=1e-4), "target": 0.5, **FIXED}
    [row] = estimate(circuit, precision=0.5, **asked).rows
    [sizes] = estimate(circuit, sizes_only=True, **asked).rows
    parts = [row.error_gates, row.error_magic, row.error_synthesis]
    assert 1 - row.rate.value == pytest.approx(math.prod(1 - part for part in parts))
    of_waiting_states = row.error_magic - (1 - (1 - 1e-4) ** 10)
    of_gates = row.error_gates - 0.002
    assert 0 < of_waiting_states < of_gates / 2  # They wait in larger patches.
    assert sizes.duration_us < row.duration_us <= 1.1 * sizes.duration_us
    assert row.atoms == sizes.atoms + row.atoms_factories > sizes.atoms
    assert row.factory == "cultivation"


@pytest.mark.slow
def test_rotations_are_synthesised_within_their_share():
    pytest.importorskip("qiskit")
    Path("turn.qasm").write_text('OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[1];\nrx(0.3) q[0];')
    coarse, fine = (
        estimate("turn.qasm", d=3, target=target, sizes_only=True).rows[0] for target in (0.1, 1e-7)
    )
    # Ross and Selinger: each halving of the tolerance takes about three more T gates.
    assert fine.t_count - coarse.t_count == pytest.approx(3 * math.log2(1e6), rel=0.25)
    [row] = estimate("turn.qasm", d=3, target=0.1, precision=0.5, **FIXED).rows
    assert 0 < row.error_synthesis <= 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    ("circuit", "hardware", "words"),
    [
        (ring(2, 2), PAPER.updated(t2_us=2e3), ["gates and waits", "improving t2_us"]),
        (ring(2, 6), NOISY.updated(field_um=130), ["the floor", "improving field_um"]),
        (T_GATES, PAPER.updated(magic_error=0.2), ["magic states", "improving magic_error"]),
        (BELL_PAIR + stim.Circuit("Z_ERROR(0.1) 0"), PAPER, ["written into the circuit"]),
    ],
)
def test_with_no_design_it_says_what_is_in_the_way(circuit, hardware, words):
    found = estimate(circuit, target=1e-3, hardware=hardware, precision=0.4, **FIXED)
    [row] = found.rows
    assert (row.d, row.rate, row.meets_target) == (None, None, False)
    for word in words:
        assert word in " ".join(found.advice)


@pytest.mark.slow
def test_it_chooses_squares_under_global_pulses_and_diamonds_for_s_gates():
    gemini = Hardware.preset("gemini").updated(noise_scale=0.5)
    [row] = estimate(ring(2, 4), d=5, hardware=gemini, precision=0.3).rows
    assert row.layout == "square"
    [row] = estimate(stim.Circuit("S 0\nTICK\n" * 4), d=5, hardware=NOISY, precision=0.3).rows
    assert row.layout == "diamond"


@pytest.mark.slow
def test_the_shots_do_not_grow_with_the_depth():
    def detectors_sampled(layers):
        out = f"{layers}.csv"
        estimate(ring(4, layers), d=3, precision=0.3, out=out, **FIXED)
        rows = sinter.read_stats_from_csv_files(out)
        return len(rows), sum(row.shots for row in rows)

    windows, shots = detectors_sampled(200)
    deep_windows, deep_shots = detectors_sampled(8_000)
    assert max(windows, deep_windows) <= 8
    assert deep_shots <= 2 * shots


@pytest.mark.slow
def test_a_second_run_resumes_and_takes_no_more_shots(cli):
    Path("bell.stim").write_text(str(BELL_PAIR))
    command = "estimate bell.stim -d 3 --layout diamond --precision 0.3 --json --out shots.csv"
    first = json.loads(cli(command).out)
    stored = Path("shots.csv").read_text()
    assert json.loads(cli(command).out) == first
    assert Path("shots.csv").read_text() == stored


@pytest.mark.parametrize("text", ["R 0\nM 0", "RX 0\nM 0", "R 0\nTICK\nM 0"])
def test_the_least_circuits_have_an_answer(text):
    [row] = estimate(stim.Circuit(text), d=3, hardware=NOISY, precision=0.5).rows
    assert (row.rate.value > 0) == text.startswith("R 0")  # A random result cannot be wrong.


def test_a_machine_without_noise_needs_the_least_distance():
    [row] = estimate(BELL_PAIR, hardware="ideal").rows
    assert (row.d, row.rate.high) == (3, 0)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"target": 0}, "above 0 and below 1"),
        ({"target": 1e-30}, "under the limit"),
        ({"sizes_only": True}, "give -d"),
        ({"d": 4}, "odd"),
        ({"d": 37}, "up to d=35"),
        ({"hardware": []}, "one or more machines"),
        ({"scheme": "binary+lazy", "layout": "diamond"}, "square"),
        ({"floor": "1x1"}, "places"),
        ({"d": 9, "hardware": PAPER.updated(field_um=50)}, "field_um"),
        ({"min_gap": 10}, "gap"),
    ],
)
def test_bad_options_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        estimate(BELL_PAIR, **keywords)


def test_what_windows_cannot_stand_for_is_refused():
    with pytest.raises(InputError, match="lossy: lost data atoms pile up.*loss_check=round"):
        estimate(ring(4, 400), hardware=["paper", "lossy"])
    postselected = stim.Circuit("R 0 1\nTICK\nM 0\nDETECTOR[POST-SELECT] rec[-1]")
    with pytest.raises(InputError, match="cannot postselect"):
        estimate(postselected)
