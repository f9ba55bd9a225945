"""What a loss can do to the detectors, and what each herald says of that.

At worst, a loss depolarizes its atom when it goes, at each later change between control and
target, at each Pauli gate that it misses, and where it is found.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.faults.bits import Rows, odd, rows_of, sizes, sums_at
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.loss.frames import changes_of
from stim_aod.faults.loss.noise import PAULI_BITS
from stim_aod.faults.loss.program import LOSS, X_FLIP, Z_FLIP, Program
from stim_aod.faults.model import ErrorModel, odd_probabilities
from stim_aod.gf2 import Vector
from stim_aod.heartbeat import doing

_ALONE = "one-qubit gate"
_MOST_GROUPS = 6  # For one atom, between two refills.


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
    for herald, locations in lifespans(program, axes):
        exposed, totals[herald] = exposure(locations, means, symptoms, axes)
        rows += [(herald, kinds.setdefault(s, len(kinds)), p / 2) for s, p in exposed.items()]
    return _assembled(program, list(kinds), rows, totals)


def lifespans(program: Program, axes: list[str]) -> Iterator[tuple[int, range]]:
    """Each atom's locations from one refill to the next, with the herald that ends them, or −1."""
    herald_of, starts, first = _heralds(program), set(program.location_starts.tolist()), 0
    for location, axis in enumerate(axes):
        if axis == "end" or location + 1 in starts:
            yield herald_of.get(location, -1), range(first, location + 1)
            first = location + 1


def exposure(
    locations: range,
    means: Sequence[float],
    symptoms: list[Vector],
    axes: list[str],
    until: float = math.inf,
) -> tuple[dict[Vector, float], float]:
    """The probability that a loss before `until` scrambles each symptom; and of any such loss."""
    exposed: dict[Vector, float] = {}
    so_far, last_axis = 0.0, ""
    for location in locations:
        mean, axis = means[location] if location < until else 0, axes[location]
        now, before = -math.expm1(-mean) * math.exp(-so_far), -math.expm1(-so_far)
        so_far += mean
        is_change = axis == _ALONE or axis not in (last_axis, "-")
        for symptom in symptoms[2 * location : 2 * location + 2] if so_far else ():
            if symptom:
                exposed[symptom] = now + (before if is_change else exposed.get(symptom, 0))
        if axis != "-":
            last_axis = axis
    return exposed, -math.expm1(-so_far)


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
    heralds = table[:, 0].astype(np.int64)
    flips = table[:, 1].astype(np.int64)
    probabilities = table[:, 2]
    told = heralds >= 0
    given = probabilities[told] / np.array([totals[herald] for herald in heralds[told].tolist()])
    shape = program.detectors, len(kinds)

    def model(chosen: Mask | slice) -> ErrorModel:
        odds = odd_probabilities(flips[chosen], probabilities[chosen], len(kinds))
        return ErrorModel.of_whole(program.detectors, odds, symptoms)

    herald_weights = scipy.sparse.csr_matrix((given, (heralds[told], flips[told])), shape)
    return Envelope(model(slice(None)), model(~told), HeraldWeights(symptoms, herald_weights))


def _heralds(program: Program) -> dict[int, int]:
    """The detector of each refill's location, if its result has one to itself."""
    parities = program.parities[: program.detectors]
    alone = np.flatnonzero(sizes(parities) == 1)
    detector_of = dict(zip(parities.indices[parities.indptr[alone]].tolist(), alone.tolist()))
    refills = (layer for layer in program.layers if layer.kind == "refill")
    found = (zip(layer.locations[:, 0].tolist(), layer.records.tolist()) for layer in refills)
    return {at: detector_of[record] for at, record in chain(*found) if record in detector_of}


