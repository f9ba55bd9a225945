"""Sparse and packed rows against dense arrays and plain Python."""

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from stim_aod.faults import bits

TABLES = arrays(
    np.uint8, st.tuples(st.integers(0, 6), st.integers(1, 20)), elements=st.integers(0, 1)
)
KEYS = st.lists(st.integers(-3, 5), max_size=12).map(lambda keys: np.array(keys, dtype=np.int64))


def test_a_place_given_twice_cancels():
    expected = [[0, 1, 0], [0, 0, 0]]
    assert bits.rows_of(np.array([0, 3, 3]), np.array([2, 1, 2]), 3).toarray().tolist() == expected
    assert (
        bits.rows_at(np.zeros(3, int), np.array([2, 1, 2]), (2, 3)).toarray().tolist() == expected
    )


@given(TABLES)
def test_packing_agrees_with_the_dense_table(table):
    shots = bits.as_shots(scipy.sparse.csr_matrix(table))
    assert np.array_equal(bits.unpacked(shots, table.shape[1]), table)
    assert np.array_equal(bits.ones_of(np.asfortranarray(shots)), np.nonzero(table))


@given(TABLES)
def test_hashes_are_linear_and_tell_rows_apart(table):
    others = table[::-1]
    keys = bits.hashes(scipy.sparse.csr_matrix(table))
    assert np.array_equal(bits.hashes(scipy.sparse.csr_matrix(table ^ others)), keys ^ keys[::-1])
    assert len(set(keys.tolist())) == len({row.tobytes() for row in table})


@pytest.mark.parametrize("order", "CF")
def test_toggling_works_in_either_memory_order(order):
    table = np.eye(20, dtype=np.uint8)[[3, 17]]
    target = np.zeros((3, 3), dtype=np.uint8, order=order)
    shots = np.array([0, 0, 2, 2, 2])
    chosen = np.array([0, 1, 1, 0, 1])
    toggled = bits.toggle(target, shots, chosen, scipy.sparse.csr_matrix(table))
    assert np.argwhere(bits.unpacked(toggled, 20)).tolist() == [[0, 3], [0, 17], [2, 3]]


@given(KEYS)
def test_distinct_numbers_groups_as_a_dictionary_does(keys):
    in_order = list(dict.fromkeys(keys.tolist()))
    firsts, groups = bits.distinct(keys)
    assert firsts.tolist() == [keys.tolist().index(key) for key in in_order]
    assert groups.tolist() == [in_order.index(key) for key in keys]


@given(KEYS, KEYS)
def test_searches_agree_with_loops(left, right):
    assert bits.among(left, right).tolist() == [key in right for key in left]
    known = list(dict.fromkeys(right.tolist()))
    places = [known.index(key) if key in known else -1 for key in left]
    assert bits.Index(np.array(known, dtype=np.int64))(left).tolist() == places


def test_the_first_of_the_best_wins():
    groups = np.array([4, 1, 4, 1, 4])
    assert bits.best_of_each(groups, np.array([1.0, 2, 3, 1, 3])).tolist() == [1, 2]


def test_an_index_agrees_with_a_dictionary_on_regular_and_negative_keys():
    keys = (np.arange(-40, 40)[:, None] << 32) + np.arange(50)
    known = np.random.default_rng(0).permutation(keys.ravel())[:3_000]
    place_of = {key: place for place, key in enumerate(known.tolist())}
    expected = [place_of.get(key, -1) for key in keys.ravel().tolist()]
    assert bits.Index(known)(keys).tolist() == np.reshape(expected, keys.shape).tolist()
