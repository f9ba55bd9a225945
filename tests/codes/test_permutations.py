"""Permutations are read as their programs write them, or refused."""

from pathlib import Path

import pytest

from stim_aod import InputError
from stim_aod.codes.permutations import read_permutation


def read(text):
    Path("p.txt").write_text(text)
    return read_permutation("p.txt", 4)


@pytest.mark.parametrize(
    "text",
    [
        "(0 1 2)(3)",
        "(1, 2, 3)(4)",
        "Permutation(3)(0, 1, 2)",
        "Cycles[{{1, 2, 3}}]",
        "{0: 1, 1: 2, 2: 0}",
        "[1, 2, 0, 3]",
        "(1, 2, 0, 3)",
        "2 3 1 4",
        "1\n2\n0\n3",
    ],
)
def test_one_permutation_in_many_hands(text):
    assert read(text) == [1, 2, 0, 3]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("(1 2 3)", "may count from 0 or from 1"),
        ("(1 2 0 3)", "one cycle or a list"),
        ("0 1\n2 3", "cycles, pairs or a matrix"),
        ("(0 1)(1 2)", "moves a qubit twice"),
        ("0 1 1 3", "lacks 2"),
    ],
)
def test_what_is_ambiguous_or_no_permutation_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        read(text)
