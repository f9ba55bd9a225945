"""H on one logical qubit of a La-cross code, through a Bacon-Shor patch.

Each row of the patch is a GHZ state. It controls one representative of X̄, then after a quarter
turn one of Z̄, and is measured in X. The row's parity gives the Pauli frame.

The patch works inside the code, on the sites of the X ancillas, which stand aside meanwhile. The
code's Z ancillas check its rows.
"""

from collections.abc import Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.circuit.builder import Builder
from stim_aod.circuit.rounds import run_rounds
from stim_aod.circuit.tracking import KnownPauli, pauli
from stim_aod.codes.patch import X_BASIS, Z_BASIS, Patch, lattice_patch
from stim_aod.errors import InputError, whole_number
from stim_aod.gadgets.gadget import refuse_gates
from stim_aod.gadgets.hgp import ProductGadget
from stim_aod.movement.placement import amid
from stim_aod.movement.rearrangements.permute import permute
from stim_aod.movement.rearrangements.shears import quarter_turn, rotate
from stim_aod.movement.routing.slides import slide
from stim_aod.movement.schedule import Schedule, misplaced
from stim_aod.movement.steps import Site, X, Y, as_array, as_sites


class _Representatives(NamedTuple):
    """Disjoint representatives of a logical operator, one for each row of the patch.

    Attributes:
        axis: The axis along which each lies.
        places: The coordinates, on that axis, of the bits of its codeword.
        strips: For each, the lines on which it has those bits. It may take up several.
    """

    axis: int
    places: list[int]
    strips: list[list[int]]


