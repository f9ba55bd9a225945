"""Pauli frames for 64 shots to a word, in which a gate with a lost atom does nothing."""

from functools import cache

import numpy as np
import scipy.sparse
import stim
from numpy.typing import NDArray

from stim_aod.arrays import Ints
from stim_aod.faults.bits import Bits, Rows, packed, spans
from stim_aod.faults.loss.noise import PAULI_BITS
from stim_aod.faults.loss.program import LOSS, X_FLIP, Z_FLIP, Layer, Program
from stim_aod.faults.loss.references import References
from stim_aod.faults.sampling import Occurrences

Words = NDArray[np.uint64]


class Frames:
    """The effects of a program's faults, or of others on the same columns.

    Frames give the results up to a reference run. Unless the `signs_hold`, so that one reference
    serves whichever gates are left out, each pattern of loss gets its own, which is slow.
    """

    def __init__(self, program: Program, faults: Rows, *, signs_hold: bool) -> None:
        self._program, self._first_exclusive = program, faults.shape[0]
        self._faults = scipy.sparse.vstack([faults, program.exclusive_faults], format="csr")
        self._atoms = len(program.location_starts) - 1
        self._references = None if signs_hold else References(program)
        columns = 3 * program.locations + program.records
        self._times = np.zeros(columns, dtype=np.min_scalar_type(len(program.layers)))
        self._rows = np.arange(columns) + 3 * (self._atoms - program.locations)
        for time, layer in enumerate(program.layers):
            for kind in X_FLIP, Z_FLIP, LOSS:
                self._times[3 * layer.locations + kind] = time
                self._rows[3 * layer.locations + kind] = kind * self._atoms + layer.atoms
        none = np.arange(0)
        tossed = _FreshCoins(1, np.random.default_rng(0))
        self._expected = self._parities(Occurrences(1, none, none), tossed)
        self.coins = tossed.used

    def outcomes(self, drawn: Occurrences, random: np.random.Generator) -> tuple[Bits, Bits]:
        drawn = self._with_exclusives(drawn, random)
        return self._outcomes(drawn, _FreshCoins(drawn.shots, random))

    def outcomes_given(self, drawn: Occurrences, coins: Bits) -> tuple[Bits, Bits]:
        assert not self._program.exclusives
        return self._outcomes(drawn, _GivenCoins(coins))

    def _outcomes(self, drawn: Occurrences, coins: "_Coins") -> tuple[Bits, Bits]:
        bits = self._parities(drawn, coins) ^ self._expected
        events, flips = np.split(bits, [self._program.detectors], axis=1)
        return packed(events), packed(flips)

    def _with_exclusives(self, drawn: Occurrences, random: np.random.Generator) -> Occurrences:
        shot_of, faults = [drawn.shot_of], [drawn.faults]
        for first, count, probabilities, _ in self._program.exclusives:
            trials = count * drawn.shots
            hits = random.binomial(trials, min(1, probabilities.sum()))
            uses, shots = np.divmod(random.choice(trials, hits, replace=False), drawn.shots)
            shares = probabilities / probabilities.sum()
            outcomes = random.choice(len(probabilities), hits, p=shares)
            shot_of.append(shots)
            faults.append(self._first_exclusive + first + uses * len(probabilities) + outcomes)
        return Occurrences(drawn.shots, np.concatenate(shot_of), np.concatenate(faults))

    def _parities(self, drawn: Occurrences, coins: "_Coins") -> Bits:
        """A row of bits for each shot."""
        program, words = self._program, -(-drawn.shots // 64)
        place, entry = spans(self._faults.indptr, drawn.faults)
        columns, shots = self._faults.indices[entry], drawn.shot_of[place]
        is_loss = (columns % 3 == LOSS) & (columns < 3 * program.locations)
        state = np.zeros((3 * self._atoms + program.records, words), dtype=np.uint64)
        run = _Run(state, self._atoms, coins)
        run.records[program.inverted] = ~np.uint64(0)
        events = [
            (ufunc, *self._in_order(columns[chosen], shots[chosen], words))
            for ufunc, chosen in ((np.bitwise_xor, ~is_loss), (np.bitwise_or, is_loss))
        ]
        for time in range(len(program.layers) + 1):
            for ufunc, cuts, places, masks in events:
                if (start := cuts[time]) < (end := cuts[time + 1]):
                    ufunc.at(state.reshape(-1), places[start:end], masks[start:end])
            if time < len(program.layers):
                getattr(run, program.layers[time].kind)(program.layers[time])
        parities = program.parities
        running = np.zeros((parities.nnz + 1, words), dtype=np.uint64)
        np.bitwise_xor.accumulate(run.records[parities.indices], out=running[1:])
        bits = _by_shot(running[parities.indptr[1:]] ^ running[parities.indptr[:-1]], drawn.shots)
        if self._references is not None:
            bits ^= self._references.parities(drawn.shots, shots[is_loss], columns[is_loss] // 3)
        return bits

    def _in_order(self, columns: Ints, shots: Ints, words: int) -> tuple[list[int], Ints, Words]:
        order = np.argsort(self._times[columns], kind="stable")
        columns, shots = columns[order], shots[order]
        cuts = np.searchsorted(self._times[columns], np.arange(len(self._program.layers) + 2))
        masks = np.uint64(1) << (shots & 63).astype(np.uint64)
        return cuts.tolist(), self._rows[columns] * words + (shots >> 6), masks


class _FreshCoins:
    """Tosses so many more coins for each shot, when it is called. It counts those `used`."""

    def __init__(self, shots: int, random: np.random.Generator) -> None:
        self._words = -(-shots // 64)
        self._random = random
        self.used = 0

    def __call__(self, count: int) -> Words:
        self.used += count
        coins: Words = self._random.bit_generator.random_raw((count, self._words))
        return coins


class _GivenCoins:
    """Hands out each shot's packed row of coins, from its first bit on."""

    def __init__(self, coins: Bits) -> None:
        shots, width = coins.shape
        by_byte = np.zeros((width, 64 * -(-shots // 64)), dtype=np.uint8)
        by_byte[:, :shots] = coins.T
        by_bit = np.stack([packed(by_byte & (1 << bit)) for bit in range(8)], axis=1)
        self._rows: Words = by_bit.reshape(8 * width, -1).view(np.uint64)
        self._used = 0

    def __call__(self, count: int) -> Words:
        self._used += count
        return self._rows[self._used - count : self._used]


_Coins = _FreshCoins | _GivenCoins


class _Run:
    """One method for each kind of step."""

    def __init__(self, state: Words, atoms: int, coins: _Coins) -> None:
        self._frame = state[: 2 * atoms].reshape(2, atoms, state.shape[1])
        self._lost = state[2 * atoms : 3 * atoms]
        self.records = state[3 * atoms :]
        self._coins = coins
        self._frame[Z_FLIP] = self._coins(atoms)

    def gate(self, layer: Layer) -> None:
        if layer.name in ("X", "Y", "Z"):
            self._flip(layer.name, layer.atoms[:, 0], ~np.uint64(0))
            return
        ends = layer.atoms.T
        present = ~(self._lost[ends[0]] | self._lost[ends[-1]])
        changes = []
        for bit, sources in changes_of(layer.name):
            terms = [self._frame[each % 2, ends[each // 2]] for each in sources]
            changes.append((bit, np.bitwise_xor.reduce(terms)))
        for bit, change in changes:
            self._frame[bit % 2, ends[bit // 2]] ^= change & present

    def feedback(self, layer: Layer) -> None:
        self._flip(layer.name, layer.atoms[:, 0], self.records[layer.records])

    def reset(self, layer: Layer) -> None:
        atoms = layer.atoms[:, 0]
        self._frame[:, atoms], self._lost[atoms] = 0, 0
        self._flip(layer.name, atoms, self._coins(len(atoms)))

    def measure(self, layer: Layer) -> None:
        """A product with a lost atom in it is not measured."""
        kicks = self.observe(layer)
        for pauli, atoms in zip(layer.name, layer.atoms.T):
            self._flip(pauli, atoms, kicks)

    def observe(self, layer: Layer) -> Words:
        """A product with a lost atom in it reads at random. Returns coins for the others."""
        lost = np.bitwise_or.reduce(self._lost[layer.atoms], axis=1)
        coins = self._coins(len(layer.atoms))
        results = coins & lost
        for pauli, atoms in zip(layer.name, layer.atoms.T):
            for kind in _kinds(pauli):
                results ^= self._frame[1 - kind, atoms] & ~lost
        self.records[layer.records] ^= results
        unused: Words = coins & ~lost
        return unused

    def refill(self, layer: Layer) -> None:
        atoms = layer.atoms[:, 0]
        lost = self._lost[atoms]
        self.records[layer.records] ^= lost
        for pauli in "XZ":
            self._flip(pauli, atoms, self._coins(len(atoms)) & lost)
        self._lost[atoms] = 0

    def _flip(self, pauli: str, atoms: Ints, shots: Words | np.uint64) -> None:
        for kind in _kinds(pauli):
            self._frame[kind, atoms] ^= shots


def _kinds(pauli: str) -> list[int]:
    return [kind for kind in (X_FLIP, Z_FLIP) if PAULI_BITS[pauli] >> kind & 1]


@cache
def changes_of(gate: str) -> list[tuple[int, list[int]]]:
    """Each frame bit that the gate changes, and the bits whose sum is added to it.

    Bit 2i is X on the gate's atom i, and bit 2i + 1 is Z.
    """
    tableau = stim.Tableau.from_named_gate(gate)
    images = [
        output(i) for i in range(len(tableau)) for output in (tableau.x_output, tableau.z_output)
    ]
    matrix = np.array([np.column_stack(image.to_numpy()).ravel() for image in images])
    matrix ^= np.eye(len(matrix), dtype=bool)
    sources = enumerate(np.flatnonzero(column).tolist() for column in matrix.T)
    return [(bit, added) for bit, added in sources if added]


def _by_shot(rows: Words, shots: int) -> Bits:
    """Transposing the bytes first moves an eighth of the data."""
    eights = np.ascontiguousarray(rows.view(np.uint8).T)
    bits = np.empty((len(eights), 8, len(rows)), dtype=np.uint8)
    for bit in range(8):
        np.bitwise_and(eights >> bit, 1, out=bits[:, bit])
    return bits.reshape(8 * len(eights), len(rows))[:shots]
