"""Rotations by any angles, as Clifford and T gates where they amount to those.

Qiskit's transpiler writes even a Clifford circuit with rotations by odd angles, which cancel across
its two-qubit gates. So rotations about one Pauli product are added up, as in Zhang and Chen
(arXiv 1903.12456). Angles are in eighths of a turn: an even number is a Clifford gate, and an odd
one needs a T gate. An angle within a `tolerance` of a whole number is taken for that number.
"""

import warnings
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from itertools import product
from math import pi
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import stim

from stim_aod.errors import InputError
from stim_aod.logical.circuits import AWAIT, READOUTS, RESETS, LogicalGate
from stim_aod.logical.cliffords import Word, cheapest_word, gates_of
from stim_aod.logical.gate_list import ONE_QUBIT_CLIFFORDS, ROTATIONS, T_GATES

Matrix = npt.NDArray[np.complex128]

ONLY_CLIFFORD_AND_T = (
    "is neither Clifford nor T; compile the circuit to Clifford+T first, or give it to "
    "`stim-aod estimate`, which does so"
)
# The two tolerances, in eighths.
ROUNDED = 1e-5  # Files hold rounded angles. It serves where no other angle could be done.
EXACT = 1e-12  # That of floats. It serves where every error is counted.
_REACH = 4_096  # A rotation is added to an earlier one past at most so many others.
_GIMBAL_LOCK = 1e-6  # Near it, SciPy's Euler angles may miss by nearly this much.
_FEW_QUBITS = 8  # An axis on more is not listed under each.
_WIDE = -1  # Such axes are listed under this.

# The rotations about Z by 0 to 7 eighths, and the gates that take each axis to Z and back.
_ABOUT_Z = ((), ("T",), ("S",), ("Z", "T_DAG"), ("Z",), ("Z", "T"), ("S_DAG",), ("T_DAG",))
_TO_Z: dict[str, Word] = {"X": ("H",), "Y": ("S_DAG", "H"), "Z": ()}
_FROM_Z: dict[str, Word] = {"X": ("H",), "Y": ("H", "S"), "Z": ()}

_EIGHTHS_OF = {"I": 0, "T": 1, "S": 2, "S_DAG": -2, "T_DAG": -1}
_PAULI_MATRICES = {
    "X": np.array([[0, 1], [1, 0]], dtype=complex),
    "Y": np.array([[0, -1j], [1j, 0]], dtype=complex),
    "Z": np.array([[1, 0], [0, -1]], dtype=complex),
}
_EULER_ORDERS = [a + b + c for a, b, c in product("ZXY", repeat=3) if a != b != c]


def rotation(
    axis: str, eighths: float, qubit: int, origin: str, tolerance: float = ROUNDED
) -> list[LogicalGate]:
    """A rotation about X, Y or Z. One that is a Clifford gate comes in its cheapest form."""
    if _is_whole(eighths / 2, tolerance):
        return gates_of(word_for(axis, round(eighths)), qubit)
    return [LogicalGate(f"R_{axis}", (qubit,), eighths=eighths, origin=origin)]


def euler_rotations(matrix: Matrix, tolerance: float) -> list[LogicalGate]:
    """A one-qubit unitary as three rotations, of which as many as can be are Clifford gates.

    They act on the qubit 0.
    """
    from scipy.spatial.transform import Rotation  # Slow to import.

    # In SU(2), a unitary is w - i (x X + y Y + z Z), where (x, y, z, w) is a unit quaternion.
    special = matrix / np.sqrt(complex(np.linalg.det(matrix)))
    vector = [(0.5j * np.trace(special @ _PAULI_MATRICES[axis])).real for axis in "XYZ"]
    turn = Rotation.from_quat([*vector, 0.5 * np.trace(special).real])
    forms = []
    for order in _EULER_ORDERS:
        with warnings.catch_warnings(action="ignore"):  # Of gimbal lock, which is welcome here.
            angles = turn.as_euler(order.lower())
        gates = []
        for axis, angle in zip(order, angles):
            gates += rotation(axis, float(angle) * 4 / pi, 0, "", tolerance)
        if angles[2] == 0 and tolerance < _GIMBAL_LOCK:  # SciPy may have set it so.
            miss = Rotation.from_euler(order.lower(), angles) * turn.inv()
            if miss.magnitude() > tolerance:
                continue
        forms.append(gates)
    return min(forms, key=lambda form: _difficulty(form, tolerance))


