"""`auto` uses what a model offers, or says what it costs."""

import itertools
import re

import numpy as np
import pytest
import stim
from decoder_trials import guesses

import stim_aod
from stim_aod import CircuitExperiment, Experiment, sinter_task


def own(text):
    places = "".join(f"QUBIT_COORDS({q}, 0) {q}\n" for q in range(stim.Circuit(text).num_qubits))
    return CircuitExperiment(stim.Circuit(places + text), hardware="ideal")


def model_circuit(faults, detectors):
    """Qubit i is detector i, and the last one is the observable."""
    lines = [f"E({p}) " + " ".join(f"X{q}" for q in bits) for p, bits in faults]
    lines += [f"M {q}\nDETECTOR rec[-1]" for q in range(detectors)]
    return own("\n".join([*lines, f"M {detectors}", "OBSERVABLE_INCLUDE(0) rec[-1]"]))


def exact_and_best(task, faults, detectors):
    """The task's rate and that of maximum likelihood, over every subset of the faults."""
    table = {}
    for chosen in itertools.product([0, 1], repeat=len(faults)):
        flips = sum(
            (np.bincount(b, minlength=detectors + 1) * c for (_, b), c in zip(faults, chosen))
        )
        probability = np.prod([p if c else 1 - p for (p, _), c in zip(faults, chosen)])
        table.setdefault(tuple(flips[:-1] % 2), [0, 0])[flips[-1] % 2] += probability
    answers = guesses(task, np.array(list(table), dtype=bool))
    return sum(odds[1 - a] for odds, a in zip(table.values(), answers)), sum(
        map(min, table.values())
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_auto_is_near_maximum_likelihood_on_random_models(seed):
    random = np.random.default_rng(seed)
    detectors, faults = int(random.integers(2, 6)), []
    for _ in range(random.integers(4, 10)):
        size = min(detectors, random.choice([1, 2, 2, 3]))
        bits = [*random.choice(detectors, size, replace=False), *[detectors] * random.integers(2)]
        faults.append((float(f"{10 ** random.uniform(-4, -0.8):.3g}"), bits))
    rate, best = exact_and_best(sinter_task(model_circuit(faults, detectors)), faults, detectors)
    assert rate <= 1.1 * best + 1e-15


@pytest.mark.parametrize("padding", [0, 30])
def test_of_parallel_edges_the_likelier_is_believed(padding):
    faults = [(0.001, [0]), (0.1, [0, 1 + padding])]
    task = sinter_task(model_circuit(faults, 1 + padding))
    assert exact_and_best(task, faults, 1 + padding)[0] == pytest.approx(0.001)


@pytest.mark.parametrize("padding", [0, 30])
def test_a_miscorrected_single_fault_is_avoided_or_priced(padding, caplog):
    last = 4 + padding
    faults = [(1e-4, [0, 1]), (1e-4, [2]), (1e-3, [0, last]), (1e-3, [1, 2]), (1e-4, [0, 1, 2])]
    faults += [(0.05, [3])]
    experiment = model_circuit(faults, last)
    assert exact_and_best(sinter_task(experiment), faults, last)[0] < 3e-6
    plain = exact_and_best(sinter_task(experiment, "pymatching"), faults, last)[0]
    stated = float(re.search(r"\d\.\d+e-\d+", caplog.text)[0])
    assert stated == pytest.approx(plain, rel=0.1) and plain > 9e-5


@pytest.mark.parametrize("padding", [0, 30])
def test_heralds_are_used(padding, caplog):
    text = "X_ERROR(0.001) 0 1 2\nHERALDED_ERASE(0.1) 0 1 2\n"
    text += "".join(f"DETECTOR rec[-{i}]\n" for i in (1, 2, 3))
    text += "M 0 1 2\nDETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]\n"
    experiment = own(text + "OBSERVABLE_INCLUDE(0) rec[-1]\n" + "DETECTOR\n" * padding)
    [stats] = stim_aod.sweep([experiment], max_errors=1_200, seed=0)
    assert stats.errors / stats.shots == pytest.approx(7.7e-4, rel=0.1) and not caplog.text
    sinter_task(experiment, "pymatching")
    assert "try --decoder auto" in caplog.text


@pytest.mark.slow
def test_the_smallest_torus_gets_a_decoder_that_tells_its_parallel_edges_apart():
    experiment = Experiment("toric-cnot", d=2, rounds=1, hardware="uniform")
    [stats] = stim_aod.sweep([experiment], max_errors=1000, seed=0)
    assert stats.errors / stats.shots == pytest.approx(1.5e-2, rel=0.15)
