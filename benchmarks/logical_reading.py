"""How the time and memory to read and compile a logical circuit grow with its length."""

import tempfile
import time
from pathlib import Path
from random import Random

from benchmarks.measuring import in_fresh_process, peak_mib
from benchmarks.pages import publish, table
from stim_aod.logical.compiling import compiled
from stim_aod.logical.reading import read_gates

QUBITS = 1_000
SHORT = 100_000
LONG = 1_000_000
HEADERS = {
    "Stim": "",
    "OpenQASM 2": f'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[{QUBITS}];\n',
    "OpenQASM 3": f'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[{QUBITS}] q;\n',
}


def run() -> None:
    rows = []
    for language in HEADERS:
        short_seconds, _ = in_fresh_process(_measured, language, SHORT)
        long_seconds, long_mib = in_fresh_process(_measured, language, LONG)
        ratio = long_seconds / short_seconds
        rows.append([language, f"{short_seconds:.1f}", f"{ratio:.1f}", f"{long_mib:,.0f}"])
    header = ["language", f"seconds for {SHORT:,} gates", f"× for {LONG:,}", "MiB for those"]
    publish("logical-reading", table(header, rows))


def _measured(language: str, gates: int) -> tuple[float, float]:
    """The processor time and the peak memory for a file of random Clifford and T gates."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "circuit"
        path.write_text(_text(language, 10))
        read_gates(path)  # So that no import is timed.
        path.write_text(_text(language, gates))
        start = time.process_time()
        compiled(read_gates(path))
        return time.process_time() - start, peak_mib()


def _text(language: str, gates: int) -> str:
    random = Random(0)
    lines = []
    for name in random.choices(["h", "s", "t", "cx", "cx"], k=gates):
        qubits = random.sample(range(QUBITS), 2 if name == "cx" else 1)
        if language == "Stim":
            lines.append(f"{name.upper()} {' '.join(map(str, qubits))}")
        else:
            lines.append(f"{name} {', '.join(f'q[{qubit}]' for qubit in qubits)};")
    return HEADERS[language] + "\n".join(lines)