def as_clifford_and_t(gates: Iterable[LogicalGate]) -> list[LogicalGate]:
    """Each rotation in Clifford and T gates. Here alone is a rotation by another angle refused."""
    found = []
    for gate in gates:
        if gate.name not in ROTATIONS:
            found.append(gate)
        elif is_exact(gate, ROUNDED):
            found += gates_of(word_for(_axis_of(gate), round(gate.eighths)), gate.patches[0])
        else:
            raise InputError(
                f"the gate {gate.origin} {ONLY_CLIFFORD_AND_T}. If Qiskit transpiled it from such "
                "a circuit, give that one, or use optimization_level=1"
            )
    return found


def with_fewest_rotations(
    stretch: Sequence[LogicalGate], tolerance: float = ROUNDED
) -> list[LogicalGate]:
    """The same operation, with rotations merged. The stretch has no TICK, SWAP or Toffoli.

    T gates are the user's own choice, so they are added up across other qubits' gates only if that
    is needed, or if all were written as rotations and all cancel.
    """
    has_rotations = any(gate.name in ROTATIONS for gate in stretch)
    has_t_gates = any(gate.name in T_GATES for gate in stretch)
    if not has_rotations and not has_t_gates:
        return list(stretch)
    gates = _with_runs_multiplied(stretch, tolerance)
    if not all(is_exact(gate, tolerance) for gate in gates):
        return _RotationAdder(gates, tolerance).added_up()
    if not has_t_gates:
        added_up = _RotationAdder(gates, tolerance).added_up()
        if not any(gate.name in ROTATIONS for gate in added_up):
            return added_up
    return gates


def _is_whole(value: float, tolerance: float) -> bool:
    return abs(value - round(value)) < tolerance


def is_exact(gate: LogicalGate, tolerance: float) -> bool:
    """Whether Clifford and T gates can do it exactly."""
    return gate.name not in ROTATIONS or _is_whole(gate.eighths, tolerance)


def _origin_to_blame(rotations: Sequence[LogicalGate]) -> str:
    """What to name if their product is refused: the first that is not exact, or else the first."""
    inexact = [gate for gate in rotations if not is_exact(gate, ROUNDED)]
    return (inexact or rotations)[0].origin


def _axis_of(gate: LogicalGate) -> str:
    return gate.name.removeprefix("R_")


def word_for(axis: str, eighths: int) -> Word:
    """The gates of a rotation by a whole number of eighths."""
    word = about_axis(axis, _ABOUT_Z[eighths % 8])
    return word if eighths % 2 else cheapest_word(word)


def about_axis(axis: str, about_z: Word) -> Word:
    """The gates of a rotation about X, Y or Z, from those of the same rotation about Z."""
    return _TO_Z[axis] + about_z + _FROM_Z[axis]


def about_product(
    axes: Mapping[int, str], eighths: float, origin: str, tolerance: float
) -> list[LogicalGate]:
    """A rotation about the product of each qubit's axis. CX gates gather it on the last qubit."""
    *others, last = axes
    before = []
    after = []
    for qubit, axis in axes.items():
        before += gates_of(_TO_Z[axis], qubit)
        after += gates_of(_FROM_Z[axis], qubit)
    gathering = [LogicalGate("CX", (qubit, last)) for qubit in others]
    about_z = rotation("Z", eighths, last, origin, tolerance)
    return before + gathering + about_z + gathering + after


def _difficulty(gates: Sequence[LogicalGate], tolerance: float) -> tuple[int, int]:
    """The rotations that cannot be done exactly, and then all the rotations."""
    rotations = [gate for gate in gates if gate.name in ROTATIONS]
    return sum(not is_exact(gate, tolerance) for gate in rotations), len(rotations)


