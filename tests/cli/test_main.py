"""Bad input, full devices and interrupts each end in one message, and leave files alone."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stim_aod import InputError, Schedule

PROGRAM = [sys.executable, "-m", "stim_aod"]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and devices")


def schedule(*steps, **more):
    return json.dumps({"version": 1, "atoms": [[0, 0], [1, 0]], "steps": steps, **more})


FILES = {
    "diagonal.json": schedule({"columns": [0], "rows": [0], "shift": [1, 1]}),
    "crash.json": schedule({"columns": [0], "rows": [0], "shift": [1, 0]}),
    "newer.json": schedule(version=3, colour="red"),
    "typo.json": schedule({"colums": [0], "rows": [0], "shift": [0, 1]}),
    "nan.json": schedule({"columns": [0], "rows": [0], "shift": [0, float("nan")]}),
    "far.json": schedule({"columns": [0], "rows": [0], "shift": [0, 10**30]}),
    "still.json": schedule(),
    "twice.json": schedule(target=[[3, 3], [3, 3]]),
    "short.json": schedule(target=[[3, 3]]),
    "broken.json": "{",
    "deep.json": "[" * 100_000,
    "newer.toml": "version = 2\nlaser = 1",
    "typo.toml": "t2 = 5",
    "prose.stim": "hello there",
    "notes.csv": "a,b\n1,2\n",
}

CASES = {
    "check diagonal.json": "step 1",
    "check crash.json": "atom 1",
    "check newer.json": "upgrade stim_aod",
    "check typo.json": "did you mean 'columns'",
    "check nan.json": "nan",
    "check far.json": "step 1",
    "check broken.json": "not valid JSON",
    "check deep.json": "not valid JSON",
    "check missing.json": "cannot read missing.json",
    "schedule permute --target twice.json": "(3, 3)",
    "schedule permute --target short.json": "1 sites for 2 atoms",
    "schedule rotate": "needs --size",
    "schedule rotate --size 99999999": "99999999",
    "schedule rotat --size 3": "did you mean 'rotate'",
    "schedule reflect --size 3 --scheme block": "unknown scheme",
    "schedule rotate --size 3 --rate 2": "--rate does not apply",
    "circuit surface-h -d 4": "must be odd",
    "circuit surface-h -d 1000001": "the distance d must be",
    "circuit surface-h -d 51 --rounds 100000": "over the limit",
    "circuit surface-h --rounds 0": "rounds must be",
    "circuit surface-h --k 3": "does not take k",
    "circuit surface-h --schedule still.json": "do not stand as",
    "circuit surface-h --set t2_us=nan": "t2_us must be a number",
    "circuit surface-h --set transfer_us=-1": "transfer_us must be a number at least 0",
    "circuit surface-h --set t2_us=1e7": "more than twice t1_us",
    "circuit surface-h --set t2_us": "KEY=VALUE",
    "circuit surface-h --set spacing=3": "did you mean 'spacing_um'",
    "circuit surface-h --hardware newer.toml": "upgrade stim_aod",
    "circuit surface-h --hardware typo.toml": "did you mean 't2_us'",
    "circuit surface-h --out nowhere/h.stim": "folder does not exist",
    "circuit surface-h -d 4 --out notes.csv": "must be odd",
    "circuit iceberg-reflect --size 5": "must be even",
    "circuit lacross-h --logical 4": "logical must be",
    "apply prose.stim": "not a Stim circuit",
    "sweep surface-s --decoder pymatching": "use aod-matching",
    "sweep surface-h --max-shots nan": "max_shots must be",
    "sweep surface-h --vary t2_us": "--vary takes",
    "compare surface-h --plot h.bmp": "unknown file type",
    "compare surface-h --out h.png": "--plot",
    "plot notes.csv --out p.png": "not a sinter CSV",
    "show still.json --out s.mp4": "unknown file type",
    "show rotate --size 15 --scheme sequential --out s.png": "write an HTML file",
}


@pytest.mark.parametrize("command", CASES)
def test_the_message_names_the_cause(command, cli, monkeypatch):
    # Lines of progress depend on the computer's speed, and are no part of the message.
    monkeypatch.setattr("stim_aod.running.progress.Progress.update", lambda *_: None)
    monkeypatch.setattr("stim_aod.heartbeat._Steps.speak", lambda *_: None)
    for name, text in FILES.items():
        Path(name).write_text(text)
    printed = cli(command, status=2)
    assert not printed.out and printed.err.count("\n") == 1
    assert CASES[command] in printed.err
    assert {path.name: path.read_text() for path in Path().iterdir()} == FILES


KEYS = st.sampled_from(["columns", "rows", "shift", "hold", "pairs"])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 2) | st.floats() | st.text(max_size=2),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=4),
)


@given(st.sampled_from(["version", "atoms", "steps", "target", "columns", "shift", "hold"]), VALUES)
def test_any_json_value_is_read_faithfully_or_refused(key, value):
    stroke = {"columns": [0], "rows": [0], "shift": [0, 1], "hold": False}
    text = schedule(stroke | {key: value}) if key in stroke else schedule(stroke)
    text = text if key in stroke else json.dumps(json.loads(text) | {key: value})
    try:
        found = Schedule.from_json(text)
    except InputError as error:
        assert len(str(error)) < 400
    else:
        assert Schedule.from_json(found.to_json()) == found


@on_linux
@pytest.mark.parametrize("command", ["circuit surface-h", "hardware", "schedule rotate --size 3"])
def test_a_full_device_gets_one_message(command, cli):
    assert "No space" in cli(f"{command} --out /dev/full", status=2).err


@on_linux
@pytest.mark.slow
def test_a_full_standard_output_gets_one_message():
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [*PROGRAM, "hardware"], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert done.returncode == 2 and done.stderr.count("\n") == 1


@pytest.mark.parametrize("module", ["numpy", "sinter", "stim_aod.running.local"])
def test_an_interrupt_during_an_import_exits_with_130(module):
    script = (
        "import sys\n"
        "class Interrupter:\n"
        "    def find_spec(self, name, *_):\n"
        f"        if name == {module!r}: raise KeyboardInterrupt\n"
        "sys.meta_path.insert(0, Interrupter())\n"
        "from stim_aod.cli.main import main\n"
        "sys.exit(main(['sweep', 'surface-h']))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 130 and "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("show rotate --size 512 --scheme block --out o.html", "for a picture"),
        ("schedule rotate --size 512 --scheme sequential", "100,000 atoms"),
        pytest.param("circuit hgp-h -d 41", "200 MiB", marks=pytest.mark.slow),
        ("circuit surface-h -d 201", "200 MiB"),
        ("sweep surface-h -d 3 101", "300,000"),
        ("circuit hgp-h -d 51", "d must be from 2 to 42 for a La-cross code with k=2, not 51"),
    ],
)
def test_what_is_too_large_is_refused_from_an_estimate(command, words, cli):
    assert words in cli(command, status=2).err