class LacrossH(ProductGadget):
    """The patch has `d` rows of `width` atoms. A user's schedule replaces only its quarter turn.

    Args:
        d, k: The code's distance, and its seed 1 + x + xᵏ.
        logical: The logical qubit that takes the H.
        patch_rounds: How often the patch's rows are checked, before its CNOTs and after them.
    """

    summary = "H on one logical qubit of a La-cross code, through a Bacon-Shor patch"
    applied_twice = True
    defeats_matching = True

    def __init__(
        self,
        d: int = 3,
        k: int = 2,
        logical: int = 0,
        patch_rounds: int | Sequence[int] | None = None,
    ) -> None:
        super().__init__(whole_number("d", d, 2, 10), whole_number("k", k, 2, 4))
        self.logical = whole_number("logical", logical, 0, len(self.patch.logical_x) - 1)
        self._has_usual_rounds = patch_rounds is None
        self._rounds_before, self._rounds_after = _two_counts(patch_rounds, self.d)
        seed = self.code.seed
        x_word, z_word = divmod(self.logical, len(seed.basis))
        self._x_bar = self._representatives(X, x_word, z_word)
        self._z_bar = self._representatives(Y, z_word, x_word)
        self.width = max(len(self._x_bar.places), len(self._z_bar.places))
        # The patch is checked with its columns close, and each row beside its representative of X̄.
        self._columns = [self.code.check_lines[0] - 1 + 2 * i for i in range(self.width)]
        self._rows = [strip[0] + 1 for strip in self._x_bar.strips]
        self._packed_rows = _packed(self._rows)  # For its turn.
        # One shift brings the patch in from its parking place, and takes the X ancillas out.
        self._entrance = np.array([0, 2 * (seed.length + self.width + self.d)])
        self.extra_atoms = as_sites(_grid(self._columns, self._rows) - self._entrance)
        x_ancillas = [check.site for check in self.patch.checks if check.basis == X_BASIS]
        self._x_ancillas = as_array(x_ancillas)
        parked = as_sites(self._x_ancillas + self._entrance)
        self._bystanders = sorted({*self.patch.sites, *parked} - set(x_ancillas))

    @property
    def metadata(self) -> dict[str, object]:
        keys = {**super().metadata, "logical": self.logical}
        if not self._has_usual_rounds:
            keys["patch_rounds"] = f"{self._rounds_before}-{self._rounds_after}"
        return keys

    @property
    def exposed(self) -> Sequence[Site]:
        return [*self.patch.data, *self._turning]

    def suited(self, schedule: Schedule) -> Schedule:
        """Its schedule is that of the patch, so the code's pitch does not matter."""
        return schedule

    def schedule(self, scheme: str) -> Schedule:
        return rotate((self.width, self.d), scheme)

    def lay(self, schedule: Schedule) -> Schedule:
        """Any schedule serves that stands each row of the patch in a column of the turned patch."""
        refuse_gates(schedule)
        scale, offset = self._frame(schedule, self._turning)
        turns = [quarter_turn(as_array(schedule.atoms), clockwise=way) for way in (False, True)]
        row_to_column = {(start[Y], end[X]) for start, end in zip(schedule.atoms, schedule.final)}
        keeps_rows_whole = len(row_to_column) == self.d
        if set(schedule.final) != set(as_sites(turns[0])) or not keeps_rows_whole:
            nearest = max(turns, key=lambda turn: (turn == schedule.final).all(axis=1).sum())
            raise misplaced(schedule, as_sites(nearest), "its place for this gate")
        return amid(schedule.scaled(scale).translated(*offset), [*self._turning, *self._bystanders])

    def apply(self, builder: Builder, schedule: Schedule) -> None:
        home = _grid(self._columns, self._rows)
        shifted = np.concatenate([as_array(self.extra_atoms), self._x_ancillas])
        resting = set(self.patch.sites) - set(as_sites(shifted))
        entrance = permute(shifted, shifted + self._entrance, fixed=resting)
        builder.move(entrance)

        rows = [as_sites(row) for row in home.reshape(self.d, -1, 2)]
        ghz_checks = _checks_along(rows)
        _prepare_plus(builder, rows)
        run_rounds(builder, ghz_checks, self._rounds_before)
        docked = self._control(builder, "CX", home, self._x_bar)
        self._slide(builder, docked, home)
        run_rounds(builder, ghz_checks, self._rounds_after)

        self._slide(builder, home, as_array(self._turning))
        builder.move(schedule)
        turned = as_array(sorted(schedule.final[: len(home)]))  # Column by column.
        docked = self._control(builder, "CZ", turned, self._z_bar)
        _measure_x(builder, as_sites(docked))

        self._go_back(builder, docked, home)
        builder.move(entrance.inverse())

    @property
    def _turning(self) -> tuple[Site, ...]:
        """The patch's sites when its turn starts."""
        return as_sites(_grid(self._columns, self._packed_rows))

    def _representatives(self, axis: int, word: int, crossing_word: int) -> _Representatives:
        """Those of the operator that has one basis word along the axis, and probes the other."""
        seed = self.code.seed
        lines = self.code.bit_lines
        places = [lines[bit] for bit in sorted(seed.basis[word])]
        probes = seed.disjoint_probes(crossing_word, self.d)
        strips = [sorted(lines[bit] for bit in probe) for probe in probes]
        return _Representatives(axis, places, sorted(strips))

    def _control(
        self, builder: Builder, gate: str, sites: Ints, representatives: _Representatives
    ) -> Ints:
        """Let each row of the patch control its representative. Returns where the patch then is.

        A row docks one site above the atoms that it gates, and goes from each line of its strip
        to the next.
        """
        axis, places, strips = representatives
        surplus = [places[-1] + 2 * (i + 1) for i in range(self.width - len(places))]
        lines = [strip[0] for strip in strips]  # By which each row is docked.
        for targets in zip_longest(*strips):
            for row, target in enumerate(targets):
                is_just_above = axis == X and target == lines[row] + 2
                if target is not None and not is_just_above:
                    lines[row] = target
            docks = _grid(places + surplus, lines)[:, [axis, 1 - axis]] + (0, 1)
            self._slide(builder, sites, docks)
            sites = docks
            pairs: list[tuple[Site, Site]] = []
            for docked_row, target in zip(docks.reshape(self.d, -1, 2), targets):
                if target is not None:
                    data = [(place, target) if axis == X else (target, place) for place in places]
                    pairs += zip(as_sites(docked_row), data)
            builder.pair_gates(gate, pairs)
        return sites

    def _go_back(self, builder: Builder, docked: Ints, home: Ints) -> None:
        """Measured atoms are all alike, so a square patch needs no turn.

        Of an oblong one, only the atoms that stand out above the square are flipped to its side.
        """
        row_by_row = docked[np.lexsort(docked.T)]
        if self.width == self.d:
            self._slide(builder, row_by_row, home)
            return
        upright_rows = [self._packed_rows[0] + 2 * i for i in range(self.width)]
        upright = _grid(self._columns[: self.d], upright_rows)
        self._slide(builder, row_by_row, upright)
        corner = upright[0]
        stands_out = upright[:, Y] > self._packed_rows[-1]
        flat = upright.copy()
        flat[stands_out] = (upright[stands_out] - corner)[:, ::-1] + corner
        builder.move(permute(upright, flat, fixed=self._bystanders))
        self._slide(builder, as_array(self._turning), home)

    def _slide(self, builder: Builder, start: Ints, end: Ints) -> None:
        """Each line moves once, since the patch's own travel is what spoils its parities."""
        bystanders = as_array(self._bystanders)
        before = np.concatenate([start, bystanders])
        after = np.concatenate([end, bystanders])
        steps = slide(before, after, ["line"])
        if steps is None:
            builder.move(permute(start, end, fixed=self._bystanders))
        else:
            builder.move(Schedule(before, steps))


