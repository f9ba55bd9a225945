"""From a Stim circuit to a program."""

import numpy as np
import stim

from stim_aod.arrays import Ints
from stim_aod.errors import InputError
from stim_aod.faults import bits
from stim_aod.faults.bits import Rows
from stim_aod.faults.loss.layering import Locations, Records, layers_of
from stim_aod.faults.loss.listing import PADDING, Listing, listing_of
from stim_aod.faults.loss.noise import noise_of
from stim_aod.faults.loss.program import Program
from stim_aod.heartbeat import doing


@doing("following its atoms")
def program_of(circuit: stim.Circuit) -> Program:
    """The circuit as a program, in which `I_ERROR[loss]` and its relatives lose atoms.

    Raises:
        InputError: If the circuit is too large, or has an instruction that has no meaning once
            atoms are lost.
    """
    listing = listing_of(circuit)
    _require_distinct_atoms(listing)
    records = Records(listing)
    locations = Locations(listing)
    noise = noise_of(listing, locations, records)
    return Program(
        layers=layers_of(listing, locations, records),
        location_starts=locations.starts,
        inverted=_inverted_records(listing, records),
        parities=_parities(listing, records, circuit.num_observables),
        detectors=circuit.num_detectors,
        faults=noise.faults,
        tags=noise.tags,
        tag_of=noise.tag_of,
        exclusives=noise.exclusives,
        exclusive_faults=noise.exclusive_faults,
    )


def _require_distinct_atoms(listing: Listing) -> None:
    """Stim lets a product, or a group that is lost together, name a qubit twice."""
    may_repeat = [
        form.operation.name == "MPP" or form.operation.is_joint_loss for form in listing.forms
    ]
    uses = np.flatnonzero(np.array(may_repeat, dtype=bool)[listing.form_of])
    places, targets = bits.spans(listing.use_starts, uses)
    qubits = listing.values[targets]
    order = np.lexsort((qubits, places))
    repeats = order[~bits.begins_run(places[order]) & ~bits.begins_run(qubits[order])]
    if len(repeats):
        operation = listing.forms[listing.form_of[uses[places[repeats[0]]]]].operation
        raise InputError(
            f"with loss, {operation.name}{operation.brackets} must name each atom once, but it "
            f"has {qubits[repeats[0]]} twice in one group"
        )


def _inverted_records(listing: Listing, records: Records) -> Ints:
    """The results of `MPAD 1`, and of measurements with an odd number of `!`."""
    pads_one = listing.has_letter(PADDING) & (listing.values == 1)
    uses, counts = np.unique(listing.use_of[listing.is_inverted | pads_one], return_counts=True)
    inverted: Ints = records.of_use[uses[(counts % 2 == 1) & records.is_writer[uses]]]
    return inverted


def _parities(listing: Listing, records: Records, observables: int) -> Rows:
    """A row for each detector and then for each observable, with a one for each of its records."""
    detectors = listing.instructions_named("DETECTOR")
    inclusions = listing.instructions_named("OBSERVABLE_INCLUDE")
    included_in = [int(listing.heads[head].arguments[0]) for head in listing.head_of[inclusions]]
    row_of = np.append(np.arange(len(detectors)), len(detectors) + np.array(included_in, np.int64))
    places, targets = bits.spans(listing.target_starts, np.append(detectors, inclusions))
    shape = (len(detectors) + observables, records.count)
    return bits.rows_at(row_of[places], records.of_use[listing.use_of[targets]], shape)
