"""H on every logical qubit of a hypergraph product, with swaps."""

from stim_aod.arrays import Ints
from stim_aod.gadgets.gadget import HadamardGadget
from stim_aod.gadgets.product_gadget import ProductGadget
from stim_aod.movement.rearrangements.permute import permute
from stim_aod.movement.rearrangements.reflections import transpose_sites
from stim_aod.movement.rearrangements.shears import rotate_sites, turning_scheme
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.scheme import TWO_AOD, Scheme
from stim_aod.movement.steps import as_array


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
