"""A circuit's operations on atoms: their locations, their records, and the layers they run in."""

from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Ints, Mask
from stim_aod.circuit import operations as ops
from stim_aod.errors import InputError
from stim_aod.faults import bits
from stim_aod.faults.loss.listing import PADDING, QUBIT, RESULT, SWEEP_BIT, Form, Listing
from stim_aod.faults.loss.program import Kind, Layer

# The quick sampler is exact for H and Pauli gates, so these gates are written with them.
AS_H_AND_PAULI = {"SQRT_Y": ["H", "X"], "SQRT_Y_DAG": ["H", "Z"], "H_NXZ": ["H", "Y"]}

_Step = tuple[Kind, str]  # An operation's kind and name, as a layer has them.


class Records:
    """Numbers a circuit's records in the order in which they are written.

    Attributes:
        count: The number of records.
        is_writer: Whether each use writes one.
        of_use: The record that each use writes or looks back to, or −1.
    """

    def __init__(self, listing: Listing) -> None:
        forms = listing.forms
        gives_result = np.array([_gives_result(form) for form in forms], bool)[listing.form_of]
        observes = np.array([_observes(form) for form in forms], bool)[listing.form_of]
        self.is_writer: Mask = gives_result | observes
        self.count = int(self.is_writer.sum())
        self.of_use = np.full(len(listing.form_of), -1)
        self.of_use[self.is_writer] = np.arange(self.count)

        result_uses = np.flatnonzero(gives_result)
        lookbacks = np.flatnonzero(listing.has_letter(RESULT))
        readers = listing.use_of[lookbacks]
        results = np.searchsorted(result_uses, readers) - listing.values[lookbacks]
        if (results < 0).any():
            too_far = listing.values[lookbacks[results.argmin()]]
            raise InputError(f"the circuit looks back to rec[-{too_far}], before its first result")
        self.of_use[readers] = self.of_use[result_uses[results]]


class Locations:
    """Numbers the atoms by their qubits, and the locations by atom and then in time.

    A *location* is one atom's part in one operation. A *use* is one application of an instruction,
    as to one pair of a `CX`, and its *form* says which operations that takes.

    Attributes:
        is_atom: Whether each target is an atom on which something acts, if only noise.
        atom_of: The atom of each such target.
        starts: Where each atom's locations start.
        following: For each such target, its atom's first location after that use. It equals the
            start of the next atom's locations if this atom has no more.
    """

    def __init__(self, listing: Listing) -> None:
        form_of_target = listing.form_of[listing.use_of]
        has_effect = np.array([form.has_effect for form in listing.forms], dtype=bool)
        self.is_atom: Mask = listing.has_letter(f"{QUBIT}XYZ") & has_effect[form_of_target]

        # The qubits that are in use become the atoms 0, 1, 2 and so on.
        targets = np.flatnonzero(self.is_atom)
        qubits = listing.values[targets]
        targets_on_qubit = np.bincount(qubits)
        is_in_use = targets_on_qubit > 0
        atom_of_qubit = np.cumsum(is_in_use) - 1
        atoms = atom_of_qubit[qubits]
        self.atom_of = np.zeros(len(listing.values), dtype=np.int64)
        self.atom_of[targets] = atoms

        # NumPy's stable sort takes linear time on keys of up to 16 bits.
        short_keys = atoms.astype(np.min_scalar_type(len(targets_on_qubit)))
        by_atom = targets[np.argsort(short_keys, kind="stable")]

        # In that order, each target takes as many locations as its form has steps.
        step_counts = np.array([len(_steps_of(form)) for form in listing.forms], dtype=np.int64)
        locations_before = bits.starts_of(step_counts[form_of_target[by_atom]])
        first_target_of_atom = bits.starts_of(targets_on_qubit[is_in_use])
        self.starts = locations_before[first_target_of_atom]
        self.following = np.zeros(len(listing.values), dtype=np.int64)
        self.following[by_atom] = locations_before[1:]

    @property
    def count(self) -> int:
        return int(self.starts[-1])


class _Operations(NamedTuple):
    """The circuit's operations, in the order of its text.

    Operation i is `steps[step_of[i]]`, and has the record `records[i]` or −1. Its atoms and
    locations are those from `starts[i]` up to `starts[i + 1]`.
    """

    steps: list[_Step]
    step_of: Ints
    records: Ints
    starts: Ints
    atoms: Ints
    locations: Ints


def layers_of(listing: Listing, locations: Locations, records: Records) -> list[Layer]:
    """The operations in layers, by level, kind and name. Within one, they go by first atom."""
    operations = _operations(listing, locations, records)
    layer_keys = _levels(operations, locations, records) * len(operations.steps)
    layer_keys += operations.step_of
    first_atoms = operations.atoms[operations.starts[:-1]]
    order = np.argsort(layer_keys * len(locations.starts) + first_atoms)
    _, members = bits.spans(operations.starts, order)
    atoms = operations.atoms[members]
    their_locations = operations.locations[members]
    their_records = operations.records[order]

    begins = np.flatnonzero(bits.begins_run(layer_keys[order]))
    cuts = np.append(begins, len(order)).tolist()
    member_cuts = bits.starts_of(np.diff(operations.starts)[order])[cuts].tolist()
    layers = []
    for index, step in enumerate(operations.step_of[order[begins]].tolist()):
        kind, name = operations.steps[step]
        layer_records = their_records[cuts[index] : cuts[index + 1]]
        span = slice(member_cuts[index], member_cuts[index + 1])
        shape = (len(layer_records), -1)
        layer_atoms = atoms[span].reshape(shape)
        layer_locations = their_locations[span].reshape(shape)
        layers.append(Layer(kind, name, layer_atoms, layer_locations, layer_records))
    return layers


