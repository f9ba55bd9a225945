"""`aod-bp`: belief propagation on one sector at a time, each told what the other has found."""

import numpy as np
import scipy.sparse
import sinter

from stim_aod.arrays import Floats, Mask
from stim_aod.decoding.few_faults import FewFaults
from stim_aod.decoding.general.bposd import BpOsd
from stim_aod.faults import bits
from stim_aod.faults.bits import Bits, Index, Rows
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.model import ErrorModel
from stim_aod.faults.sectors import SectorSplit, kinds_of, sectors_of

_DOUBT = 0.1  # What is left of a fault's probability when the other sector shows no sign of it.


class BySector(BpOsd):
    name = "aod-bp"
    summary = "BP+LSD, sector by sector, for long-range codes"
    usual_shots, takes_heralds = 20_000, True

    def compiled(self, model: ErrorModel, weights: HeraldWeights | None) -> sinter.CompiledDecoder:
        return CompiledBySector(model, weights)


class CompiledBySector(sinter.CompiledDecoder):
    """A sector's model is an eighth of the whole, and lacks the short cycles that Y errors make.

    A first kind is what faults have in common in the first sector. Undoing what a kind usually
    does besides leaves each of its faults a second kind. If the first sector's propagation
    did not converge, it is decoded again with what the second has found. Shots that one or two
    faults explain are settled exactly.
    """

    def __init__(self, model: ErrorModel, herald_weights: HeraldWeights | None = None) -> None:
        faults, detectors = model.detected, model.detectors
        self._detectors, is_closed = detectors, herald_weights is None
        self._exact, self._probabilities = FewFaults(model), faults.probabilities
        is_first = np.append(_first_sector(model), np.zeros(model.observables, dtype=bool))
        sectors = SectorSplit(faults.symptoms, is_first, detectors)
        rests = sectors.rests
        seen = np.flatnonzero(sectors.kind_of >= 0)
        plainness = faults.probabilities[seen] / 4.0 ** bits.sizes(rests[seen][:, :detectors])
        usual = seen[bits.best_of_each(sectors.kind_of[seen], plainness)]
        self._first = _Sector(sectors.firsts, faults.probabilities, detectors, is_closed)
        self._second = _Sector(sectors.leftovers(usual), faults.probabilities, detectors, is_closed)
        self._side_effects = rests[usual].T.tocsr()
        self._only_advises = not self._second.flips.nnz  # The second sector, that is.
        self._looks_back = self._only_advises or bool(self._side_effects.nnz)
        self._heralds = (
            0
            if herald_weights is None
            else bits.packed(bits.sizes(herald_weights.probabilities)[None] > 0)
        )
        self._by_heralds: Rows | None = None
        if herald_weights is not None:
            fault = Index(faults.keys)(bits.hashes(herald_weights.symptoms))
            known = np.flatnonzero(fault >= 0)
            spread = bits.rows_at(known, fault[known], (len(fault), len(faults)))
            self._by_heralds = (herald_weights.probabilities @ spread).T.tocsr()

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        return self._exact.decode(bit_packed_detection_event_data, self._flips, self._heralds)

    def _flips(self, events: Bits) -> Bits:
        probabilities, first, second = self._probabilities, self._first, self._second
        if self._by_heralds is not None:
            probabilities = probabilities + self._by_heralds @ events
        found = first.decode(events, probabilities)
        undone: Bits = self._side_effects @ found & 1
        if self._only_advises and first.has_converged:
            return undone[self._detectors :]
        rest = second.decode(events ^ undone[: self._detectors], first.given(found, probabilities))
        if self._looks_back and not first.has_converged:
            found = first.decode(events, second.given(rest, probabilities))
            before, undone = undone, self._side_effects @ found & 1
            if (before != undone)[: self._detectors].any():
                informed = first.given(found, probabilities)
                rest = second.decode(events ^ undone[: self._detectors], informed)
        flips: Bits = undone[self._detectors :] ^ (second.flips @ rest & 1)
        return flips


class _Sector:
    """The distinct symptoms that faults have in one sector.

    LSD never ends on events that no faults explain. So unless the model `is_closed`, each detector
    gets a faint fault of its own.
    """

    def __init__(
        self, symptoms: Rows, probabilities: Floats, detectors: int, is_closed: bool
    ) -> None:
        import ldpc  # Slow to import, and most runs never need it.

        examples, kind_of = kinds_of(symptoms, detectors)
        kinds = symptoms[examples]
        self.flips, checks = kinds[:, detectors:].T.tocsr(), kinds[:, :detectors].T.tocsr()
        self._rows = np.flatnonzero(bits.sizes(checks))
        self._bins, self._count = kind_of + 1, len(examples)
        self._faint = np.full(0 if is_closed else len(self._rows), 1e-15)
        own = scipy.sparse.eye(len(self._rows), len(self._faint), dtype=np.uint8)
        self.has_converged = True  # In its last shot.
        if self._count:
            # Longer propagation goes astray on a circuit's short cycles, and gains nothing.
            self._engine = ldpc.BpLsdDecoder(
                scipy.sparse.hstack([checks[self._rows], own], "csr"),
                error_channel=np.append(self._priors(probabilities), self._faint).tolist(),
                max_iter=9,
                bp_method="minimum_sum",
                ms_scaling_factor=0.7,
                lsd_order=0,
            )

    def decode(self, events: Bits, probabilities: Floats) -> Bits:
        """Which kinds occurred, if the faults have these probabilities."""
        self.has_converged = not events[self._rows].any()
        if self.has_converged:
            return np.zeros(self._count, dtype=np.uint8)
        with_faint = np.append(self._priors(probabilities), self._faint)
        self._engine.update_channel_probs(with_faint.tolist())
        found: Bits = self._engine.decode(events[self._rows])[: self._count]
        self.has_converged = self._engine.converge
        return found

    def given(self, found: Bits, probabilities: Floats) -> Floats:
        """The faults' probabilities once these kinds are known to have occurred."""
        factors = np.append(1, np.where(found, 1 / self._priors(probabilities), _DOUBT))
        updated: Floats = probabilities * factors[self._bins]
        return updated

    def _priors(self, probabilities: Floats) -> Floats:
        return bits.sums_at(self._bins, probabilities, self._count + 1)[1:].clip(1e-15, 0.49)


def _first_sector(model: ErrorModel) -> Mask:
    """The sector with fewer faults to a detector is the surer, so the other learns from it."""
    sector, faults = sectors_of(model), model.detected

    def crowding(side: Mask) -> float:
        seen = faults.events @ side.astype(np.int64) > 0
        return float(faults.probabilities[seen].sum() / side.sum()) if side.any() else np.inf

    return min(sector, ~sector, key=crowding)
