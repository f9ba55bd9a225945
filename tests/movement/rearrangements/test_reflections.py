import pytest
from hypothesis import given
from named_moves import assert_maps, schemes, side

from stim_aod import Experiment, InputError, reflect, transpose


@given(side, side, schemes("reflect"))
def test_reflect(w, h, scheme):
    assert_maps(reflect((w, h), scheme), lambda x, y: (w - 1 - x, y))
    assert_maps(reflect((w, h), scheme, axis="y"), lambda x, y: (x, h - 1 - y))


@given(side, side, schemes("transpose"))
def test_transpose(w, h, scheme):
    assert_maps(transpose((w, h), scheme), lambda x, y: (y, x))
    assert_maps(transpose((w, h), scheme, anti=True), lambda x, y: (h - 1 - y, w - 1 - x))


def test_an_even_line_takes_one_more_stroke():
    assert [reflect((n, 1)).check().strokes for n in (5, 6, 7, 9)] == [3, 4, 3, 4]


@pytest.mark.parametrize("gadget", ["unrotated-h", "hgp-h"])
def test_a_single_reflection_refuses_rounds_that_it_would_not_take(gadget):
    with pytest.raises(InputError, match="no stop for rounds; drop \\+rounds"):
        Experiment(gadget, scheme="two-aod+rounds")
