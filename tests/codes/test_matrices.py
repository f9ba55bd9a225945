"""Matrices are read as their programs write them, or refused."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io

from stim_aod import CssCode, Experiment, InputError

REPETITION = [[1, 1, 0], [0, 1, 1]]


@pytest.mark.parametrize(
    "text",
    [
        "[[1,1,0],[0,1,1]]",
        "array([[1, 1, 0],\n       [0, 1, 1]], dtype=uint8)",
        "[[1. 1. 0.]\n [0. 1. 1.]]",
        "[[True, True, False], [False, True, True]]",
        "[1 1 0; 0 1 1]",
        "H = [1, 1, 0;\n 0, 1, 1];",
        "{{1, 1, 0}, {0, 1, 1}}",
        "1,0;1,0;0,0\n0,0;1,0;1,0",
        "1;1;0\r\n0;1;1\r\n",
        "1\t1\t0\n0\t1\t1",
        "1.000000000000000000e+00 1.000000000000000000e+00 0.0e+00\n0.0 1.0 1.0",
        "110\n011",
        "3 2\n2 2\n1 2 1\n2 2\n1 0\n1 2\n2 0\n1 2\n2 3\n",
    ],
)
def test_one_matrix_in_many_hands(text, tmp_path):
    (tmp_path / "h.txt").write_text(text)
    read, plain = (Experiment("hgp-h", matrix=m) for m in (tmp_path / "h.txt", REPETITION))
    assert read.metadata == plain.metadata


def test_a_matlab_file(tmp_path):
    scipy.io.savemat(tmp_path / "h.mat", {"H": np.array(REPETITION)})
    assert Experiment("hgp-h", matrix=tmp_path / "h.mat").metadata["n"] == 13


@pytest.mark.parametrize("text", ["1,1,\n,1,1", "1 1 0\n0 1", "[[1,1,0],[0,1,1]", "1 2 0\n0 1 1"])
def test_what_is_ambiguous_is_refused(text, tmp_path):
    (tmp_path / "h.txt").write_text(text)
    with pytest.raises(InputError, match="h.txt"):
        Experiment("hgp-h", matrix=tmp_path / "h.txt")


def test_the_code_that_was_read_is_printed(cli):
    Path("h.txt").write_text("[1 1 0; 0 1 1]")
    assert "[[13,1,3]]" in cli("circuit hgp-h --matrix h.txt --out h.stim").out


def test_positions_are_read_by_their_headings():
    Path("p.csv").write_text("Y,X\n0,0\n0,1\n1,0\n1,5")
    assert CssCode([[1] * 4], [[1] * 4], "p.csv").positions == ((0, 0), (1, 0), (0, 1), (5, 1))
    Path("p.csv").write_text("qubit,x,y\n1,0,0\n0,0,1")
    with pytest.raises(InputError, match="give just x and y"):
        CssCode([[1] * 4], [[1] * 4], "p.csv")
