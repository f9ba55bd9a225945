import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from stim_aod.movement.rectangles import rectangles

sites = st.tuples(st.integers(0, 4), st.integers(0, 4))


@given(st.dictionaries(sites, st.booleans(), min_size=1))
def test_the_groups_select_every_chosen_atom_and_no_other(is_chosen):
    atoms = list(is_chosen)
    chosen = np.flatnonzero(list(is_chosen.values()))
    groups = rectangles(np.array(atoms), chosen)
    assert sorted(atom for group in groups for atom in group) == chosen.tolist()
    for group in groups:
        columns, rows = zip(*(atoms[atom] for atom in group))
        assert all(is_chosen[x, y] for x, y in atoms if x in columns and y in rows)
