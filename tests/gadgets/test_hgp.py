"""The logical gates of hypergraph products."""

import pytest
from gadget_flows import CZ, Gate, S, on

from stim_aod import Experiment, Schedule, Stroke

HAMMING = [[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]]
PRODUCTS = [({"d": 3}, 2), ({"d": 4}, 2), ({"d": 3, "k": 3}, 3), ({"matrix": HAMMING}, 4)]


@pytest.mark.parametrize(("code", "k"), PRODUCTS)
def test_hgp_h_is_h_on_every_qubit_with_swaps(code, k):
    gate = Gate("hgp-h", **code)
    xs, zs = gate.generators()[::2], gate.generators()[1::2]
    order = [next(j for j, z in enumerate(zs) if gate.maps(x, z)) for x in xs]
    assert sorted(order) == list(range(k * k))
    assert all(gate.maps(z, xs[j]) for z, j in zip(zs, order))


@pytest.mark.parametrize(("code", "k"), PRODUCTS)
def test_hgp_s_is_s_on_the_diagonal_and_cz_across_it(code, k):
    diagonal = [(S, a * k + a) for a in range(k)]
    across = [(CZ, a * k + b, b * k + a) for a in range(k) for b in range(a)]
    gate, expected = Gate("hgp-s", **code), on(k * k, *diagonal, *across)
    assert all(gate.has_signed_flow(each, expected(each)) for each in gate.generators())


@pytest.mark.slow
def test_a_wide_schedule_that_cannot_be_halved_keeps_its_layout(caplog):
    wide = Experiment("hgp-h").template.scaled(2)
    nudge = Schedule(wide.atoms, [Stroke([0], [0], (-1, 0)), Stroke([-1], [0], (1, 0))])
    assert Experiment("hgp-h", scheme=wide).round_movement.distance == 16 and not caplog.text
    assert (
        Experiment("hgp-h", scheme=nudge.then(wide)).round_movement.distance > 16
        and "two sites apart" in caplog.text
    )
