"""What each gadget does to the logical qubits, read from its circuit's gates and coordinates."""

import numpy as np
import pytest
import stim
from oracles import Flows

from stim_aod import CssCode, Experiment, qubit_positions, rotate
from stim_aod.codes.css import bicycle_example

H, S, CX, CZ, SWAP = map(stim.Tableau.from_named_gate, ["H", "S", "CX", "CZ", "SWAP"])
HAMMING = [[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]]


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


def test_a_memory_does_nothing():
    gate = Gate("surface-memory", d=4)
    assert gate.performs(stim.Tableau(1)) and not gate.performs(H) and not gate.performs(S)


@pytest.mark.parametrize("gadget", ["surface-h", "unrotated-h"])
@pytest.mark.parametrize("scheme", ["sequential", "block+hold", "binary", "subdivided", "auto"])
@pytest.mark.parametrize("d", [3, 5])
def test_hadamard(gadget, scheme, d):
    gate = Gate(gadget, d=d, scheme=scheme)
    assert all(gate.has_signed_flow(each, H(each)) for each in gate.generators())
    assert not gate.performs(stim.Tableau(1))


def test_a_clockwise_schedule_is_a_hadamard_too():
    assert Gate("surface-h", d=5, scheme=rotate(5, clockwise=True)).performs(H)


@pytest.mark.parametrize("gadget", ["surface-s", "unrotated-s"])
@pytest.mark.parametrize("scheme", ["sequential", "block", "binary+hold", "trimmed-compact"])
@pytest.mark.parametrize("d", [2, 3, 4, 5])
def test_the_fold_is_s_and_not_its_inverse(gadget, scheme, d):
    gate = Gate(gadget, d=d, scheme=scheme)
    x, y, z = map(stim.PauliString, "XYZ")
    assert gate.has_signed_flow(x, y) and gate.has_signed_flow(z, z)
    assert not gate.has_signed_flow(x, -y)


@pytest.mark.parametrize("d", [4, 6])
def test_toric_swap(d):
    assert Gate("toric-swap", d=d).performs(SWAP)


@pytest.mark.parametrize("scheme", ["sequential", "binary", "trimmed+hold"])
@pytest.mark.parametrize("d", [3, 4])
def test_toric_cnot(scheme, d):
    gate = Gate("toric-cnot", d=d, scheme=scheme)
    assert gate.performs(CX) and not gate.performs(on(2, (CX, 1, 0)))


@pytest.mark.parametrize("n", [4, 6, 10])
def test_iceberg_takes_each_pauli_to_all_but_its_mirror_image(n):
    gate = Gate("iceberg-reflect", size=n)
    for each in gate.generators():
        (qubit,) = each.pauli_indices()
        image = [0 if other == n - 3 - qubit else each[qubit] for other in range(n - 2)]
        assert gate.maps(each, stim.PauliString(image))


PRODUCTS = [({"d": 3}, 2), ({"d": 4}, 2), ({"d": 3, "k": 3}, 3), ({"matrix": HAMMING}, 4)]


@pytest.mark.parametrize(("code", "k"), PRODUCTS)
def test_hgp_h_is_h_on_every_qubit_with_swaps(code, k):
    gate = Gate("hgp-h", **code)
    xs, zs = gate.generators()[::2], gate.generators()[1::2]
    order = [next(j for j, z in enumerate(zs) if gate.maps(x, z)) for x in xs]
    assert sorted(order) == list(range(k * k))
    assert all(gate.maps(z, xs[j]) for z, j in zip(zs, order))


@pytest.mark.parametrize(("code", "k"), PRODUCTS)
def test_hgp_s_is_s_on_the_diagonal_and_cz_across_it(code, k):
    diagonal = [(S, a * k + a) for a in range(k)]
    across = [(CZ, a * k + b, b * k + a) for a in range(k) for b in range(a)]
    gate, expected = Gate("hgp-s", **code), on(k * k, *diagonal, *across)
    assert all(gate.has_signed_flow(each, expected(each)) for each in gate.generators())


@pytest.mark.parametrize(
    ("d", "k", "n", "logical"),
    [*((3, 2, 34, i) for i in range(4)), (4, 2, 52, 1), (5, 2, 100, 2), (4, 3, 65, 5)],
)
def test_lacross_h_touches_one_logical_qubit(d, k, n, logical):
    gate = Gate("lacross-h", d=d, k=k, logical=logical)
    assert (len(gate.patch.data), gate.count) == (n, k * k)
    assert gate.performs(on(k * k, (H, logical))) and not gate.performs(stim.Tableau(k * k))


@pytest.mark.slow
def test_the_bicycle_shift_performs_the_clifford_that_it_prints():
    action, gate = Experiment("automorphism").logical_action, Gate("automorphism")
    code, shift = bicycle_example()
    assert (len(code.positions), len(action)) == (90, 8)
    assert action == code.logical_action(shift) != stim.Tableau(8)
    assert action**15 == stim.Tableau(8)
    assert gate.performs(action)


def test_a_users_automorphism_by_permutation_or_by_schedule():
    checks = np.ones((1, 4), dtype=int)
    code = CssCode(checks, checks, [(0, 0), (1, 0), (0, 1), (1, 1)])
    for options in {"permutation": [1, 3, 0, 2]}, {"scheme": rotate(2)}:
        action = Experiment("automorphism", code=code, **options).logical_action
        assert action == SWAP and Gate("automorphism", code=code, **options).performs(SWAP)
