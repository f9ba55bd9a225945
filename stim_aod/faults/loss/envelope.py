"""What a loss can do to the detectors, and what each herald says of that.

At worst, a loss depolarizes its atom when it goes, at each later change between control and
target, at each Pauli gate that it misses, and where it is found.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import scipy.sparse

from stim_aod.arrays import Mask
from stim_aod.faults.bits import rows_of, sizes
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.loss.frames import changes_of
from stim_aod.faults.loss.noise import PAULI_BITS
from stim_aod.faults.loss.program import Program
from stim_aod.faults.model import ErrorModel, odd_probabilities
from stim_aod.gf2 import Vector
from stim_aod.heartbeat import doing
from stim_aod.poisson import loss_probability

_ALONE = "one-qubit gate"


class Envelope(NamedTuple):
    flips: ErrorModel  # With their probabilities if nothing is known.
    unheralded: ErrorModel  # The same flips, with the probabilities that no herald tells of.
    herald_weights: HeraldWeights


@doing("weighing its losses")
def envelope_of(program: Program) -> Envelope:
    """Of each atom's losses between two refills, the first counts."""
    symptoms, axes = _sensitivities(program)
    doses = program.loss_means.tolist()
    herald_of = _heralds(program)
    rows: list[tuple[int, int, float]] = []  # A herald or −1, a flip, and its probability.
    totals: dict[int, float] = defaultdict(float)
    stretch: dict[Vector, float] = {}
    starts = set(program.slot_starts.tolist())
    kinds: dict[Vector, int] = {}
    dose, last_axis = 0.0, ""
    for slot, axis in enumerate(axes):
        if slot in starts:
            dose, stretch = 0, {}
        now = loss_probability(doses[slot]) * math.exp(-dose) if doses[slot] else 0.0
        before, dose = loss_probability(dose) if dose else 0.0, dose + doses[slot]
        for kind in 0, 1:
            if (symptom := symptoms[2 * slot + kind]) and dose:
                is_change = axis == _ALONE or axis not in (last_axis, "-")
                stretch[symptom] = now + (before if is_change else stretch.get(symptom, 0))
        if axis != "-":
            last_axis = axis
        if axis == "end" or slot + 1 in starts:
            herald = herald_of.get(slot, -1)
            rows += [(herald, kinds.setdefault(s, len(kinds)), c / 2) for s, c in stretch.items()]
            totals[herald] = before + now
            dose, stretch, last_axis = 0, {}, ""
    return _assembled(program, list(kinds), rows, totals)


def _assembled(
    program: Program,
    kinds: list[Vector],
    rows: list[tuple[int, int, float]],
    totals: dict[int, float],
) -> Envelope:
    starts, indices = np.cumsum([0, *map(len, kinds)]), [i for kind in kinds for i in kind]
    symptoms = rows_of(starts, np.array(indices, dtype=np.int64), program.parities.shape[0])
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


def _sensitivities(program: Program) -> tuple[list[Vector], list[str]]:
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
