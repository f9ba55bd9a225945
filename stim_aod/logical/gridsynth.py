"""Qiskit's `gridsynth_rz`, called in a process of its own.

Its answer for an angle depends on the angles that the process asked for before, through caches that
cannot be cleared. A stored run resumes only if its circuit is the same, so each circuit's angles go
to a fresh process, in one order. That process runs this file, and imports nothing else of ours.
"""

import json
import subprocess
import sys
from collections.abc import Iterable
from functools import lru_cache
from math import cos, hypot, pi, sin, sqrt

NO_GRIDSYNTH = 3  # The exit code of a process that cannot import it.

_OUR_NAMES = {"sdg": "S_DAG", "tdg": "T_DAG"}
# A gate of determinant 1 is known by its first column.
_FIRST_COLUMNS: dict[str, tuple[complex, complex]] = {
    "H": (1j / sqrt(2), 1j / sqrt(2)),
    "X": (0, 1j),
    "Y": (0, 1),
    "Z": (1j, 0),
    "S": (complex(cos(pi / 4), -sin(pi / 4)), 0),
    "S_DAG": (complex(cos(pi / 4), sin(pi / 4)), 0),
    "T": (complex(cos(pi / 8), -sin(pi / 8)), 0),
    "T_DAG": (complex(cos(pi / 8), sin(pi / 8)), 0),
}


@lru_cache(maxsize=4)
def words_for(angles: tuple[float, ...], tolerance: float) -> list[list[str]]:
    """For each angle in radians, gates within the tolerance of that rotation about Z.

    Raises:
        subprocess.CalledProcessError: If Qiskit fails, or is not there.
    """
    done = subprocess.run(
        [sys.executable, "-P", __file__],
        input=json.dumps([angles, tolerance]),
        capture_output=True,
        text=True,
        check=True,
    )
    return [line.split() for line in done.stdout.splitlines()]


def first_column(word: Iterable[str]) -> tuple[complex, complex]:
    """That of the gates' product, scaled to a determinant of 1."""
    top: complex = 1
    bottom: complex = 0
    for name in word:
        gate_top, gate_bottom = _FIRST_COLUMNS[name]
        new_top = gate_top * top - gate_bottom.conjugate() * bottom
        bottom = gate_bottom * top + gate_top.conjugate() * bottom
        top = new_top
    return top, bottom


def distance_from_rotation(column: tuple[complex, complex], angle: float) -> float:
    """The operator norm of the difference from a rotation about Z, at the best global phase."""
    top, bottom = column
    wanted = complex(cos(angle / 2), -sin(angle / 2))
    return hypot(min(abs(top - wanted), abs(top + wanted)), abs(bottom))


def _serve() -> None:
    try:
        from qiskit.synthesis import gridsynth_rz
    except ImportError:
        sys.exit(NO_GRIDSYNTH)
    angles, tolerance = json.load(sys.stdin)
    for angle in angles:
        epsilon = 2 * tolerance  # Qiskit's bounds twice the operator norm. We check that it does.
        while True:
            names = [gate.name for gate in gridsynth_rz(angle, epsilon).data]
            word = [_OUR_NAMES.get(name, name.upper()) for name in names]
            if distance_from_rotation(first_column(word), angle) <= tolerance:
                break
            epsilon /= 2
            if epsilon < tolerance / 16:
                sys.exit(f"gridsynth_rz does not reach {tolerance:g} for the angle {angle!r}")
        print(*word)


if __name__ == "__main__":
    _serve()
