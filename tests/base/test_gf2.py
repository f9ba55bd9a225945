"""Linear algebra over GF(2), against the enumeration of every sum."""

from hypothesis import given
from hypothesis import strategies as st

from stim_aod import gf2

WIDTH = 6
vectors = st.frozensets(st.integers(0, WIDTH - 1))
matrices = st.lists(vectors, max_size=7)


@given(matrices, vectors)
def test_a_vector_is_solved_just_if_it_is_a_sum(rows, vector):
    solution = gf2.Span(rows).solve(vector)
    assert (solution is not None) == (gf2.as_bits(vector) in gf2.all_sums(map(gf2.as_bits, rows)))
    assert solution is None or gf2.total(rows[index] for index in solution) == vector


@given(matrices)
def test_the_kernel_and_the_rank_fill_the_width(rows):
    kernel = gf2.kernel(rows, WIDTH)
    rank = len(gf2.independent(rows))
    assert 2**rank == len(set(gf2.all_sums(map(gf2.as_bits, rows))))
    assert len(gf2.independent(kernel)) == WIDTH - rank
    assert all(len(row & word) % 2 == 0 for row in rows for word in kernel)
