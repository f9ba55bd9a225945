"""Overlapping side steps for whole schedules, and for several AODs that move at once."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.errors import InputError
from stim_aod.movement.legs.lanes import MIDDLE_LANES, Journey, Lanes, ways
from stim_aod.movement.legs.paths import Pace, delayed, end_us, offsets_at
from stim_aod.movement.replay import Event, Leg, Ramp
from stim_aod.movement.steps import X, Y
from stim_aod.movement.waves import joined

# Several AODs share each gap between two lines of atoms as two lanes. They keep to one side, so
# that those that meet head-on can pass, and one that hovers leaves the other lane free.
_BESIDE_A_FREE_LANE = (1 / 3, -1 / 3, 1 / 2, -1 / 2)
_LANES_FORWARD = Lanes((1 / 3, -1 / 3, 2 / 3, -2 / 3, 1 / 2, -1 / 2), _BESIDE_A_FREE_LANE)
_LANES_BACKWARD = Lanes((-1 / 3, 2 / 3, 1 / 3, -2 / 3, 1 / 2, -1 / 2), _BESIDE_A_FREE_LANE)
_WAITS = np.linspace(0, 1, 9)[1:]  # As shares of the time until the other AODs have arrived.
_SAMPLES = np.linspace(0, 1, 65)  # As shares of a ramp's time.
_OVERSHOOT = 2e-4  # No law curves by more than this share of its length between two samples.
_ON_LINE = np.zeros(2)


class NoLaneError(InputError):
    """No lane leads some atoms past the others."""

    def __init__(self, place: Floats) -> None:
        super().__init__(
            f"no lane leads the atom at ({place[X]:g}, {place[Y]:g}) past the resting ones; "
            "raise spacing_um, or set side_steps=off to let atoms pass through each other"
        )


class _Plan(NamedTuple):
    """One AOD's leg on a clear path."""

    leg: Leg
    ramps: Sequence[Ramp]  # Even if the path is straight.
    starts: Floats
    aside: Floats  # How far from their sites it leaves the atoms that it holds on to.


def steered(
    events: Iterable[Event], places: Floats, pace: Pace, loads: Sequence[Ints] = ()
) -> list[Event]:
    """The events, with each leg on a path that keeps clear of all other atoms.

    Each stroke stays one leg, with its own `reach`. Atoms that are held over resting ones wait half
    a site aside. An AOD whose path would meet another's takes another lane, or starts later.

    Args:
        events: Each AOD's part of a leg must shift all its atoms alike.
        places: Where all the atoms start, in sites.
        pace: The machine's motion and clearance.
        loads: If several AODs are at work, the atoms that each may carry.

    Raises:
        NoLaneError: If the atoms leave no room for some leg.
    """
    traffic = _Traffic(places, pace, loads)
    found: list[Event] = []
    for event in events:
        if isinstance(event, Leg) and len(event.moved):
            found.extend(traffic.make(event))
        else:
            found.append(event)
    return found


def has_two_lanes(pace: Pace) -> bool:
    """Whether two AODs can pass each other in one gap between lines of atoms."""
    return pace.clearance <= _LANES_FORWARD.to_travel[0]


def steered_leg(leg: Leg, places: Floats, pace: Pace) -> Leg:
    """As `steered`, for one leg of one AOD."""
    [found] = _Traffic(places, pace, ()).make(leg)
    return found


