"""H and S on every logical qubit of a hypergraph product."""

from collections.abc import Sequence

from stim_aod.arrays import Ints
from stim_aod.codes.hypergraph import HypergraphProduct
from stim_aod.codes.matrices import MatrixLike
from stim_aod.digest import digest
from stim_aod.errors import warn
from stim_aod.gadgets.gadget import FoldGadget, Gadget, HadamardGadget
from stim_aod.movement.placement import halved
from stim_aod.movement.rearrangements.fold import fold_sites
from stim_aod.movement.rearrangements.permute import permute
from stim_aod.movement.rearrangements.reflections import transpose_sites
from stim_aod.movement.rearrangements.shears import rotate_sites, turning_scheme
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.scheme import TWO_AOD, Scheme
from stim_aod.movement.steps import Site, as_array, as_sites


class ProductGadget(Gadget):
    """A La-cross code of distance `d` and seed 1 + x + xᵏ, or the product of a check `matrix`."""

    distances = (None,)
    is_routed = True
    d: int

    def __init__(
        self, d: int | None = None, k: int | None = None, matrix: MatrixLike | None = None
    ) -> None:
        self.code = HypergraphProduct.from_options(d, k, matrix)
        self.d, self.patch = self.code.distance, self.code.patch
        checks = [sorted(check) for check in self.code.seed.checks]
        # An atom is in as many checks of one basis as its row or column of the seed weighs.
        self.defeats_matching |= max(map(len, [*checks, *self.code.seed.transpose.checks])) > 2
        self._seed_name = {"k": k or 2} if matrix is None else {"code": digest(checks)}

    @property
    def code_read(self) -> str | None:
        if "code" not in self._seed_name:
            return None
        seed, size = self.code.seed, f"{len(self.patch.data)},{len(self.patch.logical_x)}"
        return f"[[{size},{self.d}]], from {len(seed.checks)} checks on {seed.length} bits"

    @property
    def metadata(self) -> dict[str, object]:
        return {"n": len(self.patch.data), **self._seed_name}

    def suited(self, schedule: Schedule) -> Schedule:
        """Schedules of the first release are for atoms that stand twice as far apart."""
        wide = HypergraphProduct(self.code.seed, pitch=2)
        if not any(
            set(_from_corner(schedule.atoms)) == set(_from_corner(s))
            for s in (wide.patch.data, wide.patch.sites)
        ):
            return schedule
        if (narrow := halved(schedule)) is not None:
            return narrow
        warn("the schedule needs the code's atoms two sites apart, which makes its rounds longer")
        self.code, self.patch = wide, wide.patch
        return schedule


def _from_corner(sites: Sequence[Site]) -> tuple[Site, ...]:
    return as_sites(as_array(sites) - as_array(sites).min(axis=0))


class HgpH(ProductGadget, HadamardGadget):
    """A quarter turn serves if the seed is reversible. The diagonal reflection always does."""

    summary = "H on every logical qubit of a hypergraph product"

    def goals(self) -> list[Ints]:
        data = self.patch.data
        reflection = as_array((y, x) for x, y in data)
        if not self.code.seed.is_reversible:
            return [reflection]
        opposite = self._opposite_lines()
        turns = [(opposite[y], x) for x, y in data], [(y, opposite[x]) for x, y in data]
        return [*map(as_array, turns), reflection]

    def schedule(self, scheme: str) -> Schedule:
        if baseline := self.one_by_one(scheme):
            return baseline
        sites = self.patch.sites
        if not self.code.seed.is_reversible or turning_scheme(scheme).name == TWO_AOD:
            return transpose_sites(as_array(sites), scheme)
        # Checks that are off centre among the bits need one more stroke to land.
        turn, opposite = (rotate_sites(as_array(sites), scheme), self._opposite_lines())
        whole = turn.then(permute(turn.final, [(opposite[y], x) for x, y in sites]))
        return whole.held() if Scheme.parse(scheme, self.schemes, rotates=True).hold else whole

    def _opposite_lines(self) -> dict[int, int]:
        kinds = self.code.bit_lines, self.code.check_lines
        return {line: other for lines in kinds for line, other in zip(lines, reversed(lines))}


class HgpS(ProductGadget, FoldGadget):
    summary = "S and CZ on a hypergraph product, by a fold"

    def schedule(self, scheme: str) -> Schedule:
        return fold_sites(self.patch.data, scheme, riders=self.patch.ancillas)
