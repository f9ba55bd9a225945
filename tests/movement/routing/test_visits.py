from routed_circuits import circuit_of, strokes


def test_cyclic_shifts_and_reflections():
    first = [(2 * i, 2 * j) for i in range(6) for j in range(6)]
    sites = [*first, *((x + 1, y) for x, y in first)]
    assert (
        strokes(circuit_of(sites, [((x, y), ((x + 2) % 12 + 1, (y + 6) % 12)) for x, y in first]))
        == 8
    )
    assert strokes(circuit_of(sites, [((x, y), (11 - x, y)) for x, y in first])) == 6
