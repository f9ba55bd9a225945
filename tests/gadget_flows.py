"""What a gadget does to the logical qubits, read from its circuit's gates and coordinates."""

import stim
from oracles import Flows

from stim_aod import Experiment, qubit_positions

H, S, CX, CZ, SWAP = map(stim.Tableau.from_named_gate, ["H", "S", "CX", "CZ", "SWAP"])


class Gate:
    """A bell experiment without its two ends. Operators are placed by site, at either time."""

    def __init__(self, gadget, **options):
        experiment = Experiment(gadget, hardware="ideal", rounds=1, **options)
        circuit, self.patch = experiment.circuit(), experiment._gadget.patch
        names = [instruction.name for instruction in circuit]
        start = names.index("TICK")
        body = circuit[start : names.index("MPP", start)]
        self.body = stim.Circuit()
        for instruction in body:
            if instruction.name != "DETECTOR":
                self.body.append(instruction)
        self.size, self.count = self.body.num_qubits, len(self.patch.logical_x)
        self.flows = Flows(self.body)
        self.atom_at = [
            {site: atom for atom, site in qubit_positions(circuit, tick).items()}
            for tick in (0, None)
        ]

    def physical(self, basis, support, when):
        string = stim.PauliString(self.size)
        for role in support:
            string[self.atom_at[when][self.patch.data[role]]] = basis
        return string

    def encoded(self, logical, when):
        string = stim.PauliString(self.size) * logical.sign
        for qubit, pauli in enumerate(logical):
            x = self.physical("X", self.patch.logical_x[qubit], when)
            z = self.physical("Z", self.patch.logical_z[qubit], when)
            string *= [1, x, 1j * x * z, z][pauli]
        return string

    def maps(self, before, after):
        return self.flows.holds(self.encoded(before, 0), self.encoded(after, 1))

    def generators(self):
        identity = stim.Tableau(self.count)
        return [f(i) for i in range(self.count) for f in (identity.x_output, identity.z_output)]

    def performs(self, tableau):
        return all(self.maps(each, tableau(each)) for each in self.generators())

    def has_signed_flow(self, before, after):
        """With every check at +1 to start with, every result is 0, so records add no sign."""
        before, after = self.encoded(before, 0), self.encoded(after, 1)
        checks = [self.physical("XZ"[c.basis], c.data, 0) for c in self.patch.checks]
        simulator = stim.TableauSimulator(seed=0)
        simulator.set_state_from_stabilizers(
            [*checks, before], allow_redundant=True, allow_underconstrained=True
        )
        simulator.do(self.body)
        assert not any(simulator.current_measurement_record())
        holds = self.flows.holds(before, after, unsigned=False)
        assert holds == (simulator.peek_observable_expectation(after) == 1)
        return holds


def on(count, *gates):
    tableau = stim.Tableau(count)
    for gate, *targets in gates:
        tableau.append(gate, targets)
    return tableau


def assert_is_hadamard(gate):
    assert all(gate.has_signed_flow(pauli, H(pauli)) for pauli in gate.generators())
    assert not gate.performs(stim.Tableau(1))


def assert_is_s(gate):
    x, y, z = map(stim.PauliString, "XYZ")
    assert gate.has_signed_flow(x, y) and gate.has_signed_flow(z, z)
    assert not gate.has_signed_flow(x, -y)
