"""The output of the README's commands."""

import subprocess
import sys

from benchmarks.pages import ROOT, publish

COMMAND = "compare surface-h -d 5 15 --precision 0.2 --no-plot"
# It resumes from the stored shots, and takes only those that they lack.
ESTIMATE = "estimate circuits/logical/ising.qasm --target 0.01 --no-plot --out docs/study/ising.csv"


def run() -> None:
    publish("first-output", output_of(COMMAND))
    publish("estimate-output", output_of(ESTIMATE))


def output_of(arguments: str) -> str:
    """What the command prints, as a block of Markdown."""
    command = [sys.executable, "-m", "stim_aod", *arguments.split()]
    done = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, cwd=ROOT)
    return f"```text\n{done.stdout}```"
