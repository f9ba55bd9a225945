"""The fold of a hypergraph product: S on diagonal logical qubits, CZ between mirror pairs."""

from stim_aod.gadgets.gadget import FoldGadget
from stim_aod.gadgets.product_gadget import ProductGadget
from stim_aod.movement.rearrangements.fold import fold_sites
from stim_aod.movement.schedule import Schedule


class HgpS(ProductGadget, FoldGadget):
    summary = "S and CZ on a hypergraph product, by a fold"

    def schedule(self, scheme: str) -> Schedule:
        return fold_sites(self.patch.data, scheme, riders=self.patch.ancillas)
