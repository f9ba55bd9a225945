"""The correction for a fault that counts on several edges of one path."""

from collections import defaultdict

import numpy as np

from stim_aod.arrays import Floats, Ints


def share_without_reuse(
    shots: int, shot_of: Ints, faults: Ints, edges: Ints, terms: Floats
) -> Floats:
    """Of a planted path's product, the share whose terms use no fault on two of its edges.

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
        states: dict[frozenset[int], float] = {frozenset(): 1}
        for edge, offered in by_edge.items():
            rest = max(1 - sum(term for _, term in offered), 1e-15)
            done = {fault for fault, _ in offered if last_edge[fault] == edge}
            before, states = states, defaultdict(float)
            for used, value in before.items():
                states[used - done] += value * rest
                for fault, term in offered:
                    if fault not in used:
                        states[(used | {fault}) - done] += value * term
        shares[shot] = sum(states.values())
    return shares
