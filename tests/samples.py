"""Small circuits whose rates are known."""

from collections import Counter
from pathlib import Path

import stim

import stim_aod
from stim_aod import CircuitExperiment, LogicalExperiment
from stim_aod.estimators.estimates import RARE_METHODS

BRICKWORK = Path(__file__).parent.parent / "circuits" / "logical" / "brickwork.stim"


def placed(text):
    """The circuit with its qubits in a row."""
    circuit = stim.Circuit(str(text).replace(";", "\n"))
    places = "".join(f"QUBIT_COORDS({q}, 0) {q}\n" for q in range(circuit.num_qubits))
    return stim.Circuit(places) + circuit


def own(text, **options):
    return CircuitExperiment(placed(text), **{"hardware": "ideal", **options})


def vote(bits, p, more=""):
    """A majority vote of so many bits, which each flip with the probability p."""
    everyone = " ".join(map(str, range(bits)))
    pairs = "\n".join(f"DETECTOR rec[-{i}] rec[-{i + 1}]" for i in range(1, bits))
    return own(
        f"X_ERROR({p}) {everyone}\n{more}\nM {everyone}\n{pairs}\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )


def rate_of(experiment, method="direct", **options):
    options = {"seed": 0, "max_errors": 1_000, "free_movement": False, **options}
    [row] = stim_aod.compare([experiment], method=method, **options).rows
    assert method not in RARE_METHODS or row.method in RARE_METHODS
    return row.rate


def torus(side, p, checks=()):
    """Bit flips on a toric code, whose observable is a straight loop times some checks."""
    count = 2 * side**2

    def edge(x, y, is_up):
        return is_up * side**2 + y % side * side + x % side

    faces = [
        {edge(x, y, 0), edge(x, y + 1, 0), edge(x, y, 1), edge(x + 1, y, 1)}
        for y in range(side)
        for x in range(side)
    ]
    loop = {edge(x, 0, 0) for x in range(side)}
    for face in checks:
        loop ^= faces[face]
    heads = [*["DETECTOR"] * len(faces), "OBSERVABLE_INCLUDE(0)"]
    parities = [h + "".join(f" rec[{q - count}]" for q in s) for h, s in zip(heads, [*faces, loop])]
    everyone = " ".join(map(str, range(count)))
    return "\n".join([f"X_ERROR({p}) {everyone}", f"M {everyone}", *parities])


def encoded(text, **options):
    """A logical circuit, whose lines may be joined by semicolons."""
    return LogicalExperiment(stim.Circuit(str(text).replace(";", "\n")), **options)


def totals(circuit):
    """The sum of each tag's probabilities, over its targets."""
    found = Counter()
    for each in circuit.flattened():
        if each.tag:
            found[each.tag] += sum(each.gate_args_copy()) * len(each.target_groups())
    return found
