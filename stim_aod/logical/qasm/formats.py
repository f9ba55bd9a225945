"""The way in to the readers. They need Qiskit, so they are imported only when they are used."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from stim_aod.errors import InputError, shown
from stim_aod.files import PathLike
from stim_aod.logical.gate_list import GateList
from stim_aod.logical.rotations import ROUNDED

_COMMENT = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_VERSION_LINE = re.compile(r"\s*OPENQASM\s+(\d{1,9})", re.IGNORECASE)
_INCLUDE = re.compile(r"""\binclude\s*["']([^"'\n]*)["']""")
_STANDARD_HEADERS = ("qelib1.inc", "stdgates.inc")


def is_qasm(text: str, path: PathLike) -> bool:
    if Path(path).suffix.lower().startswith(".qasm"):
        return True
    return bool(_VERSION_LINE.match(_without_comments(text)))


def from_qasm(text: str, tolerance: float = ROUNDED) -> GateList:
    """A file with no version line is OpenQASM 2 if it includes qelib1.inc, and else 3."""
    text = _without_comments(text)
    if not text.strip():
        raise InputError("it holds no circuit; begin with a line such as OPENQASM 2.0;")
    headers = _INCLUDE.findall(text)
    for header in headers:
        if header not in _STANDARD_HEADERS:
            raise InputError(
                f"it includes {shown(header)}, and only qelib1.inc and stdgates.inc are known; "
                'write its gates into the file or, in pytket, export with header="qelib1"'
            )
    version = _VERSION_LINE.match(text)
    if version and version[1] not in ("2", "3"):
        raise InputError(f"OpenQASM {version[1]} is an unsupported version; write 2 or 3")
    is_version_2 = version[1] == "2" if version else "qelib1.inc" in headers
    with _needing_qiskit():
        if is_version_2:
            from stim_aod.logical.qasm.version_2 import from_version_2 as read
        else:
            from stim_aod.logical.qasm.version_3 import from_version_3 as read
    return read(text, tolerance)


def from_qiskit(circuit: object, tolerance: float = ROUNDED) -> GateList:
    if not hasattr(circuit, "find_bit"):
        raise InputError(
            f"cannot encode {shown(circuit)}; give a Stim or Qiskit circuit, or a file"
        )
    from stim_aod.logical.qasm.qiskit_circuits import from_circuit

    return from_circuit(circuit, tolerance)


def _without_comments(text: str) -> str:
    """Each line keeps its number."""
    return _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)


@contextmanager
def _needing_qiskit() -> Iterator[None]:
    try:
        yield
    except ImportError:
        raise InputError('OpenQASM needs Qiskit; run `pip install "stim_aod[qasm]"`') from None
