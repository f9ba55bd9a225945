"""What a loss can do to the detectors, and what each herald says of that.

At worst, a loss depolarizes its atom when it goes, at each later change between control and
target, at each Pauli gate that it misses, and where it is found.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse

from stim_aod.arrays import Mask
from stim_aod.faults.bits import Rows, rows_of, sizes
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.loss.frames import changes_of
from stim_aod.faults.loss.noise import PAULI_BITS
from stim_aod.faults.loss.program import Program
from stim_aod.faults.model import ErrorModel, odd_probabilities
from stim_aod.gf2 import Vector
from stim_aod.heartbeat import doing

_ALONE = "one-qubit gate"


class Envelope(NamedTuple):
    flips: ErrorModel  # With their probabilities if nothing is known.
    unheralded: ErrorModel  # The same flips, with the probabilities that no herald tells of.
    herald_weights: HeraldWeights


@doing("weighing its losses")
def envelope_of(program: Program) -> Envelope:
    """Of each atom's losses between two refills, the first counts."""
    rows: list[tuple[int, int, float]] = []  # A herald or −1, a flip, and its probability.
    totals: dict[int, float] = defaultdict(float)
    kinds: dict[Vector, int] = {}
    symptoms, axes = sensitivities(program)
    means = program.loss_means.tolist()
    for herald, slots in stretches(program, axes):
        exposed, totals[herald] = exposure(slots, means, symptoms, axes)
        rows += [(herald, kinds.setdefault(s, len(kinds)), p / 2) for s, p in exposed.items()]
    return _assembled(program, list(kinds), rows, totals)


def stretches(program: Program, axes: list[str]) -> Iterator[tuple[int, range]]:
    """Each atom's slots from one refill to the next, with the herald that ends them, or −1."""
    herald_of, starts, first = _heralds(program), set(program.slot_starts.tolist()), 0
    for slot, axis in enumerate(axes):
        if axis == "end" or slot + 1 in starts:
            yield herald_of.get(slot, -1), range(first, slot + 1)
            first = slot + 1


def exposure(
    slots: range,
    means: Sequence[float],
    symptoms: list[Vector],
    axes: list[str],
    until: float = math.inf,
) -> tuple[dict[Vector, float], float]:
    """The probability that a loss before `until` scrambles each symptom; and of any such loss."""
    exposed: dict[Vector, float] = {}
    dose, last_axis = 0.0, ""
    for slot in slots:
        mean, axis = means[slot] if slot < until else 0, axes[slot]
        now, before = -math.expm1(-mean) * math.exp(-dose), -math.expm1(-dose)
        dose += mean
        is_change = axis == _ALONE or axis not in (last_axis, "-")
        for symptom in symptoms[2 * slot : 2 * slot + 2] if dose else ():
            if symptom:
                exposed[symptom] = now + (before if is_change else exposed.get(symptom, 0))
        if axis != "-":
            last_axis = axis
    return exposed, -math.expm1(-dose)


def as_rows(symptoms: Sequence[Vector], program: Program) -> Rows:
    starts, indices = np.cumsum([0, *map(len, symptoms)]), [i for each in symptoms for i in each]
    return rows_of(starts, np.array(indices, dtype=np.int64), program.parities.shape[0])


def _assembled(
    program: Program,
    kinds: list[Vector],
    rows: list[tuple[int, int, float]],
    totals: dict[int, float],
) -> Envelope:
    symptoms = as_rows(kinds, program)
    table = np.array([row for row in rows if row[2] > 0]).reshape(-1, 3)
    heralds, flips, probabilities = (
        table[:, 0].astype(np.int64),
        table[:, 1].astype(np.int64),
        table[:, 2],
    )
    told = heralds >= 0
    given = probabilities[told] / np.array([totals[herald] for herald in heralds[told].tolist()])
    shape = program.detectors, len(kinds)

    def model(chosen: Mask | slice) -> ErrorModel:
        return ErrorModel.of_whole(
            program.detectors,
            odd_probabilities(flips[chosen], probabilities[chosen], len(kinds)),
            symptoms,
        )

    herald_weights = scipy.sparse.csr_matrix((given, (heralds[told], flips[told])), shape)
    return Envelope(model(slice(None)), model(~told), HeraldWeights(symptoms, herald_weights))


def _heralds(program: Program) -> dict[int, int]:
    """The detector of each refill's slot, if its result has one to itself."""
    parities = program.parities[: program.detectors]
    alone = np.flatnonzero(sizes(parities) == 1)
    detector_of = dict(zip(parities.indices[parities.indptr[alone]].tolist(), alone.tolist()))
    return {
        slot: detector_of[record]
        for step in program.steps
        if step.kind == "refill"
        for slot, record in zip(step.slots[:, 0].tolist(), step.records.tolist())
        if record in detector_of
    }


def sensitivities(program: Program) -> tuple[list[Vector], list[str]]:
    """What an X and a Z just before each slot flip; and the way each slot uses its atom."""
    nothing: Vector = frozenset()
    of_record = [frozenset(row) for row in program.parities.T.tolil().rows]
    current = [nothing] * (2 * len(program.slot_starts))
    symptoms, axes = [nothing] * (2 * program.slots), [""] * program.slots
    for step in reversed(program.steps):
        changes = changes_of(step.name) if step.kind == "gate" else []
        ways = _ways(step.kind, step.name, changes, step.atoms.shape[1])
        for atoms, slots, record in zip(
            *(a.tolist() for a in (step.atoms, step.slots, step.records))
        ):
            bits = [2 * atom + kind for atom in atoms for kind in (0, 1)]
            after = [current[bit] for bit in bits]
            for changed, sources in changes:
                for source in sources:
                    current[bits[source]] ^= after[changed]
            for index, pauli in enumerate("" if step.kind == "gate" else step.name):
                for kind in (kind for kind in (0, 1) if PAULI_BITS[pauli] >> kind & 1):
                    if step.kind in ("measure", "observe"):
                        current[bits[2 * index + 1 - kind]] ^= of_record[record]
                    elif step.kind == "feedback":
                        of_record[record] ^= after[kind]
            if step.kind == "reset":
                current[bits[0]] = current[bits[1]] = nothing
            for atom, slot, way in zip(atoms, slots, ways):
                symptoms[2 * slot : 2 * slot + 2], axes[slot] = (
                    current[2 * atom : 2 * atom + 2],
                    way,
                )
    return symptoms, axes


def _ways(kind: str, name: str, changes: list[tuple[int, list[int]]], count: int) -> list[str]:
    """`end` where an atom returns, `-` for no partner, and else the bits that reach the partner."""
    if kind in ("reset", "refill"):
        return ["end"]
    if kind in ("measure", "observe"):
        return ["read"] * count
    if count == 1:
        return ["-" if kind == "feedback" else _ALONE]
    return [
        str({s % 2 for bit, sources in changes for s in sources if s // 2 == i != bit // 2})
        for i in (0, 1)
    ]
