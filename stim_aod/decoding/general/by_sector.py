"""`aod-bp`: belief propagation on one sector at a time, each told what the other has found.

A *sector* is a set of detectors that few simple faults leave, such as those of one basis. Its model
is about an eighth of the whole, and lacks the short cycles that Y errors make. Faults that look the
same in a sector are of one *kind* there.
"""

import numpy as np
import scipy.sparse
import sinter

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.decoding.few_faults import FewFaults
from stim_aod.decoding.general.bposd import BpOsd
from stim_aod.faults import bits
from stim_aod.faults.bits import Bits, Index, Rows
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.model import ErrorModel
from stim_aod.faults.sectors import SectorSplit, kinds_of, sectors_of

_DOUBT = 0.1  # What is left of a fault's probability when the other sector shows no sign of it.
_EVENT_PENALTY = 4.0  # For each event that it has besides, a fault is this much less usual.
_LEAST_PRIOR = 1e-15
_GREATEST_PRIOR = 0.49


class BySector(BpOsd):
    name = "aod-bp"
    summary = "BP+LSD, sector by sector, for long-range codes"
    usual_shots = 20_000
    takes_heralds = True

    def compiled(self, model: ErrorModel, weights: HeraldWeights | None) -> sinter.CompiledDecoder:
        return CompiledBySector(model, weights)


class CompiledBySector(sinter.CompiledDecoder):
    """Decodes a shot in up to four steps, unless one or two faults explain it exactly.

    1. Find the kinds that occurred in the first sector.
    2. Undo their *side effects*: what each kind's usual fault does outside that sector. Decode what
       is left over as the second sector, with the faults of the found kinds made likelier.
    3. If the first propagation did not converge, repeat it with what the second has found.
    4. If that changes the events that are left over, repeat the second too.
    """

    def __init__(self, model: ErrorModel, herald_weights: HeraldWeights | None = None) -> None:
        faults = model.detected
        detectors = model.detectors
        self._detectors = detectors
        self._probabilities = faults.probabilities
        self._few_faults = FewFaults(model)

        is_first = np.append(_first_sector(model), np.zeros(model.observables, dtype=bool))
        split = SectorSplit(faults.symptoms, is_first, detectors)
        usual = _usual_faults(split, faults)
        is_closed = herald_weights is None
        self._first = _Sector(split.firsts, faults.probabilities, detectors, is_closed)
        self._second = _Sector(split.leftovers(usual), faults.probabilities, detectors, is_closed)
        self._side_effects = split.rests[usual].T.tocsr()
        self._second_only_advises = not self._second.flips.nnz
        self._first_can_matter = self._second_only_advises or bool(self._side_effects.nnz)

        self._heralds: Bits | int = 0
        self._gains_by_herald: Rows | None = None
        if herald_weights is not None:
            self._heralds = bits.packed(bits.sizes(herald_weights.probabilities)[None] > 0)
            self._gains_by_herald = _gains_by_herald(herald_weights, faults)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        events = bit_packed_detection_event_data
        return self._few_faults.decode(events, self._propagated, self._heralds)

    def _propagated(self, events: Bits) -> Bits:
        """The observable flips of one unpacked shot."""
        probabilities = self._probabilities
        if self._gains_by_herald is not None:
            probabilities = probabilities + self._gains_by_herald @ events

        first_kinds, has_converged = self._first.decode(events, probabilities)
        side_events, side_flips = self._side_effects_of(first_kinds)
        if self._second_only_advises and has_converged:
            return side_flips
        informed = self._first.given(first_kinds, probabilities)
        second_kinds, _ = self._second.decode(events ^ side_events, informed)

        if self._first_can_matter and not has_converged:
            informed = self._second.given(second_kinds, probabilities)
            first_kinds, _ = self._first.decode(events, informed)
            earlier_side_events = side_events
            side_events, side_flips = self._side_effects_of(first_kinds)
            if (side_events != earlier_side_events).any():
                informed = self._first.given(first_kinds, probabilities)
                second_kinds, _ = self._second.decode(events ^ side_events, informed)
        flips: Bits = side_flips ^ ((self._second.flips @ second_kinds) & 1)
        return flips

    def _side_effects_of(self, first_kinds: Bits) -> tuple[Bits, Bits]:
        """The events outside the first sector, and the flips, of these kinds' usual faults."""
        symptom: Bits = (self._side_effects @ first_kinds) & 1
        return symptom[: self._detectors], symptom[self._detectors :]


