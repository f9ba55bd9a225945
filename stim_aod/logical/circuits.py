"""A logical circuit: the few gates that patches can do, and the parities that score a shot."""

from collections.abc import Sequence
from typing import NamedTuple

import stim

from stim_aod.digest import digest

# The limits of what is encoded. A longer circuit can still be read: see `gate_list`.
MAX_PATCHES = 200
MAX_LAYERS = 10_000
MAX_GATES = 200_000
MAX_T_GATES = 1_000
MAX_OBSERVABLES = 2_000

PAULIS = ("X", "Y", "Z")
RESETS = ("R", "RX")
READOUTS = ("M", "MX")
MAGIC = "MAGIC"  # A magic state arrives in a patch.
AWAIT = "AWAIT"  # It does nothing, but its patch's next gate depends on its `result`.

USE_ESTIMATE = "sample a part of it, or give the whole to `stim-aod estimate`"
_SHORT = 50  # Patches × layers. The gate table's own circuits are no longer than this.


class Parity(NamedTuple):
    """The sum of some results modulo 2, plus 1 if it `is_negated`.

    An observable may also hold a `pauli` that is read at the end. That has a letter for each
    patch, and then one for each reference qubit.
    """

    results: frozenset[int]
    pauli: str = ""
    is_negated: bool = False
    is_postselected: bool = False


class LogicalGate(NamedTuple):
    """One gate, reset, readout, error or TICK.

    Attributes:
        name: Stim's name for it, where Stim has one.
        patches: Those that it acts on.
        result: The result that controls a Pauli. In a `GateList`, a readout has its own here.
        is_inverted: Whether a readout negates its result, or a magic state is that of T†.
        probability: That of a Pauli which is a logical error.
        condition: A Clifford gate under an `if` acts only when this parity is 1.
        eighths: A rotation's angle, in eighths of a turn. A T gate is one eighth.
        origin: What the user wrote for a rotation, and where, in case it is refused.

    The last three are gone once the gates are compiled.
    """

    name: str
    patches: tuple[int, ...] = ()
    result: int | None = None
    is_inverted: bool = False
    probability: float | None = None
    condition: Parity | None = None
    eighths: float = 0.0
    origin: str = ""

    def on(self, patches: tuple[int, ...]) -> "LogicalGate":
        """The same gate on other patches."""
        return self if patches == self.patches else LogicalGate(self.name, patches, *self[2:])


TICK = LogicalGate("TICK")


class LogicalCircuit(NamedTuple):
    """What is encoded: Clifford gates in layers, with each T gate teleported.

    Results are numbered in the order of their readouts, from 0.
    """

    patches: int
    entangled: tuple[int, ...]  # The patches that start in Bell pairs, as they are not reset first.
    gates: list[LogicalGate]
    observables: list[Parity]
    magic_patches: int = 0  # They are the last of the patches.
    names: Sequence[str] = ()  # Of the qubit that starts on each patch, but for the magic ones.
    scores_its_state: bool = False  # True if it names no parity to score; its stabilizers serve.
    open_conditions: int = 0  # Those of its `if`s on random results, which are fixed in advance.

    @property
    def t_count(self) -> int:
        return sum(gate.name == MAGIC for gate in self.gates)

    @property
    def layers(self) -> int:
        return sum(gate.name == "TICK" for gate in self.gates)

    @property
    def if_too_large(self) -> str:
        """The end of a message that refuses it."""
        size = size_text(self.t_count, self.layers, self.patches)
        advice = f"it has {size}; lower the distance or the rounds"
        if self.patches * self.layers > _SHORT:
            advice += f", {USE_ESTIMATE}"
        return advice

    @property
    def fingerprint(self) -> str:
        """What identifies it in stored results, however it was spelled or its qubits named."""
        gates = [
            (gate.name, gate.patches, gate.result, gate.is_inverted, gate.probability)
            for gate in self.gates
        ]
        parities = [(sorted(parity.results), parity.is_postselected) for parity in self.observables]
        return digest((self.patches, self.entangled, gates, parities))

    def as_stim(self) -> stim.Circuit:
        """Without its errors. Each magic state is half of a Bell pair, with a new reference."""
        bell_pairs = [LogicalGate(MAGIC, (patch,)) for patch in self.entangled]
        reference = self.patches
        results = 0
        lines = []
        for gate in [*bell_pairs, *self.gates]:
            targets = " ".join(map(str, gate.patches))
            if gate.name == MAGIC:
                lines += [f"RX {reference}", f"R {targets}", f"CX {reference} {targets}"]
                reference += 1
            elif gate.name in READOUTS:
                lines.append(f"{gate.name} {'!' if gate.is_inverted else ''}{targets}")
                results += 1
            elif gate.name == AWAIT:
                continue
            elif gate.result is not None:
                lines.append(f"C{gate.name} rec[{gate.result - results}] {targets}")
            elif gate.probability is None:
                lines.append(f"{gate.name} {targets}")
        return stim.Circuit("\n".join(lines))


def size_text(t_count: int, layers: int, patches: int) -> str:
    noun = "patch" if patches == 1 else "patches"
    return f"{t_count:,} T gates, {layers:,} layers and {patches:,} {noun}"
