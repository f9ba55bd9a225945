import pytest
from compiler_files import NAVIZ, moves_in

from stim_aod import InputError


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("(12, 20) atom1", "(8, 20) atom1", "line 10: the AOD columns of atom0 and atom1 cross"),
        ("move (10, 20) atom2", "move (12, 20) atom2", "atom1 and atom2 are both at (12, 20)"),
        ("@+ load atom2\n", "", "atom2 is moved, but is in no tweezer"),
        ("move (0, 0) atom0", "move (0, 0 atom0", "line 20: expected a place"),
        ("@+ load atom0", "@+ lift atom0", "line 19: cannot read"),
        ("load atom2", "load atom7", "no atom 'atom7'"),
        ("  atom1\n]\n@+ cz", "  atom1\n@+ cz", "line 14: this [ is never"),
        ("(6, 0) atom2", "(6e99, 0) atom2", "line 4: a place must"),
    ],
)
def test_a_bad_naviz_file_is_named(old, new, words, tmp_path):
    assert old in NAVIZ
    with pytest.raises(InputError) as caught:
        moves_in(NAVIZ.replace(old, new), tmp_path)
    assert words in str(caught.value)