def _with_runs_multiplied(stretch: Sequence[LogicalGate], tolerance: float) -> list[LogicalGate]:
    """Each run of gates on one qubit with as few rotations as it can have, T gates among them."""
    found: list[LogicalGate] = []
    runs: dict[int, list[LogicalGate]] = defaultdict(list)  # By qubit.
    for gate in stretch:
        is_plain = gate.result is None and gate.probability is None
        if gate.name in T_GATES:
            runs[gate.patches[0]].append(_t_as_rotation(gate))
        elif gate.name in ROTATIONS or (gate.name in ONE_QUBIT_CLIFFORDS and is_plain):
            runs[gate.patches[0]].append(gate)
        else:
            for qubit in gate.patches:
                if qubit in runs:
                    found += _multiplied(runs.pop(qubit), tolerance)
            found.append(gate)
    for qubit in sorted(runs):
        found += _multiplied(runs[qubit], tolerance)
    return found


@cache
def _t_as_rotation(gate: LogicalGate) -> LogicalGate:
    return LogicalGate("R_Z", gate.patches, eighths=_EIGHTHS_OF[gate.name], origin=gate.name)


def _multiplied(run: list[LogicalGate], tolerance: float) -> list[LogicalGate]:
    """The run's product in Euler's form, if that is easier than the run itself."""
    rotations = [gate for gate in run if gate.name in ROTATIONS]
    if len(rotations) < 2:
        return run
    whole = _product_of(tuple((gate.name, gate.eighths) for gate in run), tolerance)
    if _difficulty(whole, tolerance) >= _difficulty(run, tolerance):
        return run
    origin = _origin_to_blame(rotations)
    moved = [gate.on(run[0].patches) for gate in whole]
    return [gate._replace(origin=origin) if gate.name in ROTATIONS else gate for gate in moved]


@lru_cache(maxsize=10_000)
def _product_of(run: tuple[tuple[str, float], ...], tolerance: float) -> list[LogicalGate]:
    """On the qubit 0. Each gate of the run is given by its name and its angle."""
    matrix = np.eye(2, dtype=complex)
    for name, eighths in run:
        matrix = _matrix_of(name, eighths) @ matrix
    return euler_rotations(matrix, tolerance)


@lru_cache(maxsize=1_000)
def _matrix_of(name: str, eighths: float) -> Matrix:
    """Up to a phase."""
    matrix: Matrix
    if name in _PAULI_MATRICES:
        matrix = _PAULI_MATRICES[name]
    elif name == "H":
        matrix = (_PAULI_MATRICES["X"] + _PAULI_MATRICES["Z"]) / np.sqrt(2)
    elif name in _EIGHTHS_OF:
        matrix = _matrix_of("R_Z", _EIGHTHS_OF[name])
    else:
        half_angle = eighths * pi / 8
        pauli = _PAULI_MATRICES[name.removeprefix("R_")]
        matrix = np.cos(half_angle) * np.eye(2) - 1j * np.sin(half_angle) * pauli
    return matrix


@cache
def _inverse_tableau(name: str) -> stim.Tableau:
    return stim.Tableau.from_named_gate(name).inverse()


class _Obstacle(NamedTuple):
    """A rotation cannot move past this unless it commutes with its `axis`."""

    axis: stim.PauliString  # Taken back through the Clifford gates, to the start of the stretch.
    position: int | None = None  # In the new list of gates, if it is itself a rotation.


