"""Choosing a decoder that is right for a circuit, and the error model to give it."""

from collections.abc import Iterator
from functools import cached_property
from importlib.util import find_spec

import numpy as np
import stim

from stim_aod.circuit.operations import has_loss
from stim_aod.decoding.audit import avoidable_floor, rate_at_least
from stim_aod.decoding.bits import sizes
from stim_aod.decoding.decoding import Decoding
from stim_aod.decoding.exact import MAX_BITS, exact_rates, require_tiny
from stim_aod.decoding.few_faults import RAREST_SHARE
from stim_aod.decoding.matchability import Matchability
from stim_aod.decoding.model import ErrorModel
from stim_aod.decoding.names import DECODERS, FOR_LOSS, MATCHING, PLAIN_MATCHING, PROPAGATION
from stim_aod.decoding.stages import Stages, split_into_stages
from stim_aod.decoding.stim_models import analysed, from_stim, to_stim
from stim_aod.decoding.two_stage import why_no_stages
from stim_aod.errors import InputError, one_of, warn

_NEAR_OPTIMAL = 1.1
_BEARABLE_SHARE = 0.3  # Of the rate.
_MOST_TRIALS = dict.fromkeys(PROPAGATION, 200)
_USUAL_TRIALS = 20_000
_MAX_DETECTORS_TO_AUDIT = 3_000  # For aod-matching and bposd, which search for few faults anyway.


