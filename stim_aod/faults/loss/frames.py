"""Pauli frames for 64 shots to a word, in which a gate with a lost atom does nothing.

A shot's *frame* is the Pauli by which its state differs from that of a reference run. As in Stim,
each reset and measurement multiplies the frame at random by the stabilizer that it creates. That
changes no state, and makes random results come out at random.
"""

from functools import reduce
from operator import xor

import numpy as np
import scipy.sparse

from stim_aod.arrays import Ints
from stim_aod.circuit.conjugation import changes_of
from stim_aod.faults.bits import Bits, Rows, packed, spans, xor_by_row
from stim_aod.faults.loss.coins import Coins, FreshCoins, GivenCoins, Words, words_for
from stim_aod.faults.loss.program import LOSS, X_FLIP, Z_FLIP, Layer, Program, flips_in
from stim_aod.faults.loss.references import References
from stim_aod.faults.sampling import Occurrences

_EVERY_SHOT = ~np.uint64(0)


class Frames:
    """The `Effects` of a program's faults, or of others on the same columns.

    If the `signs_hold`, one reference run serves whichever gates are left out. If not, each pattern
    of loss gets its own, which is slow.

    Attributes:
        coins: How many random bits a shot needs, beside its faults.
    """

    def __init__(self, program: Program, faults: Rows, *, signs_hold: bool) -> None:
        self._program = program
        self._first_exclusive = faults.shape[0]
        self._faults = faults
        if program.exclusives:
            self._faults = scipy.sparse.vstack([faults, program.exclusive_faults], format="csr")
        self._references = None if signs_hold else References(program)
        self._layer_of_column, self._row_of_column = _where_columns_strike(program)

        nothing = np.arange(0)
        coins = FreshCoins(1, np.random.default_rng(0))
        self._noiseless_parities = self._parities(Occurrences(1, nothing, nothing), coins)
        self.coins = coins.used

    def outcomes(self, drawn: Occurrences, random: np.random.Generator) -> tuple[Bits, Bits]:
        """Each shot's detection events and observable flips. It draws the exclusive faults."""
        drawn = self._with_exclusives(drawn, random)
        return self._outcomes(drawn, FreshCoins(drawn.shots, random))

    def outcomes_given(self, drawn: Occurrences, coins: Bits) -> tuple[Bits, Bits]:
        """The `outcomes`, given each shot's packed `coins`, and no exclusive channel."""
        assert not self._program.exclusives
        return self._outcomes(drawn, GivenCoins(coins))

    def _outcomes(self, drawn: Occurrences, coins: Coins) -> tuple[Bits, Bits]:
        flipped = self._parities(drawn, coins) ^ self._noiseless_parities
        events, flips = np.split(flipped, [self._program.detectors], axis=1)
        return packed(events), packed(flips)

    def _with_exclusives(self, drawn: Occurrences, random: np.random.Generator) -> Occurrences:
        """Adds the exclusive channels' faults. Each use in each shot is one trial."""
        shot_of = [drawn.shot_of]
        faults = [drawn.faults]
        for channel in self._program.exclusives:
            trials = channel.uses * drawn.shots
            total = channel.probabilities.sum()
            hits = random.binomial(trials, min(1, total))
            uses, shots = np.divmod(random.choice(trials, hits, replace=False), drawn.shots)
            choices = len(channel.probabilities)
            outcomes = random.choice(choices, hits, p=channel.probabilities / total)
            shot_of.append(shots)
            faults.append(self._first_exclusive + channel.first + uses * choices + outcomes)
        return Occurrences(drawn.shots, np.concatenate(shot_of), np.concatenate(faults))

    def _parities(self, drawn: Occurrences, coins: Coins) -> Bits:
        """Runs the program. Returns each shot's detectors and observables, with a byte for each."""
        program = self._program
        places, entries = spans(self._faults.indptr, drawn.faults)
        columns = self._faults.indices[entries]
        shots = drawn.shot_of[places]
        is_loss = program.is_loss(columns)
        # Two flips cancel, and two losses do not.
        flips = self._strikes(np.bitwise_xor, columns[~is_loss], shots[~is_loss], drawn.shots)
        losses = self._strikes(np.bitwise_or, columns[is_loss], shots[is_loss], drawn.shots)

        run = _Run(program, drawn.shots, coins)
        flips.apply(0, run.flat_state)
        for time, layer in enumerate(program.layers):
            losses.apply(time, run.flat_state)
            getattr(run, layer.kind)(layer)
            flips.apply(time + 1, run.flat_state)

        words = xor_by_row(run.records[program.parities.indices], program.parities.indptr)
        parities = _by_shot(words, drawn.shots)
        if self._references is not None:
            loss_locations = columns[is_loss] // 3
            parities ^= self._references.parities(drawn.shots, shots[is_loss], loss_locations)
        return parities

    def _strikes(self, combine: np.ufunc, columns: Ints, shot_of: Ints, shots: int) -> "_Strikes":
        """Faults in the order of their layers, each as one bit of one word of the frames.

        Fault i strikes the program's column `columns[i]` in the shot `shot_of[i]`. A word holds 64
        shots, so shot s is the bit s % 64 of the word s // 64 in its row.
        """
        times = self._layer_of_column[columns]
        order = np.argsort(times, kind="stable")
        starts = np.searchsorted(times[order], np.arange(len(self._program.layers) + 2))
        shot_of = shot_of[order]
        words = self._row_of_column[columns[order]] * words_for(shots) + (shot_of >> 6)
        masks = np.uint64(1) << (shot_of & 63).astype(np.uint64)
        return _Strikes(combine, starts.tolist(), words, masks)


