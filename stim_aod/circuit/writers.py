"""The two ways of writing down what the machine does: stroke by stroke, or fused."""

from collections.abc import Container, Iterable, Sequence
from functools import lru_cache

import numpy as np

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.circuit.dialects import POST_SELECT
from stim_aod.circuit.operations import LOSS, REFILL
from stim_aod.errors import InputError, one_of
from stim_aod.hardware.channels import pauli_probabilities
from stim_aod.poisson import loss_probability

MAX_CIRCUIT_BYTES = 200 * 2**20

_LEAST_LOSS = 1e-20  # A cold atom's mean from heating is far below any that could be sampled.
_HERALD = 2
_DETECTOR_BYTES = len("DETECTOR(0, 0, 0, 0) rec[-1] rec[-2]")


def number(value: float) -> str:
    """Six digits, as Stim prints them, so that a circuit is the same after saving or pickling."""
    return f"{value:.6g}"


class Writer:
    """Collects the text of a circuit, to be parsed once. `qubits` are the atoms' Stim indices."""

    is_flat = False
    size_advice = "lower the size or the rounds"

    def __init__(self, qubits: Iterable[int]) -> None:
        self.lines: list[str] = []
        self.size = 0
        self.coordinate_shift = np.zeros(2)  # What SHIFT_COORDS would add to QUBIT_COORDS.
        self.lowest = np.full(2, np.inf)  # Of all the coordinates declared.
        self.detector_time = 0  # The third coordinate to give a detector of this round.
        self.stage = "other"  # The part of the experiment that is being written.
        self.discarding_atoms: Container[int] = ()  # Those whose heralds discard a shot.
        self.records = 0  # The measurement results so far.
        self._names = np.array([str(qubit) for qubit in qubits], dtype=object)

    def write(self, line: str) -> None:
        self.size += len(line)
        self.require_room(0)
        self.lines.append(line)

    def emit(self, instruction: str, atoms: Ints) -> None:
        """Write an instruction whose targets are these atoms."""
        self.write(f"{instruction} {' '.join(self._names[atoms.ravel()].tolist())}")

    def tick(self) -> None:
        """End the current tick, unless it is empty."""
        if self.lines and self.lines[-1] != "TICK":
            self.write("TICK")

    def coordinates(self, atoms: Ints, places: Ints | Floats) -> str:
        """The instructions that declare these atoms to be at these places."""
        self.lowest = np.minimum(self.lowest, places.min(axis=0))
        declared = zip((places - self.coordinate_shift).tolist(), self._names[atoms])
        return "\n".join(f"QUBIT_COORDS({x:.15g}, {y:.15g}) {name}" for (x, y), name in declared)

    def heralds(self, atoms: Ints, places: Ints | Floats) -> None:
        """Record which atoms are lost, refill them, and give each result a detector."""
        self.settle(atoms)
        self.emit(f"HERALDED_ERASE[{REFILL}](0)", atoms)
        self.records += len(atoms)
        lookbacks = range(-len(atoms), 0)
        coordinates = (places - self.coordinate_shift).tolist()
        for atom, lookback, (x, y) in zip(atoms.tolist(), lookbacks, coordinates):
            head = self.detector(x, y, _HERALD, atom in self.discarding_atoms)
            self.write(f"{head} rec[{lookback}]")

    def detector(self, x: float, y: float, kind: int, discards: bool) -> str:
        """The head of a detector of this round. Its `kind` is its basis, or 2 for a herald."""
        tag = f"[{POST_SELECT}]" if discards else ""
        return f"DETECTOR{tag}({x:g}, {y:g}, {self.detector_time}, {kind})"

    def loop(self, first_line: int, head: str) -> None:
        """Wrap the lines from `first_line` on in a block."""
        self.lines.insert(first_line, f"{head} {{")
        self.lines.append("}")

    @classmethod
    def require_size(cls, size: float) -> None:
        """Refuse a circuit of so many bytes, if that is over the limit."""
        if size > MAX_CIRCUIT_BYTES:
            raise InputError(
                f"the circuit would be over the limit of {MAX_CIRCUIT_BYTES >> 20} MiB; "
                + cls.size_advice
            )

    @classmethod
    def require_rounds(cls, checks: int, gates: int, round_counts: Sequence[int]) -> None:
        """Refuse at once rounds that cannot fit, from the least that each takes to write."""
        rounds = sum(round_counts) if cls.is_flat else len(round_counts)
        target_bytes = len(str(checks))
        cls.require_size(rounds * (_DETECTOR_BYTES * checks + 2 * gates * target_bytes))

    def _emit_loss(self, tag: str, atoms: Ints, means: Floats) -> None:
        """One instruction for all the atoms whose probabilities print alike."""
        by_probability: dict[str, list[Ints]] = {}
        for mean in np.unique(means[means > _LEAST_LOSS]).tolist():
            probability_text = number(loss_probability(mean))
            by_probability.setdefault(probability_text, []).append(atoms[means == mean])
        for probability, groups in by_probability.items():
            self.emit(f"I_ERROR[{tag}]({probability})", np.concatenate(groups))

    def require_room(self, more_bytes: float) -> None:
        """Refuse a circuit that would pass the limit with so many more bytes."""
        self.require_size(self.size + more_bytes)

    # Where the two forms differ.

    def tag(self, cause: str) -> str:
        """What follows the name of a noise channel that has this cause."""
        raise NotImplementedError

    def noise(self, cause: str, atoms: Ints, mean: Floats) -> None:
        """Each of these atoms takes flips with the means (λx, λy, λz)."""
        raise NotImplementedError

    def loss(self, cause: str, atoms: Ints, means: Floats | float) -> None:
        """These atoms may be lost, with a mean for each or one for all."""
        raise NotImplementedError

    def settle(self, atoms: Ints) -> None:
        """The atoms are about to be used."""

    def forget(self, atoms: Ints) -> None:
        """The atoms are about to be reset."""

    def pending(self, atoms: Mask) -> bytes:
        """The noise that is not yet written. A loop's turns are alike only if this recurs."""
        return b""

    def expect_idling(self, times: int) -> None:
        """Every atom is about to idle so many times."""

    def begin_leg(self, atoms: Ints, places: Ints | Floats) -> None:
        """The atoms set out for these places."""

    def end_leg(self) -> None:
        """They have arrived, and their noise is given."""

    def end_round(self) -> None:
        """Later detectors get a later time."""
        raise NotImplementedError

    def may_loop(self, *, was_loop: bool, moves: bool) -> bool:
        """Whether a repeated part may become a REPEAT block."""
        return not self.is_flat or (was_loop and not moves)


