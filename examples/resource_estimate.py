"""Feed a machine's gate table to Microsoft's resource estimator: `pip install "qdk[qre]"`.

Here a gate is its name in the table with its qubits, as `("CX", [0, 1])`. A layer is a list of
gates on distinct qubits, and a circuit is a list of layers.
"""

from qdk.qre import LOGICAL, Architecture, Trace, instruction_ids

import stim_aod

# The estimator's instruction for each gate of the table.
INSTRUCTION_IDS = {
    "idle": instruction_ids.PAULI_I,
    "H": instruction_ids.H,
    "S": instruction_ids.S,
    "T": instruction_ids.T,  # It stands for its inverse too.
    "CX": instruction_ids.CX,
    "CZ": instruction_ids.CZ,
    "RM": instruction_ids.MEAS_RESET_Z,  # A qubit's reset and readout, together.
}


class SampledMachine(Architecture):
    """A machine whose logical instructions are the rows of a gate table for one distance."""

    def __init__(self, rows):
        self.rows = rows

    def provided_isa(self, ctx):
        instructions = []
        for row in self.rows:
            instruction = ctx.add_instruction(
                INSTRUCTION_IDS[row.gate],
                encoding=LOGICAL,
                arity=2 if row.gate in ("CX", "CZ") else 1,
                time=round(1000 * row.time_us),  # In ns.
                space=row.atoms,
                error_rate=row.rate.value,
            )
            instructions.append(instruction)
        return ctx.make_isa(*instructions)


def ghz_state(qubit_count):
    """The layers that prepare a GHZ state by a chain of CNOTs."""
    layers = [[("H", [0])]]
    for qubit in range(1, qubit_count):
        layers.append([("CX", [qubit - 1, qubit])])
    return layers


def adder(bits):
    """The layers of Cuccaro et al.'s ripple-carry adder, on 2 * bits + 2 qubits.

    Qubit 0 is the carry in, the bits of b and a then alternate, and the last is the carry out. On
    the way up, each bit of a is overwritten with the next carry. The way down restores it, and
    leaves the sum in b.
    """
    places = [(2 * bit, 2 * bit + 1, 2 * bit + 2) for bit in range(bits)]
    gates = []
    for carry, b, a in places:
        gates += [("CX", [a, b]), ("CX", [a, carry]), *toffoli(carry, b, a)]
    gates.append(("CX", [2 * bits, 2 * bits + 1]))
    for carry, b, a in reversed(places):
        gates += [*toffoli(carry, b, a), ("CX", [a, carry]), ("CX", [carry, b])]
    return in_layers(gates)


def toffoli(a, b, target):
    """The gates of a Toffoli with the controls a and b. Seven are T gates or their inverses."""
    half = [("CX", [b, target]), ("T", [target]), ("CX", [a, target]), ("T", [target])]
    gates = [("H", [target]), *half, *half, ("T", [b]), ("H", [target])]
    gates += [("CX", [a, b]), ("T", [a]), ("T", [b]), ("CX", [a, b])]
    return gates


def in_layers(gates):
    """The gates in layers, each as early as the gates before it on its qubits allow."""
    layers = []
    first_free_layer = {}
    for name, qubits in gates:
        depth = max(first_free_layer.get(qubit, 0) for qubit in qubits)
        if depth == len(layers):
            layers.append([])
        layers[depth].append((name, qubits))
        for qubit in qubits:
            first_free_layer[qubit] = depth + 1
    return layers


def trace_of(layers, qubit_count):
    """A circuit as the estimator takes it.

    It charges only the operations that are listed, so every wait is listed too, and so is each
    qubit's reset and readout.
    """
    trace = Trace(qubit_count)
    resets_and_readouts = [("RM", [qubit]) for qubit in range(qubit_count)]
    for layer in [*layers, resets_and_readouts]:
        busy = {qubit for _, qubits in layer for qubit in qubits}
        waits = [("idle", [qubit]) for qubit in range(qubit_count) if qubit not in busy]
        for name, qubits in [*layer, *waits]:
            trace.add_operation(INSTRUCTION_IDS[name], qubits)
    return trace


def estimates(table, layers, qubit_count):
    """Each distance of the table, with the estimator's atoms, runtime in ns, and error for it."""
    for d in sorted({row.metadata["d"] for row in table.rows}):
        machine = SampledMachine([row for row in table.rows if row.metadata["d"] == d])
        trace = trace_of(layers, qubit_count)
        yield d, trace.estimate(machine.context().isa, max_error=1.0)


if __name__ == "__main__":
    table = stim_aod.gates(d=[5, 7], layout="diamond", with_t=True, precision=0.2)
    circuits = {"a GHZ state of 10 qubits": ghz_state(10), "an adder of 4 bits": adder(4)}
    for title, layers in circuits.items():
        for d, estimate in estimates(table, layers, qubit_count=10):
            size = f"{estimate.qubits} atoms, {estimate.runtime / 1e6:.1f} ms"
            print(f"{title}, d={d}: {size}, error {estimate.error:.1e}")
