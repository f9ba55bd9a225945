"""`aod-loss` and `aod-loss-blind`: the decoder that suits the circuit, with or without heralds."""

from dataclasses import replace

import numpy as np
import stim

from stim_aod.decoding.bits import sizes
from stim_aod.decoding.decoding import Decoding
from stim_aod.decoding.decomposition import Decomposer
from stim_aod.decoding.loss.envelope import envelope_of
from stim_aod.decoding.loss.program import Program
from stim_aod.decoding.matchability import Matchability
from stim_aod.decoding.model import ErrorModel, joined
from stim_aod.decoding.names import BLIND
from stim_aod.decoding.stages import split_into_stages
from stim_aod.decoding.stim_models import analysed, from_stim
from stim_aod.errors import warn

_FAINT = 1e-4  # Times its blind chance: what a heralded flip keeps, so that it has an edge.


def loss_decoding(
    name: str, circuit: stim.Circuit, program: Program, *, defeats_matching: bool = False
) -> Decoding:
    flips, unheralded, hints = envelope_of(program)
    if name != BLIND and len(flips) and not hints.chances.nnz:
        warn(
            "the circuit loses atoms, but has no herald to tell the decoder which; put "
            "HERALDED_ERASE[refill](0) before each readout, with a detector for each result"
        )
    if name == BLIND:  # Chances of zero still mark the heralds, which are then left out.
        hints = hints._replace(chances=hints.chances * 0.0)
    chances = flips.chances if name == BLIND else unheralded.chances + _FAINT * flips.chances
    flips = flips.only(flips.chances > 0)
    told = replace(flips, chances=chances[chances > 0])
    own = from_stim(analysed(circuit, decompose=not defeats_matching))
    split = None if defeats_matching else _decomposed(own, flips)
    if split is not None and Matchability(joined([own, split])).is_sound():
        return Decoding(
            name, joined([own, replace(split, chances=told.chances)]), "pymatching", hints
        )
    model = joined([own.merged, told])
    return Decoding(
        name, model, "aod-bp" if split_into_stages(model) is None else "aod-matching", hints
    )


def _decomposed(own: ErrorModel, flips: ErrorModel) -> ErrorModel | None:
    edges = joined([own.edges, flips]).merged
    counts = sizes(edges.events)
    split, is_split = Decomposer(edges.only((counts > 0) & (counts <= 2)))(flips.symptoms, 4)
    return replace(split, chances=flips.chances) if np.all(is_split) else None
