"""Commands as people type them."""

import pytest

from stim_aod.cli.parser import parsed


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("compare surface-h -d 3,5,7", "compare surface-h -d 3 5 7"),
        ("compare surface-h -d3,5", "compare surface-h -d 3 5"),
        ("compare surface-h --distance=3,5", "compare surface-h -d 3 5"),
        ("compare -d 3 5 surface-h", "compare surface-h -d 3 5"),
        ("hardware -p 1e-3 zoned", "hardware zoned -p 1e-3"),
        ("compare --scheme block,binary mine.stim", "compare mine.stim --scheme block binary"),
        ("sweep --vary t2_us 1e5,1e6 surface-h", "sweep surface-h --vary t2_us 1e5 1e6"),
        ("sweep surface-h --shots 10 -o r.csv", "sweep surface-h --max-shots 10 --out r.csv"),
        (
            "show --scheme block binary rotate --size 3 -o f.png",
            "show rotate --size 3 --scheme block binary --out f.png",
        ),
        ("circuit -d 5 surface-h --rounds 2,5", "circuit surface-h -d 5 --rounds 2,5"),
    ],
)
def test_the_same_command(typed, plain):
    assert parsed(typed.split()) == parsed(plain.split())


@pytest.mark.slow
def test_p_sets_or_varies_every_error(cli):
    assert cli("circuit surface-h -p 0.002").out == cli("circuit surface-h --set p=0.002").out
    assert (
        cli("sweep surface-h -d 3 --scheme block -p 0.001,0.002 --shots 9").out.count('""p""') == 2
    )
    assert "one value" in cli("circuit surface-h -p 0.1,0.2", status=2).err


def test_a_move_points_from_d_to_size(cli):
    assert "--size 5" in cli("schedule rotate -d 5", status=2).err
