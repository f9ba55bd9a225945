"""A logical circuit: the few gates that patches can do, and the parities that score a shot."""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import stim

MAX_PATCHES, MAX_LAYERS, MAX_GATES, MAX_OBSERVABLES = 200, 10_000, 200_000, 2_000
MAX_T_GATES = 1_000
PAULIS = ("X", "Y", "Z")
MAGIC = "MAGIC"  # A magic state arrives in a patch.
USE_THE_GATE_TABLE = "sample a part of it, or add up its gates from `stim-aod gates --with-t`"
_SHORT = 50  # Patches × layers. The gate table's own circuits are no longer than this.

Item = TypeVar("Item")


class LogicalGate(NamedTuple):
    """A Pauli with a `result` is feedback, and one with a `probability` is an error.

    A readout that `is_inverted` negates its result, and such a magic state is that of T†.
    """

    name: str
    patches: tuple[int, ...] = ()
    result: int | None = None
    is_inverted: bool = False
    probability: float | None = None


class Parity(NamedTuple):
    """Some results, and a Pauli at the end: on each patch, and then on each reference qubit."""

    results: frozenset[int]
    pauli: str = ""
    is_negated: bool = False
    is_postselected: bool = False


class LogicalCircuit(NamedTuple):
    patches: int
    entangled: tuple[int, ...]  # The patches that start in Bell pairs, as they are not reset first.
    gates: list[LogicalGate]
    observables: list[Parity]
    magic_patches: int = 0  # They are the last of the patches.
    names: Sequence[str] = ()  # Of the qubit that starts on each patch, but for the magic ones.
    scores_its_state: bool = False  # True if it names no parity to score; its stabilizers serve.

    @property
    def t_count(self) -> int:
        return sum(gate.name == MAGIC for gate in self.gates)

    @property
    def layers(self) -> int:
        return sum(gate.name == "TICK" for gate in self.gates)

    @property
    def if_too_large(self) -> str:
        size = size_text(self.t_count, self.layers, self.patches)
        more = f", {USE_THE_GATE_TABLE}" if self.patches * self.layers > _SHORT else ""
        return f"it has {size}; lower the distance or the rounds{more}"

    def as_stim(self) -> stim.Circuit:
        """Without its errors. Each magic state is half of a Bell pair, with a new reference."""
        lines, results, reference = [], 0, self.patches
        for gate in [*(LogicalGate(MAGIC, (patch,)) for patch in self.entangled), *self.gates]:
            name, targets = gate.name, " ".join(map(str, gate.patches))
            if name == MAGIC:
                lines += [f"RX {reference}", f"R {targets}", f"CX {reference} {targets}"]
                reference += 1
            elif gate.result is not None:
                lines.append(f"C{name} rec[{gate.result - results}] {targets}")
            elif gate.probability is None:
                is_readout = name in ("M", "MX")
                lines.append(f"{name} {'!' * (gate.is_inverted and is_readout)}{targets}")
                results += is_readout
        return stim.Circuit("\n".join(lines))


def size_text(t_count: int, layers: int, patches: int) -> str:
    return f"{t_count:,} T gates, {layers:,} layers and {patches:,} patch{'es' * (patches != 1)}"


def in_layers(items: Iterable[tuple[Item, Sequence[Hashable], bool]]) -> list[list[Item]]:
    """Each item as early as its wires allow. It comes with those, and whether it takes a layer."""
    layers: list[list[Item]] = [[]]
    free_at: dict[Hashable, int] = {}
    for item, wires, takes_layer in items:
        depth = max((free_at.get(wire, 0) for wire in wires), default=0)
        layers += [[]] if depth == len(layers) else []
        layers[depth].append(item)
        free_at |= dict.fromkeys(wires, depth + takes_layer)
    return layers
