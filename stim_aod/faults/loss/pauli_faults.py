"""The error model of a program's Pauli noise, which is what Stim finds for its circuit.

A circuit with loss has its program and sensitivities anyway. From those, the model takes a fifth of
the time that Stim's analysis and its text do.
"""

from functools import reduce
from operator import xor

import numpy as np
import scipy.sparse

from stim_aod.arrays import Floats, Ints
from stim_aod.faults import bits
from stim_aod.faults.bits import Rows
from stim_aod.faults.loss.program import Z_FLIP, Program, flips_in
from stim_aod.faults.loss.sensitivity import Sensitivities
from stim_aod.faults.model import ErrorModel, odd_probabilities


def pauli_faults(program: Program, sensitivities: Sensitivities) -> ErrorModel:
    """One fault for each symptom, on the detectors and observables, if no atom is lost.

    As in Stim, the outcomes of an exclusive channel are taken for independent faults, once those
    with one symptom have been added up. Stim does that with every `PAULI_CHANNEL_2`, and we only
    with those that have no exact independent form. The program must be `is_deterministic`.
    """
    faults = program.faults.symptoms
    probabilities = program.faults.probabilities
    if program.exclusives:
        outcomes, their_probabilities = _distinct_outcomes(program, sensitivities)
        faults = scipy.sparse.vstack([faults, outcomes], format="csr")
        probabilities = np.append(probabilities, their_probabilities)
    keys = sensitivities.keys_of(faults)
    matter = np.flatnonzero((keys != 0) & (probabilities > 0))
    firsts, groups = bits.distinct(keys[matter])
    merged = odd_probabilities(groups, probabilities[matter], len(firsts))
    symptoms = sensitivities.symptoms_of(faults[matter[firsts]])
    return ErrorModel.of_whole(program.detectors, merged, symptoms)


def _distinct_outcomes(program: Program, sensitivities: Sensitivities) -> tuple[Rows, Floats]:
    """For each use of an exclusive channel, one outcome of each symptom, with their total."""
    channels = program.exclusives
    outcome_counts = [len(channel.probabilities) for channel in channels]
    use_of = bits.owners(
        bits.starts_of(np.repeat(outcome_counts, [channel.uses for channel in channels]))
    )
    rows = program.exclusive_faults[np.concatenate([channel.rows for channel in channels])]
    probabilities = np.concatenate([channel.row_probabilities for channel in channels])
    examples, symptom_of = bits.distinct(sensitivities.keys_of(rows))
    firsts, groups = bits.distinct(use_of * len(examples) + symptom_of)
    return rows[firsts], bits.sums_at(groups, probabilities)


def is_deterministic(program: Program, sensitivities: Sensitivities) -> bool:
    """Whether every detector and observable has a fixed value without noise.

    It has if no stabilizer flips it: neither that which a reset or a measurement leaves behind,
    nor the Z of an atom at the start.
    """
    keys = bits.hashes(sensitivities.symptoms)[sensitivities.of_locations]
    starts = program.location_starts
    first_locations = starts[:-1][np.diff(starts) > 0]
    if keys[first_locations, Z_FLIP].any():
        return False

    def keys_after(pauli: str, atoms: Ints, locations: Ints) -> Ints:
        """The hashes of what this Pauli flips just after these locations."""
        has_next = locations + 1 < starts[atoms + 1]
        following = locations + has_next
        flipped: Ints = reduce(xor, (keys[following, flip] for flip in flips_in(pauli)))
        return flipped * has_next

    for layer in program.layers:
        if layer.kind in ("reset", "measure"):
            of_factors = map(keys_after, layer.name, layer.atoms.T, layer.locations.T)
            if reduce(xor, of_factors).any():
                return False
    return True
