import pytest

import stim_aod
from stim_aod import Experiment, Hardware
from stim_aod.experiment.choosing import predicted_gain_of_tours

HARVARD = Hardware.preset("harvard")


@pytest.mark.parametrize(
    ("gadget", "d", "hardware", "is_advised"),
    [
        ("surface-memory", 7, HARVARD, True),
        ("surface-memory", 3, HARVARD, False),
        ("surface-memory", 7, HARVARD.updated(ancilla_path="auto"), False),
        ("surface-memory", 7, HARVARD.updated(spacing_um=3.2), False),  # No tour fits.
        ("toric-cnot", 3, HARVARD, False),
    ],
)
def test_the_verdict_says_when_a_tour_would_be_much_better(gadget, d, hardware, is_advised):
    result = stim_aod.compare([Experiment(gadget, d=d, rounds=1, hardware=hardware)], max_shots=20)
    assert ("--set ancilla_path=tour" in str(result)) == is_advised


@pytest.mark.slow
def test_the_gain_of_tours_holds_for_a_gate_that_it_was_not_fitted_to():
    hopping = Experiment("surface-h", d=7, rounds=2, layout="diamond", hardware=HARVARD)
    touring = hopping.on(HARVARD.updated(ancilla_path="tour"))
    with_hops, with_tours = stim_aod.sweep([hopping, touring], max_errors=400, seed=0)
    gain = (with_hops.errors / with_hops.shots) / (with_tours.errors / with_tours.shots)
    print(gain, predicted_gain_of_tours(7, HARVARD))
    assert gain == pytest.approx(predicted_gain_of_tours(7, HARVARD), rel=0.4)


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
