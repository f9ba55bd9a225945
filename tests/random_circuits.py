"""Seeded random logical circuits."""

ONE = ["H", "H", "S", "S_DAG", "X", "Y", "Z"]


def random_lines(random, layers=3, qubits=3, one=ONE, collapses=True):
    """With resets, readouts in the middle, feedback, and qubits that are never read."""
    lines = [f"R {' '.join(map(str, range(qubits)))}", "TICK"]
    for _ in range(layers):
        lines += [f"{random.choice(one)} {q}" for q in range(qubits) if random.random() < 0.6]
        lines += [
            "TICK",
            "{} {} {}".format(random.choice(["CX", "CZ"]), *random.sample(range(qubits), 2)),
            "TICK",
        ]
        if collapses and random.random() < 0.6:
            read, other = random.sample(range(qubits), 2)
            lines += [f"M {read}", f"C{random.choice('XZ')} rec[-1] {other}"]
            lines += [f"R {read}"] * (random.random() < 0.5) + ["TICK"]
    return lines


def as_qiskit(lines):
    from qiskit import ClassicalRegister, QuantumCircuit

    circuit = QuantumCircuit(len(lines[0].split()) - 1)  # The first line resets every qubit.
    results = []
    for line in lines[1:]:
        name, *targets = line.split()
        if name == "TICK":
            circuit.barrier()
        elif name == "M":
            results.append(ClassicalRegister(1, f"m{len(results)}"))
            circuit.add_register(results[-1])
            circuit.measure(int(targets[0]), results[-1][0])
        elif targets[0] == "rec[-1]":
            with circuit.if_test((results[-1], 1)):
                getattr(circuit, name[1].lower())(int(targets[1]))
        else:
            spelled = {"R": "reset", "S_DAG": "sdg"}.get(name, name.lower())
            getattr(circuit, spelled)(*map(int, targets))
    return circuit
