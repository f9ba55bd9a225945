"""`aod-matching`: matching for error models where faults of one basis leak into the other."""

import numpy as np
import sinter
import stim

from stim_aod.decoding.few_faults import FewFaults
from stim_aod.decoding.matchability import is_matchable
from stim_aod.decoding.mechanisms import Bits, columns, matcher, model_of, packed, toggle
from stim_aod.decoding.stages import FirstEdge, Stages, split_into_stages
from stim_aod.errors import InputError
from stim_aod.gf2 import Vector


class TwoStageDecoder(sinter.Decoder):
    """Match one basis, undo what those faults did to the other, then match the other.

    Each detector's fourth coordinate must be its basis: 0 for X, 1 for Z. A model that has no such
    split, but that plain matching decodes soundly, gets plain matching.
    """

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        if (stages := split_into_stages(dem)) is not None:
            return _CompiledTwoStage(stages, dem.num_detectors, dem.num_observables)
        if is_matchable(dem):
            return sinter.BUILT_IN_DECODERS["pymatching"].compile_decoder_for_dem(dem=dem)
        raise InputError(
            "aod-matching needs each detector's basis (0 for X, 1 for Z) as its fourth coordinate, "
            "and faults that flip at most two detectors of one basis; use bposd"
        )


class _CompiledTwoStage(sinter.CompiledDecoder):
    """PyMatching cannot take weights shot by shot, but its correlated mode amounts to that.

    Each first edge near a fold gets a flag: a detector of the second graph with only a boundary
    edge. Raising the flag lowers the weights of the second edges that tend to come with it.
    Shots with events near the fold then get an exact search for one or two faults.
    """

    def __init__(self, stages: Stages, detectors: int, observables: int) -> None:
        self._observables = observables
        flagged = [edge for edge in stages.first_edges if _is_entangled(edge, detectors)]
        flag_of = {edge.detectors: index for index, edge in enumerate(flagged)}
        self._flags = len(flagged)
        self._first_flag = -(-detectors // 8) * 8
        width = self._first_flag + self._flags

        def renumbered(symptom: Vector) -> Vector:
            return frozenset(i if i < detectors else i - detectors + width for i in symptom)

        first = []
        second = [(p, [*map(renumbered, edges)]) for p, edges in stages.second_faults]
        for edge in stages.first_edges:
            flag = [flag_of[edge.detectors]] if edge.detectors in flag_of else []
            # The first stage reports the flags as its leading observables.
            reports = {detectors + i for i in flag}
            reports |= {i + self._flags for i in edge.footprint if i >= detectors}
            first.append((edge.probability, [edge.detectors | reports]))
            for chance, edges in edge.leftovers:
                parts = [
                    *(frozenset({self._first_flag + i}) for i in flag),
                    *map(renumbered, edges),
                ]
                second += [(chance, parts)] * bool(parts)
        self._first = matcher(model_of(first, detectors, self._flags + observables))
        self._second = matcher(model_of(second, width, observables), correlated=bool(flagged))
        raised = [
            frozenset({self._first_flag + index, *(i for i in edge.footprint if i < detectors)})
            for index, edge in enumerate(flagged)
        ]
        self._raised = columns(raised, width)
        self._first_mask, self._fold_mask = (
            packed(np.isin(np.arange(detectors), list(chosen))[None])
            for chosen in (stages.first_detectors, stages.fold_detectors)
        )
        self._exact = FewFaults(stages.whole_faults, detectors, observables)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        events = bit_packed_detection_event_data
        reports = self._first.decode_batch(events & self._first_mask, bit_packed_shots=True)
        shots, flags = np.divmod(np.flatnonzero(reports.view(bool)), max(1, reports.shape[1]))
        shots, flags = shots[flags < self._flags], flags[flags < self._flags]
        rest = np.pad(events & ~self._first_mask, [(0, 0), (0, -(-self._flags // 8))])
        toggle(rest, shots, flags, self._raised)
        predictions = reports[:, self._flags :].copy()
        has_flag = np.bincount(shots, minlength=len(events)) > 0
        for correlated in False, True:
            chosen = has_flag == correlated
            if chosen.any():
                predictions[chosen] ^= self._second.decode_batch(
                    rest[chosen], bit_packed_shots=True, enable_correlations=correlated
                )
        result = packed(predictions)
        self._exact.overrule(events, result, has_flag | (events & self._fold_mask).any(axis=1))
        return result


def _is_entangled(edge: FirstEdge, detectors: int) -> bool:
    """Whether its faults do more to the second stage than a Y error does in a memory."""
    return min(edge.footprint, default=detectors) < detectors or any(
        len(edges) > 1 for _, edges in edge.leftovers
    )
