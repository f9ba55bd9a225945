"""H on one logical qubit of a La-cross code, through a Bacon-Shor patch.

Each row of the patch is a GHZ state. It controls one representative of X̄, then after a quarter
turn one of Z̄, and is measured in X. The row's parity gives the Pauli frame.
"""

from collections.abc import Sequence
from itertools import zip_longest

from stim_aod.circuit.builder import Builder
from stim_aod.codes.patch import Z_BASIS, lattice_patch
from stim_aod.errors import whole_number
from stim_aod.gadgets.gadget import refuse_gates
from stim_aod.gadgets.product_gadget import ProductGadget
from stim_aod.gf2 import Vector
from stim_aod.movement.permute import permute
from stim_aod.movement.placement import amid
from stim_aod.movement.schedule import Schedule, misplaced
from stim_aod.movement.shears import quarter_turn, rotate
from stim_aod.movement.steps import Site, X, Y, as_array, as_sites


class LacrossH(ProductGadget):
    applied_twice = True
    defeats_matching = True

    def __init__(self, d: int = 3, k: int = 2, logical: int = 0) -> None:
        super().__init__(whole_number("d", d, 2, 10), whole_number("k", k, 2, 4))
        self.logical = whole_number("logical", logical, 0, len(self.patch.logical_x) - 1)
        seed, (a, b) = self.code.seed, divmod(self.logical, len(self.code.seed.basis))
        self._x_bar = seed.basis[a], seed.disjoint_probes(b, self.d)
        self._z_bar = seed.basis[b], seed.disjoint_probes(a, self.d)
        self.width = max(len(seed.basis[a]), len(seed.basis[b]))
        # The patch keeps to odd sites, where the code has no atoms. Its home is to the left.
        self.rows = [
            [(2 * i - 2 * self.width - 1, 2 * r + 1) for i in range(self.width)]
            for r in range(self.d)
        ]
        self.home = [site for row in self.rows for site in row]
        links = {(x + 1, y): Z_BASIS for row in self.rows for x, y in row[:-1]}
        self.ghz = lattice_patch(self.home, links, [{Z_BASIS: (-1, 0)}, {Z_BASIS: (1, 0)}], [])
        self.extra_atoms = self.ghz.sites

    @property
    def metadata(self) -> dict[str, object]:
        return {**super().metadata, "logical": self.logical}

    @property
    def exposed(self) -> Sequence[Site]:
        return [*self.patch.data, *self.home]

    def schedule(self, scheme: str) -> Schedule:
        return rotate((self.width, self.d), scheme)

    def lay(self, schedule: Schedule) -> Schedule:
        """Any schedule serves that stands each row of the patch in a column of the turned patch."""
        refuse_gates(schedule)
        scale, offset = self._frame(schedule, self.home)
        turns = [quarter_turn(as_array(schedule.atoms), clockwise=way) for way in (False, True)]
        columns = {(y, x) for (_, y), (x, _) in zip(schedule.atoms, schedule.final)}
        if set(schedule.final) != set(as_sites(turns[0])) or len(columns) != self.d:
            nearest = max(turns, key=lambda turn: (turn == schedule.final).all(axis=1).sum())
            raise misplaced(schedule, as_sites(nearest), "its place for this gate")
        others = [*self.patch.sites, *self.ghz.ancillas]
        return amid(schedule.scaled(scale).translated(*offset), [*self.home, *others])

    def apply(self, builder: Builder, schedule: Schedule) -> None:
        builder.prepare_plus(self.rows)
        builder.rounds(self.d, self.ghz)
        docked = self._control(builder, "CX", self.home, X, *self._x_bar)
        self._route(builder, docked, self.home)
        # A fault in a CNOT can flip both its atoms, and the CZ would turn that into two Z errors
        # on the code. Checking the rows for d − 1 more rounds keeps the circuit distance.
        builder.rounds(self.d - 1, self.ghz)
        builder.move(schedule)
        turned = sorted(schedule.final[: len(self.home)])  # Column by column.
        docked = self._control(builder, "CZ", turned, Y, *self._z_bar)
        builder.measure_x(docked)
        self._route(builder, docked, self.home)

    def _control(
        self,
        builder: Builder,
        gate: str,
        atoms: Sequence[Site],
        axis: int,
        word: Vector,
        probes: list[Vector],
    ) -> list[Site]:
        """Spread the patch along the representatives, which lie along `axis`, and fire on them."""
        lines = self.code.bit_lines
        places = [lines[bit] for bit in sorted(word)]
        spare = [places[-1] + 2 * (i + 1) for i in range(self.width - len(places))]
        strips = sorted(sorted(lines[bit] for bit in probe) for probe in probes)

        def site(place: int, line: int) -> Site:
            return (place, line) if axis == X else (line, place)

        docks = [site(place + 1, strip[0] + 1) for strip in strips for place in places + spare]
        self._route(builder, atoms, docks)
        for targets in zip_longest(*strips):  # A representative may take up several lines.
            reached = [(strip[0], line) for strip, line in zip(strips, targets) if line is not None]
            builder.pair_gates(
                gate,
                [(site(p + 1, dock + 1), site(p, line)) for dock, line in reached for p in places],
            )
        return docks

    def _route(self, builder: Builder, start: Sequence[Site], end: Sequence[Site]) -> None:
        builder.move(
            permute(start, end, "trimmed+hold", fixed=[*self.patch.sites, *self.ghz.ancillas])
        )
