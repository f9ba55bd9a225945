"""A change that cannot matter does not, under any estimator or decoder that takes the circuit."""

import math
from functools import cache
from importlib.util import find_spec
from random import Random

import pytest
import stim
from samples import placed, torus

import stim_aod
from stim_aod import CircuitExperiment, Comparison, Experiment, Hardware, InputError
from stim_aod.circuit.operations import has_loss
from stim_aod.estimators.estimates import estimator_of

TESSERACT = ["tesseract"] if find_spec("tesseract_decoder") else []
CIRCUITS = {
    "torus": lambda: placed(torus(3, 0.03)),
    "chain": lambda: placed(
        stim.Circuit.generated(
            "repetition_code:memory",
            distance=3,
            rounds=3,
            after_clifford_depolarization=0.02,
            before_measure_flip_probability=0.01,
        )
    ),
    "fold": lambda: Experiment(
        "surface-s", rounds=1, basis="x", hardware=Hardware.preset("ideal").updated(p=2e-3)
    ).circuit("fused"),
}


def parts_of(circuit):
    """The instructions, and each detector's and observable's results, counted from the start."""
    body, detectors, observable, count = stim.Circuit(), [], set(), 0
    for each in circuit.flattened():
        results = {count + t.value for t in each.targets_copy() if t.is_measurement_record_target}
        if each.name == "DETECTOR":
            detectors.append((each.gate_args_copy(), results))
        elif each.name == "OBSERVABLE_INCLUDE":
            observable ^= results
        else:
            body.append(each)
        count += each.num_measurements
    return body, detectors, observable


def assembled(body, detectors, observable):
    circuit, count = body.copy(), body.num_measurements
    for place, results in detectors:
        circuit.append("DETECTOR", [stim.target_rec(r - count) for r in results], place)
    circuit.append("OBSERVABLE_INCLUDE", [stim.target_rec(r - count) for r in observable], 0)
    return circuit


def times_detectors(circuit, random):
    body, detectors, observable = parts_of(circuit)
    for _, results in random.sample(detectors, len(detectors) // 2):
        observable ^= results
    return assembled(body, detectors, observable)


def with_a_faint_loss(circuit, random):
    at = random.randrange(len(circuit))
    return circuit[:at] + stim.Circuit("I_ERROR[loss](1e-12) 1") + circuit[at:]


def renumbered(circuit, random):
    body, detectors, observable = parts_of(circuit)
    names, moved = random.sample(range(2 * body.num_qubits), body.num_qubits), stim.Circuit()
    for each in body:
        moved.append(
            each.name, [names[t.value] for t in each.targets_copy()], each.gate_args_copy()
        )
    return assembled(moved, random.sample(detectors, len(detectors)), observable)


def with_further_coordinates(circuit, random):
    body, detectors, observable = parts_of(circuit)
    kinds = random.choice([2, 3, 6])
    places = [
        [*[*place, 0, 0, 0][:3], *place[3:], random.randrange(kinds), 7] for place, _ in detectors
    ]
    return assembled(body, [(p, results) for p, (_, results) in zip(places, detectors)], observable)


def split_up(circuit, random):
    result = stim.Circuit()
    for each in circuit.flattened():
        is_whole = each.name in ("DETECTOR", "OBSERVABLE_INCLUDE", "TICK")
        for group in [each.targets_copy()] if is_whole else each.target_groups():
            result.append(each.name, group, each.gate_args_copy(), tag=str(random.random()))
    return result


def rate(circuit, method, decoder, **options):

    grid = [CircuitExperiment(circuit, hardware="ideal", **options)]
    if decoder == "matching":  # For so small a circuit, `auto` might choose the exact decoder.
        decoder = "aod-loss" if has_loss(circuit) else "aod-matching"
    limits = {"seed": 0, "max_errors": 80 if decoder == "tesseract" else 400, "decoder": decoder}
    if method == "budget":
        return stim_aod.budget(grid, method="direct", **limits).rows[0].rate
    result = stim_aod.compare(grid, method=method, free_movement=False, **limits)
    assert estimator_of(result.stats[0]) in (("rare", "thinning") if method == "rare" else [method])
    return Comparison(result.stats[:1]).rows[0].rate


@cache
def usual_rate(name, method, decoder):
    return rate(CIRCUITS[name](), method, decoder)


def assert_alike(first, second):
    """Within 3.5 deviations."""
    spread = math.hypot(first.value - first.low, second.value - second.low)
    assert first.value == pytest.approx(second.value, abs=1.8 * spread)


QUICK = [("direct", "auto"), ("rare", "matching")]
SLOW = [("budget", "auto"), ("rare", "pymatching-correlated")]
SLOW += [
    ("direct", name) for name in ["pymatching-correlated", "exact", "aod-bp", "bposd", *TESSERACT]
]
WAYS = [*QUICK, *(pytest.param(*way, marks=pytest.mark.slow) for way in SLOW)]
REFUSALS = {("fold", "pymatching-correlated"): "not edges", ("fold", "exact"): "takes up to 18"}
CHANGES = [times_detectors, with_a_faint_loss, renumbered, with_further_coordinates, split_up]


@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(("method", "decoder"), WAYS)
@pytest.mark.parametrize("name", CIRCUITS)
def test_the_rate_stays(name, method, decoder, change):
    changed = change(CIRCUITS[name](), Random(f"{name} {method} {decoder}"))
    refusal = REFUSALS.get((name, decoder))
    if change is with_a_faint_loss and decoder in ("bposd", "tesseract"):
        refusal = "would ignore this circuit's atom loss"
    if change is with_a_faint_loss and (name, decoder) == ("torus", "exact"):
        refusal = "takes up to 18"  # Each atom's herald is a detector too.
    if refusal:
        with pytest.raises(InputError, match=refusal):
            rate(changed, method, decoder)
    elif (
        change is with_a_faint_loss and decoder == "matching"
    ):  # `aod-loss` chooses as `auto` does.
        assert_alike(usual_rate(name, "direct", "auto"), rate(changed, method, decoder))
    else:
        assert_alike(usual_rate(name, method, decoder), rate(changed, method, decoder))


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("mqt"), reason="needs QMAP")
@pytest.mark.parametrize(("method", "decoder"), WAYS)
def test_a_compiler_on_an_ideal_machine_changes_nothing(method, decoder):
    after = rate(CIRCUITS["chain"](), method, decoder, scheme="qmap")
    assert_alike(usual_rate("chain", method, decoder), after)
