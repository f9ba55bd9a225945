"""Commands as people type them."""

from pathlib import Path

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
        ("compare surface-h -d 3, 5 -d 7", "compare surface-h -d 3 5 7"),
        ("compare -d 3 a=1,b=2.stim", "compare a=1,b=2.stim -d 3"),
        ("compare --floor auto,2x2 a=1,b=2.qasm", "compare a=1,b=2.qasm --floor auto 2x2"),
        ("compare --hardware paper,zoned magic", "compare magic --hardware paper zoned"),
        (
            "show a.json -o f.png --scheme block rotate",
            "show a.json rotate -o f.png --scheme block",
        ),
        ("circuit -d 5 surface-h --rounds 2,5", "circuit surface-h -d 5 --rounds 2,5"),
    ],
)
def test_the_same_command(typed, plain):
    assert parsed(typed.split()) == parsed(plain.split())


def test_values_that_hold_commas_stay_whole():
    Path("a,b.toml").touch()
    words = "compare magic --hardware a,b.toml --vary reset_error 0,1e-3 --vary move_error [0,0,1]"
    options = parsed(words.split())
    assert options.hardware == ["a,b.toml"]
    assert options.vary == [["reset_error", "0", "1e-3"], ["move_error", "[0,0,1]"]]


def test_the_first_word_of_a_list_is_never_the_subject():
    options = parsed(["compare", "--schedule", "rotate", "surface-h"])
    assert (options.schedule, options.gadget) == (["rotate"], "surface-h")


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("compare -d 3 5", "required: GADGET"),
        ("show -o f.png", "required: F|MOVE|GADGET"),
        ("compare surface-h -d 3 surface-s", "unrecognized arguments: surface-s"),
        ("gates -d 3 surface-h", "unrecognized arguments: surface-h"),
        ("compare surface-h -d 3.5", "'3.5'"),
        ("compare surface-h -d five", "not 'five'"),
        ("compare surface-h --scheme ,", "at least one"),
        ("compare surface-h --no-gate-noise", "--no-gate-noise does not apply"),
        ("sweep surface-h --form fused", "unrecognized arguments: --form"),
    ],
)
def test_a_wrong_command_names_the_word_at_fault(command, words, cli):
    assert words in cli(command, status=2).err


@pytest.mark.slow
def test_p_sets_or_varies_every_error(cli):
    assert cli("circuit surface-h -p 0.002").out == cli("circuit surface-h --set p=0.002").out
    assert (
        cli("sweep surface-h -d 3 --scheme block -p 0.001,0.002 --shots 9").out.count('""p""') == 2
    )
    assert "one value" in cli("circuit surface-h -p 0.1,0.2", status=2).err


def test_a_move_points_from_d_to_size(cli):
    assert "--size 5" in cli("schedule rotate -d 5", status=2).err
