"""Rotations by multiples of π/4, in the spellings of the simulator tsim, as Clifford and T gates.

The rotation by θ about a Pauli product P is exp(−iθP/2). Up to a phase, T is that by π/4 about Z.
"""

import re
from typing import NamedTuple

import stim

from stim_aod.circuit.operations import VIRTUAL, Loop, Operation, rewritten

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_TOLERANCE = 1e-9  # Of an eighth of a turn.
_LARGEST = 1e9  # Past so many eighths, a float cannot tell a whole number from its neighbours.
_T_GATES = {"T": "S", "T_DAG": "S_DAG"}
_ODD_EIGHTHS_ABOUT_Z = {1: ["T"], 3: ["S", "T"], 5: ["Z", "T"], 7: ["T_DAG"]}
# The gate that takes each axis to +Z, and its inverse.
_TO_Z = {"X": "SQRT_Y_DAG", "Y": "SQRT_X"}
_FROM_Z = {"X": "SQRT_Y", "Y": "SQRT_X_DAG"}


class Gate(NamedTuple):
    """One of Stim's gates, or `T` or `T_DAG`, on one target, pair or product."""

    name: str
    targets: str


def with_plain_t_gates(items: list[Operation | Loop]) -> list[Operation | Loop]:
    """The items with each rotation by a multiple of π/4 as Cliffords, `S[T]` and `S_DAG[T]`.

    Other rotations stay as they are.
    """
    return rewritten(items, as_clifford_and_t)


def as_clifford_and_t(operation: Operation) -> list[Operation]:
    """A rotation by a multiple of π/4 as Clifford and T gates. Any other operation is kept.

    A machine rotates one atom with one gate, so only the last of that atom's gates is physical.
    A rotation about a product is gathered on one atom by CNOTs, and all its gates are physical.

    Examples:
        >>> from stim_aod.circuit.operations import operations
        >>> [rotation] = operations(stim.Circuit("I[R_Z(theta=0.75*pi)] 4"))
        >>> [str(gate) for gate in as_clifford_and_t(rotation)]
        ['S[virtual] 4', 'S[T] 4']
    """
    is_carrier = operation.name in ("I", "SPP", "SPP_DAG")
    if not is_carrier or not (operation.is_rotation or operation.has_t_tag):
        return [operation]
    found = []
    for target, qubits in operation.groups:
        gates = _gates_for(operation, target)
        if gates is None:
            return [operation]
        for place, gate in enumerate(gates):
            is_part_of_one_gate = len(qubits) == 1 and place < len(gates) - 1
            found.append(_operation_of(gate, operation.is_virtual or is_part_of_one_gate))
    return found


def _gates_for(operation: Operation, target: str) -> list[Gate] | None:
    """The gates for one target, or None unless the operation is such a rotation."""
    kind, angles = rotation_in(operation.label)
    eighths = [round(angle) for angle in angles]
    if any(abs(angle - whole) >= _TOLERANCE for angle, whole in zip(angles, eighths)):
        return None
    if operation.name == "I":
        if kind in ("rx", "ry", "rz") and len(eighths) == 1:
            return _rotation(kind[1].upper() + target, eighths[0])
        if kind == "u3" and len(eighths) == 3:
            theta, phi, lambda_ = eighths
            turns = [(f"Z{target}", lambda_), (f"Y{target}", theta), (f"Z{target}", phi)]
            return [gate for axis, angle in turns for gate in _rotation(axis, angle) or []]
        return None
    sign = -1 if operation.name == "SPP_DAG" else 1
    if operation.has_t_tag:
        return _rotation(target, sign)
    if kind == "rpauli" and len(eighths) == 1:
        return _rotation(target, sign * eighths[0])
    return None


def rotation_in(label: str) -> tuple[str, list[float]]:
    """A rotation's kind, as `rz`, and its angles in eighths of a turn, or none if any is unclear.

    An angle is in units of π, as in `r_z(0.25)` or `r_z(theta=0.25*pi)`.
    """
    kind, _, arguments = label.replace(" ", "").removesuffix(")").partition("(")
    named = dict(re.findall(rf"(\w+)=({_NUMBER})\*pi(?=,|$)", arguments))
    texts = arguments.split(",")
    keywords = ["theta", "phi", "lambda"][: len(texts)]
    if set(named) == set(keywords):
        texts = [named[keyword] for keyword in keywords]
    if not all(re.fullmatch(_NUMBER, text) for text in texts):
        return kind, []
    eighths = [4 * float(text) for text in texts]
    if not all(abs(angle) < _LARGEST for angle in eighths):
        return kind, []
    return kind.replace("_", ""), eighths


def _rotation(product: str, eighths: int) -> list[Gate] | None:
    """The gates for so many eighths of a turn about a product, such as `!X0*Z1`.

    A product that is not Hermitian has no rotation, and gives None.
    """
    pauli = stim.PauliString(product.replace("!", "")) * (-1) ** product.count("!")
    if pauli.sign.imag:
        return None
    eighths = eighths * int(pauli.sign.real) % 8
    axes = {qubit: "_XYZ"[pauli[qubit]] for qubit in pauli.pauli_indices()}
    if not eighths or not axes:
        return []
    if eighths % 2 == 0:
        return _clifford_rotation(axes, eighths // 2)
    *others, last = axes
    off_z = [qubit for qubit in axes if axes[qubit] != "Z"]
    to_z = [Gate(_TO_Z[axes[qubit]], str(qubit)) for qubit in off_z]
    gathering = [Gate("CX", f"{qubit} {last}") for qubit in others]
    about_z = [Gate(name, str(last)) for name in _ODD_EIGHTHS_ABOUT_Z[eighths]]
    from_z = [Gate(_FROM_Z[axes[qubit]], str(qubit)) for qubit in off_z]
    return to_z + gathering + about_z + gathering + from_z


def _clifford_rotation(axes: dict[int, str], quarters: int) -> list[Gate]:
    """One, two or three quarters of a turn about the product of each qubit's axis."""
    if quarters == 2:
        return [Gate(axis, str(qubit)) for qubit, axis in axes.items()]
    dagger = "_DAG" if quarters == 3 else ""
    letters = "".join(axes.values())
    if letters in ("XX", "YY", "ZZ"):
        return [Gate(f"SQRT_{letters}{dagger}", " ".join(map(str, axes)))]
    if len(axes) > 1:
        product = "*".join(f"{axis}{qubit}" for qubit, axis in axes.items())
        return [Gate(f"SPP{dagger}", product)]
    [(qubit, axis)] = axes.items()
    root = "S" if axis == "Z" else f"SQRT_{axis}"
    return [Gate(root + dagger, str(qubit))]


def _operation_of(gate: Gate, is_virtual: bool) -> Operation:
    tag = VIRTUAL if is_virtual else ""
    if gate.name in _T_GATES:
        tag = f"T:{tag}" if tag else "T"
    name = _T_GATES.get(gate.name, gate.name)
    brackets = f"[{tag}]" if tag else ""
    return Operation(name, tag, brackets, [], gate.targets.split(), is_virtual)
