"""Putting the overlapping work of several AODs into one row of legs and pulses."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from stim_aod.errors import InputError, located
from stim_aod.movement.compiled.blockade import is_inside
from stim_aod.movement.compiled.moves import Pulse
from stim_aod.movement.compiled.track import Point, Track

_SLACK = 1e-3  # In µm, and in µs.


@dataclass(eq=False)
class Phase:
    """What one AOD does in one leg. Its move runs from `begin` to `end`."""

    where: str
    aod: int
    begin: float
    end: float
    loads: dict[int, Point] = field(default_factory=dict)
    goals: dict[int, Point] = field(default_factory=dict)
    stores: list[int] = field(default_factory=list)

    @property
    def atoms(self) -> set[int]:
        return {*self.loads, *self.goals, *self.stores}


def play(track: Track, phases: Iterable[Phase], pulses: Iterable[tuple[float, Pulse]]) -> None:
    """A move that is under way at a pulse comes before it, unless it is bound for the zone."""
    pending = deque(sorted(phases, key=lambda phase: phase.begin))
    for time, pulse in sorted(pulses, key=lambda entry: entry[0]):
        due, later = list[Phase](), list[Phase]()
        while pending and pending[0].begin < time - _SLACK:
            phase = pending.popleft()
            goals = np.array(list(phase.goals.values())).reshape(-1, 2)
            is_late = phase.end > time + _SLACK and is_inside(goals, pulse.zones).any()
            (later if is_late else due).append(phase)
        pending.extendleft(reversed(later))
        _share_legs(track, due)
        with located(pulse.line):
            track.pulse(pulse)
    _share_legs(track, list(pending))


def differ(first: Point, second: Point) -> bool:
    return abs(first[0] - second[0]) + abs(first[1] - second[1]) > _SLACK


def _share_legs(track: Track, phases: list[Phase]) -> None:
    """The move that ends first leads a leg, and those that overlap it join in if they can."""
    pending = sorted(phases, key=lambda phase: phase.end)
    aods = len({phase.aod for phase in pending})
    while pending:
        free = _waiting_for_none(pending, aods)
        options = (
            [each for each in free if each is p or each.begin < p.end - _SLACK] for p in free
        )
        leg = next(filter(None, (_with_room(track, each) for each in options)), pending[:1])
        with located(" with ".join(phase.where for phase in leg)):
            _make(track, leg)
        for phase in leg:
            pending.remove(phase)


def _waiting_for_none(pending: list[Phase], aods: int) -> list[Phase]:
    """Those that share no AOD, atom or goal with a phase that ends before them."""
    found, seen, atoms, goals = [], set[int](), set[int](), set[Point]()
    for phase in takewhile(lambda _: len(seen) < aods, pending):
        is_apart = atoms.isdisjoint(phase.atoms) and goals.isdisjoint(phase.goals.values())
        if phase.aod not in seen and is_apart:
            found.append(phase)
        seen.add(phase.aod)
        atoms |= phase.atoms
        goals.update(phase.goals.values())
    return found


def _with_room(track: Track, leg: list[Phase]) -> list[Phase]:
    """Without the phases that would land on an atom that has yet to leave."""
    leaving = {None, *(atom for phase in leg for atom in phase.goals)}
    kept = [p for p in leg if all(track.atom_at(goal) in leaving for goal in p.goals.values())]
    return leg if len(kept) == len(leg) else _with_room(track, kept)


def _make(track: Track, leg: list[Phase]) -> None:
    loads = {atom: place for phase in leg for atom, place in phase.loads.items()}
    for atom, place in loads.items():
        if differ(place, track.places[atom]):
            raise InputError(
                f"the job takes qubit {atom} from {place}, but it is at {track.places[atom]}"
            )
    if loads:
        track.load(list(loads))
    track.move(phase.goals for phase in leg)
    if stores := [atom for phase in leg for atom in phase.stores]:
        track.store(stores)
