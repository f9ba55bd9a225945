"""Logical circuits and machines for the tests of floors."""

from random import Random

import stim

from stim_aod import Hardware, LogicalExperiment

PAPER = Hardware.preset("paper")


GATES = "R 0 1 2 3 4 5 6;TICK;H 0 4 5;S 1 3;TICK;CX 0 4 6 1 2 3;TICK;M 5;TICK;CZ 3 1;T 6;TICK"


TOURING = Hardware.preset("gemini").updated(magic_error=0)  # With tours and a readout zone.


def circuit_of(count, layers, shuffle=None):
    names = list(range(count)) if shuffle is None else Random(shuffle).sample(range(count), count)
    lines = ["CX " + " ".join(str(names[q]) for pair in layer for q in pair) for layer in layers]
    return stim.Circuit("\nTICK\n".join(["R " + " ".join(map(str, names)), *lines, ""]))


def lattice(side):
    across = [[(x, y) for y in range(side) for x in range(odd, side - 1, 2)] for odd in (0, 1)]
    layers = [[(y * side + x, y * side + x + 1) for x, y in each] for each in across]
    return layers + [[(x * side + y, (x + 1) * side + y) for x, y in each] for each in across]


def random_pairs(count, layers):
    orders = (Random(layer).sample(range(count), count) for layer in range(layers))
    return [list(zip(order[::2], order[1::2])) for order in orders]


def every_gate(**options):
    options = {"layout": "square", "place": False, **options}
    return LogicalExperiment(
        stim.Circuit(GATES.replace(";", "\n").replace("T 6", "S[T] 6")), **options
    )


def time_of(circuit, aods=1, place=False, side_steps="overlap", **options):
    hardware = PAPER.updated(aods=aods, side_steps=side_steps)
    return LogicalExperiment(circuit, place=place, hardware=hardware, **options).movement.time_us


def t_layer(count):
    qubits = " ".join(map(str, range(count)))
    return stim.Circuit(f"H {qubits}\nTICK\nS[T] {qubits}\nTICK")


def random_layers(qubits, layers, seed):
    """Every kind of gate, in seeded shares, on a seeded share of the qubits in each layer."""
    random = Random(seed)
    names = ["H", "S", "S[T]", "CX", "CZ", "MR"]
    weights = [0.1 + random.random() for _ in range(4)] + [0.2, 0.1]
    busy = max(2, round(qubits * random.choice([0.3, 0.6, 1])))
    everyone = " ".join(map(str, range(qubits)))
    lines = [f"R {everyone}", "TICK"]
    for _ in range(layers):
        free = random.sample(range(qubits), busy)
        while len(free) > 1:
            [name] = random.choices(names, weights)
            partner = free.pop() if name in ("CX", "CZ") else ""
            lines.append(f"{name} {free.pop()} {partner}")
        lines.append("TICK")
    return stim.Circuit("\n".join([*lines, f"M {everyone}"]))
