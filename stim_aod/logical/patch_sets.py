"""Sets of patches as the bits of an integer, which are small and quick on a floor of any width."""

from collections.abc import Iterable, Iterator, Set


def bits_of(patches: Iterable[int]) -> int:
    bits = 0
    for patch in patches:
        bits |= 1 << patch
    return bits


def patches_in(bits: int) -> tuple[int, ...]:
    """In rising order."""
    patches = []
    while bits:
        lowest = bits & -bits
        patches.append(lowest.bit_length() - 1)
        bits ^= lowest
    return tuple(patches)


class PatchSet(Set[int]):
    """A set that never changes. A program holds one for each step."""

    __slots__ = ("bits",)

    def __init__(self, patches: Iterable[int] = (), *, bits: int = 0) -> None:
        self.bits = bits | bits_of(patches)

    def __contains__(self, patch: object) -> bool:
        return isinstance(patch, int) and self.bits >> patch & 1 == 1

    def __iter__(self) -> Iterator[int]:
        return iter(patches_in(self.bits))

    def __len__(self) -> int:
        return self.bits.bit_count()

    def __hash__(self) -> int:
        return hash(frozenset(self))

    def __repr__(self) -> str:
        return f"PatchSet({list(self)})"

    def without(self, patches: Iterable[int]) -> "PatchSet":
        return PatchSet(bits=self.bits & ~bits_of(patches)) if self.bits else self

    def toggled(self, patches: Iterable[int]) -> "PatchSet":
        """Without those of the patches that it has, and with the others."""
        return PatchSet(bits=self.bits ^ bits_of(patches))