class _Sector:
    """Belief propagation with localized statistics (BP+LSD), on the kinds of one sector.

    A model `is_closed` if its faults explain every shot. LSD never ends on events that no faults
    explain, so in any other model each detector gets a faint fault of its own.

    Attributes:
        flips: A row for each observable, with the kinds that flip it.
    """

    def __init__(
        self, symptoms: Rows, probabilities: Floats, detectors: int, is_closed: bool
    ) -> None:
        import ldpc  # Slow to import, and most runs never need it.

        examples, kind_of = kinds_of(symptoms, detectors)
        kinds = symptoms[examples]
        checks = kinds[:, :detectors].T.tocsr()
        self.flips = kinds[:, detectors:].T.tocsr()
        self._own_detectors = np.flatnonzero(bits.sizes(checks))
        self._kind_count = len(examples)
        self._bin_of_fault = kind_of + 1  # Bin 0 has the faults that this sector does not see.
        self._faint_priors = np.full(0 if is_closed else len(self._own_detectors), _LEAST_PRIOR)
        if not self._kind_count:
            return
        faint = scipy.sparse.eye(len(self._own_detectors), len(self._faint_priors), dtype=np.uint8)
        self._engine = ldpc.BpLsdDecoder(
            scipy.sparse.hstack([checks[self._own_detectors], faint], "csr"),
            error_channel=self._channel(probabilities),
            max_iter=9,  # Longer propagation goes astray on a circuit's short cycles.
            bp_method="minimum_sum",
            ms_scaling_factor=0.7,
            lsd_order=0,
        )

    def decode(self, events: Bits, probabilities: Floats) -> tuple[Bits, bool]:
        """Which kinds occurred, if the faults have these probabilities; and if BP converged."""
        own_events = events[self._own_detectors]
        if not own_events.any():
            return np.zeros(self._kind_count, dtype=np.uint8), True
        self._engine.update_channel_probs(self._channel(probabilities))
        occurred: Bits = self._engine.decode(own_events)[: self._kind_count]
        return occurred, bool(self._engine.converge)

    def given(self, occurred: Bits, probabilities: Floats) -> Floats:
        """The faults' probabilities, once just these kinds are thought to have occurred.

        By Bayes's rule, a fault of a kind that occurred has its share of that kind's probability.
        """
        kind_factors = np.where(occurred, 1 / self._priors(probabilities), _DOUBT)
        updated: Floats = probabilities * np.append(1, kind_factors)[self._bin_of_fault]
        return updated

    def _priors(self, probabilities: Floats) -> Floats:
        """Each kind's probability, to first order."""
        sums = bits.sums_at(self._bin_of_fault, probabilities, self._kind_count + 1)
        return sums[1:].clip(_LEAST_PRIOR, _GREATEST_PRIOR)

    def _channel(self, probabilities: Floats) -> list[float]:
        """The priors of all the engine's columns."""
        channel: list[float] = np.append(self._priors(probabilities), self._faint_priors).tolist()
        return channel


def _first_sector(model: ErrorModel) -> Mask:
    """The sector with fewer faults to a detector is the surer, so the other learns from it."""
    faults = model.detected

    def crowding(is_inside: Mask) -> float:
        if not is_inside.any():
            return np.inf
        is_seen = faults.events @ is_inside.astype(np.int64) > 0
        return float(faults.probabilities[is_seen].sum() / is_inside.sum())

    sector = sectors_of(model)
    return min(sector, ~sector, key=crowding)


def _usual_faults(split: SectorSplit, faults: ErrorModel) -> Ints:
    """For each kind of the first sector, a likely fault that has few events outside it."""
    seen = np.flatnonzero(split.kind_of >= 0)
    events_outside = bits.sizes(split.rests[seen][:, : faults.detectors])
    scores = faults.probabilities[seen] / _EVENT_PENALTY**events_outside
    return seen[bits.best_of_each(split.kind_of[seen], scores)]


def _gains_by_herald(weights: HeraldWeights, faults: ErrorModel) -> Rows:
    """A row for each fault, with what each detector adds to its probability by firing."""
    fault_of_symptom = Index(faults.keys)(bits.hashes(weights.symptoms))
    known = np.flatnonzero(fault_of_symptom >= 0)
    as_faults = bits.rows_at(known, fault_of_symptom[known], (len(fault_of_symptom), len(faults)))
    return (weights.probabilities @ as_faults).T.tocsr()