def _checks_along(rows: Sequence[Sequence[Site]]) -> Patch:
    """A ZZ check between each two neighbours of a row, by the ancilla below them."""
    atoms = [site for row in rows for site in row]
    ancillas = {(x + 1, y - 1): Z_BASIS for row in rows for x, y in row[:-1]}
    return lattice_patch(atoms, ancillas, [{Z_BASIS: (-1, 1)}, {Z_BASIS: (1, 1)}], [])


def _prepare_plus(builder: Builder, rows: Sequence[Sequence[Site]]) -> None:
    """Start atoms in |+⟩, and track each row's product of X."""
    atoms = builder.array.at(site for row in rows for site in row)
    builder.reset(atoms, atoms)
    for row in rows:
        product = pauli(X_BASIS, builder.array.at(row).tolist())
        builder.tracked.stabilizers.append(KnownPauli(product, site=row[0], basis=X_BASIS))


def _measure_x(builder: Builder, sites: Sequence[Site]) -> None:
    """Measure atoms in X. Their results join the detectors and the observables' frame."""
    atoms = builder.array.at(sites)
    measured_paulis = (2 * atoms + X_BASIS).tolist()  # As `pauli` numbers them.
    record_of = dict(zip(measured_paulis, builder.measure(atoms, atoms)))
    parities = builder.tracked.measure_out(record_of, renews=False)
    # Each compares a row with the first. Comparing neighbours keeps the detectors local.
    of_neighbours = [parity.times([previous]) for previous, parity in pairwise(parities)]
    builder.declare([*parities[:1], *of_neighbours])
    builder.array.tick()


def _grid(columns: Sequence[int], rows: Sequence[int]) -> Ints:
    return as_array((x, y) for y in rows for x in columns)


def _packed(lines: list[int]) -> list[int]:
    """The lines two sites apart, with as many as can be left where they are."""

    def packed_around(fixed: int) -> list[int]:
        return [lines[fixed] + 2 * (index - fixed) for index in range(len(lines))]

    def unmoved(packed: list[int]) -> int:
        return sum(new == old for new, old in zip(packed, lines))

    return max(map(packed_around, range(len(lines))), key=unmoved)


def _two_counts(given: int | Sequence[int] | None, d: int) -> tuple[int, int]:
    """The patch's rounds before its CNOTs and after them. One count stands for both.

    One fault of a CNOT can become two Z errors on the code, unless d − 1 rounds follow it.
    """
    if given is None:
        return 1, d - 1
    counts = list(given) if isinstance(given, Sequence) else [given]
    if len(counts) not in (1, 2):
        raise InputError("patch_rounds takes one count, or two: before the CNOTs and after them")
    before = whole_number("the first patch rounds", counts[0], 1, 100)
    after = whole_number("patch rounds", counts[-1], 0, 100)
    return before, after
