"""From a Stim circuit to a program."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import scipy.sparse
import stim

from stim_aod.arrays import Floats, Ints
from stim_aod.circuit import operations as ops
from stim_aod.circuit.dialects import require_small_for_loss
from stim_aod.circuit.operations import JOINT_LOSS, Operation
from stim_aod.errors import InputError, warn
from stim_aod.faults.bits import Rows, rows_at, rows_of
from stim_aod.faults.loss.noise import PAULI_BITS, channel_of
from stim_aod.faults.loss.program import LOSS, Exclusive, Kind, Layer, Program
from stim_aod.faults.model import ErrorModel
from stim_aod.heartbeat import doing
from stim_aod.poisson import flip_mean, flip_probability, loss_mean

_FACTOR = re.compile(r"([XYZ])(\d+)")

_IGNORED = ("TICK", "QUBIT_COORDS", "SHIFT_COORDS", "I", "II", "I_ERROR", "II_ERROR")
_CHANNELS = ("X_ERROR", "Y_ERROR", "Z_ERROR", "DEPOLARIZE1", "DEPOLARIZE2")
# The quick sampler takes H and Pauli gates, and so these too.
_AS_H_AND_PAULI = {"SQRT_Y": ["H", "X"], "SQRT_Y_DAG": ["H", "Z"], "H_NXZ": ["H", "Y"]}
_ATOM = 2**32  # Until the locations are counted, a column is atom × this + 3 × its turn + kind.


@doing("following its atoms")
def program_of(circuit: stim.Circuit) -> Program:
    items = ops.operations(circuit)
    require_small_for_loss(items)
    parser = _Parser(circuit)
    for operation in ops.unrolled(items):
        parser.take(operation)
    return parser.program()


class _Parser:
    def __init__(self, circuit: stim.Circuit) -> None:
        self._atom_of: dict[int, int] = defaultdict(lambda: len(self._atom_of))
        self._turns: dict[int, int] = defaultdict(int)
        self._levels: dict[int, int] = defaultdict(int)
        self._layers: dict[tuple[int, Kind, str], list[list[int]]] = defaultdict(list)
        self._record_levels: list[int] = []
        self._results: list[int] = []  # The records that the circuit itself can look back to.
        self._inverted: list[int] = []
        self._detectors: list[list[int]] = []
        self._observables: list[list[int]] = [[] for _ in range(circuit.num_observables)]
        self._faults: list[tuple[str, Floats, Ints]] = []  # Tag, means, and rows padded with −1.
        self._exclusives: list[tuple[Floats, Ints]] = []
        self._mild_tags: dict[int, str] = {}  # Of those that are nearly independent.
        self._chain: list[tuple[float, list[int]]] = []  # An E, and its ELSEs so far.

    def take(self, operation: Operation) -> None:
        name, gate = operation.name, operation.gate
        if name == "E":
            self._end_chain()
        if operation.is_loss:
            self._loss(operation)
        elif name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            self._parity(operation)
        elif name in _CHANNELS or name.startswith("PAULI_CHANNEL"):
            self._channel(operation)
        elif name in ("E", "ELSE_CORRELATED_ERROR"):
            factors = [
                (PAULI_BITS[p], int(q)) for p, q in _FACTOR.findall(" ".join(operation.targets))
            ]
            self._chain.append((operation.arguments[0], self._columns(factors)))
        elif name.startswith("HERALDED"):
            self._heralded(operation)
        elif gate.produces_measurements or gate.is_reset:
            self._collapse(operation)
        elif name in ("SPP", "SPP_DAG"):
            raise InputError(f"{name} cannot be sampled with loss; write it with two-qubit gates")
        elif name not in _IGNORED:
            for text, qubits in operation.groups:
                if "rec" in text and qubits:
                    pauli, result = ops.feedback_of(name, text, len(self._results))
                    record = self._results[result]
                    self._schedule("feedback", pauli, qubits, record, self._record_levels[record])
                elif "[" not in text:  # A sweep bit is 0.
                    for part in _AS_H_AND_PAULI.get(name, [name]):
                        self._schedule("gate", part, qubits)

    def program(self) -> Program:
        self._end_chain()
        order = np.argsort(np.array(list(self._atom_of), dtype=np.int64))  # Atoms go by qubit.
        number = np.argsort(order)
        turn_counts = [self._turns[atom] for atom in order.tolist()]
        starts = np.append(0, np.cumsum(turn_counts, dtype=np.int64))
        records, locations = len(self._record_levels), int(starts[-1])
        layers = []
        for (_, kind, name), members in sorted(self._layers.items()):
            table = np.array(members, dtype=np.int64)
            table = table[np.argsort(number[table[:, 1]])]
            atoms, turns = np.split(table[:, 1:], 2, axis=1)
            layers.append(
                Layer(kind, name, number[atoms], starts[number[atoms]] + turns, table[:, 0])
            )
        firsts = np.append(3 * starts[number], 3 * locations)
        ends = np.append(3 * starts[number + 1], 3 * locations + records)

        def rows(tables: Sequence[Ints]) -> Rows:
            """What befalls an atom after its last operation is dropped."""
            found = [rows_at(np.arange(0), np.arange(0), (0, 3 * locations + records))]
            for table in tables:
                row, place = np.nonzero(table >= 0)
                owner, offset = np.divmod(table[row, place], _ATOM)
                columns = firsts[owner - 1] + offset
                kept = columns < ends[owner - 1]
                shape = len(table), 3 * locations + records
                found.append(rows_at(row[kept], columns[kept], shape))
            return scipy.sparse.vstack(found, format="csr")

        means = np.concatenate([np.zeros(0), *(each for _, each, _ in self._faults)])
        symptoms = rows([table for *_, table in self._faults])
        faults = ErrorModel.of_whole(symptoms.shape[1], flip_probability(means), symptoms)
        tags, tag_of = np.unique([tag for tag, *_ in self._faults], return_inverse=True)
        tag_of = tag_of.repeat([len(each) for _, each, _ in self._faults])
        is_real = (np.diff(symptoms.indptr) > 0) & (means > 0)
        sizes = np.cumsum([0, *(len(table) for _, table in self._exclusives)]).tolist()
        parities = [*self._detectors, *self._observables]
        return Program(
            layers=layers,
            location_starts=starts,
            inverted=np.array(self._inverted, dtype=np.int64),
            parities=rows_of(
                np.cumsum([0, *map(len, parities)]),
                np.array([record for each in parities for record in each], dtype=np.int64),
                records,
            ),
            detectors=len(self._detectors),
            faults=faults.only(is_real),
            tags=tags.tolist(),
            tag_of=tag_of[is_real],
            exclusives=[
                Exclusive(first, len(table) // len(shares), shares, self._mild_tags.get(index))
                for index, (first, (shares, table)) in enumerate(zip(sizes, self._exclusives))
            ],
            exclusive_faults=rows([table for _, table in self._exclusives]),
        )

    def _schedule(
        self, kind: Kind, name: str, qubits: list[int], record: int = -1, after: int = 0
    ) -> int:
        atoms = [self._atom_of[qubit] for qubit in qubits]
        level = 1 + max(after, *(self._levels[atom] for atom in atoms))
        self._layers[level, kind, name].append([record, *atoms, *(self._turns[a] for a in atoms)])
        for atom in atoms:
            self._levels[atom] = level
            self._turns[atom] += 1
        return level

    def _new_result(self) -> int:
        self._results.append(len(self._record_levels))
        return self._results[-1]

    def _records_in(self, text: str) -> list[int]:
        return [self._results[index] for index in ops.records_in(text, len(self._results))]

    def _parity(self, operation: Operation) -> None:
        """A Pauli in an observable gets a record of its own, which reading does not disturb."""
        targets = " ".join(operation.targets)
        records = self._records_in(targets)
        for pauli, qubit in _FACTOR.findall(targets):
            records.append(len(self._record_levels))
            self._record_levels.append(self._schedule("observe", pauli, [int(qubit)], records[-1]))
        if operation.name == "DETECTOR":
            self._detectors.append(records)
        else:
            self._observables[int(operation.arguments[0])] += records

    def _collapse(self, operation: Operation) -> None:
        name, first = operation.name, len(self._record_levels)
        basis = name[-1] if name[-1] in "XY" else "Z"
        for text, qubits in operation.groups:
            paulis = basis * len(qubits)
            if name == "MPP":
                paulis = "".join(each for each in text if each in "XYZ")
            if len(paulis) != len(qubits):
                raise InputError(f"with loss, MPP {text[:60]} must name each atom once")
            if operation.gate.produces_measurements:
                record = self._new_result()
                if text.count("!") % 2 or (name, text) == ("MPAD", "1"):
                    self._inverted.append(record)
                its_level = self._schedule("measure", paulis, qubits, record) if qubits else 0
                self._record_levels.append(its_level)
            if operation.gate.is_reset:
                self._schedule("reset", paulis, qubits)
        if any(operation.arguments):
            flips: Ints = np.arange(first, len(self._record_levels)).reshape(-1, 1)
            of_result = np.where([True, False], flips, -1)
            self._outcomes(operation.tag, "X_ERROR", operation.arguments, of_result)

    def _heralded(self, operation: Operation) -> None:
        tables = []
        for qubit in operation.qubits:
            record = self._new_result()
            level = self._schedule("refill", "", [qubit], record) if operation.is_refill else 0
            self._record_levels.append(level)
            tables += [[record, *self._columns([(PAULI_BITS[p], qubit)])] for p in "IXYZ"]
        probabilities = np.array(operation.arguments) * np.ones(4) * len(operation.arguments) / 4
        if probabilities.any():
            self._exclusives.append((probabilities, np.array(tables)))

    def _places(self, qubits: Sequence[int]) -> Ints:
        atoms = [self._atom_of[qubit] for qubit in qubits]
        return np.array([(a + 1) * _ATOM + 3 * self._turns[a] for a in atoms], dtype=np.int64)

    def _columns(self, factors: list[tuple[int, int]]) -> list[int]:
        places = self._places([qubit for _, qubit in factors]).tolist()
        paulis = zip(places, (bits for bits, _ in factors))
        return [at + flip if bits >> flip & 1 else -1 for at, bits in paulis for flip in (0, 1)]

    def _channel(self, operation: Operation) -> None:
        columns = np.add.outer(self._places(operation.qubits), [0, 1])
        width = 4 if operation.gate.is_two_qubit_gate else 2
        self._outcomes(
            operation.tag, operation.name, operation.arguments, columns.reshape(-1, width)
        )

    def _outcomes(self, tag: str, name: str, arguments: list[float], columns: Ints) -> None:
        """`columns` has a row for each use of the channel, with the column of each Pauli bit."""
        paulis, probabilities, means, is_mild = channel_of(name, tuple(arguments))
        width = columns.shape[1]
        table = np.where(paulis[:, None] >> np.arange(width) & 1, columns[:, None], -1)
        if means is None:
            if is_mild:
                self._mild_tags[len(self._exclusives)] = tag
            self._exclusives.append((probabilities, table.reshape(-1, width)))
        else:
            self._faults.append((tag, np.tile(means, len(columns)), table.reshape(-1, width)))

    def _loss(self, operation: Operation) -> None:
        given, is_paired = operation.arguments, operation.label == JOINT_LOSS
        if len(given) != 1 and not (is_paired and len(given) == 3):
            count = "one probability or three" if is_paired else "one probability"
            raise InputError(
                f"I_ERROR{operation.brackets} takes {count}, as in I_ERROR[loss](0.01)"
            )
        if not operation.targets:
            return
        table = (self._places(operation.qubits) + LOSS).reshape(len(operation.groups), -1)
        both, single, alone = given if len(given) == 3 else (given[0], 0, given[0])
        if not math.isclose(alone, both + single):
            warn(
                f"I_ERROR{operation.brackets}: an atom whose partner is already lost goes with the "
                f"probability {both + single:g}, like any other, and not with {alone:g}"
            )
        if both + 2 * single > 1 + 1e-9:
            raise InputError(f"in I_ERROR{operation.brackets}, p0 + 2*p1 is over 1; lower them")
        if single:
            outcomes = np.where([[True, True], [True, False], [False, True]], table[:, None], -1)
            shares = np.array([both, single, single])
            self._exclusives.append((shares, outcomes.reshape(-1, 2)))
        else:
            self._faults.append((operation.tag, np.full(len(table), loss_mean(both)), table))

    def _end_chain(self) -> None:
        chain, self._chain = self._chain, []
        if any(probability for probability, _ in chain):
            table = np.full((len(chain), max(1, *(len(columns) for _, columns in chain))), -1)
            for row, (_, columns) in zip(table, chain):
                row[: len(columns)] = columns
            given = np.array([probability for probability, _ in chain])
            if len(chain) == 1 and given[0] < 0.5:
                self._faults.append(("", flip_mean(given), table))
            else:
                self._exclusives.append((given * np.cumprod(np.append(1, 1 - given[:-1])), table))
