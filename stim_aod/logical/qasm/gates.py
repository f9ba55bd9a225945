"""Any Qiskit gate in our gates, with its definition written out and its modifiers applied."""

import re
from collections.abc import Iterable, Sequence
from math import pi
from typing import Any

import numpy as np
import stim
from qiskit.circuit import (
    AnnotatedOperation,
    ControlledGate,
    ControlModifier,
    InverseModifier,
    library,
)
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, random_statevector
from qiskit.synthesis import synth_permutation_basic

from stim_aod.errors import InputError
from stim_aod.logical.circuits import TICK, LogicalGate
from stim_aod.logical.cliffords import cheapest, gates_of
from stim_aod.logical.gate_list import (
    CLIFFORDS,
    ROTATIONS,
    placed,
    require_readable_length,
    require_readable_width,
)
from stim_aod.logical.qasm.limits import require_shallow
from stim_aod.logical.rotations import Matrix, euler_rotations, rotation

# Qiskit's operations have no type annotations.
QiskitGate = Any

STANDARD_GATES: dict[str, QiskitGate] = library.get_standard_gate_name_mapping()

_SAME_NAMES = ("h", "s", "t", "x", "y", "z", "cx", "cz", "swap", "ccx", "ccz")
_OUR_NAMES = {name: name.upper() for name in _SAME_NAMES}
_OUR_NAMES |= {"id": "I", "sdg": "S_DAG", "tdg": "T_DAG", "reset": "R"}
_AXES = {"rx": "X", "ry": "Y", "rz": "Z", "p": "Z", "u1": "Z"}
_INVERSES = {"S": "S_DAG", "S_DAG": "S", "T": "T_DAG", "T_DAG": "T"}
_IDENTITY = LogicalGate("I", (0,))
_LARGEST_ANGLE = 1e9  # Past this, a float cannot tell a multiple of π/4 from its neighbours.
_CONTROLLED_U = re.compile(r"c+\d*u(_o\d+)?")  # Its `base_gate` lacks its fourth angle.
_WIDEST_SIMULATED = 12