def _operations(listing: Listing, locations: Locations, records: Records) -> _Operations:
    """Expands each use into the steps of its form."""
    recipes = [_steps_of(form) for form in listing.forms]
    all_steps = [step for recipe in recipes for step in recipe]
    steps = sorted(set(all_steps))
    number_of = {step: number for number, step in enumerate(steps)}
    recipe_starts = bits.starts_of([len(recipe) for recipe in recipes])
    uses, entries = bits.spans(recipe_starts, listing.form_of)
    step_of = np.array([number_of[step] for step in all_steps], dtype=np.int64)[entries]
    steps_left = recipe_starts[listing.form_of[uses] + 1] - entries  # In its use, with itself.

    has_record = np.array([kind not in ("gate", "reset") for kind, _ in steps], dtype=bool)
    owners, targets = bits.spans(listing.use_starts, uses)
    is_atom = locations.is_atom[targets]  # The control of a feedback is none.
    owners = owners[is_atom]
    targets = targets[is_atom]
    return _Operations(
        steps=steps,
        step_of=step_of,
        records=np.where(has_record[step_of], records.of_use[uses], -1),
        starts=bits.starts_of(np.bincount(owners, minlength=len(uses))),
        atoms=locations.atom_of[targets],
        locations=locations.following[targets] - steps_left[owners],
    )


def _levels(operations: _Operations, locations: Locations, records: Records) -> Ints:
    """For each operation, the length of the longest chain of operations that must precede it.

    An operation waits for the last one on each of its atoms, and a feedback for its record too.
    """
    owners = bits.owners(operations.starts)
    operation_at = np.empty(locations.count, dtype=np.int64)
    operation_at[operations.locations] = owners
    has_previous = operations.locations > locations.starts[operations.atoms]
    waiting = owners[has_previous]
    awaited = operation_at[operations.locations[has_previous] - 1]

    is_feedback = np.array([kind == "feedback" for kind, _ in operations.steps], dtype=bool)
    feedbacks = np.flatnonzero(is_feedback[operations.step_of])
    writers = np.flatnonzero((operations.records >= 0) & ~is_feedback[operations.step_of])
    writer_of = np.full(records.count, -1)  # No operation writes the record of an MPAD.
    writer_of[operations.records[writers]] = writers
    their_writers = writer_of[operations.records[feedbacks]]
    feedbacks = feedbacks[their_writers >= 0]
    places = np.searchsorted(waiting, feedbacks)
    waiting = np.insert(waiting, places, feedbacks)
    awaited = np.insert(awaited, places, their_writers[their_writers >= 0])

    # The waiting operations are in order, so each level is final before anything reads it.
    levels = [0] * len(operations.step_of)
    for later, earlier in zip(waiting.tolist(), awaited.tolist()):
        if levels[later] <= levels[earlier]:
            levels[later] = levels[earlier] + 1
    return np.array(levels, dtype=np.int64)


def _gives_result(form: Form) -> bool:
    return bool(form.operation.gate.produces_measurements)


def _observes(form: Form) -> bool:
    """Whether it puts a Pauli into an observable. That gets a record, which no `rec` can name."""
    return form.operation.name == "OBSERVABLE_INCLUDE" and form.letters != RESULT


def _steps_of(form: Form) -> list[_Step]:
    """The operations that one use makes on its atoms, in order. Noise makes none."""
    operation = form.operation
    name = operation.name
    if not form.has_effect or form.letters == PADDING:
        return []
    if _observes(form):
        return [("observe", form.letters)]
    if name.startswith("HERALDED"):
        return [("refill", "")] if operation.is_refill else []
    if name in ("SPP", "SPP_DAG"):
        raise InputError(f"{name} cannot be sampled with loss; write it with two-qubit gates")
    if operation.gate.is_unitary:
        return _steps_of_gate(name, form.letters)
    basis = name[-1] if name[-1] in "XY" else "Z"
    paulis = form.letters if name == "MPP" else basis * len(form.letters)
    steps: list[_Step] = []
    if operation.gate.produces_measurements:
        steps.append(("measure", paulis))
    if operation.gate.is_reset:
        steps.append(("reset", paulis))
    return steps


def _steps_of_gate(name: str, letters: str) -> list[_Step]:
    if SWEEP_BIT in letters or QUBIT not in letters:
        return []  # Every sweep bit is 0.
    if RESULT in letters:
        axes = ops.axes_of(name)
        assert axes is not None  # Stim lets a result control only such gates.
        return [("feedback", axes[letters.index(QUBIT)])]
    return [("gate", part) for part in AS_H_AND_PAULI.get(name, [name])]
