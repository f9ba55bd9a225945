"""The baseline: one atom at a time, in a single trap."""

from collections.abc import Iterator
from typing import NamedTuple

from stim_aod.arrays import Ints
from stim_aod.errors import InputError
from stim_aod.movement.draft import Draft
from stim_aod.movement.steps import Site, X, Y, as_sites

MAX_ATOMS = 100_000


def move_one_by_one(draft: Draft, target: Ints) -> None:
    """Carry each atom to its target, along x and then y, and in the trap throughout.

    An atom can move once its target is vacant, and so vacates the target of another. These chains
    go first. The atoms that are left form cycles. One atom of each cycle parks on a free site,
    which makes the cycle a chain that ends with that atom.
    """
    if len(target) > MAX_ATOMS:
        raise InputError(
            f"sequential moves up to {MAX_ATOMS:,} atoms, not {len(target):,}; use another scheme"
        )
    mover = _Mover(draft, target)
    vacant_targets = [site for site in mover.bound_for if site not in mover.occupied]
    for site in vacant_targets:
        mover.fill(site)
    for site in list(mover.bound_for):
        if site in mover.bound_for:  # Otherwise it was on an earlier cycle.
            detour = min(mover.detours(site))
            vacated = mover.carry(detour.atom, detour.parking)
            mover.fill(vacated)


class _Detour(NamedTuple):
    """A way to break a cycle, by parking one atom. The cheapest sorts first."""

    extra_strokes: int
    extra_distance: int
    atom: int
    parking: Site


class _Mover:
    """Adds one atom's strokes at a time to a draft.

    Attributes:
        occupied: The sites on which atoms now stand.
        bound_for: For each target that its atom has yet to reach, that atom.
    """

    def __init__(self, draft: Draft, target: Ints) -> None:
        self._draft = draft
        self._sites = list(as_sites(draft.sites))
        self._targets = as_sites(target)
        # The nearest lines that lie outside the array.
        self._left, self._bottom = (draft.sites.min(axis=0) - 1).tolist()
        self._right, self._top = (draft.sites.max(axis=0) + 1).tolist()
        self.occupied = set(self._sites)
        self.bound_for = {
            goal: atom for atom, goal in enumerate(self._targets) if goal != self._sites[atom]
        }

    def carry(self, atom: int, site: Site) -> Site:
        """Move an atom to a free site. Returns the site that it vacates."""
        vacated = self._sites[atom]
        self._draft.move([atom], (site[X] - vacated[X], site[Y] - vacated[Y]))
        self.occupied.remove(vacated)
        self.occupied.add(site)
        self._sites[atom] = site
        return vacated

    def fill(self, vacancy: Site) -> None:
        """Bring in the atom that is bound for a vacant site, and so on down its chain."""
        while vacancy in self.bound_for:
            atom = self.bound_for.pop(vacancy)
            vacancy = self.carry(atom, vacancy)

    def detours(self, first: Site) -> Iterator[_Detour]:
        """The ways to break the cycle through the site `first`.

        An atom may park at either corner of its way, or just outside the array on its own lines.
        """
        goal = first
        while True:
            atom = self.bound_for[goal]
            site = self._sites[atom]
            x, y = site
            corners = [(goal[X], y), (x, goal[Y])]
            outside = [(self._left, y), (self._right, y), (x, self._bottom), (x, self._top)]
            for parking in corners + outside:
                if parking not in self.occupied:
                    strokes = _strokes(site, parking) + _strokes(parking, goal)
                    distance = _distance(site, parking) + _distance(parking, goal)
                    extra_strokes = strokes - _strokes(site, goal)
                    extra_distance = distance - _distance(site, goal)
                    yield _Detour(extra_strokes, extra_distance, atom, parking)
            if site == first:
                return
            goal = site


def _strokes(start: Site, end: Site) -> int:
    return (start[X] != end[X]) + (start[Y] != end[Y])


def _distance(start: Site, end: Site) -> int:
    return abs(end[X] - start[X]) + abs(end[Y] - start[Y])
