"""Each kind of file that `show` writes."""

import os
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import stim_aod


@pytest.mark.slow
def test_show_writes_each_kind_of_file(cli):
    cli("schedule fold --size 3 --out fold.json")
    for kind in "svg", "pdf", "png", "gif":
        cli(f"show fold.json --out f.{kind}")
    assert ElementTree.parse("f.svg").getroot().tag.endswith("svg")
    assert Path("f.pdf").read_bytes().startswith(b"%PDF")
    assert np.asarray(Image.open("f.png")).std() > 5
    assert Image.open("f.gif").n_frames > 50


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such file names")
@pytest.mark.parametrize("byte", [b"\xe9", b"\x01"])
@pytest.mark.parametrize(
    ("suffix", "text", "options"),
    [
        ("json", stim_aod.rotate(2).to_json(), ""),
        ("stim", "H 0\nTICK", "--encode"),
        ("stim", "H 0 1 2 3\nTICK", "--encode"),
    ],
    ids=["schedule", "atoms", "floor"],
)
def test_any_file_name_gives_a_readable_title(byte, suffix, text, options, cli):
    name = os.fsdecode(b"caf" + byte)
    Path(f"{name}.{suffix}").write_text(text)
    Path(f"{name}.toml").write_text('preset = "paper"')
    cli(f"show {name}.{suffix} {options} --hardware {name}.toml -o x.svg")
    ElementTree.parse("x.svg")
    assert Path("x.svg").read_text("utf-8").count("caf?") == 2


def test_rounds_and_diagonals_are_drawn_and_exported(cli):
    cli("schedule surface-h --scheme two-aod+rounds --inner-rounds 3 --out t.json")
    for kind in "html", "svg":
        cli(f"show t.json --out t.{kind}")
    assert "measure 3 rounds" in Path("t.html").read_text()
    cli("schedule surface-h --scheme two-aod+rounds --out t.naviz")
    assert "valid: 17 atoms" in cli("check t.naviz").out
