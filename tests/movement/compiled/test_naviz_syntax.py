import pytest
from compiler_files import NAVIZ, STORED, moves_in

from stim_aod import read_moves


@pytest.mark.parametrize(
    "changes",
    [
        {"@+ cz": "/* a\nremark */ @+5 CZ", "atom (0, 0)": "#target none\nATOM ( 0.0 ,0 )"},
        {
            "@+ move [\n  (10, 20) atom0": "@+ move (10, 20) atom0",
            "  (12, 20) atom1\n]": "@= move (12, 20) atom1",
        },
        {"@+ load [\n  atom0\n  atom1\n]": "@3 ~[\nload atom0 // first\nload [\natom1\n]\n]"},
        {"@+ move (0, 0) atom0\n@+ store atom0": "@+ store (0, 0) atom0"},
    ],
)
def test_other_spellings_of_the_same_moves(changes, tmp_path):
    text = NAVIZ
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    assert moves_in(text, tmp_path).digest == read_moves(STORED / "pair.naviz").digest
