import itertools

from routed_circuits import circuit_of, strokes


def test_a_walled_in_pair_disturbs_only_its_own_line():
    assert (
        strokes(circuit_of(list(itertools.product(range(10), range(5))), [((2, 1), (4, 1))])) <= 4
    )