class GateExpander:
    """Writes out Qiskit's gates, each only once.

    A gate on n qubits becomes gates on the qubits 0 to n - 1. Any higher ones are *work qubits*,
    which start in |0⟩ and are left so. A gate with three controls needs one, since Clifford and T
    gates cannot do it in place.

    Args:
        tolerance: How near an angle must be to that of a Clifford gate, to be taken for it.
        names_are_unique: Whether a name and its angles identify a gate, as they do in a file.
    """

    def __init__(self, tolerance: float, *, names_are_unique: bool = False) -> None:
        self._tolerance = tolerance
        self._names_are_unique = names_are_unique
        # The gate is kept beside its parts, so that its `id` is not given to another.
        self._known: dict[tuple[object, ...], tuple[QiskitGate, list[LogicalGate]]] = {}
        self._nesting = 0

    def parts_of(self, gate: QiskitGate, controls: int = 0) -> list[LogicalGate]:
        """The gate, up to a phase. With `controls`, those qubits come first, and control it."""
        if isinstance(gate, AnnotatedOperation):
            return self._modified(gate.base_op, gate.modifiers, controls)
        if _is_standard(gate) or self._names_are_unique:
            key: tuple[object, ...] = (
                type(gate),
                gate.name,
                gate.num_qubits,
                controls,
                *gate.params,
            )
        else:
            key = (id(gate), controls)
        if key not in self._known:
            self._known[key] = (gate, self._expanded(gate, controls))
        return self._known[key][1]

    def _expanded(self, gate: QiskitGate, controls: int) -> list[LogicalGate]:
        if gate.name == "barrier":
            return [TICK]
        if gate.name in ("delay", "store") or hasattr(gate, "blocks"):
            raise InputError(
                f"{gate.name} cannot be encoded; write it with gates, measure and reset"
            )
        if _is_standard(gate):
            _require_plain_angles(gate)
            if gate.name in _OUR_NAMES and not controls:
                return [LogicalGate(_OUR_NAMES[gate.name], tuple(range(gate.num_qubits)))]
        if _is_plainly_controlled(gate):
            is_lone_control = gate.num_ctrl_qubits == gate.ctrl_state == 1 and not controls
            if not is_lone_control:
                own_controls = ControlModifier(gate.num_ctrl_qubits, gate.ctrl_state)
                return self._modified(gate.base_gate, [own_controls], controls)
        target = _target_of_exported(gate)
        if target is not None:
            return self.parts_of(target, controls + gate.num_qubits - 1)
        if controls > 1:
            return self._with_many_controls(gate, controls)
        if _is_standard(gate) or isinstance(gate, library.UnitaryGate):
            # A standard gate is refused by its own name, and not by those of its parts.
            parts = self._with_one_control(gate) if controls else self._primitive(gate)
            return with_origin(parts, ("controlled " if controls else "") + _spelled(gate))
        parts = self._definition(gate, controls)
        if gate.name in STANDARD_GATES and gate.num_qubits == 2 and not controls:
            parts = _cheapest_if_clifford(parts)  # Qiskit exports `iswap` with two CX gates.
        return with_origin(parts, f"{{}} in {gate.name}")

    def _primitive(self, gate: QiskitGate) -> list[LogicalGate]:
        """A standard gate or a matrix, with no further control."""
        if gate.num_qubits == 0:
            return []
        if gate.name in _AXES:
            eighths = float(gate.params[0]) * 4 / pi
            return rotation(_AXES[gate.name], eighths, 0, "", self._tolerance) or [_IDENTITY]
        if gate.num_qubits <= 2:
            tableau = _clifford_of(gate.to_matrix(), self._tolerance)
            if tableau is not None:
                return cheapest(tableau) or [_IDENTITY]
        if gate.num_qubits == 1:
            return euler_rotations(gate.to_matrix(), self._tolerance)
        return self._definition(gate, controls=0)

    def _with_one_control(self, gate: QiskitGate) -> list[LogicalGate]:
        """A standard gate or a matrix."""
        if gate.num_qubits == 0:  # A global phase becomes a phase gate on the control.
            return self._primitive(library.PhaseGate(gate.params[0]))
        if gate.num_qubits > 1 and gate.name != "swap":
            return self._definition(gate, controls=1)
        controlled = gate.control(1, annotated=False)
        return (
            self.parts_of(controlled) if _is_standard(controlled) else self._primitive(controlled)
        )

    def _with_many_controls(self, gate: QiskitGate, controls: int) -> list[LogicalGate]:
        """A chain of Toffolis takes the AND of the controls to a work qubit, and then undoes it."""
        require_readable_width(controls)
        is_toffoli = _is_standard(gate) and gate.name in ("x", "z")
        width = controls + gate.num_qubits
        left = list(range(controls))  # The AND of these qubits is that of all the controls.
        chain: list[LogicalGate] = []
        while len(left) > (2 if is_toffoli else 1):
            work_qubit = width + len(chain)
            chain.append(LogicalGate("CCX", (left[0], left[1], work_qubit)))
            left[:2] = [work_qubit]
        if is_toffoli:
            middle = [LogicalGate(f"CC{gate.name.upper()}", (0, 1, 2))]
        else:
            middle = self.parts_of(gate, controls=1)
        middle = on_qubits(middle, [*left, *range(controls, width)], width + len(chain))
        return [*chain, *middle, *reversed(chain)]

    def _modified(
        self, gate: QiskitGate, modifiers: Sequence[Any], controls: int
    ) -> list[LogicalGate]:
        """The gate with Qiskit's modifiers, of which the last is the outermost."""
        if not modifiers:
            return self.parts_of(gate, controls)
        require_shallow(len(modifiers))
        *inner, outermost = modifiers
        if isinstance(outermost, InverseModifier):
            return _inverse(self._modified(gate, inner, controls))
        if isinstance(outermost, ControlModifier):
            flips = []  # Around each control that asks for 0.
            for place in range(outermost.num_ctrl_qubits):
                if not outermost.ctrl_state >> place & 1:
                    flips += gates_of(["X"], controls + place)
            parts = self._modified(gate, inner, controls + outermost.num_ctrl_qubits)
            return [*flips, *parts, *flips]
        if outermost.power % 1:
            root = _power(AnnotatedOperation(gate, inner), outermost.power)
            parts = self.parts_of(root, controls)
            return with_origin(parts, f"pow({outermost.power:g}) @ {_spelled(gate)}")
        parts = self._modified(gate, inner, controls)
        repeats = abs(int(outermost.power))
        require_readable_length(repeats * max(1, len(parts)))
        return (parts if outermost.power > 0 else _inverse(parts)) * repeats

    def _definition(self, gate: QiskitGate, controls: int) -> list[LogicalGate]:
        """Each gate of the definition in turn, under the same controls."""
        body = definition_of(gate)
        own_controls = list(range(controls))
        index_of = {qubit: controls + index for index, qubit in enumerate(body.qubits)}
        parts: list[LogicalGate] = []
        if controls and body.global_phase:
            parts += self.parts_of(library.GlobalPhaseGate(float(body.global_phase)), controls)
        self._nesting += 1
        require_shallow(self._nesting)
        for instruction in body.data:
            qubits = own_controls + [index_of[qubit] for qubit in instruction.qubits]
            inner = self.parts_of(instruction.operation, controls)
            require_readable_length(len(parts) + len(inner))
            parts += on_qubits(inner, qubits, controls + body.num_qubits)
        self._nesting -= 1
        return parts


