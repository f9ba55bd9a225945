"""`--method extrapolate`, from the shots to the table, the file and the plot."""

import csv
import json
from pathlib import Path

import pytest
import sinter
import stim
from samples import encoded, rate_of, vote

import stim_aod
from stim_aod import Comparison, Experiment, Hardware, InputError
from stim_aod.experiment.logical import on_same_floor, plan_of
from stim_aod.questions import extrapolating
from stim_aod.questions.extrapolating import extrapolate, first_distances
from stim_aod.running.sampling import Sampling

NOISY = Hardware.preset("paper").updated(noise_scale=2)
COMMAND = "compare surface-h -d 5 11 --rounds 1 --method extrapolate --out r.csv --quiet"


def extrapolated(experiment, **options):
    [row] = stim_aod.compare([experiment], method="extrapolate", seed=0, **options).rows
    return row


def memory(d, **options):
    return Experiment("surface-memory", d=d, **{"rounds": 1, "basis": "z", **options})


def test_the_first_distances_are_smaller_and_keep_the_parity():
    for d in range(9, 60):
        first, middle, last = first_distances(d)
        assert first >= 3 and (middle, last) == (first + 2, first + 4)
        assert last < d and (d - last) % 2 == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "experiment",
    [
        Experiment("surface-h", d=15, rounds=1, basis="z"),
        memory(13, rounds=None, hardware="uniform"),  # Its rounds follow the distance.
        memory(11, hardware=Hardware.preset("lossy").updated(noise_scale=12)),
        encoded("CX 0 1; TICK", d=11, hardware=Hardware.preset("paper").updated(noise_scale=8)),
    ],
    ids=["hadamard", "rounds", "loss", "logical"],
)
def test_the_interval_holds_the_sampled_rate(experiment):
    row = extrapolated(experiment, precision=0.1)
    sampled = rate_of(experiment, "auto", precision=0.2)
    assert row.rate.low < sampled.value < row.rate.high < 5 * row.rate.low
    assert row.metadata["d"] == experiment.d > max(row.sampled_d)
    assert row.metadata["rounds"] == experiment.metadata["rounds"]


@pytest.mark.slow
def test_every_output_marks_an_extrapolated_row_and_no_other(cli):
    command = f"{COMMAND} --precision 0.3"
    rows = json.loads(cli(f"{command} --json --csv rows.csv").out)
    found = [(row["d"], row.get("sampled_d")) for row in rows]
    assert found == [(5, None), (5, None), (11, [5, 7, 9]), (11, [5, 7, 9])]
    assert [row["method"] == "extrapolate" for row in rows] == [False, False, True, True]
    assert rows[2]["shots"] == 0 and rows[2]["effective_errors"] is None
    with open("rows.csv") as file:
        assert [row["sampled_d"] for row in csv.DictReader(file)] == ["", "", *["[5, 7, 9]"] * 2]

    stored = Path("r.csv").read_text()
    table = cli(f"{command} --no-plot").out
    assert table.count("from d=5,7,9") == 2 and "Nothing is extrapolated" not in table
    assert "d=11: by extrapolation, " in table and "d=5: by extrapolation" not in table
    assert Path("r.csv").read_text() == stored  # It resumed, and had nothing to add.
    for x in None, "scheme":
        [legend] = stim_aod.plot("r.csv", x=x, no_caption=True).legends
        assert "extrapolated" in [text.get_text() for text in legend.get_texts()]


@pytest.mark.slow
def test_a_file_reopens_to_the_same_rows_after_more_shots_too():
    for precision in 0.3, 0.1:
        row = extrapolated(memory(11), precision=precision, out="r.csv")
        reopened = Comparison.from_file("r.csv")
        assert [(one.rate, one.sampled_d) for one in reopened.rows] == [(row.rate, (5, 7, 9))]
        assert not reopened.notes
    for_sinter = sinter.read_stats_from_csv_files("r.csv")
    assert [stats.shots for stats in for_sinter if stats.json_metadata["d"] == 11] == [0, 0]

    sampled = rate_of(memory(11), "rare", max_errors=40, out="r.csv")
    reopened = Comparison.from_file("r.csv")
    assert [(one.rate, one.sampled_d) for one in reopened.rows] == [(sampled, ())]
    assert "(extrapolate, pymatching)" in reopened.notes[0]

    Path("r.csv").write_text(Path("r.csv").read_text().replace("path_sums", "sums"))
    with pytest.raises(InputError, match="r.csv: an extrapolated row has lost"):
        Comparison.from_file("r.csv")


@pytest.mark.slow
def test_what_no_distance_lowers_is_added_and_not_carried():
    hardware = Hardware.preset("paper").updated(noise_scale=4, magic_error=0.03)
    experiment = encoded("RX 0; S[T] 0; TICK; X_ERROR(0.2) 0", d=11, hardware=hardware)
    row = extrapolated(experiment, precision=0.35)
    assert row.to_dict()["rate_floor"] == pytest.approx(1 - 0.97 * 0.8)
    sampled = rate_of(experiment, max_errors=100)
    assert sampled.low < row.rate.high and row.rate.low < sampled.high
    assert row.rate.high < 1.5 * row.rate.low


