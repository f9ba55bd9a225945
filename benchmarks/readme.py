"""The output of the README's first command."""

import subprocess
import sys

from benchmarks.pages import publish

COMMAND = "compare surface-h -d 5 15 --precision 0.2 --no-plot"


def run() -> None:
    command = [sys.executable, "-m", "stim_aod", *COMMAND.split()]
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    publish("first-output", f"```text\n{printed}```")
