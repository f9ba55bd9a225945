import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from routed_circuits import circuit_of, strokes

from stim_aod import Experiment
from stim_aod.movement.routing.router import Router
from stim_aod.movement.steps import Gates


def test_one_tour_serves_several_layers():
    rows = [(x, y) for x in (0, 10, 20, 30) for y in range(3)]
    layers = [[((0, y), (x, y)) for y in range(3)] for x in (10, 20, 30)]
    assert strokes(circuit_of(rows, *layers)) == 4


@pytest.mark.slow
@given(st.data())
def test_any_tour_is_valid_and_keeps_its_layers_in_order(data):
    sites = data.draw(
        st.lists(
            st.tuples(st.integers(0, 4), st.integers(0, 3)), min_size=4, max_size=14, unique=True
        )
    )
    orders = data.draw(st.lists(st.permutations(range(len(sites))), min_size=1, max_size=3))
    layers = [
        np.array(order[: 2 * data.draw(st.integers(1, len(sites) // 2))]).reshape(-1, 2)
        for order in orders
    ]
    tour = Router(
        np.array(sites), data.draw(st.sampled_from(["auto", "block", "binary"]))
    ).round_trip(layers)
    fired = iter(pair for step in tour.steps if isinstance(step, Gates) for pair in step.pairs)
    for layer in layers:
        assert set(itertools.islice(fired, len(layer))) == set(map(tuple, layer.tolist()))
    assert tour.final == tour.atoms and next(fired, None) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gadget", "options", "a_round", "the_gate"),
    [
        ("lacross-h", {}, 8, 17),
        ("hgp-h", {"k": 3}, 12, 17),
        ("automorphism", {}, 30, 2),
        ("toric-swap", {}, 13, 7),
    ],
)
def test_rounds_are_short(gadget, options, a_round, the_gate):
    experiment = Experiment(gadget, rounds=1, **options)
    assert experiment.round_movement.strokes <= a_round and experiment.movement.strokes <= the_gate
