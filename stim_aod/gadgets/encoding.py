"""An encoding: a rotated surface code as it is laid, and the moves of its logical gates."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from enum import StrEnum
from typing import Any, ClassVar

from stim_aod.codes.patch import Patch
from stim_aod.codes.surface import rotated_surface_code
from stim_aod.gadgets.gadget import Gadget, code_distance
from stim_aod.gf2 import Vector
from stim_aod.movement.scheme import Scheme
from stim_aod.movement.steps import Site, X, Y


class Move(StrEnum):
    """The ways in which patches move for a logical gate."""

    REST = "rest"
    TURN = "turn"  # For H: a square's quarter turn, or a diamond's mirror.
    FOLD = "fold"  # For S.
    VISIT = "visit"  # For a CX or CZ: one patch goes to another, and back.


class Encoding:
    """A gadget asks it for one move, and a logical circuit for all the `moves` that it makes.

    With `is_centred`, the logical operators are the middle column and row, which every turn keeps.
    """

    gadgets: ClassVar[Mapping[Move, type["EncodedGadget"]]]
    turns_in_rounds: ClassVar[bool]  # Then H and S both go inside a round, and no patch is dual.
    why_odd: ClassVar[str]
    is_mirrored: bool  # Whether its CNOT order is the mirror image of Stim's, as a fold needs.

    def __init__(
        self, d: int, moves: Collection[Move], *, is_global: bool = False, is_centred: bool = False
    ) -> None:
        self.d = code_distance(d, parity="odd" * (Move.TURN in moves), why=self.why_odd)
        self.moves, self.is_global = moves, is_global
        self.is_mirrored = self.turns_in_rounds or Move.FOLD in moves
        code = rotated_surface_code(self.d, for_fold=self.is_mirrored)
        if is_centred:
            column, row = (
                frozenset(i for i, site in enumerate(code.data) if site[axis] == d)
                for axis in (X, Y)
            )
            code = replace(code, logical_x=(column,), logical_z=(row,))
        self.patch = self._laid(code)

    def gadget(self, move: Move, **options: Any) -> "EncodedGadget":
        """It has the move's schedules, and checks that they do their gate."""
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
        return code


class EncodedGadget(Gadget):
    """One move of an encoding."""

    move: ClassVar[Move]
    d: int

    def __init__(self, encoding: Encoding) -> None:
        self.encoding, self.d, self.patch = encoding, encoding.d, encoding.patch
