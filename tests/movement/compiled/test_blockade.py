import pytest
import stim
from compiler_files import IDEAL, moves_in, total_mean

import stim_aod
from stim_aod import InputError


def test_lone_atoms_in_a_zone_take_their_error_and_the_radius_decides(tmp_path):
    text = "atom (0, 0) a\natom (2, 0) b\natom (20, 0) c\natom (0, 50) d\n@+ cz zone0"
    (tmp_path / "m.namachine").write_text("zone zone0 {\n from: (-5, -5)\n to: (30, 5)\n}")
    moves, circuit = moves_in(text, tmp_path), stim.Circuit("CZ 0 1\nH 2 3")
    noisy = stim_aod.apply(circuit, moves=moves, hardware=IDEAL.updated(lone_atom_error=0.01))
    assert [total_mean(noisy, "gate", q) for q in range(4)] == pytest.approx([0, 0, 0.01, 0])
    for radius, words in (1, "end before"), (25, "within one blockade radius"):
        with pytest.raises(InputError, match=words):
            stim_aod.apply(circuit, moves=moves, hardware=IDEAL.updated(blockade_um=radius))