class Analysis:
    """A circuit's error model, and what each decoder would make of it.

    `defeats_matching` marks a gate or code that halves plain matching's distance even where its
    model decomposes, as under sparse noise. A circuit `of_a_family` keeps the decoder of its larger
    relatives, even if it is small enough to decode exactly. Warnings start with `name`.
    """

    def __init__(
        self,
        circuit: stim.Circuit,
        *,
        defeats_matching: bool = False,
        of_a_family: bool = False,
        name: str = "",
    ) -> None:
        self._circuit, self._defeats_matching = circuit, defeats_matching
        self._of_a_family, self._prefix = of_a_family, name and f"{name}: "

    def choose(self, wanted: str = "auto") -> str:
        """A sound decoder's name. An unsound choice is refused, and a costly one is warned of."""
        wanted = one_of("decoder", wanted, ["auto", *DECODERS])
        if wanted in FOR_LOSS:
            return wanted
        if has_loss(self._circuit):
            if wanted != "auto":
                raise InputError(
                    f"{wanted} would ignore this circuit's atom loss; use {' or '.join(FOR_LOSS)}"
                )
            return FOR_LOSS[0]
        if wanted == "auto":
            return self._best()
        if wanted == "tesseract" and not find_spec("tesseract_decoder"):
            raise InputError("Tesseract is not installed; run `pip install tesseract-decoder`")
        if wanted == "exact":
            require_tiny(self._circuit.num_detectors + self._circuit.num_observables)
        elif wanted in PLAIN_MATCHING and not self._is_matchable:
            raise InputError(
                f"{wanted} would give a wrong rate here: some faults are not edges of a matching "
                f"graph; use {'aod-bp' if self.stages is None else 'aod-matching'}"
            )
        elif wanted == "aod-matching" and not self._is_matchable and self.stages is None:
            reason = why_no_stages(self._whole[1])
            raise InputError(
                f"aod-matching would give a wrong rate here: {reason}; use aod-bp or bposd"
            )
        elif wanted != "tesseract" and (cost := self._cost(wanted))[0]:
            warn(f"{self._prefix}{wanted} {cost[1]}; try --decoder auto")
        return wanted

    def dem(self, decoder: str) -> stim.DetectorErrorModel:
        """The model to give the decoder."""
        dem, model = self._source(decoder)
        if decoder in PLAIN_MATCHING and self._matching.for_matching is not model:
            return to_stim(self._matching.for_matching)
        return dem

    def model(self, decoder: str) -> ErrorModel:
        """The circuit's true faults, decomposed if the decoder wants them so."""
        return self._source(decoder)[1]

    @cached_property
    def stages(self) -> Stages | None:
        return split_into_stages(self._whole[1])

    def _source(self, decoder: str) -> tuple[stim.DetectorErrorModel, ErrorModel]:
        is_matching = decoder in MATCHING
        return self._decomposed if is_matching and self._is_matchable else self._whole

    @cached_property
    def _whole(self) -> tuple[stim.DetectorErrorModel, ErrorModel]:
        return (dem := analysed(self._circuit)), from_stim(dem)

    @cached_property
    def _decomposed(self) -> tuple[stim.DetectorErrorModel, ErrorModel]:
        return (dem := analysed(self._circuit, decompose=True)), from_stim(dem)

    @cached_property
    def _matching(self) -> Matchability:
        return Matchability(self._decomposed[1])

    @cached_property
    def _is_matchable(self) -> bool:
        return not self._defeats_matching and self._matching.is_sound()

    def _candidates(self) -> Iterator[str]:
        """The sound decoders, quickest first."""
        if self._is_matchable:
            yield from PLAIN_MATCHING
        elif self.stages is not None:
            yield "aod-matching"
        yield from ["exact"] if self._is_tiny else PROPAGATION

    @property
    def _is_tiny(self) -> bool:
        return bool(self._circuit.num_detectors + self._circuit.num_observables <= MAX_BITS)

    def _best(self) -> str:
        costs = {}
        for name in self._candidates():
            costs[name] = self._cost(name)
            if not costs[name][0]:
                return name
            if self._is_bearable(name, costs[name][0]):
                best = min(costs, key=costs.__getitem__)
                warn(f"{self._prefix}{best} {costs[best][1]}; aod-bp may avoid that")
                return best
        best = min(costs, key=costs.__getitem__)
        warn(f"{self._prefix}even {best} {costs[best][1]}; try tesseract")
        return best

    def _is_bearable(self, name: str, cost: float) -> bool:
        """A small loss does not justify a slow decoder, nor a change within a family."""
        is_last_quick = name in ("pymatching-correlated", "aod-matching") and not self._is_tiny
        if not (self._of_a_family or is_last_quick) or name in (*PROPAGATION, "exact"):
            return False
        model = self.model(name)
        return cost < _BEARABLE_SHARE * rate_at_least(model, Decoding(name, model).compiled())

    def _cost(self, name: str) -> tuple[float, str]:
        """How much of the rate the decoder is known to add needlessly, and how."""
        if name == "exact":
            return 0, ""
        model = self.model(name)
        if name == "pymatching-correlated" and not _suits_correlations(model):
            return 1, "cannot use this model's correlations"
        if self._is_tiny and not self._of_a_family and name not in PROPAGATION:
            rate, least = exact_rates(model, Decoding(name, model).compiled())
            cost = (rate - least) * (rate > _NEAR_OPTIMAL * least)
            return cost, f"fails {rate:.2e} of the time, where an exact decoder fails {least:.2e}"
        if self._is_matchable and name in ("pymatching", "aod-matching") and self._has_heralds:
            return 1, "ignores the circuit's heralds, so its rate is too high"
        if len(suspects := self._suspects(name)):
            decoder, most = Decoding(name, model).compiled(), _MOST_TRIALS.get(name, _USUAL_TRIALS)
            floor = avoidable_floor(model, suspects, decoder, most)
            return floor, f"miscorrects single faults, which adds about {floor:.1e} to its rate"
        return 0, ""

    @cached_property
    def _has_heralds(self) -> bool:
        return not self._of_a_family and self._matching.has_heralds()

    def _suspects(self, name: str) -> ErrorModel:
        if name in PLAIN_MATCHING:
            return self._matching.suspects()
        model = self.model(name)
        if model.detectors > _MAX_DETECTORS_TO_AUDIT:
            return model.only(model.chances < 0)
        faults = model.detected
        if name in PROPAGATION:
            return faults.only(faults.chances < RAREST_SHARE * model.merged.chances.max(initial=0))
        return faults


def _suits_correlations(model: ErrorModel) -> bool:
    """PyMatching refuses faults likelier than not, and parts that flip no detector."""
    counts = np.diff(model.part_starts)
    is_unseen = sizes(model.parts[:, : model.detectors]) == 0
    return bool(
        (model.chances <= 0.5).all() and not (is_unseen & (counts > 1).repeat(counts)).any()
    )