class _RotationAdder:
    """Moves each rotation on to the next about the same axis, or drops it at a readout of that.

    An axis is a Pauli product, taken back to the start of the stretch, so that two rotations can be
    compared whatever Clifford gates stand between them.
    """

    def __init__(self, gates: Sequence[LogicalGate], tolerance: float) -> None:
        self._given = gates
        self._tolerance = tolerance
        qubits = sorted({qubit for gate in gates for qubit in gate.patches})
        self._index_of = {qubit: index for index, qubit in enumerate(qubits)}
        self._to_start = stim.Tableau(len(qubits))  # The inverse of the Clifford gates so far.
        self._gates: list[LogicalGate | None] = []  # A rotation that moves on leaves None.
        self._obstacles: list[_Obstacle | None] = []
        self._latest_about: dict[str, int] = {}  # By unsigned axis: a place among the obstacles.
        self._places_on: dict[int, list[int]] = defaultdict(list)  # Of obstacles, by qubit.

    def added_up(self) -> list[LogicalGate]:
        for gate in self._given:
            if gate.name in ROTATIONS:
                self._add_rotation(gate)
            else:
                self._add_other(gate)
        return [gate for gate in self._gates if gate is not None]

    def _add_rotation(self, gate: LogicalGate) -> None:
        [qubit] = gate.patches
        axis = self._axis(_axis_of(gate), qubit)
        earlier = self._take_earlier_about(axis)
        if earlier is not None:
            origin = _origin_to_blame([earlier, gate])
            gate = gate._replace(eighths=gate.eighths + earlier.eighths, origin=origin)
        if _is_whole(gate.eighths / 2, self._tolerance):
            for part in rotation(_axis_of(gate), gate.eighths, qubit, gate.origin, self._tolerance):
                self._add_other(part)
        else:
            self._latest_about[_unsigned(axis)] = len(self._obstacles)
            self._add_obstacle(_Obstacle(axis, len(self._gates)))
            self._gates.append(gate)

    def _add_other(self, gate: LogicalGate) -> None:
        self._gates.append(gate)
        qubit = gate.patches[0]
        if gate.name in READOUTS:
            axis = self._axis("X" if gate.name == "MX" else "Z", qubit)
            self._take_earlier_about(axis)  # A readout does not see a rotation about its own axis.
            self._add_obstacle(_Obstacle(axis))
        elif gate.name == AWAIT:
            return
        elif gate.name in RESETS or gate.result is not None or gate.probability is not None:
            for letter in "XZ":
                self._add_obstacle(_Obstacle(self._axis(letter, qubit)))
        else:
            targets = [self._index_of[patch] for patch in gate.patches]
            self._to_start.prepend(_inverse_tableau(gate.name), targets)

    def _add_obstacle(self, obstacle: _Obstacle) -> None:
        axis = obstacle.axis
        for qubit in axis.pauli_indices() if axis.weight <= _FEW_QUBITS else [_WIDE]:
            self._places_on[qubit].append(len(self._obstacles))
        self._obstacles.append(obstacle)

    def _obstacles_after(self, place: int, axis: stim.PauliString) -> Iterator[_Obstacle | None]:
        """All those that may share a qubit with the axis."""
        if axis.weight > _FEW_QUBITS:
            yield from self._obstacles[place + 1 :]
            return
        for qubit in [*axis.pauli_indices(), _WIDE]:
            places = self._places_on[qubit]
            for later in places[bisect_right(places, place) :]:
                yield self._obstacles[later]

    def _axis(self, letter: str, qubit: int) -> stim.PauliString:
        index = self._index_of[qubit]
        if letter == "X":
            return self._to_start.x_output(index)
        if letter == "Y":
            return self._to_start.y_output(index)
        return self._to_start.z_output(index)

    def _take_earlier_about(self, axis: stim.PauliString) -> LogicalGate | None:
        """Remove the last rotation about this axis, if it can come here. Its sign is the axis's."""
        place = self._latest_about.pop(_unsigned(axis), None)
        if place is None or len(self._obstacles) - place > _REACH:
            return None
        own = self._obstacles[place]
        later = self._obstacles_after(place, axis)
        if not all(obstacle is None or axis.commutes(obstacle.axis) for obstacle in later):
            return None
        assert own is not None and own.position is not None
        earlier = self._gates[own.position]
        assert earlier is not None
        self._gates[own.position] = None
        self._obstacles[place] = None
        return earlier if own.axis == axis else earlier._replace(eighths=-earlier.eighths)


def _unsigned(axis: stim.PauliString) -> str:
    return str(axis)[1:]
