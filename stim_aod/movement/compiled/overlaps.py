"""Putting the overlapping work of several AODs into one row of legs and pulses.

A compiler times each AOD on its own, by its own idea of the machine. Here time comes from the
user's hardware, so the file's times only give the order, and tell which moves go together.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from stim_aod.errors import InputError, located
from stim_aod.movement.compiled.blockade import is_inside
from stim_aod.movement.compiled.moves import Pulse
from stim_aod.movement.compiled.track import Point, Track

# Places and times that differ by less than these are taken as equal.
_SLACK_UM = 1e-3
_SLACK_US = 1e-3


@dataclass(eq=False)
class Phase:
    """What one AOD does in one leg.

    Attributes:
        where: Its place in the file, for messages.
        aod: The AOD's number.
        begin, end: The file's times for its move, in µs.
        loads: The atoms that it picks up first, each with the place where it expects that atom.
        goals: The atoms that it then moves, each with its goal.
        stores: The atoms that it then releases.
    """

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
    """Play the phases on the track, with each pulse, given with its time, in its place among them.

    A move that is under way at a pulse comes before it, unless it is bound for the pulse's zone. An
    atom in flight is thus out of the light, whether it is leaving or arriving.
    """
    pending = deque(sorted(phases, key=lambda phase: phase.begin))
    for time, pulse in sorted(pulses, key=lambda timed_pulse: timed_pulse[0]):
        before_pulse = []
        still_arriving = []
        while pending and pending[0].begin < time - _SLACK_US:
            phase = pending.popleft()
            if phase.end > time + _SLACK_US and _is_bound_for(phase, pulse):
                still_arriving.append(phase)
            else:
                before_pulse.append(phase)
        pending.extendleft(reversed(still_arriving))
        _play_in_legs(track, before_pulse)
        with located(pulse.line):
            track.pulse(pulse)
    _play_in_legs(track, list(pending))


def differ(first: Point, second: Point) -> bool:
    """Whether two places are further apart than rounding would explain."""
    return abs(first[0] - second[0]) + abs(first[1] - second[1]) > _SLACK_UM


def _is_bound_for(phase: Phase, pulse: Pulse) -> bool:
    goals = np.array(list(phase.goals.values())).reshape(-1, 2)
    return bool(is_inside(goals, pulse.zones).any())


def _play_in_legs(track: Track, phases: list[Phase]) -> None:
    """Play phases that have no pulse between them, with those that overlap sharing legs."""
    pending = sorted(phases, key=lambda phase: phase.end)
    aod_count = len({phase.aod for phase in pending})
    while pending:
        leg = _next_leg(track, pending, aod_count)
        with located(" with ".join(phase.where for phase in leg)):
            _play_leg(track, leg)
        for phase in leg:
            pending.remove(phase)


def _next_leg(track: Track, pending: list[Phase], aod_count: int) -> list[Phase]:
    """The move that ends first leads a leg, and those that overlap it join in if they can.

    If none of them has room to land, the next to end leads instead.
    """
    ready = _waiting_for_none(pending, aod_count)
    for leader in ready:
        overlapping = [
            phase for phase in ready if phase is leader or phase.begin < leader.end - _SLACK_US
        ]
        leg = _with_room(track, overlapping)
        if leg:
            return leg
    return pending[:1]  # Nothing can move, and the track will say why.


def _waiting_for_none(pending: list[Phase], aod_count: int) -> list[Phase]:
    """The phases that share no AOD, atom or goal with one that comes before them in `pending`."""
    ready = []
    busy_aods: set[int] = set()
    busy_atoms: set[int] = set()
    claimed_goals: set[Point] = set()
    for phase in pending:
        if len(busy_aods) == aod_count:
            break
        if (
            phase.aod not in busy_aods
            and busy_atoms.isdisjoint(phase.atoms)
            and claimed_goals.isdisjoint(phase.goals.values())
        ):
            ready.append(phase)
        busy_aods.add(phase.aod)
        busy_atoms |= phase.atoms
        claimed_goals.update(phase.goals.values())
    return ready


def _with_room(track: Track, leg: list[Phase]) -> list[Phase]:
    """The leg without the phases that would land on an atom that has yet to leave.

    The atoms of a dropped phase stay where they are, which may block another phase in turn.
    """
    leaving = {atom for phase in leg for atom in phase.goals}
    kept = []
    for phase in leg:
        occupants = (track.atom_at(goal) for goal in phase.goals.values())
        if all(atom is None or atom in leaving for atom in occupants):
            kept.append(phase)
    return leg if len(kept) == len(leg) else _with_room(track, kept)


def _play_leg(track: Track, leg: list[Phase]) -> None:
    """Phases that overlap in time load their atoms, move them as one leg, and store them."""
    loads = {atom: place for phase in leg for atom, place in phase.loads.items()}
    for atom, place in loads.items():
        if differ(place, track.places[atom]):
            raise InputError(
                f"the job takes qubit {atom} from {place}, but it is at {track.places[atom]}"
            )
    if loads:
        track.load(list(loads))
    track.move(phase.goals for phase in leg)
    stores = [atom for phase in leg for atom in phase.stores]
    if stores:
        track.store(stores)
