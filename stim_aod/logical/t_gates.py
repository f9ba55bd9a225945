"""Toffolis as T gates, and T gates as teleportations from magic states.

A T gate is a CX from its qubit to a magic patch, a readout of that patch, and an S if the result is
1. Stim cannot choose a gate by a result, so a circuit follows one fixed branch of the results.
"""

from collections.abc import Sequence
from random import Random

from stim_aod.logical.circuits import MAGIC, LogicalCircuit, LogicalGate, Parity
from stim_aod.logical.cliffords import Gate, tableau_of, word_of

T_GATES = ("T", "T_DAG")
TO_Z = {"X": (["H"], ["H"]), "Y": (["S_DAG", "H"], ["H", "S"]), "Z": ([], [])}  # And back.
_CCZ: list[Gate] = [
    *(("CX", (1, 2)), ("T_DAG", (2,)), ("CX", (0, 2)), ("T", (2,))),
    *(("CX", (1, 2)), ("T_DAG", (2,)), ("CX", (0, 2)), ("T", (1,)), ("T", (2,))),
    *(("CX", (0, 1)), ("T", (0,)), ("T_DAG", (1,)), ("CX", (0, 1))),
]
TOFFOLIS: dict[str, list[Gate]] = {"CCZ": _CCZ, "CCX": [("H", (2,)), *_CCZ, ("H", (2,))]}


def rotation_about(axis: str, eighths: int) -> list[str]:
    """The gates of a rotation by so many times π/4."""
    words = [[], ["T"], ["S"], ["Z", "T_DAG"], ["Z"], ["Z", "T"], ["S_DAG"], ["T_DAG"]]
    about_z = words[eighths % 8]
    before, after = TO_Z[axis]
    if eighths % 2:
        return [*before, *about_z, *after]
    return list(word_of(tableau_of(*before, *about_z, *after)))


def usual_branch(t_count: int) -> list[bool]:
    """For each T gate, whether it needs its S. A seeded half of them do."""
    needs_s = [index % 2 == 0 for index in range(t_count)]
    Random(0).shuffle(needs_s)
    return needs_s


def teleported(circuit: LogicalCircuit, branch: Sequence[bool]) -> LogicalCircuit:
    """A layer has a magic patch for each qubit with T gates. Later layers use those again."""
    gates: list[LogicalGate] = []
    needs_s, magic_of, most = iter(branch), dict[tuple[int, ...], int](), 0
    places: list[int] = []  # Of the circuit's own results, among all the results.
    results = 0
    for gate in circuit.gates:
        if gate.name in T_GATES:
            magic = magic_of.setdefault(gate.patches, circuit.patches + len(magic_of))
            most, is_inverse = max(most, len(magic_of)), gate.name == "T_DAG"
            gates.append(LogicalGate(MAGIC, (magic,), is_inverted=is_inverse))
            gates += [LogicalGate("CX", (*gate.patches, magic)), LogicalGate("M", (magic,))]
            gates += [LogicalGate("S_DAG" if is_inverse else "S", gate.patches)] * next(needs_s)
            results += 1
            continue
        if gate.name == "TICK":
            magic_of = {}
        elif gate.name in ("M", "MX"):
            places.append(results)
            results += 1
        gates.append(gate if gate.result is None else gate._replace(result=places[gate.result]))

    def renumbered(parity: Parity) -> Parity:
        return parity._replace(results=frozenset(places[each] for each in parity.results))

    observables = list(map(renumbered, circuit.observables))
    return circuit._replace(
        patches=circuit.patches + most, gates=gates, observables=observables, magic_patches=most
    )
