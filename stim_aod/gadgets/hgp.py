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
    d: int

    def __init__(
        self, d: int | None = None, k: int | None = None, matrix: MatrixLike | None = None
    ) -> None:
        self.code = HypergraphProduct.from_options(d, k, matrix)
        self.d = self.code.distance
        self.patch = self.code.patch
        seed = self.code.seed
        # An atom is in as many checks of one basis as its row or column of the seed weighs.
        if any(len(line) > 2 for line in [*seed.checks, *seed.transpose.checks]):
            self.defeats_matching = True
        self._is_own_seed = matrix is not None
        self._k = k or 2

    @property
    def code_read(self) -> str | None:
        if not self._is_own_seed:
            return None
        seed = self.code.seed
        size = f"{len(self.patch.data)},{len(self.patch.logical_x)}"
        return f"[[{size},{self.d}]], from {len(seed.checks)} checks on {seed.length} bits"

    @property
    def metadata(self) -> dict[str, object]:
        if not self._is_own_seed:
            return {"n": len(self.patch.data), "k": self._k}
        checks = [sorted(check) for check in self.code.seed.checks]
        return {"n": len(self.patch.data), "code": digest(checks)}

    def suited(self, schedule: Schedule) -> Schedule:
        """Schedules of the first release are for atoms that stand twice as far apart."""
        wide = HypergraphProduct(self.code.seed, pitch=2)
        if _shape(schedule.atoms) not in (_shape(wide.patch.data), _shape(wide.patch.sites)):
            return schedule
        narrow = halved(schedule)
        if narrow is not None:
            return narrow
        warn("the schedule needs the code's atoms two sites apart, which makes its rounds longer")
        self.code = wide
        self.patch = wide.patch
        return schedule


def _shape(sites: Sequence[Site]) -> set[Site]:
    """The sites, counted from their corner."""
    array = as_array(sites)
    return set(as_sites(array - array.min(axis=0)))


class HgpH(ProductGadget, HadamardGadget):
    """A quarter turn serves if the seed is reversible. The diagonal reflection always does."""

    summary = "H on every logical qubit of a hypergraph product"

    def goals(self) -> list[Ints]:
        """A transposition does the gate. So does either turn, if the seed is its own reverse."""
        data = self.patch.data
        reflection = as_array((y, x) for x, y in data)
        if not self.code.seed.is_reversible:
            return [reflection]
        opposite = self._opposite_lines()
        anticlockwise = as_array((opposite[y], x) for x, y in data)
        clockwise = as_array((y, opposite[x]) for x, y in data)
        return [anticlockwise, clockwise, reflection]

    def schedule(self, scheme: str) -> Schedule:
        sequential = self.one_by_one(scheme)
        if sequential:
            return sequential
        sites = self.patch.sites
        if not self.code.seed.is_reversible or turning_scheme(scheme).name == TWO_AOD:
            return transpose_sites(as_array(sites), scheme)
        turn = rotate_sites(as_array(sites), scheme)
        # Checks that are off centre among the bits need one more stroke to land.
        opposite = self._opposite_lines()
        landing = permute(turn.final, [(opposite[y], x) for x, y in sites])
        whole = turn.then(landing)
        return whole.held() if Scheme.parse(scheme, self.schemes, rotates=True).hold else whole

    def _opposite_lines(self) -> dict[int, int]:
        """Where each bit's and each check's line goes when the seed is read backwards."""
        opposite: dict[int, int] = {}
        for lines in self.code.bit_lines, self.code.check_lines:
            opposite.update(zip(lines, reversed(lines)))
        return opposite


class HgpS(ProductGadget, FoldGadget):
    summary = "S and CZ on a hypergraph product, by a fold"

    def schedule(self, scheme: str) -> Schedule:
        return fold_sites(self.patch.data, scheme, riders=self.patch.ancillas)
