"""From a user's file or object to the logical circuit that is encoded.

A reader gives a list of gates (`read_gates`), the list is compiled to layers of Clifford and T
gates (`compiled`), and the T gates are teleported (`encodable`). Only that last step has limits
that an algorithm is likely to meet, so a long circuit can be compiled whole and encoded in parts.
"""

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

import stim

from stim_aod.circuit.operations import in_our_spelling, read_circuit
from stim_aod.errors import InputError, kept_warnings, located, note, warn
from stim_aod.files import read_text
from stim_aod.garbage import not_collecting
from stim_aod.logical.branches import TRIALS, parity_in, usual_branch
from stim_aod.logical.circuits import (
    MAX_GATES,
    MAX_LAYERS,
    MAX_OBSERVABLES,
    MAX_PATCHES,
    MAX_T_GATES,
    USE_ESTIMATE,
    LogicalCircuit,
)
from stim_aod.logical.compiling import compiled, compiled_with_synthesis
from stim_aod.logical.from_stim import from_stim
from stim_aod.logical.gate_list import CLIFFORDS, GateList
from stim_aod.logical.layers import MOST_GATES_IN_A_ROW, MOVING_GATES, gates_in_a_row, stretches
from stim_aod.logical.qasm.formats import from_qasm, from_qiskit, is_qasm
from stim_aod.logical.rotations import EXACT, ROUNDED
from stim_aod.logical.synthesis import Synthesis
from stim_aod.logical.t_gates import teleported

# Merging seldom removes half of the gates, so a circuit past twice a limit is refused uncompiled.
_ALLOWANCE_FOR_MERGING = 2


class Algorithm(NamedTuple):
    """A circuit of any length in layers of Clifford and T gates, and what synthesis changed.

    Attributes:
        circuit: As `compiled` gives it, so any part of it can go to `encodable`.
        error_synthesis: A bound on the change in the probability of any outcome.
        error_synthesis_low: That change if the rotations' errors do not add coherently.
        rotations: How many rotations were synthesised.
    """

    circuit: GateList
    error_synthesis: float
    error_synthesis_low: float
    rotations: int


def read_algorithm(source: object, synthesis_budget: float, *, opposite: bool = False) -> Algorithm:
    """A Stim or Qiskit circuit, or a file of Stim or OpenQASM, with rotations by any angles.

    None of the limits of encoding apply. The same circuit and budget always give the same gates.

    Args:
        source: The circuit, or the path of its file.
        synthesis_budget: The most that `error_synthesis` may be.
        opposite: Whether each `if` on a random result goes the other way than in the seeded branch.
    """
    if not 0 <= synthesis_budget < 1:
        raise InputError(f"the budget for synthesis is {synthesis_budget}; give one from 0 to 1")
    synthesis = Synthesis(synthesis_budget)
    with not_collecting():
        written = read_gates(source, EXACT)
        with _located_in(source):
            circuit = compiled_with_synthesis(written, synthesis, opposite=opposite)
    return Algorithm(circuit, synthesis.error, synthesis.incoherent_error, synthesis.rotations)


def read_logical(
    source: object, branch: Sequence[bool] | None = None, *, as_written: bool = False
) -> LogicalCircuit:
    """The circuit to encode for a Stim or Qiskit circuit, or for a file of Stim or OpenQASM.

    Args:
        source: The circuit, or the path of its file.
        branch: For each T gate, whether it needs its S. By default, a seeded half do.
        as_written: Whether rounds are to fall only where the source has a TICK or a barrier.
    """
    written = read_gates(source)
    with _located_in(source):
        _require_some_hope(written)
        layered = compiled(written, as_written=as_written)
        circuit = encodable(layered, branch)
    if layered.layers > written.layers:
        note(f"gates were laid in layers, so patches take rounds at {layered.layers:,} TICKs")
    if as_written:
        _warn_of_missing_rounds(layered)
    elif written.is_literal:
        _warn_of_merged_gates(written, layered)
    return circuit


def read_opposite_branch(source: object, *, as_written: bool = False) -> LogicalCircuit:
    """As `read_logical`, but each T gate's S and each `if` on a random result go the other way."""
    with kept_warnings():  # Reading the seeded branch gives them.
        written = read_gates(source)
    with _located_in(source):
        layered = compiled(written, as_written=as_written, opposite=True)
        return encodable(layered, [not needs_s for needs_s in usual_branch(layered.t_count)])


