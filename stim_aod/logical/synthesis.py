"""Rotations by any angle as Clifford and T gates, within a budget of error.

The error of one rotation is the operator norm of the difference between it and its gates, at the
best global phase. The *sum* of these norms bounds the change in the probability of any outcome,
even if the errors add coherently, as those of a repeated angle can. If they do not, the change is
about the sum of their squares.
"""

import subprocess
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from math import floor, fsum, log2, pi, sin
from typing import NamedTuple

from stim_aod.errors import InputError
from stim_aod.logical import gridsynth
from stim_aod.logical.circuits import LogicalGate
from stim_aod.logical.cliffords import Word, gates_of
from stim_aod.logical.gate_list import ROTATIONS, T_GATES, require_compilable_length
from stim_aod.logical.merging import merged
from stim_aod.logical.rotations import EXACT, ROUNDED, about_axis, is_exact, rotation, word_for

LEAST_SHARE = 1e-12  # Of the budget, for one rotation. Floats cannot check a closer match.

# Angles are rounded to this part of their share, so that all spellings of one get the same gates.
_ROUNDING = 1 / 64
_GATES_FOR_EACH_BIT = 6  # Halving a rotation's error takes three more T gates, each with an H.
_MIDDLE = "MIDDLE"
_EIGHTHS_OF = {"T": 1, "S": 2, "Z": 4, "S_DAG": -2, "T_DAG": -1}
# A rotation about Z by 0 to 3 eighths, as a gate and whether a Z goes with it.
_UP_TO_Z = [((), False), (("T",), False), (("S",), False), (("T_DAG",), True)]


class Approximation(NamedTuple):
    """Gates in place of a rotation about Z, and their distance from it."""

    word: Word
    error: float


class Synthesis:
    """Replaces a circuit's rotations, and keeps the account of their errors.

    Call `without_rounding` on the whole circuit, merge its rotations, give `plan` those that are
    left, and then call `replaced` on each part.

    Args:
        budget: The most that the errors may add up to.
    """

    def __init__(self, budget: float) -> None:
        self._budget = budget
        self._errors: list[float] = []
        self._approximations: dict[float, Approximation] = {}  # By angle, in eighths.
        self.rotations = 0  # Those that were given to gridsynth, with each use counted.

    @property
    def error(self) -> float:
        return fsum(self._errors)

    @property
    def incoherent_error(self) -> float:
        return fsum(error**2 for error in self._errors)

    def without_rounding(self, gates: Sequence[LogicalGate]) -> list[LogicalGate]:
        """An angle such as 1.570796 is made exact, if its share of the budget pays for that.

        This comes before merging, so that other rotations can be merged across it.
        """
        share = self._budget / max(1, sum(not is_exact(gate, EXACT) for gate in gates))
        found = []
        for gate in gates:
            is_rounded = is_exact(gate, ROUNDED) and not is_exact(gate, EXACT)
            if is_rounded and _error_of_rounding(gate.eighths) <= share:
                self._errors.append(_error_of_rounding(gate.eighths))
                exact = rotation(gate.name[-1], round(gate.eighths), gate.patches[0], gate.origin)
                found += [part._replace(condition=gate.condition) for part in exact]
            else:
                found.append(gate)
        return found

    def plan(self, angles: Iterable[float], other_gates: int) -> None:
        """Find gates for the inexact rotations, whose angles are in eighths of a turn.

        Each has an equal share of what is left of the budget. One that is within its share of a
        multiple of π/4 becomes that multiple, and leaves the rest of its share to the others.
        """
        uses = Counter(angles)
        left = self._budget - self.error
        count = uses.total()
        hard = []
        for eighths in sorted(uses, key=_error_of_rounding):
            error = _error_of_rounding(eighths)
            if error * count <= left:
                self._approximations[eighths] = Approximation(word_for("Z", round(eighths)), error)
                left -= error * uses[eighths]
                count -= uses[eighths]
            else:
                hard.append(eighths)
        if not hard:
            return
        share = left / count
        if share < LEAST_SHARE:
            raise InputError(
                f"each of its {count:,} rotations would have to be right to {share:.1g}, and the "
                f"limit is {LEAST_SHARE:g}; raise the target"
            )
        require_compilable_length(other_gates + round(count * _GATES_FOR_EACH_BIT * -log2(share)))
        self.rotations = count
        self._approximations |= _approximations(hard, share)

    def replaced(self, gates: Iterable[LogicalGate]) -> list[LogicalGate]:
        """The gates, with Clifford and T gates in place of each rotation, and `merged`.

        Only the ends of a rotation's gates can merge with others. So one gate stands for all
        between its first and last T gates, until the merging is done.
        """
        found = []
        middles: dict[int, deque[Word]] = defaultdict(deque)  # By qubit, in their order.
        for gate in gates:
            if gate.name not in ROTATIONS:
                found.append(gate)
                continue
            if is_exact(gate, EXACT):
                word = word_for(gate.name[-1], round(gate.eighths))
            else:
                about_z, error = self._approximations[gate.eighths]
                self._errors.append(error)
                word = about_axis(gate.name[-1], about_z)
            [qubit] = gate.patches
            head, middle, tail = _cut_in_three(word)
            if middle:
                middles[qubit].append(middle)
                word = (*head, _MIDDLE, *tail)
            found += gates_of(word, qubit)

        whole = []
        for gate in merged(found):
            if gate.name == _MIDDLE:
                [qubit] = gate.patches
                whole += gates_of(middles[qubit].popleft(), qubit)
            else:
                whole.append(gate)
        return whole


