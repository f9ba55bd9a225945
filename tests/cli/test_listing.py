"""The command that lists what there is to choose from."""

from stim_aod.decoding.table import DECODERS
from stim_aod.gadgets.catalog import GADGETS
from stim_aod.hardware.presets import PRESETS
from stim_aod.movement.rearrangements.catalog import MOVES


def test_list_has_a_line_for_everything(cli):
    lines = cli("list").out.splitlines()
    schemes = {scheme for _, names in MOVES.values() for scheme in names}
    names = {line.split()[0] for line in lines if len(line.split()) > 1}
    assert {*GADGETS, *MOVES, *schemes, *PRESETS, *DECODERS} <= names and max(
        map(len, lines)
    ) <= 100