class StrokesWriter(Writer):
    """Flat, with a tick and new coordinates for each leg, and each mean tagged where it occurs."""

    is_flat = True
    size_advice = "use the fused form, or lower the size or the rounds"

    def tag(self, cause: str) -> str:
        return f"[{cause}]"

    def noise(self, cause: str, atoms: Ints, mean: Floats) -> None:
        if len(atoms) and mean.any():
            for channel in _channels(tuple(mean.tolist()), self.tag(cause)):
                self.emit(channel, atoms)

    def loss(self, cause: str, atoms: Ints, means: Floats | float) -> None:
        self._emit_loss(f"{LOSS}:{cause}", atoms, np.broadcast_to(means, atoms.shape))

    def expect_idling(self, times: int) -> None:
        self.require_room(times * len(self._names) * len(self._names[-1]))

    def begin_leg(self, atoms: Ints, places: Ints | Floats) -> None:
        self.tick()
        if len(atoms):
            self.write(self.coordinates(atoms, places))

    def end_leg(self) -> None:
        self.write("TICK")

    def end_round(self) -> None:
        self.detector_time += 1


class StagesWriter(StrokesWriter):
    """For budgets: each mean is tagged with its stage, in place of its cause."""

    def tag(self, cause: str) -> str:
        return f"[{self.stage}]"

    def loss(self, cause: str, atoms: Ints, means: Floats | float) -> None:
        super().loss(self.stage, atoms, means)


