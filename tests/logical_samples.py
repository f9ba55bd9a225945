"""Random logical circuits, and the ways to encode them."""

import stim

LAYOUTS = ["square", "diamond"]
ONE = ["H", "H", "S", "S_DAG", "X", "Y", "Z", "SQRT_X", "C_XYZ", "I"]
TWO = ["CX", "CX", "CZ", "SWAP", "CY", "ISWAP"]
SCHEMES = ["binary", "block+hold+lazy", "two-sided+rounds", "two-aod+lazy", "trimmed+rounds+lazy"]
WAYS = [{"scheme": scheme, "layout": "square"} for scheme in SCHEMES]
WAYS += [{"scheme": scheme, "layout": "diamond"} for scheme in ("binary", "block", "line+hold")]


def random_gates(random, layers, qubits=3, one=ONE, two=TWO):
    lines = []
    for _ in range(layers):
        lines += [
            f"{random.choice(one)} {qubit}" for qubit in range(qubits) if random.random() < 0.6
        ]
        lines += ["{} {} {}".format(random.choice(two), *random.sample(range(qubits), 2)), "TICK"]
    return stim.Circuit("\n".join(lines))


def raw_observables(circuit):
    """Each observable's parity in some noiseless shots, signs included."""
    circuit = circuit.without_noise()
    converter = circuit.compile_m2d_converter(skip_reference_sample=True)
    shots = circuit.compile_sampler(seed=0).sample(32)
    return converter.convert(measurements=shots, separate_observables=True)[1]
