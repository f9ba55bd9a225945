"""The logical gates of the rotated surface code, laid as a square."""

import pytest
import stim
from gadget_flows import Gate, H, S, assert_is_hadamard, assert_is_s

from stim_aod import rotate


def test_a_memory_does_nothing():
    gate = Gate("surface-memory", d=4)
    assert gate.performs(stim.Tableau(1)) and not gate.performs(H) and not gate.performs(S)


@pytest.mark.parametrize("scheme", ["sequential", "block+hold", "binary", "subdivided", "auto"])
@pytest.mark.parametrize("d", [3, 5])
def test_hadamard(scheme, d):
    assert_is_hadamard(Gate("surface-h", d=d, scheme=scheme))


@pytest.mark.parametrize("scheme", ["sequential", "block", "binary+hold", "trimmed-compact"])
@pytest.mark.parametrize("d", [2, 3, 4, 5])
def test_the_fold_is_s_and_not_its_inverse(scheme, d):
    assert_is_s(Gate("surface-s", d=d, scheme=scheme))


def test_a_clockwise_schedule_is_a_hadamard_too():
    assert Gate("surface-h", d=5, scheme=rotate(5, clockwise=True)).performs(H)
