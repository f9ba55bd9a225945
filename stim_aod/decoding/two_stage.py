"""`aod-matching`: matching for error models where faults of one basis leak into the other."""

from dataclasses import replace

import numpy as np
import scipy.sparse
import sinter

from stim_aod.decoding.bits import Bits, Rows, owners, packed, rows_at, sizes, toggle
from stim_aod.decoding.few_faults import FewFaults
from stim_aod.decoding.graph import CompiledMatching, Graph, matcher
from stim_aod.decoding.matchability import Matchability
from stim_aod.decoding.model import ErrorModel, joined
from stim_aod.decoding.sectors import has_bases
from stim_aod.decoding.stages import Stages, split_into_stages
from stim_aod.errors import InputError
from stim_aod.movement.steps import Ints


def two_stage_decoder(model: ErrorModel) -> sinter.CompiledDecoder:
    """Match one basis, undo what those faults did to the other, then match the other.

    A detector's basis is its fourth coordinate (0 for X, 1 for Z), or else is inferred. A model
    that has no such split, but that plain matching decodes soundly, gets plain matching.
    """
    if (stages := stages_to_use(model)) is not None:
        return CompiledTwoStage(model, stages)
    if Matchability(model).is_sound():
        return CompiledMatching(model)
    raise InputError(f"aod-matching cannot decode this model: {why_no_stages(model)}; use bposd")


def stages_to_use(model: ErrorModel) -> Stages | None:
    if not has_bases(model) and Matchability(model).is_sound():
        return None
    return split_into_stages(model)


def why_no_stages(model: ErrorModel) -> str:
    if has_bases(model):
        return "its faults do not leave a graph in each of the two bases"
    return (
        "its detectors lack their basis (0 for X, 1 for Z) as a fourth coordinate, and no split "
        "into two graphs could be inferred"
    )


class CompiledTwoStage(sinter.CompiledDecoder):
    """PyMatching cannot take weights shot by shot, but its correlated mode amounts to that.

    Each first edge near a fold gets a flag: a detector of the second graph with only a boundary
    edge. Raising the flag lowers the weights of the second edges that tend to come with it.
    Shots with events near the fold then get an exact search for one or two faults.
    """

    def __init__(self, model: ErrorModel, stages: Stages) -> None:
        detectors, edges = model.detectors, stages.first_edges
        is_flagged = stages.is_flagged
        flagged = np.flatnonzero(is_flagged)
        self._flags = len(flagged)
        first_flag = -(-detectors // 8) * 8
        width = first_flag + self._flags

        # The first stage reports the flags as its leading observables.
        flags = rows_at(flagged, np.arange(self._flags), (len(edges), self._flags))
        reports = scipy.sparse.hstack(
            [edges.events, flags, stages.footprints[:, detectors:]], "csr"
        )
        self._first = matcher(ErrorModel.of_whole(detectors, edges.chances, reports))
        flag_of = np.where(is_flagged, first_flag + np.cumsum(is_flagged) - 1, -1)
        leftovers = with_flags(widened(stages.leftovers, width), flag_of[stages.leftover_edges])
        second = joined([widened(stages.second_faults, width), leftovers])
        self._second = matcher(_with_boundaries(second), correlated=bool(self._flags))
        undone = stages.footprints[flagged][:, :detectors]
        gap = scipy.sparse.csr_matrix((self._flags, first_flag - detectors), dtype=np.uint8)
        self._raised = scipy.sparse.hstack([undone, gap, flags[flagged]], "csr")
        self._first_mask = packed(stages.is_first[None, :detectors])
        self._fold_mask = packed(stages.is_at_fold[None])
        self._exact = FewFaults(model)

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


def _with_boundaries(model: ErrorModel) -> ErrorModel:
    """Each piece of the graph that has no boundary gets a faint one.

    Under sparse noise, a wrong first guess can leave such a piece an odd number of events.
    """
    graph = Graph.of(model.edges.only(sizes(model.edges.events) > 0))
    pieces, roots = np.unique(graph.components[: model.detectors], return_index=True)
    roots = roots[~np.isin(pieces, graph.components[graph.first[graph.second == graph.boundary]])]
    exits = rows_at(np.arange(len(roots)), roots, (len(roots), model.width))
    chances = np.full(len(roots), model.chances.min(initial=1e-3) / 2)
    return joined([model, ErrorModel.of_whole(model.detectors, chances, exits)])


def widened(model: ErrorModel, detectors: int) -> ErrorModel:
    """The model with room for more detectors."""
    parts: Rows = model.parts
    columns = parts.indices + (parts.indices >= model.detectors) * (detectors - model.detectors)
    shape = parts.shape[0], detectors + model.observables
    parts = scipy.sparse.csr_matrix((parts.data, columns, parts.indptr), shape)
    return replace(model, detectors=detectors, parts=parts, bases=None)


def with_flags(model: ErrorModel, flags: Ints) -> ErrorModel:
    """Each fault with its flag's detector as a first part, unless that is −1."""
    flagged = np.flatnonzero(flags >= 0)
    extra = rows_at(np.arange(len(flagged)), flags[flagged], (len(flagged), model.width))
    order = np.argsort(np.concatenate([flagged, owners(model.part_starts)]), kind="stable")
    starts = model.part_starts + np.concatenate([[0], np.cumsum(flags >= 0)])
    parts = scipy.sparse.vstack([extra, model.parts], format="csr")[order]
    return replace(model, parts=parts, part_starts=starts)