class FusedWriter(Writer):
    """Adds up each atom's means, and writes one channel just before the atom is next used."""

    def __init__(self, qubits: Iterable[int]) -> None:
        super().__init__(qubits)
        self._means = np.zeros((len(self._names), 3))
        self._losses = np.zeros(len(self._names))

    def tag(self, cause: str) -> str:
        return ""

    def noise(self, cause: str, atoms: Ints, mean: Floats) -> None:
        if not (len(atoms) and mean.any()):
            return
        if len(atoms) == len(self._means):  # It is every atom, so the slow indexing can be spared.
            self._means += mean
        else:
            self._means[atoms] += mean

    def loss(self, cause: str, atoms: Ints, means: Floats | float) -> None:
        self._losses[atoms] += means

    def settle(self, atoms: Ints) -> None:
        distinct = np.flatnonzero(np.bincount(atoms))  # In order, and quicker than `np.unique`.
        at_risk = distinct[self._losses[distinct] > 0]
        if len(at_risk):
            self._emit_loss(LOSS, at_risk, self._losses[at_risk])
            self._losses[at_risk] = 0
        noisy = distinct[self._means[distinct].any(axis=1)]
        if len(noisy):
            self._emit_means(noisy)
            self.forget(noisy)

    def _emit_means(self, atoms: Ints) -> None:
        """One instruction for all the atoms whose channels print alike."""
        atoms = atoms[np.lexsort(self._means[atoms].T)]
        differs_from_last = np.diff(self._means[atoms], axis=0).any(axis=1)
        by_channel: dict[str, list[Ints]] = {}
        for alike in np.split(atoms, np.flatnonzero(differs_from_last) + 1):
            for channel in _channels(tuple(self._means[alike[0]].tolist()), ""):
                by_channel.setdefault(channel, []).append(alike)
        for channel, groups in by_channel.items():
            self.emit(channel, np.concatenate(groups))

    def forget(self, atoms: Ints) -> None:
        self._means[atoms] = 0
        self._losses[atoms] = 0

    def pending(self, atoms: Mask) -> bytes:
        return bytes(self._means[atoms]) + bytes(self._losses[atoms])

    def end_round(self) -> None:
        self.write("SHIFT_COORDS(0, 0, 1)")


STAGES = "by stage"  # A form that users cannot ask for.
FORMS: dict[str, type[Writer]] = {"strokes": StrokesWriter, "fused": FusedWriter}


def writer_of(form: str) -> type[Writer]:
    """The writer of the form that has this name."""
    return StagesWriter if form is STAGES else FORMS[one_of("form", form, FORMS)]


@lru_cache(maxsize=4096)
def _channels(mean: tuple[float, ...], tag: str) -> tuple[str, ...]:
    """The instructions that give a mean: one, unless rounding would spoil it."""
    probabilities = pauli_probabilities(np.array(mean))
    if np.count_nonzero(probabilities) == 1:
        return (f"{'XYZ'[probabilities.argmax()]}_ERROR{tag}({number(probabilities.max())})",)
    px, py, pz = map(number, probabilities)
    if px == py == pz:
        return (f"DEPOLARIZE1{tag}({number(probabilities.sum())})",)
    if _is_of_independent_flips(float(px), float(py), float(pz)):
        return (f"PAULI_CHANNEL_1{tag}({px}, {py}, {pz})",)
    # Otherwise X, Y and Z each get an instruction.
    return tuple(_channels(tuple(alone), tag)[0] for alone in np.diag(mean) if alone.any())


def _is_of_independent_flips(px: float, py: float, pz: float) -> bool:
    """At T2 = 2·T1 a channel is only just so, and six digits can tip it into exclusive errors."""
    pi = 1 - px - py - pz
    shrinks_without_inverting = max(px + py, py + pz, pz + px) < 0.499
    # A Pauli's mean is below zero if it is rarer than the other two together would make it.
    means_are_positive = pi * px >= py * pz and pi * py >= pz * px and pi * pz >= px * py
    return shrinks_without_inverting and means_are_positive
