"""H on one logical qubit of a La-cross code, through a Bacon-Shor patch.

Each row of the patch is a GHZ state. It controls one representative of X̄, then after a quarter
turn one of Z̄, and is measured in X. The row's parity gives the Pauli frame.

The patch works inside the code, on the sites of the X ancillas, which stand aside meanwhile. The
code's Z ancillas check its rows.
"""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.circuit.builder import Builder
from stim_aod.circuit.rounds import run_rounds
from stim_aod.circuit.tracking import KnownPauli, pauli
from stim_aod.codes.patch import X_BASIS, Z_BASIS, Patch, lattice_patch
from stim_aod.errors import InputError, whole_number
from stim_aod.gadgets.gadget import refuse_gates
from stim_aod.gadgets.hgp import ProductGadget
from stim_aod.gf2 import Vector
from stim_aod.movement.placement import amid
from stim_aod.movement.rearrangements.permute import permute
from stim_aod.movement.rearrangements.shears import quarter_turn, rotate
from stim_aod.movement.routing.slides import slide
from stim_aod.movement.schedule import Schedule, misplaced
from stim_aod.movement.steps import Site, X, Y, as_array, as_sites


class LacrossH(ProductGadget):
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
        self._is_usual, self._rounds = patch_rounds is None, _two_counts(patch_rounds, self.d)
        seed, (a, b) = self.code.seed, divmod(self.logical, len(self.code.seed.basis))
        self._x_bar = self._lines(seed.basis[a], seed.disjoint_probes(b, self.d))
        self._z_bar = self._lines(seed.basis[b], seed.disjoint_probes(a, self.d))
        self.width = max(len(seed.basis[a]), len(seed.basis[b]))
        # Rows are checked while they are packed, each beside its representative of X̄.
        self._columns = [self.code.check_lines[0] - 1 + 2 * i for i in range(self.width)]
        self._rows = [strip[0] + 1 for strip in self._x_bar[1]]
        self._packed_rows = _packed(self._rows)
        self._aside = np.array([0, 2 * (seed.length + self.width + self.d)])
        self.extra_atoms = as_sites(_grid(self._columns, self._rows) - self._aside)
        self._x_ancillas = as_array(c.site for c in self.patch.checks if c.basis == X_BASIS)
        parked = as_sites(self._x_ancillas + self._aside)
        self._bystanders = sorted({*self.patch.sites, *parked} - {*as_sites(self._x_ancillas)})

    @property
    def metadata(self) -> dict[str, object]:
        rounds = {} if self._is_usual else {"patch_rounds": "{}-{}".format(*self._rounds)}
        return {**super().metadata, "logical": self.logical, **rounds}

    @property
    def exposed(self) -> Sequence[Site]:
        return [*self.patch.data, *self._turning]

    def suited(self, schedule: Schedule) -> Schedule:
        return schedule

    def schedule(self, scheme: str) -> Schedule:
        return rotate((self.width, self.d), scheme)

    def lay(self, schedule: Schedule) -> Schedule:
        """Any schedule serves that stands each row of the patch in a column of the turned patch."""
        refuse_gates(schedule)
        scale, offset = self._frame(schedule, self._turning)
        turns = [quarter_turn(as_array(schedule.atoms), clockwise=way) for way in (False, True)]
        columns = {(y, x) for (_, y), (x, _) in zip(schedule.atoms, schedule.final)}
        if set(schedule.final) != set(as_sites(turns[0])) or len(columns) != self.d:
            nearest = max(turns, key=lambda turn: (turn == schedule.final).all(axis=1).sum())
            raise misplaced(schedule, as_sites(nearest), "its place for this gate")
        return amid(schedule.scaled(scale).translated(*offset), [*self._turning, *self._bystanders])

    def apply(self, builder: Builder, schedule: Schedule) -> None:
        packed = _grid(self._columns, self._rows)
        start = np.concatenate([as_array(self.extra_atoms), self._x_ancillas])
        resting = set(self.patch.sites) - {*as_sites(start)}
        entrance = permute(start, start + self._aside, fixed=resting)
        builder.move(entrance)
        rows = [as_sites(row) for row in packed.reshape(self.d, -1, 2)]
        links = {(x + 1, y - 1): Z_BASIS for row in rows for x, y in row[:-1]}
        ghz = lattice_patch(as_sites(packed), links, [{Z_BASIS: (-1, 1)}, {Z_BASIS: (1, 1)}], [])
        _prepare_plus(builder, rows)
        run_rounds(builder, ghz, self._rounds[0])
        self._slide(builder, self._control(builder, "CX", packed, X, *self._x_bar), packed)
        self._check_after_cnots(builder, ghz, rows)
        self._slide(builder, packed, as_array(self._turning))
        builder.move(schedule)
        turned = as_array(sorted(schedule.final[: len(packed)]))  # Column by column.
        docked = self._control(builder, "CZ", turned, Y, *self._z_bar)
        _measure_x(builder, as_sites(docked))
        self._go_back(builder, docked, packed)
        builder.move(entrance.inverse())

    @property
    def _turning(self) -> tuple[Site, ...]:
        return as_sites(_grid(self._columns, self._packed_rows))

    def _check_after_cnots(
        self, builder: Builder, ghz: Patch, rows: Sequence[Sequence[Site]]
    ) -> None:
        run_rounds(builder, ghz, self._rounds[1])

    def _lines(self, word: Vector, probes: list[Vector]) -> tuple[list[int], list[list[int]]]:
        """Where the word's bits stand, and the lines that each representative takes up."""
        lines = self.code.bit_lines
        strips = sorted(sorted(lines[bit] for bit in probe) for probe in probes)
        return [lines[bit] for bit in sorted(word)], strips

    def _control(
        self,
        builder: Builder,
        gate: str,
        sites: Ints,
        axis: int,
        places: list[int],
        strips: list[list[int]],
    ) -> Ints:
        """Spread the patch along representatives that lie along `axis`, and fire on them."""
        spread = places + [places[-1] + 2 * (i + 1) for i in range(self.width - len(places))]
        order, beside = [axis, 1 - axis], np.array([0, 1])
        lines = [strip[0] for strip in strips]
        for targets in zip_longest(*strips):  # A representative may take up several lines.
            is_served = [t is None or (axis == X and t == at + 2) for at, t in zip(lines, targets)]
            lines = [at if done else t for at, t, done in zip(lines, targets, is_served)]
            docks = _grid(spread, lines)[:, order] + beside
            self._slide(builder, sites, docks)
            sites = docks
            pairs = [
                (dock, (place, target) if axis == X else (target, place))
                for row, target in zip(docks.reshape(self.d, -1, 2), targets)
                for dock, place in zip(as_sites(row), places)
                if target is not None
            ]
            builder.pair_gates(gate, pairs)
        return sites

    def _go_back(self, builder: Builder, docked: Ints, packed: Ints) -> None:
        """Measured atoms are all alike, so a square patch needs no turn."""
        if self.width == self.d:
            self._slide(builder, docked[np.lexsort(docked.T)], packed)
            return
        upright_rows = [self._packed_rows[0] + 2 * i for i in range(self.width)]
        upright = _grid(self._columns[: self.d], upright_rows)
        self._slide(builder, docked[np.lexsort(docked.T)], upright)
        flat = upright.copy()
        tall = flat[:, Y] > self._packed_rows[-1]
        flat[tall] = (upright[tall] - upright[0])[:, ::-1] + upright[0]
        builder.move(permute(upright, flat, fixed=self._bystanders))
        self._slide(builder, as_array(self._turning), packed)

    def _slide(self, builder: Builder, start: Ints, end: Ints) -> None:
        """Each line moves once, since the patch's own travel is what spoils its parities."""
        before, after = (
            np.concatenate([each, as_array(self._bystanders)]) for each in (start, end)
        )
        steps = slide(before, after, ["line"])
        if steps is None:
            builder.move(permute(start, end, fixed=self._bystanders))
        else:
            builder.move(Schedule(before, steps))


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
    results = zip((2 * atoms + X_BASIS).tolist(), builder.measure(atoms, atoms))
    found = builder.tracked.measure_out(dict(results), renews=False)
    # Each compares a row with the first. Comparing neighbours keeps the detectors local.
    builder.declare(known.times(found[:index][-1:]) for index, known in enumerate(found))
    builder.array.tick()


def _grid(columns: Sequence[int], rows: Sequence[int]) -> Ints:
    return as_array((x, y) for y in rows for x in columns)


def _packed(lines: list[int]) -> list[int]:
    """The lines two sites apart, with as many as can be left where they are."""
    options = [
        [line + 2 * (i - index) for i in range(len(lines))] for index, line in enumerate(lines)
    ]
    return max(options, key=lambda option: sum(a == b for a, b in zip(option, lines)))


def _two_counts(given: int | Sequence[int] | None, d: int) -> list[int]:
    """One fault of a CNOT can become two Z errors on the code, unless d − 1 rounds follow it."""
    counts = (
        [1, d - 1] if given is None else list(given) if isinstance(given, Sequence) else [given]
    )
    if len(counts) not in (1, 2):
        raise InputError("patch_rounds takes one count, or two: before the CNOTs and after them")
    first, second = counts * (2 // len(counts))
    first = whole_number("the first patch rounds", first, 1, 100)
    return [first, whole_number("patch rounds", second, 0, 100)]