def read_gates(source: object, tolerance: float = ROUNDED) -> GateList:
    """The gates of a Stim or Qiskit circuit, or of a file of Stim or OpenQASM."""
    if isinstance(source, stim.Circuit):
        return from_stim(str(source), tolerance)
    if not isinstance(source, str | os.PathLike):
        return from_qiskit(source, tolerance)
    text = read_text(source)
    if is_qasm(text, source):
        with located(source):
            return from_qasm(text, tolerance)
    read_circuit(source)  # For its errors.
    with located(source):
        return from_stim(in_our_spelling(text), tolerance)


def encodable(layered: GateList, branch: Sequence[bool] | None = None) -> LogicalCircuit:
    """A compiled circuit, or a part of one, with its T gates teleported and its size checked."""
    t_count = layered.t_count
    gates = len(layered.gates) - layered.layers
    if t_count > MAX_T_GATES:
        raise _too_large(f"{t_count:,} T gates", MAX_T_GATES)
    if gates > MAX_GATES:
        raise _too_large(f"{gates:,} gates", MAX_GATES)
    if layered.layers > MAX_LAYERS:
        raise _too_large(f"{layered.layers:,} layers, with any that it was laid in", MAX_LAYERS)
    if len(layered.parities) > MAX_OBSERVABLES:
        raise InputError(
            f"the circuit has over {MAX_OBSERVABLES:,} observables and detectors; keep fewer"
        )
    circuit = teleported(layered, usual_branch(t_count) if branch is None else branch)
    if circuit.patches > MAX_PATCHES:
        raise _too_large(f"{circuit.patches:,} patches, with the magic ones", MAX_PATCHES)
    _require_certain(circuit, [line for _, line in layered.parities])
    return circuit


def _located_in(source: object) -> AbstractContextManager[object]:
    """Errors inside it name the source, if that is a file."""
    return located(source) if isinstance(source, str | os.PathLike) else nullcontext()


def _require_some_hope(written: GateList) -> None:
    """Refuse at once a circuit that could not be encoded, however well it compiled."""
    qubits = len(written.names)
    gates = len(written.gates) - written.layers
    if any(gate.condition and gate.name not in CLIFFORDS for gate in written.gates):
        raise InputError(
            "an if can be encoded only if it holds Clifford gates alone; take any other gate out "
            "of it, or give the circuit to `stim-aod estimate`"
        )
    if qubits > MAX_PATCHES:
        raise _too_large(f"{qubits:,} qubits", MAX_PATCHES)
    if written.t_count > _ALLOWANCE_FOR_MERGING * MAX_T_GATES:
        raise _too_large(f"{written.t_count:,} T gates", MAX_T_GATES)
    if gates > _ALLOWANCE_FOR_MERGING * MAX_GATES:
        raise _too_large(f"{gates:,} gates", MAX_GATES)


def _too_large(size: str, limit: int) -> InputError:
    return InputError(
        f"the circuit has {size}, and at most {limit:,} can be encoded; {USE_ESTIMATE}"
    )


def _require_certain(circuit: LogicalCircuit, lines: Sequence[int]) -> None:
    """Refuse an observable that is random without noise. Each has its line in the file."""
    if not lines:
        return
    samples = circuit.as_stim().compile_sampler(seed=0).sample(TRIALS)
    for line, parity in zip(lines, circuit.observables):
        values = parity_in(samples, parity.results)
        if values.min() == values.max():
            continue
        advice = "correct it, and reset each qubit that should not start in a Bell pair"
        if circuit.t_count:
            advice = (
                "one that is certain only with real T gates cannot be checked. Remove it to "
                "score the final state or, for distillation, write each T as S with a Z_ERROR"
            )
        raise InputError(f"line {line}: this parity is not deterministic; {advice}")


def _warn_of_merged_gates(written: GateList, layered: GateList) -> None:
    """Stim runs every gate, so its users may write `S 0` twice in order to try that gate."""
    before = sum(gate.name in MOVING_GATES for gate in written.gates)
    after = sum(gate.name in MOVING_GATES for gate in layered.gates)
    if after < before:
        warn(
            f"where the circuit lacks TICKs, gates were merged, so its {before} gates became "
            f"{after}; put a TICK after each layer to keep them all"
        )


def _warn_of_missing_rounds(circuit: GateList) -> None:
    longest = max(map(gates_in_a_row, stretches(circuit.gates)))
    if not circuit.layers:
        warn(
            "as written, the logical circuit has no TICK, so `rounds` has no effect, and errors "
            "pile up uncorrected at any distance; drop --as-written to lay it in layers"
        )
    elif longest > MOST_GATES_IN_A_ROW:
        warn(
            f"as written, a patch takes {longest} gates in a row with no round between them, so "
            "errors pile up there at any distance; drop --as-written to lay them in layers"
        )
