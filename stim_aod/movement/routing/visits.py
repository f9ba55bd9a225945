"""The ways to serve one layer of gates, each with its way from home and back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from stim_aod.arrays import Ints, Mask
from stim_aod.errors import InputError
from stim_aod.movement.rearrangements.patterns import depends_only_on
from stim_aod.movement.rearrangements.permute import permute
from stim_aod.movement.rectangles import selected_with
from stim_aod.movement.replay import are_neighbours
from stim_aod.movement.routing.folds import by_folding
from stim_aod.movement.routing.slides import ANY_LIST, slide
from stim_aod.movement.routing.trips import DOCKS, by_trips
from stim_aod.movement.schedule import retraced
from stim_aod.movement.steps import Gates, Site, Step, Stroke, X, Y, as_sites

_COMPACT = ("binary-compact", "trimmed-compact")
ROUTING_SCHEMES = ("auto", "block", "binary", "trimmed", *_COMPACT, "sequential")

_MOST_ARRANGEMENTS = 4  # That are kept for each layer.
_MOST_PERMUTATIONS = 2  # That are planned for each layer, since each is slow to find.
_FEW_STROKES = 8  # Trips that take no more are not worth a search for a fold or a turn.

# Strokes, and then the sum over them of the time at constant jerk × the number of traps.
Cost = tuple[int, float]


@dataclass(frozen=True, eq=False)
class Visit:
    """One way to serve a layer. A route may skip `out` or `back`, if it knows a shorter way.

    Attributes:
        out: The steps from home to `first`.
        first: The arrangement in which `body` starts.
        body: The layer's gates, with any strokes between them.
        last: The arrangement in which `body` ends.
        back: The steps from `last` to home.
    """

    out: list[Step]
    first: Ints
    body: list[Step]
    last: Ints
    back: list[Step]

    @staticmethod
    def from_home(home: Ints, body: list[Step]) -> "Visit":
        """The visit whose body starts and ends at home."""
        return Visit(out=[], first=home, body=body, last=home, back=[])

    def cost(self) -> Cost:
        """What the visit costs on its own, from home and back."""
        return cost_of([*self.out, *self.body, *self.back])


def cost_of(steps: Sequence[Step]) -> Cost:
    """The measure by which routes are ranked."""
    strokes = [step for step in steps if isinstance(step, Stroke)]
    trap_time = sum(
        stroke.length ** (1 / 3) * len(stroke.columns) * len(stroke.rows) for stroke in strokes
    )
    return len(strokes), trap_time


def stroke_lists_of(scheme: str) -> tuple[str, ...]:
    """The stroke lists that slides may use under a routing scheme."""
    return ANY_LIST if scheme == "auto" else (scheme.removesuffix("-compact"),)


def sublattices(sites: Ints) -> Ints:
    """For each site, a number from 0 to 3 that gives the parities of its x and y."""
    numbers: Ints = sites[..., X] % 2 + 2 * (sites[..., Y] % 2)
    return numbers


def visits(home: Ints, pairs: Ints, scheme: str, movable: Mask | None) -> list[Visit]:
    """The best ways to serve a layer. There is always one that starts and ends at home.

    Args:
        home: Each atom's site.
        pairs: The layer.
        scheme: One of ROUTING_SCHEMES. If it is not `auto`, a layer that is a fold takes that
            scheme's fold, even where something else would be shorter.
        movable: If given, one atom of each pair is among these, and travels if it can.
    """
    is_close = are_neighbours(home, pairs)
    distant = pairs[~is_close]
    trips = Visit.from_home(home, by_trips(home, pairs, together=scheme != "sequential"))
    if is_close.all() or scheme == "sequential":
        return [trips]
    gates_at_home: list[Step] = [Gates(pairs[is_close])] if is_close.any() else []

    strokes_by_trips, _ = trips.cost()
    is_hard = strokes_by_trips > _FEW_STROKES
    folds = []
    if is_hard:
        fold_schemes = ["trimmed", "binary"] if scheme == "auto" else [scheme]
        for steps in by_folding(home, distant, fold_schemes):
            folds.append(Visit.from_home(home, gates_at_home + steps))
    if folds and scheme != "auto":
        return folds

    may_permute = is_hard and not folds
    arranged = []
    for there, out in _arrangements(home, pairs, scheme, movable, may_permute):
        arranged.append(Visit(out, there, [Gates(pairs)], there, retraced(out)))
    if gates_at_home:  # The close pairs can also be gated first, and then be parted.
        for there, out in _arrangements(home, distant, scheme, movable, may_permute):
            body = [*gates_at_home, *out, Gates(distant)]
            arranged.append(Visit([], home, body, there, retraced(out)))
    best_from_home = min([trips, *folds], key=Visit.cost)
    return [best_from_home, *sorted(arranged, key=Visit.cost)[:_MOST_ARRANGEMENTS]]


def _arrangements(
    home: Ints, pairs: Ints, scheme: str, movable: Mask | None, may_permute: bool
) -> Iterator[tuple[Ints, list[Step]]]:
    """Arrangements in which every pair is together, each with the steps to it from home.

    All the travellers take the same dock. They get there by sliding lines or else, with
    `may_permute`, by a pattern such as a turn.
    """
    stroke_lists = stroke_lists_of(scheme)
    permute_scheme = "trimmed" if scheme == "auto" else stroke_lists[0]
    permutations_left = _MOST_PERMUTATIONS if may_permute else 0
    sides_then_corners = sorted(DOCKS, key=lambda dock: abs(dock[X]) + abs(dock[Y]))
    seen = {home.tobytes()}
    for oriented, dock in product(_orientations(home, pairs, movable), sides_then_corners):
        there = _docked(home, oriented, dock)
        if there is None or there.tobytes() in seen:
            continue
        seen.add(there.tobytes())
        travellers = oriented[:, 0]
        steps = slide(home, there, stroke_lists)
        if steps is not None:
            yield there, steps
        elif permutations_left and _has_a_pattern(home[travellers], there[travellers]):
            permutations_left -= 1
            try:
                yield there, list(permute(home, there, permute_scheme).steps)
            except InputError:  # Its way would leave the lattice.
                continue


def _orientations(home: Ints, pairs: Ints, movable: Mask | None) -> list[Ints]:
    """The distinct choices of who travels, each as the pairs in the order (traveller, host).

    Unless `movable` decides, the travellers are the first atoms, the leftmost ones, or those on the
    lower sublattice; or else, in each case, the others.
    """

    def swapped(where: Mask) -> Ints:
        return np.where(where[:, None], pairs[:, ::-1], pairs)

    if movable is not None:
        return [swapped(~movable[pairs[:, 0]])]
    dx, dy = (home[pairs[:, 0]] - home[pairs[:, 1]]).T
    by_place = swapped(np.where(dx != 0, dx, dy) > 0)
    sublattice = sublattices(home[pairs])
    by_sublattice = swapped(sublattice[:, 0] > sublattice[:, 1])
    distinct = {}
    for choice in pairs, by_place, by_sublattice:
        for oriented in choice, choice[:, ::-1]:
            distinct[oriented.tobytes()] = oriented
    return list(distinct.values())


def _docked(home: Ints, pairs: Ints, dock: Site) -> Ints | None:
    """The arrangement with each traveller at this dock of its host, if that is a valid one.

    Where the travellers move as whole lines, the atoms that those lines select move with them.
    """
    travellers = pairs[:, 0]
    hosts = pairs[:, 1]
    there = home.copy()
    there[travellers] = home[hosts] + dock
    movers = travellers[(there[travellers] != home[travellers]).any(axis=1)]
    shifts = there[movers] - home[movers]
    if len(movers) and (shifts == shifts[0]).all():
        # One shift serves them all.
        carried = _carried_or_pushed(home, movers, shifts[0], hosts)
        there[carried] = home[carried] + shifts[0]
    elif all(depends_only_on(home[movers, axis], shifts[:, axis]) for axis in (X, Y)):
        # Each column has its own shift along x, and each row its own along y.
        carried = selected_with(home, movers)
        for axis in X, Y:
            lines, first_mover = np.unique(home[movers, axis], return_index=True)
            shift_of_line = shifts[first_mover, axis]
            places = home[carried, axis]
            there[carried, axis] = places + shift_of_line[np.searchsorted(lines, places)]
    if not are_neighbours(there, pairs).all():
        return None
    shares_a_site = len(set(as_sites(there))) < len(there)
    return None if shares_a_site else there


def _carried_or_pushed(home: Ints, movers: Ints, shift: Ints, hosts: Ints) -> Mask:
    """The atoms that have to make a shift if the movers do.

    Those are the movers' selection, any atoms on which it would land, their selection, and so on.
    It stops growing once it takes in a host, since that host's pair can then never meet.
    """
    atom_at = {site: atom for atom, site in enumerate(as_sites(home))}
    selected = selected_with(home, movers)
    while not selected[hosts].any():
        landings = as_sites(home[selected] + shift)
        struck = [atom_at[site] for site in landings if site in atom_at]
        if selected[struck].all():
            break
        selected[struck] = True
        selected = selected_with(home, selected)
    return selected


def _has_a_pattern(start: Ints, end: Ints) -> bool:
    """Whether the columns or the rows stay lines, as in a turn, a shear or a twist."""
    return any(
        depends_only_on(start[:, axis_before], end[:, axis_after])
        for axis_before, axis_after in product((X, Y), repeat=2)
    )