def test_the_small_distances_of_a_circuit_have_no_logical_errors():
    experiment = encoded("S[T] 0; TICK; X_ERROR(0.25) 0", hardware=NOISY.updated(magic_error=0.125))
    subject = extrapolating.Subject.of(experiment)
    stripped = extrapolating._for_extrapolation(subject)
    assert "(0.25)" in subject.text and "(0.125)" in subject.other_branch.text
    for text in stripped.text, stripped.other_branch.text:
        errors = stim.Circuit(text).detector_error_model(approximate_disjoint_errors=True)
        assert all(str(error).count("D") for error in errors if error.type == "error")
    assert stripped.metadata["logical_errors"] is False


def test_smaller_distances_keep_the_choices_of_the_large_one():
    large = Experiment("surface-h", d=13, scheme="auto", hardware="zoned")
    small = large.at_distance(5)
    assert small.metadata["scheme"] == large.metadata["chosen"] and small.metadata["rounds"] == 5

    whole = encoded("CX 0 1 2 3; TICK; CX 1 2; TICK", d=9)
    window = on_same_floor(whole, plan_of(encoded("CX 0 1 2 3; TICK"))[1]).at_distance(3)
    assert window.metadata["floor"] == whole.at_distance(3).metadata["floor"]
    assert plan_of(window)[0].shape == plan_of(whole)[0].shape
    assert window.built.atoms == whole.at_distance(3).built.atoms < whole.built.atoms


@pytest.mark.slow
def test_several_distances_share_their_small_ones():
    found = extrapolate([memory(11), memory(13)], Sampling(precision=0.2, seed=0))
    near, far = found.extrapolations
    assert near.points == far.points and far.rate < near.rate / 2
    assert len(found.stats) == 2 + 3


@pytest.mark.slow
def test_a_window_of_a_circuit_is_carried_to_its_own_sampled_rate():
    hardware = Hardware.preset("paper").updated(noise_scale=5)
    start = "CX 0 1; TICK; CX 1 0; TICK"
    whole = encoded(f"{start}; {start}", d=11, hardware=hardware)
    window = on_same_floor(whole, plan_of(encoded(start))[1])
    [line] = extrapolate([window], Sampling(precision=0.2, seed=0)).extrapolations
    sampled = rate_of(window, max_errors=60)
    assert 1 / 1.5 < line.rate / sampled.value < 1.5


def with_a_bad_distance(bad_d, d):
    """A Hadamard whose rate at one distance is far from what its sum suggests."""

    class Bent(Experiment):
        def at_distance(self, d):
            small = Experiment("surface-h", d=d, rounds=1, basis="z")
            return small.on(NOISY.updated(noise_scale=12)) if d == bad_d else small

    return Bent("surface-h", d=d, rounds=1, basis="z")


@pytest.mark.slow
def test_a_bend_brings_a_larger_distance_or_a_refusal():
    assert extrapolated(with_a_bad_distance(5, d=13), precision=0.1).sampled_d == (7, 9, 11)
    with pytest.raises(InputError, match="d=5, 7 and 9 do not lie on a line; sample it"):
        extrapolated(with_a_bad_distance(5, d=11), precision=0.1)


@pytest.mark.parametrize(
    ("make", "options", "reason"),
    [
        (lambda: memory(7), {}, "no three smaller distances"),
        (lambda: vote(9, 0.01), {}, "no gadget or logical circuit"),
        (lambda: Experiment("hgp-h"), {}, "not given by a distance"),
        (lambda: memory(9), {"min_gap": 10}, "--min-gap"),
        (lambda: memory(9), {"decoder": "aod-bp"}, "need a matching decoder"),
        (lambda: memory(9, hardware="ideal"), {}, "too rare"),
        (lambda: memory(9), {"max_shots": 10}, "too few shots failed at d=3"),
        (lambda: memory(9, hardware=NOISY.updated(p=0.2)), {}, "as good as random"),
        (
            lambda: Experiment("surface-h", d=9, scheme=Experiment("surface-h", d=9).template),
            {},
            "its schedule fits one distance",
        ),
        (
            lambda: encoded(
                "R 0 1; TICK; M 0 1; DETECTOR[postselect] rec[-1]; DETECTOR rec[-2]", d=9
            ),
            {},
            "postselected",
        ),
    ],
)
def test_what_cannot_be_extrapolated_is_refused_with_the_reason(make, options, reason):
    with pytest.raises(InputError, match=reason):
        extrapolated(make(), **options)


@pytest.mark.parametrize(
    "words", ["budget surface-h", "threshold surface-h", "sensitivity surface-h", "gates"]
)
def test_questions_that_need_shots_refuse_it(words, cli):
    assert "cannot be extrapolated" in cli(f"{words} -d 11 --method extrapolate", status=2).err


def test_cultivation_is_refused_for_what_it_is_and_not_for_its_default_gap(cli):
    assert "no gadget or logical circuit" in cli("magic --method extrapolate", status=2).err


@pytest.mark.slow
def test_a_map_of_winners_marks_its_cells():
    vary = {"t2_us": [1e5, 1e6], "transfer_error": [0, 1e-3]}
    grid = stim_aod.experiments("surface-h", d=9, rounds=1, basis="z", vary=vary)
    result = stim_aod.crossover(grid, method="extrapolate", precision=0.3, seed=0)
    assert str(result).count("*") == 4 + 1
    assert sum("*" in text.get_text() for text in stim_aod.plot(result).axes[0].texts) == 4
