"""Turning a patch with its ancillas, so that it can take rounds on the way."""

import numpy as np
import pytest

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
    for instruction in circuit:
        if instruction.name == "QUBIT_COORDS":
            places[instruction.targets_copy()[0].value] = np.array(instruction.gate_args_copy())
        for a, b in instruction.target_groups() if instruction.name == "CX" else ():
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