def sensitivities(program: Program) -> tuple[list[Vector], list[str]]:
    """What an X and a Z just before each location flip; and the way each location uses its atom."""
    nothing: Vector = frozenset()
    of_record = [frozenset(row) for row in program.parities.T.tolil().rows]
    current = [nothing] * (2 * len(program.location_starts))
    symptoms, axes = [nothing] * (2 * program.locations), [""] * program.locations
    for layer in reversed(program.layers):
        changes = changes_of(layer.name) if layer.kind == "gate" else []
        ways = _ways(layer.kind, layer.name, changes, layer.atoms.shape[1])
        for atoms, locations, record in zip(
            *(a.tolist() for a in (layer.atoms, layer.locations, layer.records))
        ):
            bits = [2 * atom + kind for atom in atoms for kind in (0, 1)]
            after = [current[bit] for bit in bits]
            for changed, sources in changes:
                for source in sources:
                    current[bits[source]] ^= after[changed]
            for index, pauli in enumerate("" if layer.kind == "gate" else layer.name):
                for kind in (kind for kind in (0, 1) if PAULI_BITS[pauli] >> kind & 1):
                    if layer.kind in ("measure", "observe"):
                        current[bits[2 * index + 1 - kind]] ^= of_record[record]
                    elif layer.kind == "feedback":
                        of_record[record] ^= after[kind]
            if layer.kind == "reset":
                current[bits[0]] = current[bits[1]] = nothing
            for atom, location, way in zip(atoms, locations, ways):
                symptoms[2 * location : 2 * location + 2] = current[2 * atom : 2 * atom + 2]
                axes[location] = way
    return symptoms, axes


def _ways(kind: str, name: str, changes: list[tuple[int, list[int]]], count: int) -> list[str]:
    """A label for the way in which an operation uses each of its atoms.

    A lost atom misses its gates. While it is used in one way, say as a control, that amounts to one
    random Pauli. Each change of label can add another. `end` is where a fresh atom takes its place,
    and `-` is an operation that never counts as a change.
    """
    if kind in ("reset", "refill"):
        return ["end"]
    if kind in ("measure", "observe"):
        return ["read"] * count
    if count == 1:
        return ["-" if kind == "feedback" else _ALONE]
    copied: list[set[str]] = [set(), set()]  # Of each atom's flips, those that reach its partner.
    for changed, sources in changes:
        for atom, flip in (divmod(source, 2) for source in sources):
            if atom != changed // 2:
                copied[atom].add("XZ"[flip])
    return ["".join(sorted(flips)) or "neither" for flips in copied]


class LossGroups(NamedTuple):
    """The losses of one atom at about one time have one herald, and scramble much the same."""

    members: Rows  # For each group, the means of its faults.
    heralds: Ints  # Or −1.
    symptoms: Rows
    exposures: Rows  # For each group, the share of its losses that scramble each symptom.


def effects_of(program: Program, faults: Rows, means: Floats) -> tuple[Rows, LossGroups]:
    """Each fault's symptom, which is none for a loss; and the losses, in groups."""
    symptoms, axes = sensitivities(program)
    locations = np.arange(program.locations)
    of_atoms = np.column_stack([3 * locations + X_FLIP, 3 * locations + Z_FLIP])
    flips = np.append(of_atoms, 3 * program.locations + np.arange(program.records))
    of_flips = scipy.sparse.vstack([as_rows(symptoms, program), program.parities.T], "csr")
    firsts = np.append(faults.indices, 0)[faults.indptr[:-1]]
    is_loss_of_atom = (firsts % 3 == LOSS) & (firsts < 3 * program.locations)
    losses = np.flatnonzero(is_loss_of_atom & (sizes(faults) > 0))
    location_means = sums_at(firsts[losses] // 3, means[losses], program.locations).tolist()
    group_of = np.zeros(program.locations, dtype=np.int64)
    heralds, entries, kinds = list[int](), list[tuple[int, int, float]](), dict[Vector, int]()
    for herald, lifespan in lifespans(program, axes):
        for first, end in _in_groups(lifespan, location_means):
            exposed, total = exposure(
                range(first, lifespan.stop), location_means, symptoms, axes, end
            )
            for symptom, share in exposed.items():
                entries.append((len(heralds), kinds.setdefault(symptom, len(kinds)), share / total))
            group_of[first:end] = len(heralds)
            heralds.append(herald)
    table = np.array(entries).reshape(-1, 3)
    places = group_of[firsts[losses] // 3], losses
    members = scipy.sparse.csr_matrix((means[losses], places), (len(heralds), len(means)))
    shares = table[:, 2], table[:, :2].T.astype(np.int64)
    exposures = scipy.sparse.csr_matrix(shares, (len(heralds), len(kinds)))
    groups = LossGroups(
        members, np.array(heralds, np.int64), as_rows(list(kinds), program), exposures
    )
    return odd(faults[:, flips] @ of_flips), groups


def _in_groups(lifespan: range, means: list[float]) -> Iterator[tuple[int, int]]:
    at_risk = [location for location in lifespan if means[location]]
    layer = -(-len(at_risk) // _MOST_GROUPS)
    return pairwise([*at_risk[::layer], lifespan.stop]) if at_risk else iter(())
