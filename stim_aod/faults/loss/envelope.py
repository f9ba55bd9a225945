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
from stim_aod.faults.loss.sensitivity import NO_SYMPTOM, sensitivities_of, symptoms_of
from stim_aod.faults.model import ErrorModel, odd_probabilities
from stim_aod.heartbeat import doing
from stim_aod.poisson import loss_probability

# Roles. In a two-qubit gate, an atom's role is the set of its flips that reach its partner, as a
# number from 0 to 3.
_ONE_QUBIT_GATE = 4
_READOUT = 5
_FEEDBACK = 6  # It never counts as a change of role.
_REPLACED = 7

_MOST_GROUPS = 6  # In one life.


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
def envelope_of(program: Program) -> Envelope:
    """The envelopes of all the program's losses, averaged over the time of each loss."""
    lives = _Lives(program)
    begins = lives.starts[:-1]
    ends = lives.starts[1:]
    exposures = lives.exposures(program.loss_means, begins, ends, ends)
    is_possible = exposures.probabilities > 0
    life_of = exposures.stretch_of[is_possible]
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


class LossGroups(NamedTuple):
    """Losses of one atom at about one time, which have one herald and scramble much the same.

    Attributes:
        members: A row for each group, with the Poisson mean of each fault that is in it.
        heralds: Each group's herald, or −1.
        symptoms: The distinct symptoms that losses scramble.
        exposures: A row for each group, with the share of its losses that scramble each symptom.
    """

    members: Rows
    heralds: Ints
    symptoms: Rows
    exposures: Rows


def effects_of(program: Program, faults: Rows, means: Floats) -> tuple[Rows, LossGroups]:
    """What faults on a program's columns do, if each is the only one of its shot.

    Returns:
        Each fault's symptom, which is empty for a loss; and the losses, in groups. A loss of
        several atoms is filed under the first of them.
    """
    lives = _Lives(program)
    striking = np.flatnonzero(bits.sizes(faults))
    first_columns = faults.indices[faults.indptr[striking]]
    is_loss = program.is_loss(first_columns)
    losses = striking[is_loss]
    loss_locations = first_columns[is_loss] // 3
    location_means = bits.sums_at(loss_locations, means[losses], program.locations)

    begins, life_of = lives.groups_at_risk(location_means)
    ends = lives.starts[life_of + 1]
    next_begins = np.minimum(np.append(begins[1:], program.locations), ends)
    exposures = lives.exposures(location_means, begins, next_begins, ends)
    shares = exposures.probabilities / exposures.loss_probabilities[exposures.stretch_of]
    group_of_loss = np.maximum(np.searchsorted(begins, loss_locations, side="right") - 1, 0)
    groups = LossGroups(
        members=scipy.sparse.csr_matrix(
            (means[losses], (group_of_loss, losses)), (len(begins), len(means))
        ),
        heralds=lives.heralds[life_of],
        symptoms=exposures.symptoms,
        exposures=scipy.sparse.csr_matrix(
            (shares, (exposures.stretch_of, exposures.symptom_of)),
            (len(begins), exposures.symptoms.shape[0]),
        ),
    )

    return symptoms_of(program, faults, lives.sensitivities), groups


class _Exposures(NamedTuple):
    """A loss in the stretch `stretch_of[i]` scrambles `symptom_of[i]` with `probabilities[i]`.

    `loss_probabilities` has the probability of any loss in each stretch.
    """

    stretch_of: Ints
    symptom_of: Ints
    probabilities: Floats
    symptoms: Rows
    loss_probabilities: Floats


class _Lives:
    """The lives of a program's atoms.

    Attributes:
        starts: Where each life's locations start.
        heralds: The detector that tells of a loss in each life, or −1.
        sensitivities: What a flip at each location does.
    """

    def __init__(self, program: Program) -> None:
        roles = np.zeros(program.locations, dtype=np.int8)
        for layer in program.layers:
            roles[layer.locations] = _roles(layer.kind, layer.name)
        is_start = np.zeros(program.locations + 1, dtype=bool)
        is_start[1:] = roles == _REPLACED
        is_start[program.location_starts] = True
        self.starts = np.flatnonzero(is_start)
        self.heralds = _heralds(program)[self.starts[1:] - 1]
        self.sensitivities = sensitivities_of(program)

        # At a life's first location this looks back to another life, where no earlier loss counts.
        counted = np.flatnonzero(roles != _FEEDBACK)
        self._changes_role = roles == _ONE_QUBIT_GATE
        self._changes_role[counted] |= bits.begins_run(roles[counted])
        self._changes_role[counted] |= bits.begins_run(bits.owners(self.starts)[counted])

    def groups_at_risk(self, means: Floats) -> tuple[Ints, Ints]:
        """Cuts the locations at which each life's atom may be lost into a few equal runs.

        Returns:
            The first location of each run, and its life.
        """
        at_risk = np.flatnonzero(means)
        life_of = bits.owners(self.starts)[at_risk]
        risk_starts = np.searchsorted(at_risk, self.starts)
        run_lengths = (np.diff(risk_starts) + _MOST_GROUPS - 1) // _MOST_GROUPS
        rank_in_life = np.arange(len(at_risk)) - risk_starts[life_of]
        begins_run = rank_in_life % run_lengths[life_of] == 0
        return at_risk[begins_run], life_of[begins_run]

    def exposures(self, means: Floats, begins: Ints, untils: Ints, ends: Ints) -> _Exposures:
        """What losses scramble, in stretches that each run to the end of a life.

        A symptom is scrambled by any loss up to the last change of role at which a flip has that
        symptom, and by a later loss only if it strikes where a flip has it. These events exclude
        each other, as only the first loss counts. So their probabilities add.

        Args:
            means: The mean count of losses just before each location.
            begins: Each stretch's first location.
            untils: The location from which its atom is no longer at risk.
            ends: The end of its life.
        """
        stretch_of, locations = bits.ranges(begins, ends)
        means = np.where(locations < untils[stretch_of], means[locations], 0)
        running = np.append(0, np.cumsum(means))
        first_places = bits.starts_of(ends - begins)[:-1]
        earlier_means = running[:-1] - running[first_places][stretch_of]
        lost_before = loss_probability(earlier_means)
        lost_here = (1 - lost_before) * loss_probability(means)

        # A *sighting* is a place in a stretch, with the symptom of one of the two flips there.
        all_symptoms = self.sensitivities.symptoms
        sighted = self.sensitivities.of_locations[locations]
        counts = (sighted != NO_SYMPTOM) & (lost_before + lost_here > 0)[:, None]
        counts[:, Z_FLIP] &= sighted[:, Z_FLIP] != sighted[:, X_FLIP]
        places = np.flatnonzero(counts) // 2
        sighted = sighted[counts]
        firsts, pair_of = bits.distinct(stretch_of[places] * all_symptoms.shape[0] + sighted)

        is_change = self._changes_role[locations][places]
        last_change = np.full(len(firsts), -1)
        np.maximum.at(last_change, pair_of[is_change], places[is_change])
        is_since = places >= last_change[pair_of]
        probabilities = np.where(last_change >= 0, lost_before[last_change], 0)
        probabilities += bits.sums_at(pair_of, lost_here[places] * is_since, len(firsts))

        new_symptoms, symptom_of = bits.distinct(sighted[firsts])
        return _Exposures(
            stretch_of=stretch_of[places[firsts]],
            symptom_of=symptom_of,
            probabilities=probabilities,
            symptoms=all_symptoms[sighted[firsts[new_symptoms]]],
            loss_probabilities=loss_probability(bits.sums_at(stretch_of, means, len(begins))),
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