@lru_cache(maxsize=1_000)
def _cut_in_three(word: Word) -> tuple[Word, Word, Word]:
    """The gates up to its first T gate, those between, and those from its last T gate on."""
    places = [place for place, name in enumerate(word) if name in T_GATES]
    if len(places) < 2:
        return word, (), ()
    return word[: places[0] + 1], word[places[0] + 1 : places[-1]], word[places[-1] :]


def _error_of_rounding(eighths: float) -> float:
    """The distance from a rotation to the nearest by a whole number of eighths."""
    return 2 * sin(abs(eighths - round(eighths)) * pi / 16)


def _approximations(angles: Sequence[float], share: float) -> Mapping[float, Approximation]:
    """Gates within the share of each rotation about Z.

    An S gate adds two eighths, and X gates reverse a rotation, so gridsynth gets only angles
    between 0 and one eighth.
    """
    step = 2.0 ** floor(log2(share * _ROUNDING))  # In radians.
    quarters_of = {eighths: round(eighths / 2) for eighths in angles}
    rest_of = {eighths: (eighths - 2 * quarters_of[eighths]) * pi / 4 for eighths in angles}
    asked_for = {eighths: round(abs(rest) / step) * step for eighths, rest in rest_of.items()}
    asked = tuple(sorted(set(asked_for.values())))
    word_of = dict(zip(asked, _from_gridsynth(asked, share * (1 - _ROUNDING)), strict=True))

    found = {}
    for eighths, rest in rest_of.items():
        word = word_of[asked_for[eighths]]
        error = gridsynth.distance_from_rotation(gridsynth.first_column(word), abs(rest))
        if rest < 0:
            word = ["X", *word, "X"]
        word = [*word, *["S"] * (quarters_of[eighths] % 4)]
        found[eighths] = Approximation(_in_fewest_moves(word), error)
    return found


def _from_gridsynth(angles: tuple[float, ...], tolerance: float) -> list[list[str]]:
    try:
        return gridsynth.words_for(angles, tolerance)
    except subprocess.CalledProcessError as error:
        if error.returncode == gridsynth.NO_GRIDSYNTH:
            raise InputError(
                "rotations are synthesised by Qiskit 2.3 or later; run "
                '`pip install --upgrade "stim_aod[qasm]" qiskit`'
            ) from None
        reason = error.stderr.strip().rpartition("\n")[2][:200]
        raise InputError(
            f"Qiskit could not synthesise a rotation ({reason}); upgrade it, or change the target"
        ) from None


def _in_fewest_moves(word: Iterable[str]) -> Word:
    """The same gate, with each S that stands beside a T taken into it, and all Paulis at the end.

    T S is T† Z. A Pauli passes an H by changing its axis, and an X reverses the phase gates that it
    passes. So what gridsynth gives becomes H gates and T or T† gates in turn.
    """
    found: list[str] = []
    has_x = False  # Of the Pauli that is carried along.
    has_z = False
    eighths = 0  # Of the phase gates since the last H.
    for name in [*word, "end"]:
        if name in _EIGHTHS_OF:
            eighths += -_EIGHTHS_OF[name] if has_x else _EIGHTHS_OF[name]
        elif name in ("X", "Y"):
            has_x = not has_x
            has_z ^= name == "Y"
        else:
            gates, needs_z = _UP_TO_Z[eighths % 4]
            found += gates
            has_z ^= needs_z != (eighths % 8 >= 4)
            eighths = 0
            if name == "H":
                found.append("H")
                had_x = has_x
                has_x = has_z
                has_z = had_x
    return (*found, *["X"] * has_x, *["Z"] * has_z)
