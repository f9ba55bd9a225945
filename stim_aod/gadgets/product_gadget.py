"""What the gadgets on hypergraph products share: the choice of code."""

from stim_aod.codes.hypergraph import HypergraphProduct
from stim_aod.codes.matrices import MatrixLike
from stim_aod.digest import digest
from stim_aod.gadgets.gadget import Gadget


class ProductGadget(Gadget):
    """A La-cross code of distance `d` and seed 1 + x + xᵏ, or the product of a check `matrix`."""

    distances = (None,)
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
