"""What an X or a Z at each location of a program flips, if no atom is lost."""

from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stim_aod.arrays import Ints
from stim_aod.circuit.conjugation import changes_of
from stim_aod.faults import bits
from stim_aod.faults.bits import Rows
from stim_aod.faults.loss.program import X_FLIP, Z_FLIP, Layer, Program, flips_in
from stim_aod.gf2 import Vector

NO_SYMPTOM = 0  # The number of the empty symptom.

_Vectors = NDArray[np.object_]  # Each entry is a `Vector`, so `^` adds them entry by entry.
_EMPTY: Vector = frozenset()


class Sensitivities(NamedTuple):
    """A flip just before a location has the symptom `symptoms[at[location, flip]]`.

    The symptoms are distinct, and have a column for each detector and then for each observable.
    """

    symptoms: Rows
    at: Ints


def sensitivities_of(program: Program) -> Sensitivities:
    """Carries the detectors and observables back through the program, as Stim's analyser does."""
    of_record = _as_vectors(program.parities.T.tocsr())
    of_atom = np.full((program.atoms, 2), _EMPTY, dtype=object)
    of_location = np.empty((program.locations, 2), dtype=object)
    for layer in reversed(program.layers):
        _undo(layer, of_atom, of_record)
        of_location[layer.locations] = of_atom[layer.atoms]

    everything = of_location.ravel().tolist()
    distinct = list(dict.fromkeys(chain([_EMPTY], everything)))
    number_of = dict(zip(distinct, range(len(distinct))))
    numbers = np.fromiter(map(number_of.__getitem__, everything), np.int64, len(everything))
    symptoms = bits.rows_of(
        bits.starts_of(list(map(len, distinct))),
        np.fromiter(chain.from_iterable(distinct), dtype=np.int64),
        program.parities.shape[0],
    )
    return Sensitivities(symptoms, numbers.reshape(-1, 2))


def _undo(layer: Layer, of_atom: _Vectors, of_record: _Vectors) -> None:
    """Turns the symptoms of flips just after the layer into those of flips just before it."""
    atoms = layer.atoms.T
    if layer.kind == "gate":
        # A flip that the gate copies to another bit also has the symptom of that bit.
        changes = changes_of(layer.name)
        afterwards = [of_atom[atoms[bit // 2], bit % 2] for bit, _ in changes]
        for symptoms, (_, sources) in zip(afterwards, changes):
            for source in sources:
                of_atom[atoms[source // 2], source % 2] ^= symptoms
    elif layer.kind in ("measure", "observe"):
        for pauli, their_atoms in zip(layer.name, atoms):
            for flip in flips_in(pauli):
                anticommuting = Z_FLIP if flip == X_FLIP else X_FLIP
                of_atom[their_atoms, anticommuting] ^= of_record[layer.records]
    elif layer.kind == "feedback":
        for flip in flips_in(layer.name):
            # One record may control several atoms of the layer.
            np.bitwise_xor.at(of_record, layer.records, of_atom[atoms[0], flip])
    elif layer.kind == "reset":
        of_atom[atoms[0]] = _EMPTY


def _as_vectors(rows: Rows) -> _Vectors:
    columns = rows.indices.tolist()
    starts = rows.indptr.tolist()
    vectors = (frozenset(columns[start:end]) for start, end in zip(starts, starts[1:]))
    return np.fromiter(vectors, dtype=object, count=rows.shape[0])
