"""What a report must say about a logical circuit's rate."""

from stim_aod.errors import Kind, Note, warn
from stim_aod.logical.circuits import LogicalCircuit


def scoring_of(circuit: LogicalCircuit, *, has_two_branches: bool) -> str:
    """What fails or discards a shot, and what its conditions and T gates leave out."""
    if circuit.scores_its_state:
        sentences = [
            "A shot fails if any stabilizer of the final logical state, or any certain parity of "
            "its results, is decoded wrongly."
        ]
    else:
        sentences = ["A shot fails if any logical observable or detector is decoded wrongly."]
    if any(parity.is_postselected for parity in circuit.observables):
        sentences.append(
            "It is discarded if a postselected parity is decoded as other than it is without noise."
        )
    if circuit.open_conditions and has_two_branches:
        sentences.append(
            "A Clifford gate under an if on a random result acts in half of the shots."
        )
    elif circuit.open_conditions:
        sentences.append(
            f"Its {circuit.open_conditions} conditions on random results follow one fixed branch."
        )
    if circuit.t_count and has_two_branches:
        sentences.append("Each T gate is teleported, and takes its S in half of the shots.")
    elif circuit.t_count:
        sentences.append(
            f"Its {circuit.t_count} T gates are teleported, and a fixed half of them take their S."
        )
    if circuit.t_count:
        sentences.append(
            "A magic state stands for every state at once, which errs high. The atoms and the time "
            "of the magic-state factory are not counted."
        )
    return " ".join(sentences)


def warn_of_bell_starts(circuit: LogicalCircuit) -> None:
    """Stim would start a qubit in |0⟩, so a user may not expect its Bell pair."""
    if not circuit.entangled:
        return
    qubits = circuit.patches - circuit.magic_patches
    if qubits == 1:
        start = "the qubit is not reset first, so it starts in a Bell pair"
    else:
        count = len(circuit.entangled)
        start = f"{count} of {qubits} qubits are not reset first, so they start in Bell pairs"
    warn(Note.of(Kind.BELL_START, f"{start}, and not in |0> as in Stim; begin with R for |0>"))
