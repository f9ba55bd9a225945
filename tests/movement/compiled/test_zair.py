import pytest
from compiler_files import STORED, moves_in

from stim_aod import InputError


def test_a_bad_zair_file_is_named(tmp_path):
    text = (STORED / "pair.zair.json").read_text()
    with pytest.raises(InputError, match="sought at .*pair.machine.json"):
        moves_in(text, tmp_path, "m.json")
    (tmp_path / "pair.machine.json").write_text((STORED / "pair.machine.json").read_text())
    for old, new, words in [
        ('"zone_id": 0', '"zone": 0', "line 5: 'zone_id' is missing"),
        ('"x": 10', '"x": 11', "line 4: the job leaves"),
        ('"insts": [', '"insts": [,', "line 4"),
    ]:
        with pytest.raises(InputError, match=words):
            moves_in(text.replace(old, new, 1), tmp_path, "m.json")
