"""The logical action of a code's automorphism."""

import numpy as np
import pytest
import stim
from gadget_flows import SWAP, Gate

from stim_aod import CssCode, Experiment, rotate
from stim_aod.codes.css import bicycle_example


@pytest.mark.slow
def test_the_bicycle_shift_performs_the_clifford_that_it_prints():
    action, gate = Experiment("automorphism").logical_action, Gate("automorphism")
    code, shift = bicycle_example()
    assert (len(code.positions), len(action)) == (90, 8)
    assert action == code.logical_action(shift) != stim.Tableau(8)
    assert action**15 == stim.Tableau(8)
    assert gate.performs(action)


def test_a_users_automorphism_by_permutation_or_by_schedule():
    checks = np.ones((1, 4), dtype=int)
    code = CssCode(checks, checks, [(0, 0), (1, 0), (0, 1), (1, 1)])
    for options in {"permutation": [1, 3, 0, 2]}, {"scheme": rotate(2)}:
        action = Experiment("automorphism", code=code, **options).logical_action
        assert action == SWAP and Gate("automorphism", code=code, **options).performs(SWAP)


@pytest.mark.slow
def test_a_bicycle_code_from_the_command_line(cli):
    assert (
        "[[72,12,"
        in cli("circuit automorphism --bicycle 6x6 x^3+y+y^2 y^3+x+x^2 --form fused -o c.stim").out
    )
    assert "no term" in cli("circuit automorphism --bicycle 6x6 x+z 1", status=2).err
