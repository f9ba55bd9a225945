"""Rounds inside a turn, and a second AOD."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stim_aod
from stim_aod import Experiment, Hardware, InputError, Rounds, Schedule, ScheduleError, Stroke

SHEARED = ["line", "block", "binary", "negabinary", "trimmed", "two-sided", "subdivided"]
REFLECTED = ["two-aod", "two-aod+hold+rounds", "two-aod+middle:two-sided+rounds"]


def ends_are_right(circuit):
    """The ideal ends read H's images of X and Z, so nothing may flip without noise."""
    circuit.without_noise().detector_error_model()
    return circuit.num_observables == 2


@pytest.mark.parametrize("gadget", ["surface-h", "unrotated-h"])
@pytest.mark.parametrize("scheme", [*(f"{s}+rounds" for s in SHEARED), "trimmed+hold+rounds:2"])
def test_rounds_inside_are_local_and_keep_the_distance(gadget, scheme):
    experiment = Experiment(gadget, d=5, scheme=scheme, rounds=1, inner_rounds=1)
    stops = sum(isinstance(step, Rounds) for step in experiment.schedule.steps)
    circuit, places = experiment.circuit(), {}
    assert stops == (5 if ":" in scheme else 2) and ends_are_right(circuit)
    plain = Experiment(gadget, d=5, rounds=[1, 1 + stops]).circuit("fused")
    assert circuit.num_detectors == plain.num_detectors
    assert len(circuit.shortest_graphlike_error()) == 5
    for each in circuit:
        if each.name == "QUBIT_COORDS":
            places[each.targets_copy()[0].value] = np.array(each.gate_args_copy())
        for a, b in each.target_groups() if each.name == "CX" else ():
            assert abs(places[a.value] - places[b.value]).max() == 1


@pytest.mark.parametrize("scheme", ["two-sided+hold+rounds", *REFLECTED])
def test_a_turn_with_its_ancillas_ends_as_a_quarter_turn(scheme):
    for d in 3, 7, 9:
        schedule = Experiment("surface-h", d=d, scheme=scheme).schedule
        ends = dict(zip(schedule.atoms, schedule.final))
        assert any(
            all(ends[x, y] == turn(x, y) for x, y in ends if x % 2)
            for turn in (lambda x, y, d=d: (y, 2 * d - x), lambda x, y, d=d: (2 * d - y, x))
        )
        assert Schedule.from_json(schedule.to_json()) == schedule
        assert '"version": 2' in schedule.to_json() and schedule.inverse().check()


def test_a_round_at_a_stop_takes_two_short_strokes():
    experiment = Experiment("surface-h", d=9, scheme="two-sided+rounds", inner_rounds=3)
    assert experiment.movement.strokes - len(experiment.schedule.strokes) <= 2 * 2 * 3 * 2
    assert experiment.metadata["inner_rounds"] == 3


@pytest.mark.parametrize("machine", ["harvard", "gemini", "lossy"])
@pytest.mark.parametrize("scheme", ["binary+hold+rounds", "two-aod+rounds"])
def test_they_work_on_each_machine(machine, scheme):
    hardware = Hardware.preset(machine).updated(
        loss_check="swap", side_steps="on", noise_scale=0.02
    )
    experiment = Experiment("surface-h", scheme=scheme, rounds=1, hardware=hardware)
    assert stim_aod.sweep([experiment], max_shots=2_000, seed=0)[0].errors < 10


@pytest.mark.slow
def test_rounds_inside_beat_the_plain_turn_at_d_15():
    grid = stim_aod.experiments(
        "surface-h", d=15, rounds=2, basis="z", scheme=["two-sided", "two-sided+rounds"]
    )
    plain, inside = stim_aod.compare(
        grid, method="rare", precision=0.2, seed=0, free_movement=False
    ).rows
    assert inside.ratio.high < 0.55


@pytest.mark.slow
@pytest.mark.parametrize(
    ("d", "machine", "has_rounds"),
    [
        (5, "paper", False),
        (9, "paper", False),
        (11, "paper", True),
        (15, "paper", True),
        (15, "gemini", False),
        (21, "gemini", False),
    ],
)
def test_auto_takes_rounds_where_they_pay(d, machine, has_rounds):
    assert (
        "rounds" in Experiment("surface-h", d=d, scheme="auto", hardware=machine).metadata["chosen"]
    ) == has_rounds


def test_rounds_are_refused_where_they_cannot_be(caplog):
    for gadget, scheme, message in [
        ("hgp-h", "binary+rounds", "cannot measure its checks"),
        ("surface-h", "sequential+rounds", "no shears"),
        ("surface-s", "binary+rounds", "scheme modifier"),
        ("surface-h", stim_aod.rotate(3, "binary+rounds"), "must move the ancillas too"),
    ]:
        with pytest.raises(InputError, match=message):
            Experiment(gadget, scheme=scheme)
    with pytest.raises(ScheduleError, match="step 2: a round needs the AOD"):
        Schedule(
            [(0, 0)], [Stroke([0], [0], (1, 0), hold=True), Rounds(), Stroke([1], [0], (1, 0))]
        ).check()
    stim_aod.experiments("surface-h", d=3, inner_rounds=2)
    assert "inner_rounds has no effect" in caplog.text


@given(st.randoms(use_true_random=False))
def test_a_diagonal_stroke_is_a_plain_one_on_a_lattice_turned_by_an_eighth(random):
    atoms = random.sample([(x, y) for x in range(4) for y in range(4)], 6)
    columns, rows, (dx, dy) = (
        random.sample(range(7), 3),
        random.sample(range(-3, 4), 3),
        random.choice([(1, 1), (-2, 2)]),
    )
    turned = Schedule(
        [(x + y, x - y) for x, y in atoms], [Stroke(columns, rows, (dx + dy, dx - dy))]
    )
    own = Schedule(atoms, [Stroke(columns, rows, (dx, dy), diagonal=True)]).translated(3, -5)
    try:
        expected = turned.final
    except ScheduleError:
        with pytest.raises(ScheduleError, match="released over"):
            own.check()
    else:
        assert tuple((x + y + 2, x - y - 8) for x, y in own.final) == expected


@pytest.mark.parametrize("d", [3, 5, 9, 17])
def test_two_aods_take_two_logarithms_of_strokes(d):
    bits = (d - 1).bit_length()
    assert stim_aod.rotate(d, "two-aod").check().strokes <= 2 * bits + 2
    assert stim_aod.fold(2 * d - 1, "two-aod").check().strokes == 2 * bits + 2


def test_rounds_and_diagonals_are_drawn_and_exported(cli):
    cli("schedule surface-h --scheme two-aod+rounds --inner-rounds 3 --out t.json")
    for kind in "html", "svg":
        cli(f"show t.json --out t.{kind}")
    assert "measure 3 rounds" in Path("t.html").read_text()
    cli("schedule surface-h --scheme two-aod+rounds --out t.naviz")
    assert "valid: 17 atoms" in cli("check t.naviz").out
