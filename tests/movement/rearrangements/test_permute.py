import random

import naive
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stim_aod import InputError, dehn_twist, permute, reflect, rotate, shear, transpose

site = st.tuples(st.integers(-3, 4), st.integers(-3, 4))


def grid(side):
    return [(x, y) for y in range(side) for x in range(side)]


def strokes(atoms, target, **options):
    schedule = permute(atoms, target, **options)
    outcome = naive.replay(schedule)
    assert outcome.final == [*target, *sorted(options.get("fixed", ()))]
    assert all(atom < len(atoms) for aboard in outcome.moved for atom in aboard)
    return len(outcome.lengths)


@pytest.mark.slow
@given(st.lists(site, min_size=2, max_size=24, unique=True), st.randoms(), st.data())
def test_any_assignment_around_fixed_atoms(sites, shuffler, data):
    pinned = data.draw(st.integers(0, len(sites) - 1))
    fixed, free = sites[:pinned], sites[pinned:]
    count = data.draw(st.integers(1, len(free)))
    atoms, target = free[:count], shuffler.sample(free, count)
    baseline = strokes(atoms, target, scheme="sequential", fixed=fixed)
    for scheme in "block", "binary+hold", "trimmed":
        assert strokes(atoms, target, scheme=scheme, fixed=fixed) <= baseline


@pytest.mark.parametrize(
    "known",
    [
        rotate(9, "trimmed"),
        rotate((6, 4), "trimmed", clockwise=True),
        shear(8, "trimmed", rate=-2),
        reflect(7, axis="y"),
        transpose(7),
        transpose(6, anti=True),
        dehn_twist(12, "trimmed"),
        rotate(5, "trimmed").scaled(3).translated(-4, 9),
    ],
)
def test_named_moves_are_recognised(known):
    assert strokes(known.atoms, known.final) <= len(known.strokes)


def test_cyclic_shifts_spreading_and_packing():
    atoms = grid(16)
    spread = [(2 * x, 3 * y) for x, y in atoms]
    assert strokes(atoms, [((x + 5) % 16, (y + 1) % 16) for x, y in atoms]) <= 4
    assert strokes(atoms, spread) <= 8 and strokes(spread, atoms) <= 8


@pytest.mark.parametrize("side", [6, 12, 24])
def test_whole_rows_and_columns_cost_the_side_not_the_area(side):
    columns, rows = (random.Random(seed).sample(range(side), side) for seed in (1, 2))
    assert strokes(grid(side), [(columns[x], rows[y]) for x, y in grid(side)]) <= 3 * side


def test_a_patch_turns_amid_fixed_atoms_in_few_strokes():
    turn = rotate(7, "trimmed").scaled(2)
    ancillas = [(2 * x + 1, 2 * y + 1) for x, y in grid(6)]
    assert strokes(turn.atoms, turn.final, fixed=ancillas) <= len(turn.strokes) + 2


@pytest.mark.parametrize(
    ("target", "fixed", "message"),
    [
        ([(2, 2), (2, 2)], [], r"atoms 0 and 1 are both on the site \(2, 2\)"),
        ([(2, 2)], [], "1 sites for 2 atoms"),
        ([(0, 0), (3, 3)], [(3, 3)], r"atom 1 goes from \(1, 0\) to \(3, 3\)"),
        ([(0, 0), (900_000, 0)], [], "over the limit"),
    ],
)
def test_bad_targets(target, fixed, message):
    with pytest.raises(InputError, match=message):
        permute([(0, 0), (1, 0)], target, fixed=fixed)
