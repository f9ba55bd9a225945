"""The factory that makes an algorithm's T states: cultivation, or one level of distillation too."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sinter

from stim_aod.algorithm.factory_cultivation import Cultivated, Cultivator
from stim_aod.algorithm.factory_distillation import (
    INPUTS,
    Block,
    Distiller,
    acceptance,
    distilled_error,
)
from stim_aod.algorithm.factory_supply import Pace, Supply, least_supply
from stim_aod.arrays import Floats, Ints
from stim_aod.estimators.statistics import Interval
from stim_aod.hardware.model import Hardware
from stim_aod.logical.floor_choice import FloorDoesNotFit
from stim_aod.reports.tables import list_text, rate_text
from stim_aod.running.sampling import Sampling

CULTIVATION = "cultivation"
DISTILLATION = "distillation"

_INPUTS_SHARE = 0.1  # Of a distilled state's error. Inputs are sampled until they are within it.
_SIZES_TO_TRY = 100  # Numbers of cultivators.


@dataclass(frozen=True)
class Factory:
    """One factory of T states.

    Attributes:
        kind: `cultivation` or `distillation`.
        d: The distance of its patches. One that is larger than the algorithm's is cut down to that.
        error: That of each state when it is finished. A distilled state's errs high, because it
            counts failures of the circuit that the checks would catch.
        atoms: All of its atoms, with those of the cultivators that feed a distillation.
        pace: The random time that it takes for a state.
        sampled: What was sampled for it, in words.
    """

    kind: str
    d: int
    error: Interval
    atoms: int
    pace: Pace
    sampled: str

    @property
    def state_us(self) -> float:
        """The mean time for a state, with every discard."""
        return self.pace.mean_us

    def supply(self, layer_us: Floats, t_gates: Ints) -> Supply:
        """The fewest such factories for layers with these durations and numbers of T gates."""
        return least_supply(layer_us, t_gates, self.pace)


@dataclass(frozen=True)
class NoFactory:
    """Why no factory is good enough.

    Attributes:
        reason: A sentence without its capital and its full stop.
        best: The factory with the least error, if there is any.
        find_key: What finds the `key`, which can take a while.
    """

    reason: str
    best: Factory | None
    find_key: Callable[[], str | None]

    @cached_property
    def key(self) -> str | None:
        """The hardware key that would help most, if one would."""
        return self.find_key()


class Factories:
    """Chooses factories for one machine. Later questions use the shots of earlier ones.

    Args:
        hardware, layout: Those of the algorithm's patches.
        sampling: Its workers, seed, progress and result file are used, and its `max_shots`.
    """

    def __init__(self, hardware: Hardware, layout: str, sampling: Sampling) -> None:
        self._has_given_error = hardware.magic_error is not None
        self._cultivator = Cultivator(hardware, layout, sampling)
        self._distiller = Distiller(hardware, layout, sampling)

    @property
    def stats(self) -> list[sinter.TaskStats]:
        """The rows that were sampled so far."""
        return [*self._cultivator.stats, *self._distiller.stats]

    def for_error(self, d: int, allowed: float) -> Factory | NoFactory:
        """The simplest factory whose states have their whole interval within the allowed error.

        Args:
            d: The distance of the algorithm's patches.
            allowed: The most error for each state.
        """
        state = self._cultivator.state(allowed)
        if state is None:
            reason = "cultivation kept none of its attempts"
            return NoFactory(reason, None, self._cultivator.most_helpful_key)
        cultivation = self._cultivation(d, state)
        if state.error.high <= allowed:
            return cultivation

        shortfall = (
            f"each T state may have an error of {allowed:.2g}, but cultivation gives "
            f"{rate_text(state.error)}"
        )
        inputs = self._cultivator.state(_input_error_for(_INPUTS_SHARE * allowed)) or state
        of_inputs = distilled_error(inputs.error.high)
        if of_inputs >= state.error.high:
            reason = f"{shortfall}, which is too high to distil"
            return NoFactory(reason, cultivation, self._key_for_inputs)
        # If the inputs alone are over the limit, a circuit as good as they are is good enough.
        left = allowed - of_inputs if of_inputs < allowed else of_inputs
        try:
            block = self._distiller.block(d, left * acceptance(inputs.error.value))
        except FloorDoesNotFit as error:
            reason = f"{shortfall}, and a distillation does not fit: {error}"
            return NoFactory(reason, cultivation, lambda: "field_um")
        if block.error.value >= 1:
            reason = f"{shortfall}, and the machine's gates are too noisy to distil it"
            return NoFactory(reason, cultivation, self._distiller.most_helpful_key)
        distillation = self._distillation(block, inputs)
        if distillation.error.high <= allowed:
            return distillation

        best = min(cultivation, distillation, key=lambda factory: factory.error.high)
        reason = f"{shortfall}, and one level of distillation gives {rate_text(distillation.error)}"
        if of_inputs >= allowed:
            return NoFactory(f"{reason} because of its inputs", best, self._key_for_inputs)
        reason += f" because of its own gates at d={block.d}"
        return NoFactory(reason, best, self._distiller.most_helpful_key)

    def _key_for_inputs(self) -> str | None:
        return "magic_error" if self._has_given_error else self._cultivator.most_helpful_key()

    def _cultivation(self, d: int, state: Cultivated) -> Factory:
        pace = Pace(self._cultivator.attempt_us(d), state.kept)
        atoms = self._cultivator.atoms(d)
        return Factory(
            CULTIVATION, self._cultivator.d_for(d), state.error, atoms, pace, state.sampled
        )

    def _distillation(self, block: Block, inputs: Cultivated) -> Factory:
        """It has the number of cultivators at which a state takes the fewest atoms times time."""
        accepted = acceptance(inputs.error.value)
        attempt_us = self._cultivator.attempt_us(block.d)
        patch_atoms = self._cultivator.atoms(block.d)
        # With the most, a single attempt nearly always gives enough inputs.
        sizes = np.geomspace(INPUTS, 3 * INPUTS / inputs.kept, _SIZES_TO_TRY).round()
        paces = [
            Pace(attempt_us, inputs.kept, int(cultivators), INPUTS, block.duration_us, accepted)
            for cultivators in np.unique(sizes)
        ]

        def atoms_with(pace: Pace) -> int:
            return block.atoms + pace.cultivators * patch_atoms

        pace = min(paces, key=lambda pace: atoms_with(pace) * pace.mean_us)
        of_inputs = Interval(*map(distilled_error, inputs.error))
        # At the low end, the checks catch all the circuit's own failures.
        error = Interval(
            min(1.0, of_inputs.value + block.error.value / accepted),
            of_inputs.low,
            min(1.0, of_inputs.high + block.error.high / accepted),
        )
        sampled = inputs.sampled
        if self._distiller.sampled_d:
            distances = list_text([str(d) for d in self._distiller.sampled_d])
            sampled += f"; distillation at d={block.d} is carried from shots at d={distances}"
        return Factory(DISTILLATION, block.d, error, atoms_with(pace), pace, sampled)


def _input_error_for(output_error: float) -> float:
    """About the input error that distils to this one."""
    return math.cbrt(output_error / 35)
