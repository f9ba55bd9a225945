from collections import Counter

import naive
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stim_aod import dehn_twist, fold, reflect, rotate, rotate45, shear, transpose
from stim_aod.movement.rearrangements.catalog import MOVES

side = st.integers(1, 9)


def schemes(move):
    return st.builds(
        "{}{}{}".format,
        st.sampled_from(MOVES[move][1]),
        st.sampled_from(["", "+hold"]),
        st.sampled_from(["", "+order:long-first", "+order:chained"]),
    )


def assert_maps(schedule, image):
    assert naive.replay(schedule).final == [image(x, y) for x, y in schedule.atoms]


def log2(n):
    return n.bit_length() - 1


@given(side, side, schemes("shear"), st.integers(-3, 3), st.integers(-2, 9))
def test_shear(w, h, scheme, rate, line):
    options = {"rate": rate, "reference": line}
    assert_maps(shear((w, h), scheme, **options), lambda x, y: (x + rate * (y - line), y))
    assert_maps(shear((w, h), scheme, axis="y", **options), lambda x, y: (x, y + rate * (x - line)))


@given(side, side, schemes("rotate"))
def test_rotate(w, h, scheme):
    assert_maps(rotate((w, h), scheme), lambda x, y: (h - 1 - y, x))
    assert_maps(rotate((w, h), scheme, clockwise=True), lambda x, y: (y, w - 1 - x))


@given(side, st.data())
def test_rotate_about_any_reference_line(d, data):
    scheme = f"trimmed+middle:block+reference:{data.draw(st.integers(0, d - 1))}"
    assert_maps(rotate(d, scheme), lambda x, y: (d - 1 - y, x))


@given(side, side, schemes("reflect"))
def test_reflect(w, h, scheme):
    assert_maps(reflect((w, h), scheme), lambda x, y: (w - 1 - x, y))
    assert_maps(reflect((w, h), scheme, axis="y"), lambda x, y: (x, h - 1 - y))


@given(side, side, schemes("transpose"))
def test_transpose(w, h, scheme):
    assert_maps(transpose((w, h), scheme), lambda x, y: (y, x))
    assert_maps(transpose((w, h), scheme, anti=True), lambda x, y: (h - 1 - y, w - 1 - x))


@given(side, side, schemes("rotate45"))
def test_rotate45(w, h, scheme):
    def image(x, y):
        u = x - y + h // 2
        return u, y + (u - w // 2) // 2

    assert_maps(rotate45((w, h), scheme), image)


@given(st.integers(2, 12), schemes("dehn-twist"))
def test_dehn_twist(size, scheme):
    assert_maps(dehn_twist(size, scheme), lambda x, y: ((x + y) % size, y))


@given(st.integers(2, 7), schemes("fold"))
def test_a_fold_gates_each_mirror_pair_once_and_goes_home(d, scheme):
    schedule = fold(2 * d - 1, scheme)
    outcome, index = naive.replay(schedule), schedule.atoms.index
    assert len(schedule.atoms) == d**2 + (d - 1) ** 2
    assert outcome.final == list(schedule.atoms)
    mirrored = {frozenset((index((x, y)), index((y, x)))) for x, y in schedule.atoms if x != y}
    assert Counter(outcome.met) == Counter(mirrored)


@pytest.mark.parametrize("d", [*range(2, 18), 32, 33, 64])
def test_rotation_and_twist_counts(d):
    block, binary, trimmed = (rotate(d, name).check() for name in ("block", "binary", "trimmed"))
    assert block.strokes == block.distance == 4 * (d - 1)
    assert binary.strokes == trimmed.strokes == 3 * log2(d - 1) + 4
    assert binary.distance <= max(8 * d - 11, 4 * (d - 1))
    assert trimmed.distance == trimmed.min_distance == 4 * (d - 1)
    assert rotate(d, "block+hold").check().max_transfers <= 6
    assert dehn_twist(d, "binary").check().strokes == log2(d - 1) + d
    assert dehn_twist(d, "trimmed").check().strokes <= 2 * log2(d - 1) + 2


@pytest.mark.parametrize("d", range(3, 34, 2))
def test_folds_meet_the_papers_bounds(d):
    trimmed, block = (fold(2 * d - 1, name).check() for name in ("trimmed", "block"))
    assert trimmed.strokes <= 6 * log2(d - 1) + 12 and trimmed.distance <= 16 * d - 18
    assert block.strokes <= 10 * (d - 1) - 1 and block.distance <= 12 * (d - 1)


def test_published_counts():
    assert [rotate(d, "subdivided").check().strokes for d in (3, 5, 9)] == [6, 9, 12]
    assert [reflect((n, 1)).check().strokes for n in (5, 6, 7, 9)] == [3, 4, 3, 4]
    assert rotate(5, "binary").check().distance == 29


@given(st.integers(2, 40), st.data())
def test_a_trimmed_shear_meets_both_bounds_of_lemma_1(height, data):
    costs = shear((2, height), "trimmed", reference=data.draw(st.integers(0, height - 1))).check()
    assert costs.strokes == costs.min_strokes == log2(height - 1) + 1
    assert costs.distance == costs.min_distance == height - 1
