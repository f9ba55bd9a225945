import json
from pathlib import Path

import pytest
from compiler_files import STORED, TWO_GATES

import stim_aod


def test_both_formats_give_one_circuit_with_the_users_flows():
    first, second = (
        stim_aod.apply(TWO_GATES, moves=STORED / name, hardware="zoned")
        for name in ("pair.naviz", "pair.zair.json")
    )
    assert first == second and first.flow_generators() == TWO_GATES.flow_generators()


@pytest.mark.slow
def test_the_commands_take_moves(cli):
    Path("c.stim").write_text(str(TWO_GATES))
    files = f"{STORED / 'pair.naviz'} {STORED / 'pair.zair.json'}"
    assert "2 pulses, 2 gates\nstrokes: 3" in cli(f"check {STORED / 'pair.zair.json'}").out
    cli(f"show {files} -o m.png")
    rows = json.loads(
        cli(f"compare c.stim --moves {files} --hardware lossy --gate-noise --shots 9000 --json").out
    )
    assert len(rows) == 2 and rows[0]["atoms_lost"] == rows[1]["atoms_lost"] > 0
    [row] = json.loads(
        cli(
            f"budget c.stim --moves {files.split()[0]} --hardware lossy --no-gate-noise "
            "--max-errors 200 --json"
        ).out
    )
    assert row["loss_transfer_share"] > 0.2
