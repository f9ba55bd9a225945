"""The baseline: one atom at a time, in a single trap."""

from collections.abc import Iterator

from stim_aod.arrays import Ints
from stim_aod.errors import InputError
from stim_aod.movement.draft import Draft
from stim_aod.movement.steps import Site, as_sites

MAX_ATOMS = 100_000


def move_one_by_one(draft: Draft, target: Ints) -> None:
    """Carry each atom to its target. One atom of every cycle waits on a free site."""
    if len(target) > MAX_ATOMS:
        raise InputError(
            f"sequential moves up to {MAX_ATOMS:,} atoms, not {len(target):,}; use another scheme"
        )
    here, goal = list(as_sites(draft.sites)), as_sites(target)
    occupied = set(here)
    waiting_for = {goal[atom]: atom for atom, site in enumerate(here) if site != goal[atom]}
    low = tuple((draft.sites.min(axis=0) - 1).tolist())
    high = tuple((draft.sites.max(axis=0) + 1).tolist())

    def carry(atom: int, site: Site) -> Site:
        left = here[atom]
        draft.move([atom], (site[0] - left[0], site[1] - left[1]))
        occupied.remove(left)
        occupied.add(site)
        here[atom] = site
        return left

    def fill(vacancy: Site) -> None:
        while vacancy in waiting_for:
            vacancy = carry(waiting_for.pop(vacancy), vacancy)

    def detours(first: Site) -> Iterator[tuple[tuple[int, int], int, Site]]:
        site = first
        while True:
            atom = waiting_for[site]
            site = here[atom]
            (x, y), (to_x, to_y) = site, goal[atom]
            for stop in (to_x, y), (x, to_y), (low[0], y), (high[0], y), (x, low[1]), (x, high[1]):
                if stop not in occupied:
                    yield _extra_cost(site, stop, goal[atom]), atom, stop
            if site == first:
                return

    for site in [site for site in waiting_for if site not in occupied]:
        fill(site)
    for site in list(waiting_for):
        if site in waiting_for:
            _, atom, stop = min(detours(site))
            fill(carry(atom, stop))


def _extra_cost(start: Site, stop: Site, end: Site) -> tuple[int, int]:
    """The strokes and distance that a stop adds to a trip."""
    with_stop = [abs(b[i] - a[i]) for a, b in ((start, stop), (stop, end)) for i in (0, 1)]
    direct = [abs(end[i] - start[i]) for i in (0, 1)]
    return sum(map(bool, with_stop)) - sum(map(bool, direct)), sum(with_stop) - sum(direct)
