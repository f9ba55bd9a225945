"""What an X or a Z at each location of a program flips, if no atom is lost."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse

from stim_aod.arrays import Ints
from stim_aod.circuit.conjugation import changes_of
from stim_aod.faults import bits
from stim_aod.faults.bits import Index, Rows
from stim_aod.faults.loss.program import X_FLIP, Z_FLIP, Layer, Program, flips_in

NO_SYMPTOM = 0  # The number of the empty symptom.


class Sensitivities(NamedTuple):
    """What single flips do, if no atom is lost.

    Attributes:
        symptoms: The distinct symptoms, with a column for each detector and then each observable.
        of_locations: For each location, the symptom of an X and of a Z just before it.
        of_records: The symptom of a flip of each record, with all the feedback that it controls.
    """

    symptoms: Rows
    of_locations: Ints
    of_records: Ints

    def symptoms_of(self, faults: Rows) -> Rows:
        """What each fault on the program's columns flips. A loss flips nothing."""
        entries = faults.data, self._of_columns()[faults.indices], faults.indptr
        terms = scipy.sparse.csr_matrix(entries, (faults.shape[0], self.symptoms.shape[0]))
        return bits.odd(terms @ self.symptoms)

    def keys_of(self, faults: Rows) -> Ints:
        """The hashes of those symptoms, which are far quicker to find."""
        of_columns = bits.hashes(self.symptoms)[self._of_columns()]
        return bits.xor_by_row(of_columns[faults.indices], faults.indptr)

    def _of_columns(self) -> Ints:
        of_losses = np.full(len(self.of_locations), NO_SYMPTOM)
        return np.append(np.column_stack([self.of_locations, of_losses]), self.of_records)


def sensitivities_of(program: Program) -> Sensitivities:
    """Carries the detectors and observables back through the program, as Stim's analyser does."""
    record_symptoms = program.parities.T.tocsr()
    sums = _HashedSums(record_symptoms)
    of_record = bits.hashes(record_symptoms)
    of_atom = np.zeros((program.atoms, 2), dtype=np.int64)
    of_location = np.empty((program.locations, 2), dtype=np.int64)
    for layer in reversed(program.layers):
        _undo(layer, of_atom, of_record, sums)
        of_location[layer.locations] = of_atom[layer.atoms]
    symptoms = sums.symptoms()
    number_of = Index(bits.hashes(symptoms))
    return Sensitivities(symptoms, number_of(of_location), number_of(of_record))


class _HashedSums:
    """Adds symptoms by their hashes, and remembers the terms.

    Hashes add for a whole layer at once, where sets would add one by one. Few of the sums are
    distinct, and only those are worked out in the end.
    """

    def __init__(self, given: Rows) -> None:
        self._given = given
        self._lefts = [np.zeros(0, dtype=np.int64)]
        self._rights = [np.zeros(0, dtype=np.int64)]

    def add(self, left: Ints, right: Ints) -> Ints:
        """Each term must be 0, or the hash of a given row or of an earlier sum."""
        self._lefts.append(left)
        self._rights.append(right)
        return left ^ right

    def symptoms(self) -> Rows:
        """The empty symptom, and then every other distinct one that was given or made."""
        given_keys = np.append(0, bits.hashes(self._given))
        lefts = np.concatenate(self._lefts)
        rights = np.concatenate(self._rights)
        keys = np.append(given_keys, lefts ^ rights)
        firsts, _ = bits.distinct(keys)
        number_of = Index(keys[firsts])
        given = firsts[firsts < len(given_keys)][1:] - 1
        sums = firsts[firsts >= len(given_keys)] - len(given_keys)
        empty = scipy.sparse.csr_matrix((1, self._given.shape[1]), dtype=np.uint8)
        known = scipy.sparse.vstack([empty, self._given[given]], "csr")
        return _with_sums(known, number_of(np.column_stack([lefts[sums], rights[sums]])))


def _with_sums(known: Rows, terms: Ints) -> Rows:
    """The known rows, and then in any order the sum of each pair of `terms`.

    A term numbers a known row or, counting on from those, an earlier sum. A sum's *depth* is one
    more than its deeper term's, so all the sums of one depth can be worked out together.
    """
    count, width = known.shape
    depths = [0] * count
    for left, right in zip(*terms.T.tolist()):
        depths.append(1 + max(depths[left], depths[right]))
    depth_starts, by_depth = bits.by_group(np.array(depths), max(depths) + 1)
    place_of = np.empty_like(by_depth)
    place_of[by_depth] = np.arange(len(by_depth))
    terms = place_of[terms[by_depth[count:] - count]]

    starts = np.append(known.indptr, np.zeros(len(terms), dtype=np.int64))
    columns = known.indices.astype(np.int64)
    for first, end in pairwise(depth_starts[1:].tolist()):
        term_of, entries = bits.spans(starts, terms[first - count : end - count].ravel())
        cells, times = np.unique(term_of // 2 * width + columns[entries], return_counts=True)
        sum_of, new_columns = np.divmod(cells[times == 1], width)
        row_sizes = np.bincount(sum_of, minlength=end - first)
        starts[first + 1 : end + 1] = starts[first] + row_sizes.cumsum()
        if starts[end] > len(columns):
            columns = np.resize(columns, 2 * starts[end])
        columns[starts[first] : starts[end]] = new_columns
    return bits.rows_of(starts, columns[: starts[-1]], width)


def _undo(layer: Layer, of_atom: Ints, of_record: Ints, sums: _HashedSums) -> None:
    """Turns the symptoms' hashes for flips just after the layer into those for just before it."""
    atoms = layer.atoms.T
    if layer.kind == "gate":
        # A flip that the gate copies to another bit also has the symptom of that bit.
        changes = changes_of(layer.name)
        afterwards = [of_atom[atoms[bit // 2], bit % 2] for bit, _ in changes]
        for symptoms, (_, sources) in zip(afterwards, changes):
            for source in sources:
                flips = (atoms[source // 2], source % 2)
                of_atom[flips] = sums.add(of_atom[flips], symptoms)
    elif layer.kind in ("measure", "observe"):
        for pauli, their_atoms in zip(layer.name, atoms):
            for flip in flips_in(pauli):
                anticommuting = (their_atoms, Z_FLIP if flip == X_FLIP else X_FLIP)
                of_atom[anticommuting] = sums.add(of_atom[anticommuting], of_record[layer.records])
    elif layer.kind == "feedback":
        # One record may control several atoms of the layer, so they are taken in turn.
        for atom, record in zip(layer.atoms, layer.records[:, None]):
            for flip in flips_in(layer.name):
                of_record[record] = sums.add(of_record[record], of_atom[atom, flip])
    elif layer.kind == "reset":
        of_atom[atoms[0]] = 0
