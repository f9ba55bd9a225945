"""The rotated surface code laid as a square, and its gadgets: a memory, H, S and CNOT."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from stim_aod.circuit.builder import Builder
from stim_aod.codes.patch import together
from stim_aod.codes.surface import rotated_surface_code, with_common_order
from stim_aod.errors import one_of
from stim_aod.gadgets.encoding import EncodedGadget, Encoding, Move
from stim_aod.gadgets.gadget import FoldGadget, HadamardGadget
from stim_aod.gadgets.gates import SharedMove, gates_in_round, transversal_gate
from stim_aod.movement.rearrangements.fold import fold
from stim_aod.movement.rearrangements.patch_turns import turn_with_ancillas
from stim_aod.movement.rearrangements.patches import transversal
from stim_aod.movement.rearrangements.shears import rotate, turning_scheme
from stim_aod.movement.schedule import Schedule, gated_pairs
from stim_aod.movement.scheme import TWO_AOD, Scheme
from stim_aod.movement.steps import Site


class SurfaceMemory(EncodedGadget):
    summary = "a rotated surface code at rest"
    move = Move.REST
    schemes = ()
    compared = ()

    def __init__(self, encoding: Encoding, cnot_order: str = "standard") -> None:
        super().__init__(encoding)
        self._order = one_of("CNOT order", cnot_order, ("standard", "alternating", "reversing"))
        if self._order != "standard":
            square = with_common_order(rotated_surface_code(self.d), self._order)
            self.patch = replace(self.patch, layers=square.layers, later_orders=square.later_orders)

    @property
    def metadata(self) -> dict[str, object]:
        return {"cnot_order": self._order} if self._order != "standard" else {}


class SurfaceH(EncodedGadget, HadamardGadget):
    summary = "H on the rotated surface code, by a quarter turn"
    checks_inside = True
    move = Move.TURN

    def schedule(self, scheme: str) -> Schedule:
        parsed = turning_scheme(scheme)
        if parsed.rounds or parsed.name == TWO_AOD:
            sense = 1 if self.encoding.is_mirrored else -1
            return turn_with_ancillas(self.patch.sites, parsed, sense=sense)
        return rotate(self.d, scheme)


class SurfaceS(EncodedGadget, FoldGadget):
    """After two CNOT layers, data atoms and inner ancillas form an unrotated code (Chen et al.)."""

    summary = "S on the rotated surface code, by a fold in mid-round"
    move = Move.FOLD

    @cached_property
    def exposed(self) -> Sequence[Site]:
        inner = range(1, 2 * self.d)
        return [(x, y) for x, y in self.patch.sites if x in inner and y in inner]

    def schedule(self, scheme: str) -> Schedule:
        return fold(2 * self.d - 1, scheme)

    def apply(self, builder: Builder, schedule: Schedule) -> None:
        gates_in_round(builder, [self.patch], fold=SharedMove([self.patch], schedule))


class SurfaceCnot(EncodedGadget):
    summary = "CNOT between two rotated surface codes, atom by atom"
    schemes = ("sequential", "block", "binary", "trimmed", "line")
    compared = ("sequential", "binary")
    move = Move.VISIT
    is_logical = True

    def __init__(self, encoding: Encoding) -> None:
        super().__init__(encoding)
        self.patch = together([encoding.patch, encoding.patch.translated(0, encoding.pitch)])

    def schedule(self, scheme: str) -> Schedule:
        """One stroke serves the whole patch, so only `sequential` differs from the others."""
        corners = [((0, 0), (0, self.encoding.pitch))]  # Of the control and of the target.
        gated, riders = self.encoding.visitors
        if Scheme.parse(scheme, self.schemes).name != "sequential":
            return transversal(gated, corners, riders=riders)
        data = self.encoding.patch.data
        others = [*gated, *riders][len(data) :]
        return transversal(data, corners, together=False, riders=others)

    def lay(self, schedule: Schedule) -> Schedule:
        gated, _ = self.encoding.visitors
        if gated_pairs(schedule).total() != len(gated):  # Then no ancilla rides along.
            gated = self.encoding.patch.data
        pairs = [((x, y), (x, y + self.encoding.pitch)) for x, y in gated]
        advice = "gate each lower data atom once, as the first of its pair, with its like above"
        return self._lay_gates(schedule, pairs, advice, is_symmetric=False)

    def apply(self, builder: Builder, schedule: Schedule) -> None:
        transversal_gate(builder, [self.patch], schedule, "CX")


class Square(Encoding):
    """The rotated code as Stim lays it, which takes a quarter turn for H."""

    gadgets = {kind.move: kind for kind in (SurfaceMemory, SurfaceH, SurfaceS, SurfaceCnot)}
    turns_in_rounds = False
    why_odd = "an even patch turns into a different code"

    @property
    def pitch(self) -> int:
        return 2 * self.d + 2

    @staticmethod
    def scheme(text: str) -> Scheme:
        names = dict.fromkeys([*SurfaceH.schemes, *SurfaceS.schemes, "auto"])
        return Scheme.parse(text, list(names), rotates=True, of_circuit=["lazy"])

    def scheme_for(self, move: Move, scheme: Scheme) -> Scheme:
        """A fold is `trimmed` if it has no scheme of the turn's name."""
        if move is Move.TURN:
            return replace(scheme, name=scheme.name.removesuffix("-compact"), lazy=False)
        name = scheme.name if scheme.name in SurfaceS.schemes else "trimmed"
        return Scheme(name, scheme.hold, scheme.order)
