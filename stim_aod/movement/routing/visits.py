"""The ways to serve one layer of gates, each with its way from home and back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from stim_aod.arrays import Ints, Mask
from stim_aod.errors import InputError
from stim_aod.movement.rearrangements.patterns import depends_only_on
from stim_aod.movement.rearrangements.permute import PERMUTE_SCHEMES, permute
from stim_aod.movement.rectangles import selected_with
from stim_aod.movement.replay import are_neighbours
from stim_aod.movement.routing.folds import by_folding
from stim_aod.movement.routing.slides import ANY_LIST, slide
from stim_aod.movement.routing.trips import DOCKS, by_trips
from stim_aod.movement.schedule import retraced
from stim_aod.movement.steps import Gates, Step, Stroke, X, Y, as_sites

_COMPACT = ("binary-compact", "trimmed-compact")
ROUTING_SCHEMES = ("auto", "block", "binary", "trimmed", *_COMPACT, "sequential")

_KEPT = 4  # Arrangements for each layer.
_FEW_STROKES = 8  # Trips that take no more are not worth a search for a fold or a turn.

Cost = tuple[int, float]  # Strokes, then the sum of each one's time at constant jerk × its traps.


@dataclass(frozen=True, eq=False)
class Visit:
    """`out` leads from home to the arrangement `first`, `body` on to `last`, and `back` home."""

    out: list[Step]
    first: Ints
    body: list[Step]
    last: Ints
    back: list[Step]

    @property
    def alone(self) -> Cost:
        return cost_of([*self.out, *self.body, *self.back])


def cost_of(steps: Sequence[Step]) -> Cost:
    strokes = [step for step in steps if isinstance(step, Stroke)]
    return len(strokes), sum(s.length ** (1 / 3) * len(s.columns) * len(s.rows) for s in strokes)


def stroke_lists_of(scheme: str) -> tuple[str, ...]:
    return ANY_LIST if scheme == "auto" else (scheme.removesuffix("-compact"),)


def visits(home: Ints, pairs: Ints, scheme: str, movable: Mask | None) -> list[Visit]:
    """With `movable`, one atom of each pair is among those, and travels if it can."""
    close = are_neighbours(home, pairs)

    def round_trip(body: list[Step]) -> Visit:
        return Visit([], home, body, home, [])

    trips = round_trip(by_trips(home, pairs, together=scheme != "sequential"))
    if close.all() or scheme == "sequential":
        return [trips]
    at_home: list[Step] = [Gates(pairs[close])] if close.any() else []
    is_hard = trips.alone[0] > _FEW_STROKES
    schemes = ("trimmed", "binary") if scheme == "auto" else (scheme,)
    foldings = by_folding(home, pairs[~close], schemes) if is_hard else []
    folds = [round_trip(at_home + steps) for steps in foldings]
    if folds and scheme != "auto":
        return folds
    found = []
    for chosen in [pairs, pairs[~close]] if close.any() else [pairs]:
        for there, out in _ways_there(home, chosen, scheme, movable, is_hard and not folds):
            if chosen is pairs:
                found.append(Visit(out, there, [Gates(pairs)], there, retraced(out)))
            else:
                found.append(Visit([], home, [*at_home, *out, Gates(chosen)], there, retraced(out)))
    best_of_others = min([trips, *folds], key=lambda visit: visit.alone)
    return [best_of_others, *sorted(found, key=lambda visit: visit.alone)[:_KEPT]]


def _ways_there(
    home: Ints, pairs: Ints, scheme: str, movable: Mask | None, may_turn: bool
) -> Iterator[tuple[Ints, list[Step]]]:
    """Arrangements in which every pair is together, with the steps from home."""
    seen, turns = {home.tobytes()}, 2 * may_turn
    docks = sorted(DOCKS, key=lambda dock: all(dock))
    for oriented, dock in product(_orientations(home, pairs, movable), docks):
        there = _docked(home, oriented, np.array(dock))
        if there is None or there.tobytes() in seen:
            continue
        seen.add(there.tobytes())
        if (steps := slide(home, there, stroke_lists_of(scheme))) is not None:
            yield there, steps
        elif turns and _has_a_pattern(home[oriented[:, 0]], there[oriented[:, 0]]):
            turns -= 1
            name = stroke_lists_of(scheme)[0] if scheme != "auto" else PERMUTE_SCHEMES[-1]
            try:
                yield there, list(permute(home, there, name).steps)
            except InputError:  # Its way would leave the lattice.
                continue


def _orientations(home: Ints, pairs: Ints, movable: Mask | None) -> list[Ints]:
    """The pairs as (traveller, host)."""

    def flipped(where: Mask) -> Ints:
        return np.where(where[:, None], pairs[:, ::-1], pairs)

    if movable is not None:
        return [flipped(~movable[pairs[:, 0]])]
    dx, dy = (home[pairs[:, 0]] - home[pairs[:, 1]]).T
    odd = home[pairs] % 2 @ [1, 2]
    options = [pairs, flipped(np.where(dx, dx, dy) > 0), flipped(odd[:, 0] > odd[:, 1])]
    return list({each.tobytes(): each for o in options for each in (o, o[:, ::-1])}.values())


def _docked(home: Ints, pairs: Ints, dock: Ints) -> Ints | None:
    """Each traveller beside its host. Atoms that its lines carry along, or push, move too."""
    travellers, there = pairs[:, 0], home.copy()
    there[travellers] = home[pairs[:, 1]] + dock
    movers = travellers[(there != home).any(axis=1)[travellers]]
    shifts = (there - home)[movers]
    if len(movers) and (shifts == shifts[0]).all():
        atom_at = {site: atom for atom, site in enumerate(as_sites(home))}
        selected = selected_with(home, movers)
        while not selected[pairs[:, 1]].any():
            struck = [atom_at[s] for s in as_sites(home[selected] + shifts[0]) if s in atom_at]
            if selected[struck].all():
                break
            selected[struck] = True
            selected = selected_with(home, selected)
        there[selected] = home[selected] + shifts[0]
    elif all(depends_only_on(home[movers, axis], shifts[:, axis]) for axis in (X, Y)):
        selected = selected_with(home, movers)
        for axis in X, Y:
            lines, first = np.unique(home[movers, axis], return_index=True)
            line = np.searchsorted(lines, home[selected, axis])
            there[selected, axis] = home[selected, axis] + shifts[first, axis][line]
    is_valid = are_neighbours(there, pairs).all() and len(set(as_sites(there))) == len(there)
    return there if is_valid else None


def _has_a_pattern(start: Ints, end: Ints) -> bool:
    """Whether some line of travellers stays a line, as in a turn, a shear or a twist."""
    return any(depends_only_on(start[:, a], end[:, b]) for a, b in product((X, Y), repeat=2))
