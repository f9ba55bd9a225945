"""Rotations by any angles, as Clifford and T gates where they amount to those.

Qiskit's transpiler writes even a Clifford circuit with rotations by odd angles, which cancel across
its two-qubit gates. So rotations about one Pauli product are added up, as in Zhang and Chen
(arXiv 1903.12456).
"""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, reduce
from itertools import product
from math import pi
from typing import Any, NamedTuple

import numpy as np
import stim

from stim_aod.errors import InputError
from stim_aod.logical.qasm.flattening import MENTION, ONE_QUBIT_CLIFFORDS, UNITARY, Op
from stim_aod.logical.reading import ONLY_CLIFFORD_AND_T
from stim_aod.logical.t_gates import T_GATES, TOFFOLIS, rotation_about

_TOLERANCE = 1e-5  # In units of π/4. Files hold rounded angles.
_PAULI: dict[str, Any] = {"X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}
_ORDERS = [o for o in map("".join, product("ZXY", repeat=3)) if o[0] != o[1] != o[2]]


class _Rotation(NamedTuple):
    axis: str
    qubit: int
    eighths: float  # Its angle, in units of π/4.
    place: str = ""


def as_clifford_and_t(ops: Sequence[Op]) -> list[Op]:
    """A circuit that is already of those gates keeps its T gates, unless they all cancel."""
    items = list(_with_rotations(ops))
    if any(op.name == UNITARY for op in ops):
        added = _added_up(items)
        are_named = any(op.name in (*T_GATES, *TOFFOLIS) for op in ops)
        is_clifford = not any(isinstance(each, _Rotation) for each in added)
        if not all(map(_is_allowed, items)) or (is_clifford and not are_named):
            items = added
    found: list[Op] = []
    for item in items:
        if isinstance(item, Op):
            found.append(item)
        elif _is_allowed(item):
            found += _gates(item)
        else:
            raise InputError(
                f"the gate {item.place} {ONLY_CLIFFORD_AND_T}. If Qiskit transpiled it from such a "
                "circuit, give that one, or use optimization_level=1"
            )
    return found


def _is_whole(value: float) -> bool:
    return abs(value - round(value)) < _TOLERANCE


def _is_allowed(item: Op | _Rotation) -> bool:
    return isinstance(item, Op) or _is_whole(item.eighths)


def _gates(rotation: _Rotation) -> list[Op]:
    names = rotation_about(rotation.axis, round(rotation.eighths))
    return [Op(name, (rotation.qubit,)) for name in names]


def _with_rotations(ops: Sequence[Op]) -> Iterator[Op | _Rotation]:
    """Each run of gates on one qubit has as few rotations as it can."""
    runs: dict[int, list[Op]] = defaultdict(list)
    for op in [*ops, Op("end")]:
        if op.name in (*ONE_QUBIT_CLIFFORDS, *T_GATES, UNITARY) and op.bit is None:
            runs[op.qubits[0]].append(op)
            continue
        for qubit in op.qubits or list(runs):
            yield from _of_run(qubit, runs.pop(qubit, []))
        yield from [op] * (op.name != "end")


def _of_run(qubit: int, run: Sequence[Op]) -> Sequence[Op | _Rotation]:
    apart: list[Op | _Rotation] = []
    for op in run:
        if op.name in T_GATES:
            apart.append(_Rotation("Z", qubit, 1 if op.name == "T" else -1))
        else:
            apart += _euler(qubit, op.matrix, op.place) if op.name == UNITARY else [op]
    rotations = [each for each in apart if isinstance(each, _Rotation)]
    if len(rotations) < 2:
        return apart
    place = min(rotations, key=_is_allowed).place
    whole = _euler(qubit, reduce(np.matmul, map(_matrix, reversed(run))), place)
    return min(apart, whole, key=_rank)


def _rank(items: Sequence[Op | _Rotation]) -> tuple[int, int]:
    rotations = [each for each in items if isinstance(each, _Rotation)]
    return sum(not _is_allowed(each) for each in rotations), len(rotations)


def _euler(qubit: int, matrix: Any, place: str) -> list[Op | _Rotation]:
    """Three rotations, of which as many as can be are Clifford gates."""
    from scipy.spatial.transform import Rotation  # Slow to import.

    special = matrix / np.sqrt(np.linalg.det(matrix).astype(complex))
    parts = [(1j * np.trace(special @ _PAULI[axis])).real for axis in "XYZ"]
    turn, options = Rotation.from_quat([*parts, np.trace(special).real]), []
    for order in _ORDERS:
        with warnings.catch_warnings(action="ignore"):  # Of gimbal lock, which is welcome here.
            angles = turn.as_euler(order.lower()) * 4 / pi
        rotations = (_Rotation(axis, qubit, angle, place) for axis, angle in zip(order, angles))
        options.append(
            [x for r in rotations for x in (_gates(r) if _is_whole(r.eighths / 2) else [r])]
        )
    return min(options, key=_rank)


def _matrix(op: Op) -> Any:
    return op.matrix if op.name == UNITARY else _named_matrix(op.name)


@cache
def _named_matrix(name: str) -> Any:
    if name == "H":
        return np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    eighths = {"I": 0, "T": 1, "S": 2, "S_DAG": -2, "T_DAG": -1}
    return np.array(_PAULI[name]) if name in _PAULI else np.diag([1, 1j ** (eighths[name] / 2)])


def _added_up(items: Sequence[Op | _Rotation]) -> list[Op | _Rotation]:
    """A rotation moves on to the next about the same product, or vanishes in a readout of it."""
    used = sorted({q for each in items if isinstance(each, Op) for q in each.qubits})
    used += [each.qubit for each in items if isinstance(each, _Rotation)]
    undone = stim.Tableau(max(used) + 1)  # It takes a Pauli back to the start of the circuit.
    found: list[Any] = []
    passed: list[stim.PauliString] = []  # The axis of each rotation, readout and feedback so far.
    open_ones: dict[str, tuple[int, int]] = {}  # By axis: a rotation's places in those two lists.

    def take(letter: str, qubit: int) -> tuple[stim.PauliString, _Rotation | None]:
        """The axis, and the earlier rotation that can come here, which leaves its own place."""
        axis = getattr(undone, f"{letter.lower()}_output")(qubit)
        index, since = open_ones.pop(str(axis)[1:], (None, 0))
        if index is None or not all(axis.commutes(each) for each in passed[since:]):
            return axis, None
        earlier, sign, found[index] = found[index], (axis.sign * passed[since].sign).real, None
        passed[since] = stim.PauliString(0)
        return axis, earlier._replace(eighths=sign * earlier.eighths)

    def add(op: Op) -> None:
        found.append(op)
        if op.name == "TICK":
            open_ones.clear()
        elif op.name == "M":
            passed.append(take("Z", op.qubits[0])[0])
        elif op.name in ("R", *TOFFOLIS) or op.bit is not None:
            passed.extend(f(q) for q in op.qubits for f in (undone.x_output, undone.z_output))
        elif op.name != MENTION:
            undone.prepend(stim.Tableau.from_named_gate(op.name).inverse(), op.qubits)

    for item in items:
        if isinstance(item, Op):
            add(item)
            continue
        axis, earlier = take(item.axis, item.qubit)
        if earlier:
            place = min(earlier, item, key=_is_allowed).place
            item = item._replace(eighths=item.eighths + earlier.eighths, place=place)
        if _is_whole(item.eighths / 2):
            for op in _gates(item):
                add(op)
        else:
            open_ones[str(axis)[1:]] = len(found), len(passed)
            found.append(item)
            passed.append(axis)
    return [each for each in found if each is not None]
