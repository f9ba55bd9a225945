"""The rounds that squares need, so that no short loop of wrong results flips an observable.

A patch has two matching graphs: one runs from its left boundary to its right, and the other from
its bottom to its top. Through time, each is a *strand*. A transversal gate links the like strands
of two patches, and a fold links the two strands of one patch. A quarter turn exchanges a patch's
strands, and reverses one of them.

Follow the strands from one link to a later one and back by another way. If that loop reverses its
strand, it is *twisted* like a Möbius band: wrong results along it, with one more error at the
patch's centre, flip an observable unseen by that observable's graph. Its length does not grow with
d, so the rate would level off. A diamond has no such loop, as its H and its S use the same mirror.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable
from itertools import count
from typing import NamedTuple

from stim_aod.gadgets.encoding import Move
from stim_aod.logical import steps

_ACROSS, _UPWARD = range(2)  # A patch's two strands.


def with_rounds_for_loops(
    program: steps.Program, first_live: Iterable[int], d: int
) -> steps.Program:
    """A program of squares in which every twisted loop has at least d edges.

    Before a step that would close a shorter loop, all the live patches take more rounds. Each
    round lengthens both sides of the loop.
    """
    if Move.TURN not in program.moves:
        return program
    # A fold acts halfway through a round, which can save a loop its error at the centre.
    least = d if Move.FOLD in program.moves else d - 1
    strands = _Strands()
    live = set(first_live)
    listed_live: tuple[int, ...] = ()  # It is sorted again only after a change.
    added: dict[int, list[steps.LogicalStep]] = {}
    loop_rounds = 0
    for index, step in enumerate(program.steps):
        links = _links_of(step)
        shortest = strands.shortest_twisted_loop(links, least) if links else least
        if shortest < least:
            missing = -(-(least - shortest) // 2)
            listed_live = listed_live or tuple(sorted(live))
            added[index] = [steps.Checks(listed_live, step.duals, missing)]
            strands.pass_rounds(missing)
            loop_rounds += missing
        if links:
            strands.link(links)
        if isinstance(step, steps.Checks) and len(step.patches) == len(live):
            strands.pass_rounds(step.rounds)
        else:
            strands.take(step)
        if isinstance(step, steps.Reset):
            live.update(step.patches)
            listed_live = ()
        elif isinstance(step, steps.Readout) and not step.are_spent:
            live.difference_update(step.patches)
            listed_live = ()
    return program.with_steps_before(added)._replace(loop_rounds=loop_rounds)


class _Strand(NamedTuple):
    patch: int
    direction: int


def _links_of(step: steps.LogicalStep) -> list[tuple[_Strand, _Strand]]:
    if isinstance(step, steps.Visit):
        return [
            (_Strand(first, direction), _Strand(second, direction))
            for first, second in steps.in_pairs(step.patches)
            for direction in (_ACROSS, _UPWARD)
        ]
    if isinstance(step, steps.Checks):
        folded = step.moves.get(Move.FOLD, ())
        return [(_Strand(patch, _ACROSS), _Strand(patch, _UPWARD)) for patch in folded]
    return []


class _End(NamedTuple):
    """Where a strand has got to: its last link, and what it has done since."""

    link: int
    rounds: int = 0
    is_reversed: bool = False


class _Strands:
    """The graph whose nodes are the links so far, and whose edges are the strands between them."""

    def __init__(self) -> None:
        self._ends: dict[_Strand, _End] = {}  # A strand that has had no link is not here.
        self._common_rounds = 0  # All the live patches took these, and `_ends` leaves them out.
        self._neighbours: dict[int, list[_End]] = defaultdict(list)
        self._new_links = count()

    def pass_rounds(self, rounds: int) -> None:
        """Carry every strand through so many rounds."""
        self._common_rounds += rounds

    def _end_of(self, strand: _Strand) -> _End:
        link, rounds, is_reversed = self._ends[strand]
        return _End(link, rounds + self._common_rounds, is_reversed)

    def take(self, step: steps.LogicalStep) -> None:
        """Carry the strands through a step."""
        if not isinstance(step, steps.Reset | steps.Readout | steps.Checks | steps.QuarterTurn):
            return
        for patch in step.patches:
            both = [_Strand(patch, _ACROSS), _Strand(patch, _UPWARD)]
            ends = [self._ends.pop(strand, None) for strand in both]
            if isinstance(step, steps.Reset | steps.Readout):
                continue
            if isinstance(step, steps.Checks):
                ends = [end and end._replace(rounds=end.rounds + step.rounds) for end in ends]
            elif isinstance(step, steps.QuarterTurn):
                across, upward = ends
                ends = [upward and upward._replace(is_reversed=not upward.is_reversed), across]
            self._ends.update((strand, end) for strand, end in zip(both, ends) if end)

    def link(self, links: Iterable[tuple[_Strand, _Strand]]) -> None:
        for pair in links:
            link = next(self._new_links)
            for strand in pair:
                if strand in self._ends:
                    end = self._end_of(strand)
                    self._neighbours[link].append(end)
                    self._neighbours[end.link].append(_End(link, end.rounds, end.is_reversed))
                self._ends[strand] = _End(link, -self._common_rounds)

    def shortest_twisted_loop(self, links: list[tuple[_Strand, _Strand]], most: int) -> int:
        """The fewest rounds along a twisted loop that these links would close, up to `most`.

        One loop may pass through several of them, so all the others are tried as shortcuts.
        """
        partner_ends: dict[int, list[_End]] = defaultdict(list)
        closing = []
        for one, other in links:
            if one in self._ends and other in self._ends:
                start = self._end_of(one)
                goal = self._end_of(other)
                if start.rounds + goal.rounds >= most:  # Any loop through this link is long enough.
                    continue
                closing.append((start, goal))
                partner_ends[start.link].append(_joined(start, goal))
                partner_ends[goal.link].append(_joined(goal, start))
        for start, goal in closing:
            most = self._twisted_length(start, goal, partner_ends, most)
        return most

    def _twisted_length(
        self, start: _End, goal: _End, shortcuts: dict[int, list[_End]], most: int
    ) -> int:
        """Dijkstra's search over (link, whether reversed)."""
        queue = [(start.rounds + goal.rounds, start.link, start.is_reversed)]
        reached = set()
        while queue and queue[0][0] < most:
            length, link, is_reversed = heapq.heappop(queue)
            if link == goal.link and is_reversed != goal.is_reversed:
                return length
            if (link, is_reversed) not in reached:
                reached.add((link, is_reversed))
                for onward in *self._neighbours[link], *shortcuts.get(link, ()):
                    state = length + onward.rounds, onward.link, is_reversed ^ onward.is_reversed
                    heapq.heappush(queue, state)
        return most


def _joined(start: _End, goal: _End) -> _End:
    """The way from one strand's last link to another's, through a link between their ends."""
    return _End(goal.link, start.rounds + goal.rounds, start.is_reversed ^ goal.is_reversed)
