"""`auto`: the scheme that is predicted to fail least, for a gadget on a machine."""

from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.circuit.architecture import timeline_of
from stim_aod.circuit.builder import Builder
from stim_aod.circuit.rounds import run_rounds
from stim_aod.codes.patch import Patch
from stim_aod.errors import InputError, only_noting
from stim_aod.experiment.predictor import FLIPS_PER_LOSS, best_scheme, flip_rates, predicted_harm
from stim_aod.gadgets.catalog import LAYOUTS, SQUARE, make_gadget
from stim_aod.gadgets.gadget import Gadget, HadamardGadget
from stim_aod.hardware import channels
from stim_aod.hardware.loss import loss_of
from stim_aod.hardware.model import Hardware
from stim_aod.movement.schedule import Schedule, between_rounds
from stim_aod.movement.scheme import Scheme
from stim_aod.movement.steps import Stroke

# These three were fitted to sampled Hadamards. They only weigh rounds inside a turn against none.
_ROUND_FLOOR = 1.2  # What a round's own flips count for, beside those of a move.
_DOUBLED_AT = 0.005  # They count for more towards the threshold: twice as much at this rate.
_SPILL = 0.18  # The share of a shear's noise that the checks beside it fail to keep apart.


def best_for(gadget: Gadget, hardware: Hardware, basis: str = "bell") -> Scheme:
    if "binary" not in gadget.schemes:
        raise InputError(
            f"auto has no model of these schemes; choose from {', '.join(gadget.schemes)}"
        )
    flips = "XZ"
    if basis != "bell" and not gadget.applied_twice:
        flips = "X" if (basis == "z") != gadget.swaps_bases else "Z"
    predictor = _Predictor(gadget, hardware, flips)
    best, *named = best_scheme(gadget.schemes, predictor.build, predictor.harm, hardware)
    if not (gadget.checks_inside and isinstance(gadget, HadamardGadget)):
        return best
    sheared: dict[str, Scheme] = {}
    for each in named:
        if each.name not in ("sequential", "subdivided"):  # These are far from local at a stop.
            sheared.setdefault(each.name, replace(each, rounds=1))
    return min([best, *list(sheared.values())[:2]], key=predictor.failure)


def predicted_gains(name: str, d: int, hardware: Hardware) -> dict[str, float]:
    """How many times less often `auto` and the diamond should fail than the best default scheme."""
    square, diamond = (make_gadget(name, {"d": d}, layout, hardware) for layout in LAYOUTS)

    on_square, on_diamond = (_Predictor(each, hardware, "XZ") for each in (square, diamond))
    defaults = list(map(Scheme, square.compared))
    usual = min(map(on_square.failure, defaults))
    failures = {"--scheme auto": on_square.failure(best_for(square, hardware))}
    # The score leaves out what a diamond's extra round costs under global pulses.
    if hardware.pulses != "global":
        failures["--layout diamond"] = min(map(on_diamond.failure, defaults))
    return {option: usual / failure for option, failure in failures.items() if failure}


def predicted_gain_of_tours(d: int, hardware: Hardware) -> float:
    """How many times less often a surface code should fail, if its ancillas toured and not hopped.

    It is the ratio of the flips in a round, to the power d. That power was fitted to memories on
    `harvard` and `gemini` from d = 5 to 15.
    """
    patch = make_gadget("surface-memory", {"d": d}, SQUARE, hardware).patch
    with_hops = _flips_in_a_round(patch, hardware)
    with_tours = _flips_in_a_round(patch, hardware.updated(ancilla_path="auto"))
    return float((with_hops / with_tours) ** d) if with_tours else 1.0


class _Predictor:
    """Scores a gadget's schemes by the kinds of flip that can make it fail."""

    def __init__(self, gadget: Gadget, hardware: Hardware, flips: str) -> None:
        self._gadget = gadget
        self._hardware = hardware
        self._flips = flips
        self.build = cache(gadget.schedule)
        self._lay = cache(gadget.lay)

    def harm(self, schedule: Schedule) -> float:
        laid = self._lay(schedule)
        options: Any = {"atoms": self._exposed(laid), "distance": self._gadget.d or 3}
        return predicted_harm(laid, self._hardware, flips=self._flips, **options)

    def failure(self, scheme: Scheme) -> float:
        """A number in proportion to the rate: a sum over the windows between rounds."""
        hardware, flips = self._hardware, self._flips
        laid = self._lay(self.build(str(scheme)))
        parts = list(between_rounds(laid))
        rates = [
            flip_rates(timeline_of(part, hardware), hardware, self._exposed(laid), flips)
            for part, _ in parts
        ]
        step_aside = Schedule([(0, 0)], [Stroke([0], [0], (2, 0))])
        extra = flip_rates(timeline_of(step_aside, hardware), hardware, None, flips)
        windows = [own + _SPILL * (sum(rates) - own) for own in rates]
        windows += [extra] * sum(rounds for _, rounds in parts)
        is_refilled = hardware.loss_check == "round"
        stays_lost = 0 if is_refilled else 4 * loss_of(hardware, "two_qubit_loss")
        floor = self._round_floor + stays_lost / 2 * (len(windows) - len(parts))
        flipping = floor + np.array(windows)
        return float((flipping ** (((self._gadget.d or 3) + 1) / 2)).sum())

    @cached_property
    def _round_floor(self) -> float:
        per_round = _flips_in_a_round(self._gadget.patch, self._hardware)
        return _ROUND_FLOOR * per_round * (1 + per_round / _DOUBLED_AT)

    def _exposed(self, schedule: Schedule) -> Ints:
        exposed = set(self._gadget.exposed)
        return np.flatnonzero([site in exposed for site in schedule.atoms])


def _flips_in_a_round(patch: Patch, hardware: Hardware) -> float:
    """About how often an atom flips or is lost, on average."""
    builder = Builder([patch], (), hardware, "fused")
    with only_noting(), builder.array.watched() as timeline:
        run_rounds(builder, patch, 1)
        builder.architecture.set_down()
    rate = flip_rates(timeline, hardware, None, "XZ").mean()
    waiting = channels.idle(hardware, hardware.readout_us).sum() * 2 / 3
    of_ancilla = (hardware.reset_error + hardware.readout_error) / 2
    gates = 2 * np.sum(hardware.two_qubit_error) + of_ancilla
    losses = 4 * hardware.two_qubit_loss + (hardware.reset_loss + hardware.readout_loss) / 2
    return float(rate + waiting + (gates + FLIPS_PER_LOSS * losses) * hardware.noise_scale)