class _Strikes:
    """Single bits to put into a run's state, listed by the layer before which they come."""

    def __init__(self, combine: np.ufunc, starts: list[int], words: Ints, masks: Words) -> None:
        self._combine = combine
        self._starts = starts
        self._words = words
        self._masks = masks

    def apply(self, time: int, flat_state: Words) -> None:
        start = self._starts[time]
        end = self._starts[time + 1]
        if start < end:
            self._combine.at(flat_state, self._words[start:end], self._masks[start:end])


def _where_columns_strike(program: Program) -> tuple[Ints, Ints]:
    """For each column of a fault: the layer before which it strikes, and its row of the state.

    A record is flipped before the first layer, since its result is added to it later.
    """
    # A short type lets NumPy sort the times in linear time.
    times = np.zeros(program.locations, dtype=np.min_scalar_type(len(program.layers)))
    for time, layer in enumerate(program.layers):
        times[layer.locations] = time
    atoms = np.repeat(np.arange(program.atoms), np.diff(program.location_starts))
    rows_of_atoms = np.add.outer(atoms, program.atoms * np.array([X_FLIP, Z_FLIP, LOSS]))
    rows_of_records = 3 * program.atoms + np.arange(program.records)
    times_of_records = np.zeros(program.records, dtype=times.dtype)
    return np.append(times.repeat(3), times_of_records), np.append(rows_of_atoms, rows_of_records)


class _Run:
    """The state of many shots, with a method for each kind of layer.

    The state has a row of words for each atom's X flip, then for each atom's Z flip, then for each
    atom's loss, and then for each record.

    Attributes:
        flat_state: All those words. The other arrays are views of this one.
        records: The rows of the records.
    """

    def __init__(self, program: Program, shots: int, coins: Coins) -> None:
        atoms = program.atoms
        words = words_for(shots)
        rows = 3 * atoms + program.records
        self.flat_state = np.zeros(rows * words, dtype=np.uint64)
        state = self.flat_state.reshape(rows, words)
        self._frame = state[: 2 * atoms].reshape(2, atoms, words)
        self._lost = state[2 * atoms : 3 * atoms]
        self.records = state[3 * atoms :]
        self.records[program.inverted] = _EVERY_SHOT
        self._coins = coins
        self._frame[Z_FLIP] = coins(atoms)  # Every atom starts in |0⟩.

    def gate(self, layer: Layer) -> None:
        """Pauli gates go into the frame, so that the reference run need not have them."""
        atoms = layer.atoms.T
        if layer.name in ("X", "Y", "Z"):
            self._flip(layer.name, atoms[0], _EVERY_SHOT)
            return
        is_present = ~(self._lost[atoms[0]] | self._lost[atoms[-1]])
        changes = []
        for bit, sources in changes_of(layer.name):
            terms = [self._frame[source % 2, atoms[source // 2]] for source in sources]
            changes.append((bit, reduce(xor, terms)))
        for bit, change in changes:
            self._frame[bit % 2, atoms[bit // 2]] ^= change & is_present

    def feedback(self, layer: Layer) -> None:
        self._flip(layer.name, layer.atoms[:, 0], self.records[layer.records])

    def reset(self, layer: Layer) -> None:
        """A reset also replaces a lost atom."""
        atoms = layer.atoms[:, 0]
        self._frame[:, atoms] = 0
        self._lost[atoms] = 0
        self._flip(layer.name, atoms, self._coins(len(atoms)))

    def measure(self, layer: Layer) -> None:
        """A product with a lost atom in it is not measured, and so does not collapse."""
        collapses = self.observe(layer)
        for pauli, atoms in zip(layer.name, layer.atoms.T):
            self._flip(pauli, atoms, collapses)

    def observe(self, layer: Layer) -> Words:
        """A product with a lost atom in it reads as a coin. Returns the other products' coins."""
        is_lost = np.bitwise_or.reduce(self._lost[layer.atoms], axis=1)
        coins = self._coins(len(layer.atoms))
        results = coins & is_lost
        for pauli, atoms in zip(layer.name, layer.atoms.T):
            for flip in flips_in(pauli):
                anticommuting = Z_FLIP if flip == X_FLIP else X_FLIP
                results ^= self._frame[anticommuting, atoms] & ~is_lost
        self.records[layer.records] ^= results
        unused: Words = coins & ~is_lost
        return unused

    def refill(self, layer: Layer) -> None:
        """Records which atoms are lost, and puts fully mixed ones in their places."""
        atoms = layer.atoms[:, 0]
        is_lost = self._lost[atoms]
        self.records[layer.records] ^= is_lost
        for pauli in "XZ":
            self._flip(pauli, atoms, self._coins(len(atoms)) & is_lost)
        self._lost[atoms] = 0

    def _flip(self, pauli: str, atoms: Ints, shots: Words | np.uint64) -> None:
        for flip in flips_in(pauli):
            self._frame[flip, atoms] ^= shots


def _by_shot(rows: Words, shots: int) -> Bits:
    """Transposes rows of words into a row for each shot, with a byte for each bit."""
    # Transposing whole bytes first, of eight shots each, moves an eighth of the data.
    by_eights = np.ascontiguousarray(rows.view(np.uint8).T)
    transposed = np.empty((len(by_eights), 8, len(rows)), dtype=np.uint8)
    for shot in range(8):
        np.bitwise_and(by_eights >> shot, 1, out=transposed[:, shot])
    return transposed.reshape(8 * len(by_eights), len(rows))[:shots]
