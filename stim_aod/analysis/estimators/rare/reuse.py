"""The correction for a fault that counts on several edges of one path."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from stim_aod.arrays import Floats, Ints


def plantable_share(
    shots: int,
    shot_of: Ints,
    faults: Ints,
    edges: Ints,
    terms: Floats,
    is_double: Callable[[int, int], bool],
) -> Floats:
    """Of a planted path's product, the share whose terms use each fault on one edge or one double.

    Planting cannot make the other terms. Entry i says that an occurrence of a fault makes up the
    share `terms[i]` of an edge's factor.
    """
    offers: dict[int, dict[int, list[tuple[int, float]]]] = defaultdict(lambda: defaultdict(list))
    for shot, fault, edge, term in zip(
        *(each.tolist() for each in (shot_of, faults, edges, terms))
    ):
        offers[shot][edge].append((fault, term))
    shares = np.ones(shots)
    for shot, by_edge in offers.items():
        last_edge = {fault: edge for edge, offered in by_edge.items() for fault, _ in offered}
        # A state has the edge that each fault has been used on, or −1 if it was a double.
        states: dict[frozenset[tuple[int, int]], float] = {frozenset(): 1}
        for edge, offered in by_edge.items():
            rest = max(1 - sum(term for _, term in offered), 1e-15)
            before, states = states, defaultdict(float)
            for state, value in before.items():
                used = dict(state)
                options = [(used, rest)]
                for fault, term in offered:
                    if fault not in used:
                        options.append((used | {fault: edge}, term))
                    elif used[fault] >= 0 and is_double(used[fault], edge):
                        options.append((used | {fault: -1}, term))
                for uses, term in options:
                    open_ = frozenset(use for use in uses.items() if last_edge[use[0]] != edge)
                    states[open_] += value * term
        shares[shot] = sum(states.values())
    return shares
