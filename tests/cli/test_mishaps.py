"""Full devices, interrupts and huge requests end in one message, and in no traceback."""

import subprocess
import sys

import pytest

PROGRAM = [sys.executable, "-m", "stim_aod"]


on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and devices")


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
