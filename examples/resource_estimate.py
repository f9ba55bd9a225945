"""Feed a machine's gate table to Microsoft's resource estimator: `pip install "qdk[qre]"`."""

from qdk.qre import LOGICAL, Architecture, Trace, instruction_ids

import stim_aod

NAMES = {"idle": "PAULI_I", "H": "H", "S": "S", "CX": "CX", "CZ": "CZ", "RM": "MEAS_RESET_Z"}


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
    trace = Trace(qubits)
    trace.add_operation(instruction_ids.H, [0])
    for qubit in range(1, qubits):
        trace.add_operation(instruction_ids.CX, [qubit - 1, qubit])
    return trace


def estimates(table):
    """For each distance, the estimator's atoms, runtime in ns, and error."""
    for d in sorted({row.metadata["d"] for row in table.rows}):
        machine = Sampled([row for row in table.rows if row.metadata["d"] == d])
        yield d, ghz_state(10).estimate(machine.context().isa, max_error=1.0)


if __name__ == "__main__":
    table = stim_aod.gates(d=[5, 7], layout="diamond", precision=0.2)
    for d, found in estimates(table):
        print(f"d={d}: {found.qubits} atoms, {found.runtime / 1e6:.1f} ms, error {found.error:.1e}")
