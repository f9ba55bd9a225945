"""The limits of what a file may declare and define. Qiskit and the parsers check none."""

from stim_aod.errors import InputError

MAX_DECLARED = 200_000  # Qubits and bits, whether they are used or not.
MAX_PARSED = 200_000  # Statements of OpenQASM 3 that need the slow parser.
MAX_NESTING = 50  # Of gates that are defined by other gates.


def require_few_declared(qubits_and_bits: int) -> None:
    if qubits_and_bits > MAX_DECLARED:
        raise InputError(
            f"its registers are too large: it may declare {MAX_DECLARED:,} qubits and bits; "
            "declare only those that it uses"
        )


def require_shallow(nesting: int) -> None:
    if nesting > MAX_NESTING:
        raise InputError(
            f"its gates are defined over {MAX_NESTING} deep, which is the limit; flatten some"
        )
