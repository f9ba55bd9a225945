"""Circuits of CZ layers on given sites, and the strokes that routing gives them."""

import stim

from stim_aod import CircuitExperiment


def circuit_of(sites, *layers, tag=""):
    index = {site: q for q, site in enumerate(sites)}
    lines = [f"QUBIT_COORDS({x}, {y}) {q}" for (x, y), q in index.items()]
    for layer in layers:
        lines += [f"TICK{tag}", "CZ " + " ".join(f"{index[a]} {index[b]}" for a, b in layer)]
    return stim.Circuit("\n".join(lines))


def strokes(circuit, **options):
    experiment = CircuitExperiment(circuit, hardware="ideal", **options)
    assert experiment.circuit().to_tableau(ignore_noise=True) == circuit.to_tableau()
    return experiment.movement.strokes
