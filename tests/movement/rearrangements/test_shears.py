import pytest
from hypothesis import given
from hypothesis import strategies as st
from named_moves import assert_maps, log2, schemes, side

import stim_aod
from stim_aod import rotate, rotate45, shear


@given(side, side, schemes("shear"), st.integers(-3, 3), st.integers(-2, 9))
def test_shear(w, h, scheme, rate, line):
    options = {"rate": rate, "reference": line}
    assert_maps(shear((w, h), scheme, **options), lambda x, y: (x + rate * (y - line), y))
    assert_maps(shear((w, h), scheme, axis="y", **options), lambda x, y: (x, y + rate * (x - line)))


@given(side, st.data())
def test_rotate_about_any_reference_line(d, data):
    scheme = f"trimmed+middle:block+reference:{data.draw(st.integers(0, d - 1))}"
    assert_maps(rotate(d, scheme), lambda x, y: (d - 1 - y, x))


@given(side, side, schemes("rotate45"))
def test_rotate45(w, h, scheme):
    def image(x, y):
        u = x - y + h // 2
        return u, y + (u - w // 2) // 2

    assert_maps(rotate45((w, h), scheme), image)


@given(side, side, schemes("rotate"))
def test_rotate(w, h, scheme):
    assert_maps(rotate((w, h), scheme), lambda x, y: (h - 1 - y, x))
    assert_maps(rotate((w, h), scheme, clockwise=True), lambda x, y: (y, w - 1 - x))


@pytest.mark.parametrize("d", [*range(2, 18), 32, 33, 64])
def test_rotation_counts(d):
    block, binary, trimmed = (rotate(d, name).check() for name in ("block", "binary", "trimmed"))
    assert block.strokes == block.distance == 4 * (d - 1)
    assert binary.strokes == trimmed.strokes == 3 * log2(d - 1) + 4
    assert binary.distance <= max(8 * d - 11, 4 * (d - 1))
    assert trimmed.distance == trimmed.min_distance == 4 * (d - 1)
    assert rotate(d, "block+hold").check().max_transfers <= 6


def test_published_counts():
    assert [rotate(d, "subdivided").check().strokes for d in (3, 5, 9)] == [6, 9, 12]
    assert rotate(5, "binary").check().distance == 29


@given(st.integers(2, 40), st.data())
def test_a_trimmed_shear_meets_both_bounds_of_lemma_1(height, data):
    costs = shear((2, height), "trimmed", reference=data.draw(st.integers(0, height - 1))).check()
    assert costs.strokes == costs.min_strokes == log2(height - 1) + 1
    assert costs.distance == costs.min_distance == height - 1


@pytest.mark.parametrize("d", [3, 5, 9, 17])
def test_two_aods_take_two_logarithms_of_strokes(d):
    bits = (d - 1).bit_length()
    assert stim_aod.rotate(d, "two-aod").check().strokes <= 2 * bits + 2
    assert stim_aod.fold(2 * d - 1, "two-aod").check().strokes == 2 * bits + 2
