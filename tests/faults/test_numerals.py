"""Numbers read from text are those that Python wrote."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from stim_aod.faults import numerals


def in_brackets(numbers):
    text = numerals.as_bytes(" ".join(f"({number!r})" for number in numbers))
    return text, np.flatnonzero(text == ord("(")) + 1


@given(st.lists(st.integers(0, 2**31 - 1)))
def test_integers(numbers):
    assert numerals.integers_at(*in_brackets(numbers)).tolist() == numbers


@given(st.lists(st.floats(0, 1)))
def test_floats(numbers):
    assert numerals.floats_at(*in_brackets(numbers)).tolist() == numbers
