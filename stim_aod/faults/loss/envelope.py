"""What a loss can do to the detectors, and what each herald says of that.

A lost atom misses its gates. While it is used in one *role*, say as a control, that amounts to one
random Pauli at most. So at worst, a loss depolarizes its atom when it goes, at each later change of
role, at each one-qubit gate that it misses, and where it is found. Those Paulis are the loss's
*envelope*. A symptom is *scrambled* if such a Pauli has it, and is then flipped half of the time.

An atom's *life* is its run of locations up to a reset or a refill. Of the losses in one life, only
the first counts, and the herald that ends the life tells that there was one.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.sparse
import stim

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.circuit.conjugation import changes_of
from stim_aod.faults import bits
from stim_aod.faults.bits import Rows
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.loss.program import X_FLIP, Z_FLIP, Kind, Program
from stim_aod.faults.loss.sensitivity import NO_SYMPTOM, Sensitivities
from stim_aod.faults.model import ErrorModel, odd_probabilities
from stim_aod.heartbeat import doing
from stim_aod.poisson import loss_probability

# Roles. In a two-qubit gate, an atom's role is the set of its flips that reach its partner, as a
# number from 0 to 3.
_ONE_QUBIT_GATE = 4
_READOUT = 5
_FEEDBACK = 6  # It never counts as a change of role.
_REPLACED = 7


class Envelope(NamedTuple):
    """The flips that losses cause, as faults for a decoder.

    Attributes:
        flips: One for each symptom that a loss can scramble, with its probability if nothing is
            known of the shot.
        unheralded: The same faults, with the probabilities that come from lives without a herald.
        herald_weights: Their probabilities when a herald has fired.
    """

    flips: ErrorModel
    unheralded: ErrorModel
    herald_weights: HeraldWeights


@doing("weighing its losses")
def envelope_of(program: Program, sensitivities: Sensitivities) -> Envelope:
    """The envelopes of all the program's losses, averaged over the time of each loss."""
    lives = _Lives(program, sensitivities)
    exposures = lives.exposures(program.loss_means)
    is_possible = exposures.probabilities > 0
    life_of = exposures.life_of[is_possible]
    symptom_of = exposures.symptom_of[is_possible]
    flip_probabilities = exposures.probabilities[is_possible] / 2
    count = exposures.symptoms.shape[0]

    def flips_by(chosen: Mask | slice) -> ErrorModel:
        probabilities = odd_probabilities(symptom_of[chosen], flip_probabilities[chosen], count)
        return ErrorModel.of_whole(program.detectors, probabilities, exposures.symptoms)

    heralds = lives.heralds[life_of]
    is_heralded = heralds >= 0
    given_loss = flip_probabilities / exposures.loss_probabilities[life_of]
    places = (heralds[is_heralded], symptom_of[is_heralded])
    weights = scipy.sparse.csr_matrix((given_loss[is_heralded], places), (program.detectors, count))
    return Envelope(
        flips=flips_by(slice(None)),
        unheralded=flips_by(~is_heralded),
        herald_weights=HeraldWeights(exposures.symptoms, weights),
    )


class _Exposures(NamedTuple):
    """A loss in the life `life_of[i]` scrambles `symptom_of[i]` with `probabilities[i]`.

    `loss_probabilities` has the probability of any loss in each life.
    """

    life_of: Ints
    symptom_of: Ints
    probabilities: Floats
    symptoms: Rows
    loss_probabilities: Floats


class _Lives:
    """The lives of a program's atoms.

    Attributes:
        heralds: The detector that tells of a loss in each life, or −1.
    """

    def __init__(self, program: Program, sensitivities: Sensitivities) -> None:
        roles = np.zeros(program.locations, dtype=np.int8)
        for layer in program.layers:
            roles[layer.locations] = _roles(layer.kind, layer.name)
        is_start = np.zeros(program.locations + 1, dtype=bool)
        is_start[1:] = roles == _REPLACED
        is_start[program.location_starts] = True
        self._starts = np.flatnonzero(is_start)
        self.heralds = _heralds(program)[self._starts[1:] - 1]
        self._sensitivities = sensitivities

        # A life's first role is a change too.
        counted = np.flatnonzero(roles != _FEEDBACK)
        self._changes_role = roles == _ONE_QUBIT_GATE
        self._changes_role[counted] |= bits.begins_run(roles[counted])
        self._changes_role[counted] |= bits.begins_run(bits.owners(self._starts)[counted])

    def exposures(self, means: Floats) -> _Exposures:
        """What the losses of each life scramble, given their mean count before each location.

        A symptom is scrambled by any loss up to the last change of role at which a flip has that
        symptom, and by a later loss only if it strikes where a flip has it. These events exclude
        each other, as only the first loss counts. So their probabilities add.
        """
        life_of = bits.owners(self._starts)
        running = np.append(0, np.cumsum(means))
        earlier_means = running[:-1] - running[self._starts[life_of]]
        lost_before = loss_probability(earlier_means)
        lost_here = (1 - lost_before) * loss_probability(means)

        # A *sighting* is a location, with the symptom of one of the two flips there.
        all_symptoms = self._sensitivities.symptoms
        sighted = self._sensitivities.of_locations
        counts = (sighted != NO_SYMPTOM) & (lost_before + lost_here > 0)[:, None]
        counts[:, Z_FLIP] &= sighted[:, Z_FLIP] != sighted[:, X_FLIP]
        locations = np.flatnonzero(counts) // 2
        sighted = sighted[counts]
        firsts, pair_of = bits.distinct(life_of[locations] * all_symptoms.shape[0] + sighted)

        is_change = self._changes_role[locations]
        last_change = np.full(len(firsts), -1)
        np.maximum.at(last_change, pair_of[is_change], locations[is_change])
        is_since = locations >= last_change[pair_of]
        probabilities = np.where(last_change >= 0, lost_before[last_change], 0)
        probabilities += bits.sums_at(pair_of, lost_here[locations] * is_since, len(firsts))

        new_symptoms, symptom_of = bits.distinct(sighted[firsts])
        return _Exposures(
            life_of=life_of[locations[firsts]],
            symptom_of=symptom_of,
            probabilities=probabilities,
            symptoms=all_symptoms[sighted[firsts[new_symptoms]]],
            loss_probabilities=loss_probability(bits.sums_at(life_of, means, len(self.heralds))),
        )


def _heralds(program: Program) -> Ints:
    """For each location, the detector that is the result of its refill and no other, or −1."""
    parities = program.parities[: program.detectors]
    lone_detectors = np.flatnonzero(bits.sizes(parities) == 1)
    detector_of_record = np.full(program.records, -1)
    detector_of_record[parities.indices[parities.indptr[lone_detectors]]] = lone_detectors
    heralds = np.full(program.locations, -1)
    for layer in program.layers:
        if layer.kind == "refill":
            heralds[layer.locations[:, 0]] = detector_of_record[layer.records]
    return heralds


@cache
def _roles(kind: Kind, name: str) -> int | tuple[int, int]:
    """The role of an operation's atoms, or of each of them if it is a two-qubit gate."""
    if kind in ("reset", "refill"):
        return _REPLACED
    if kind in ("measure", "observe"):
        return _READOUT
    if kind == "feedback":
        return _FEEDBACK
    if not stim.gate_data(name).is_two_qubit_gate:
        return _ONE_QUBIT_GATE
    reaching_partner = [0, 0]
    for changed, sources in changes_of(name):
        for source in sources:
            atom, flip = divmod(source, 2)
            if atom != changed // 2:
                reaching_partner[atom] |= 1 << flip
    return reaching_partner[0], reaching_partner[1]
