"""What the gadgets on hypergraph products share: the choice of code."""

from collections.abc import Sequence

from stim_aod.codes.hypergraph import HypergraphProduct
from stim_aod.codes.matrices import MatrixLike
from stim_aod.digest import digest
from stim_aod.errors import warn
from stim_aod.gadgets.gadget import Gadget
from stim_aod.movement.placement import halved
from stim_aod.movement.schedule import Schedule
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
