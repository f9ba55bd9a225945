"""An encoding: a rotated surface code as it is laid, and the moves of its logical gates."""

from collections.abc import Collection, Mapping, Sequence
from enum import StrEnum
from typing import Any, ClassVar

from stim_aod.codes.patch import Patch
from stim_aod.codes.surface import rotated_surface_code, with_middle_logicals
from stim_aod.gadgets.gadget import Gadget, code_distance
from stim_aod.gf2 import Vector
from stim_aod.movement.scheme import Scheme
from stim_aod.movement.steps import Site


class Move(StrEnum):
    """The ways in which patches move for a logical gate."""

    REST = "rest"
    TURN = "turn"  # For H: a square's quarter turn, or a diamond's mirror.
    FOLD = "fold"  # For S.
    VISIT = "visit"  # For a CX or CZ: one patch goes to another, and back.


class Encoding:
    """A layout of the rotated surface code, with a gadget for each of its moves.

    Args:
        d: The distance.
        moves: Those that the patch must be able to make: one for a gadget, or all those of a
            logical circuit. They decide its order of CNOTs, and whether it has spares.
        is_global: Whether the machine's pulses are.
        is_centred: Whether the logical operators are the middle column and row, which every turn
            keeps.

    Attributes:
        turns_in_rounds: Whether H goes inside a round, as S does, so that no patch is ever dual.
        why_odd: Why a patch that turns needs an odd distance.
        is_mirrored: Whether its CNOT order is the mirror image of Stim's, as a fold needs.
    """

    gadgets: ClassVar[Mapping[Move, type["EncodedGadget"]]]
    turns_in_rounds: ClassVar[bool]
    why_odd: ClassVar[str]

    def __init__(
        self, d: int, moves: Collection[Move], *, is_global: bool = False, is_centred: bool = False
    ) -> None:
        parity = "odd" if Move.TURN in moves else ""
        self.d = code_distance(d, parity=parity, why=self.why_odd)
        self.moves = moves
        self.is_global = is_global
        self.is_mirrored = self.turns_in_rounds or Move.FOLD in moves
        code = rotated_surface_code(self.d, for_fold=self.is_mirrored)
        if is_centred:
            code = with_middle_logicals(code, self.d)
        self.patch = self._laid(code)

    def gadget(self, move: Move, **options: Any) -> "EncodedGadget":
        """The gadget that has the move's schedules, and checks that they do their gate."""
        return self.gadgets[move](self, **options)

    @staticmethod
    def images(move: Move, x: Vector, z: Vector) -> list[Vector]:
        """What X̄ and Z̄ become in a round with this move, up to the round's results."""
        return [x ^ z, z] if move is Move.FOLD else [z, x]

    @property
    def visitors(self) -> tuple[Sequence[Site], Sequence[Site]]:
        """The atoms that take a visit's gates, and those that only ride along."""
        return self.patch.data, ()

    @property
    def pitch(self) -> int:
        """How far apart two patches stand that neither turn nor fold."""
        raise NotImplementedError

    @staticmethod
    def scheme(text: str) -> Scheme:
        """The scheme of a logical circuit that the text spells."""
        raise NotImplementedError

    def scheme_for(self, move: Move, scheme: Scheme) -> Scheme:
        """What a logical circuit's scheme means for one of its moves."""
        return scheme

    def _laid(self, code: Patch) -> Patch:
        """The code on this layout's sites, given it on a square's."""
        return code


class EncodedGadget(Gadget):
    """One move of an encoding."""

    move: ClassVar[Move]
    d: int

    def __init__(self, encoding: Encoding) -> None:
        self.encoding = encoding
        self.d = encoding.d
        self.patch = encoding.patch