def definition_of(gate: QiskitGate) -> Any:
    """The gate as a circuit of other gates."""
    if gate.name == "clifford" and hasattr(gate, "to_circuit"):
        return gate.to_circuit()
    if isinstance(gate, library.PermutationGate):
        return synth_permutation_basic(gate.pattern)
    try:
        body = getattr(gate, "definition", None)
    except (ArithmeticError, ValueError, QiskitError) as error:  # Angles are worked out only now.
        raise InputError(f"an angle in {gate.name} has no value ({error}); correct it") from None
    if body is None:
        raise InputError(f"the gate {_spelled(gate)} has no definition; give it one")
    return body


def on_qubits(
    parts: Sequence[LogicalGate], qubits: Sequence[int], first_work_qubit: int
) -> list[LogicalGate]:
    """A gate's parts on these qubits, with its work qubits numbered from `first_work_qubit`."""
    width = max([qubit + 1 for gate in parts for qubit in gate.patches], default=0)
    work_qubits = range(first_work_qubit, first_work_qubit + width - len(qubits))
    return placed(parts, [*qubits, *work_qubits])


def with_origin(parts: Iterable[LogicalGate], origin: str) -> list[LogicalGate]:
    """Name each rotation for the user. A `{}` in the name stands for its name so far."""
    return [
        gate._replace(origin=origin.replace("{}", gate.origin)) if gate.name in ROTATIONS else gate
        for gate in parts
    ]


def _is_standard(gate: QiskitGate) -> bool:
    """Whether it is Qiskit's own gate of its name, and not a user's."""
    standard = STANDARD_GATES.get(gate.name)
    return standard is not None and isinstance(gate, standard.base_class)


def _is_plainly_controlled(gate: QiskitGate) -> bool:
    """Whether it is just its `base_gate` under some controls."""
    if not isinstance(gate, ControlledGate) or _CONTROLLED_U.fullmatch(gate.name):
        return False
    return bool(gate.num_qubits == gate.num_ctrl_qubits + gate.base_gate.num_qubits)