class _Traffic:
    """Follows the atoms from leg to leg."""

    def __init__(self, places: Floats, pace: Pace, loads: Sequence[Ints]) -> None:
        self._places = places.copy()
        self._pace = pace
        self._homes = {aod: places[atoms] for aod, atoms in enumerate(loads)}
        self._aside: dict[int, Floats] = {}  # For each AOD that holds atoms.

    def make(self, leg: Leg) -> Iterator[Leg]:
        """The leg, or several in turn if some of its AODs must wait."""
        waiting = dict(leg.parts)
        while waiting:
            plans = self._plans_at_once(waiting)
            if not plans:
                stuck = next(iter(waiting.values()))
                raise NoLaneError(self._places[stuck.moved[0]])
            for aod, plan in plans.items():
                del waiting[aod]
                self._places[plan.leg.moved] += plan.leg.displacements
                self._aside[aod] = plan.aside
            legs = {aod: plan.leg for aod, plan in plans.items()}
            yield joined(legs) if leg.by_aod else legs[0]

    def _plans_at_once(self, legs: dict[int, Leg]) -> dict[int, _Plan]:
        """The AOD with the longest way goes first, and each other fits in where it can."""
        plans: dict[int, _Plan] = {}
        for aod in sorted(legs, key=lambda aod: -legs[aod].reach):
            earlier = list(plans.values())
            options = self._plans(aod, legs[aod])
            for plan in _with_waits(options, earlier):
                if not any(_meet(plan, other, self._pace) for other in earlier):
                    plans[aod] = plan
                    break
        return dict(sorted(plans.items()))

    def _plans(self, aod: int, leg: Leg) -> Iterator[_Plan]:
        """One AOD's clear paths past the atoms where they now stand, the best first."""
        starts = self._places[leg.moved]
        if not len(starts):
            yield _Plan(leg, (), starts, _ON_LINE)
            return
        shift = leg.displacements[0].astype(float)
        aside = self._aside.get(aod, _ON_LINE)
        is_picked = np.isin(leg.moved, leg.picked) if aside.any() else np.ones(len(starts), bool)
        journey = Journey(
            starts=starts - np.outer(~is_picked, aside),
            aside=aside,
            shift=shift,
            may_hover=leg.stroke is not None and len(leg.released) < len(leg.moved),
            is_trip=leg.is_trip,
        )
        # The other AODs' atoms will come home, so their places are kept free.
        reserved = [homes for other, homes in self._homes.items() if other != aod]
        resting = np.concatenate([np.delete(self._places, leg.moved, axis=0), *reserved])
        lanes = MIDDLE_LANES
        if len(self._homes) > 1:
            lanes = _LANES_FORWARD if shift.sum() > 0 else _LANES_BACKWARD

        for ramps, end_aside in ways(journey, resting, self._pace, lanes):
            if len(ramps) == 1 and not (aside.any() or end_aside.any()):
                yield _Plan(leg, ramps, starts, _ON_LINE)
                continue
            if aside.any() and is_picked.any():  # They first join the atoms that wait aside.
                joining = self._step_of_some(np.outer(is_picked, aside), 0)
                ramps = [joining, *delayed(ramps, joining.duration_us)]
            if end_aside.any() and len(leg.released):  # These go on to their sites.
                leaving = np.outer(np.isin(leg.moved, leg.released), -end_aside)
                ramps = [*ramps, self._step_of_some(leaving, end_us(ramps))]
            net = sum((ramp.shifts for ramp in ramps), np.zeros(starts.shape)).round(12)
            bent = replace(leg, displacements=net, ramps=tuple(ramps))
            yield _Plan(bent, ramps, starts, end_aside)

    def _step_of_some(self, shifts: Floats, start_us: float) -> Ramp:
        length = float(np.hypot(*shifts.T).max())
        return Ramp(start_us, self._pace.travel_us(length, False), shifts)


def _with_waits(options: Iterable[_Plan], earlier: Sequence[_Plan]) -> Iterator[_Plan]:
    """The options as they are, and then with ever later starts."""
    tried = []
    for plan in options:
        tried.append(plan)
        yield plan
    busy_us = max((end_us(plan.ramps) for plan in earlier if plan.ramps), default=0)
    for wait_us in busy_us * _WAITS:
        for plan in tried:
            ramps = tuple(delayed(plan.ramps, wait_us))
            yield plan._replace(leg=replace(plan.leg, ramps=ramps), ramps=ramps)


def _meet(first: _Plan, second: _Plan, pace: Pace) -> bool:
    """Whether the tweezers of two AODs would come within the clearance.

    Tweezers stand where columns cross rows. So the least distance between two AODs' tweezers is
    the hypotenuse of the least gap between their columns and the least gap between their rows.
    """
    if not (first.ramps and second.ramps):
        return False
    ramps = [*first.ramps, *second.ramps]
    if any(len(ramp.shifts) > 1 for ramp in ramps):  # Atoms that do not move as one go alone.
        return True
    times = np.unique([ramp.start_us + ramp.duration_us * _SAMPLES for ramp in ramps])
    closing = offsets_at(first.ramps, times, pace.progress)
    closing -= offsets_at(second.ramps, times, pace.progress)
    least_gaps = []
    for axis in (X, Y):
        own = np.unique(first.starts[:, axis])
        other = np.unique(second.starts[:, axis])
        margin = _OVERSHOOT * sum(abs(ramp.shifts[0, axis]) for ramp in ramps)
        gaps = _least_gaps(np.unique(other[:, None] - own), closing[:, 0, axis])
        least_gaps.append(np.maximum(gaps - margin, 0))
    return bool(np.hypot(*least_gaps).min() < pace.clearance)


def _least_gaps(gaps: Floats, closing: Floats) -> Floats:
    """From each sample of `closing` to the next, how near it comes to any of the sorted `gaps`."""
    low = np.minimum(closing[:-1], closing[1:])
    high = np.maximum(closing[:-1], closing[1:])
    padded = np.concatenate([[-np.inf], gaps, [np.inf]])
    above = padded.searchsorted(low)
    least: Floats = np.minimum(padded[above] - high, low - padded[above - 1]).clip(0)
    return least
