"""Which patches one AOD can hold at once.

A *place* is a (column, row) of the floor's grid. An AOD selects columns and rows, and picks up
whatever stands at their crossings.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, cached_property

from stim_aod.logical.patch_sets import bits_of, patches_in
from stim_aod.movement.steps import Site, X, Y

_LONG = 64  # A longer list of patches is slow to look up by its contents.


class Selector:
    """Splits lists of the patches in these places, and remembers the results."""

    def __init__(self, places: Sequence[Site]) -> None:
        self.places = places
        self._groups: dict[tuple[int, ...], Group] = {}
        self._split_bits: dict[int, list[int]] = {}
        self._positions = cache(self._find_positions)
        self._ahead: dict[tuple[int, int], list[int]] = {}
        self._long_groups: dict[int, Group] = {}  # By the identity of the list that each holds.

    def group(self, patches: tuple[int, ...]) -> "Group":
        is_long = len(patches) > _LONG
        if is_long and id(patches) in self._long_groups:
            return self._long_groups[id(patches)]
        group = self._groups.get(patches)
        if group is None:
            group = Group(patches, self)
            self._groups[patches] = group
        if is_long and group.patches is patches:
            self._long_groups[id(patches)] = group
        return group

    def selections_of_bits(self, bits: int) -> list[int]:
        """As `selections`, but the patches and each group are bits. That is quicker for many."""
        if bits not in self._split_bits:
            splits = [self._merged_bits(bits, axis) for axis in (X, Y)]
            self._split_bits[bits] = min(splits, key=len)
        return self._split_bits[bits]

    def _merged_bits(self, bits: int, axis: int) -> list[int]:
        on_lines = [
            (bits & whole, line) for line, whole in self._lines[axis].items() if bits & whole
        ]
        on_lines.sort(key=lambda on_line: on_line[0] & -on_line[0])  # By each one's first patch.
        chosen_on = {line: self._positions(chosen, axis) for chosen, line in on_lines}
        selection_of = self._selection_of_lines(chosen_on, axis)
        selections = [0] * (1 + max(selection_of.values()))
        for chosen, line in on_lines:
            selections[selection_of[line]] |= chosen
        return selections

    def _find_positions(self, bits: int, axis: int) -> int:
        return bits_of(self.places[patch][axis] for patch in patches_in(bits))

    def selections(self, patches: Sequence[int]) -> list[list[int]]:
        """The patches, in their order, in groups whose columns and rows cross at no other patch.

        The split is greedy. It merges rows, and then columns instead, and keeps the better result.
        """
        if len(patches) <= 1:
            return [list(patches)]
        by_rows = self._merged_lines(patches, X)
        if len(by_rows) <= 2:  # If the rows need two selections, so do the columns.
            return by_rows
        return min(by_rows, self._merged_lines(patches, Y), key=len)

    def _merged_lines(self, patches: Sequence[int], axis: int) -> list[list[int]]:
        places = self.places
        across = 1 - axis
        chosen_on: dict[int, int] = {}  # By line, the bits of the positions along it.
        for patch in patches:
            place = places[patch]
            chosen_on[place[across]] = chosen_on.get(place[across], 0) | 1 << place[axis]
        selection_of = self._selection_of_lines(chosen_on, axis)
        selections: list[list[int]] = [[] for _ in range(1 + max(selection_of.values()))]
        for patch in patches:
            selections[selection_of[places[patch][across]]].append(patch)
        return selections

    def _selection_of_lines(self, chosen_on: dict[int, int], axis: int) -> dict[int, int]:
        """Each line along the axis joins the first selection that it can."""
        occupied_on = self._occupied[axis]
        selected: list[int] = []  # By selection, the positions that it must take in,
        barred: list[int] = []  # and those at which one of its lines has a patch that must stay.
        selection_of = {}
        for line, chosen in chosen_on.items():
            staying = occupied_on[line] ^ chosen
            for index, positions in enumerate(selected):
                if not (positions & staying or barred[index] & chosen):
                    selected[index] |= chosen
                    barred[index] |= staying
                    break
            else:
                index = len(selected)
                selected.append(chosen)
                barred.append(staying)
            selection_of[line] = index
        return selection_of

    @cached_property
    def _lines(self) -> list[dict[int, int]]:
        """By axis and by line along it, the bits of its patches."""
        lines: list[dict[int, int]] = [defaultdict(int), defaultdict(int)]
        for patch, (column, row) in enumerate(self.places):
            lines[X][row] |= 1 << patch
            lines[Y][column] |= 1 << patch
        return lines

    @cached_property
    def _occupied(self) -> list[dict[int, int]]:
        """Likewise, the bits of the positions on it that hold a patch."""
        return [
            {line: self._positions(bits, axis) for line, bits in self._lines[axis].items()}
            for axis in (X, Y)
        ]

    def passed_by(self, patches: Sequence[int], axis: int, direction: int) -> int:
        """The bits of the other patches that these would pass, if they left in this direction."""
        if (axis, direction) not in self._ahead:
            self._ahead[axis, direction] = self._patches_ahead(axis, direction)
        ahead = self._ahead[axis, direction]
        bits = 0
        for patch in patches:
            bits |= ahead[patch]
        return bits & ~bits_of(patches)

    def _patches_ahead(self, axis: int, direction: int) -> list[int]:
        """For each patch, the bits of those that are further along its line."""
        places = self.places
        seen_on: dict[int, int] = {}
        ahead = [0] * len(places)
        for patch in sorted(range(len(places)), key=lambda patch: -direction * places[patch][axis]):
            line = places[patch][1 - axis]
            ahead[patch] = seen_on.get(line, 0)
            seen_on[line] = ahead[patch] | 1 << patch
        return ahead


class Group:
    """Some patches that take a step together. Each of its figures is found when it is needed."""

    def __init__(self, patches: tuple[int, ...], selector: Selector) -> None:
        self.patches = patches
        self.bits = bits_of(patches)
        self._selector = selector

    @cached_property
    def selections(self) -> list[list[int]]:
        return self._selector.selections(self.patches)

    @cached_property
    def as_groups(self) -> list["Group"]:
        """One for each of its selections."""
        if len(self.selections) == 1:
            return [self]
        groups = [Group(tuple(selection), self._selector) for selection in self.selections]
        for group, selection in zip(groups, self.selections):
            group.selections = [selection]
        return groups

    @cached_property
    def to_the_left(self) -> int:
        """The bits of the other patches that stand to the left of one of these, in its row."""
        return self._selector.passed_by(self.patches, X, -1)

    @cached_property
    def below(self) -> int:
        return self._selector.passed_by(self.patches, Y, -1)