def _target_of_exported(gate: QiskitGate) -> QiskitGate | None:
    """The one-qubit gate under the controls, if this is a file's definition of a controlled gate.

    Qiskit exports a gate with many controls in rotations by π/8 and less, which T gates cannot do.
    Its name is only a hint, so the definition is tried on a random state.
    """
    if not 3 < gate.num_qubits <= _WIDEST_SIMULATED:
        return None
    if gate.name.startswith(("mcx", "c3x", "c4x")):
        target = library.XGate()
    elif gate.name.startswith("c3sx"):
        target = library.SXGate()
    elif gate.name.startswith("mcphase") and len(gate.params) == 1:
        target = library.PhaseGate(gate.params[0])
    else:
        return None
    start = random_statevector(2**gate.num_qubits, seed=0)
    controlled = [2 ** (gate.num_qubits - 1) - 1, -1]  # The target is the highest bit.
    wanted = start.data.copy()
    wanted[controlled] = target.to_matrix() @ wanted[controlled]
    found = start.evolve(definition_of(gate)).data
    return target if np.allclose(found, wanted, rtol=0, atol=1e-9) else None


def _require_plain_angles(gate: QiskitGate) -> None:
    try:
        angles = [float(angle) for angle in gate.params]
    except TypeError:
        raise InputError(
            f"the gate {_spelled(gate)} has an angle with no value; assign its parameters"
        ) from None
    if not all(abs(angle) < _LARGEST_ANGLE for angle in angles):
        raise InputError(
            f"the gate {_spelled(gate)} has an angle that is not a number under "
            f"{_LARGEST_ANGLE:g}; correct it"
        )


def _clifford_of(matrix: Matrix, tolerance: float) -> stim.Tableau | None:
    try:
        tableau = stim.Tableau.from_unitary_matrix(matrix, endian="little")
    except ValueError:
        return None
    # Stim takes a small rotation for the nearest Clifford gate, so the match is checked.
    rough = tableau.to_unitary_matrix(endian="little").astype(complex)  # In single precision.
    signs = np.sign(rough.real.round(3)) + 1j * np.sign(rough.imag.round(3))
    exact = signs / np.linalg.norm(signs[0])
    phase = np.vdot(exact, matrix) / len(matrix)
    return tableau if np.allclose(phase * exact, matrix, rtol=0, atol=tolerance / 10) else None


def _cheapest_if_clifford(parts: list[LogicalGate]) -> list[LogicalGate]:
    """Gates on two qubits, in their cheapest form if they are all Clifford gates."""
    tableau = stim.Tableau(2)
    for gate in parts:
        if gate.name not in CLIFFORDS:
            return parts
        tableau.append(stim.Tableau.from_named_gate(gate.name), gate.patches)
    return cheapest(tableau) or [_IDENTITY]


def _power(gate: QiskitGate, exponent: float) -> QiskitGate:
    """The principal root of a standard gate, by its matrix."""
    if gate.num_qubits > 2 or not _is_standard(gate.base_op):
        raise InputError(
            f"pow({exponent:g}) @ {gate.base_op.name} is neither Clifford nor T, and only a "
            "standard gate on one or two qubits has a known root; write it with rotations"
        )
    _require_plain_angles(gate.base_op)
    return library.UnitaryGate(Operator(gate).power(exponent))


def _inverse(parts: Sequence[LogicalGate]) -> list[LogicalGate]:
    return [
        gate._replace(name=_INVERSES.get(gate.name, gate.name), eighths=-gate.eighths)
        for gate in reversed(parts)
    ]


def _spelled(gate: QiskitGate) -> str:
    """Its name and its angles, as in `rz(0.3)`."""
    angles = [angle for angle in getattr(gate, "params", ()) if np.ndim(angle) == 0]
    texts = [f"{angle:.4g}" if isinstance(angle, float) else str(angle) for angle in angles]
    return f"{gate.name}({', '.join(texts)})" if texts else str(gate.name)
