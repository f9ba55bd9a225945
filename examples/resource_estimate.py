"""Feed a machine's gate table to Microsoft's resource estimator: `pip install "qdk[qre]"`."""

from qdk.qre import LOGICAL, Architecture, Trace, instruction_ids

import stim_aod

NAMES = {"idle": "PAULI_I", "H": "H", "S": "S", "CX": "CX", "CZ": "CZ", "RM": "MEAS_RESET_Z"}
NAMES["T"] = "T"  # It stands for its inverse too.


class Sampled(Architecture):
    """The logical instructions of one distance, as they were sampled."""

    def __init__(self, rows):
        self.rows = rows

    def provided_isa(self, ctx):
        return ctx.make_isa(
            *(
                ctx.add_instruction(
                    getattr(instruction_ids, NAMES[row.gate]),
                    encoding=LOGICAL,
                    arity=2 if row.gate in ("CX", "CZ") else 1,
                    time=round(1000 * row.time_us),  # In ns.
                    space=row.atoms,
                    error_rate=row.rate.value,
                )
                for row in self.rows
            )
        )


def ghz_state(qubits):
    """Its layers, each of which is a list of gates with their qubits."""
    return [[("H", [0])], *([("CX", [qubit - 1, qubit])] for qubit in range(1, qubits))]


def adder(bits):
    """The layers of Cuccaro et al.'s adder, on 2 * bits + 2 qubits."""
    triples = [(2 * bit, 2 * bit + 1, 2 * bit + 2) for bit in range(bits)]
    gates = []
    for c, b, a in triples:
        gates += [("CX", [a, b]), ("CX", [a, c]), *toffoli(c, b, a)]
    gates.append(("CX", [2 * bits, 2 * bits + 1]))
    for c, b, a in reversed(triples):
        gates += [*toffoli(c, b, a), ("CX", [a, c]), ("CX", [c, b])]
    layers, free_at = {}, {}
    for gate, qubits in gates:
        depth = max(free_at.get(qubit, 0) for qubit in qubits)
        layers.setdefault(depth, []).append((gate, qubits))
        free_at |= dict.fromkeys(qubits, depth + 1)
    return list(layers.values())


def toffoli(a, b, c):
    """With seven T gates."""
    half = [("CX", [b, c]), ("T", [c]), ("CX", [a, c]), ("T", [c])]
    end = [("T", [b]), ("H", [c]), ("CX", [a, b]), ("T", [a]), ("T", [b]), ("CX", [a, b])]
    return [("H", [c]), *half, *half, *end]


def trace_of(layers, qubits):
    """The estimator charges only the operations that are listed, so every wait is listed too."""
    trace = Trace(qubits)
    everyone = [("RM", [qubit]) for qubit in range(qubits)]  # Each qubit's reset and readout.
    for layer in [*layers, everyone]:
        busy = {qubit for _, targets in layer for qubit in targets}
        waits = [("idle", [qubit]) for qubit in range(qubits) if qubit not in busy]
        for gate, targets in [*layer, *waits]:
            trace.add_operation(getattr(instruction_ids, NAMES[gate]), targets)
    return trace


def estimates(table, layers, qubits):
    """For each distance, the estimator's atoms, runtime in ns, and error."""
    for d in sorted({row.metadata["d"] for row in table.rows}):
        machine = Sampled([row for row in table.rows if row.metadata["d"] == d])
        yield d, trace_of(layers, qubits).estimate(machine.context().isa, max_error=1.0)


if __name__ == "__main__":
    table = stim_aod.gates(d=[5, 7], layout="diamond", with_t=True, precision=0.2)
    for name, layers in (
        ("a GHZ state of 10 qubits", ghz_state(10)),
        ("an adder of 4 bits", adder(4)),
    ):
        for d, found in estimates(table, layers, 10):
            size = f"{found.qubits} atoms, {found.runtime / 1e6:.1f} ms"
            print(f"{name}, d={d}: {size}, error {found.error:.1e}")
