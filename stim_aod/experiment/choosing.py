"""`auto`: the scheme that is predicted to fail least, for a gadget on a machine."""

from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.circuit.architecture import timeline_of
from stim_aod.circuit.builder import Builder
from stim_aod.circuit.rounds import run_rounds
from stim_aod.codes.patch import Patch
from stim_aod.errors import InputError, only_noting
from stim_aod.experiment.predictor import FLIPS_PER_LOSS, best_scheme, flip_rates, predicted_harm
from stim_aod.gadgets.catalog import DIAMOND, SQUARE, make_gadget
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

_GATES_IN_A_ROUND = 4  # For each atom.
_STROKE_OF_AN_INNER_ROUND = Schedule([(0, 0)], [Stroke([0], [0], (2, 0))])


def best_for(gadget: Gadget, hardware: Hardware, basis: str = "bell") -> Scheme:
    """The scheme that should fail least, in an experiment of this basis."""
    if "binary" not in gadget.schemes:
        raise InputError(
            f"auto has no model of these schemes; choose from {', '.join(gadget.schemes)}"
        )
    predictor = _Predictor(gadget, hardware, _harmful_flips(gadget, basis))
    best, *named = best_scheme(gadget.schemes, predictor.build, predictor.harm, hardware)
    if not (gadget.checks_inside and isinstance(gadget, HadamardGadget)):
        return best
    with_rounds: dict[str, Scheme] = {}  # By name, the best first.
    for scheme in named:
        if scheme.name not in ("sequential", "subdivided"):  # These are far from local at a stop.
            with_rounds.setdefault(scheme.name, replace(scheme, rounds=1))
    best_two = list(with_rounds.values())[:2]
    return min([best, *best_two], key=predictor.failure)


def _harmful_flips(gadget: Gadget, basis: str) -> str:
    """The kinds of flip during the gate that can make the experiment fail."""
    if basis == "bell" or gadget.applied_twice:
        return "XZ"
    is_read_in_z = (basis == "z") != gadget.swaps_bases
    return "X" if is_read_in_z else "Z"


def predicted_gains(name: str, d: int, hardware: Hardware) -> dict[str, float]:
    """How many times less often `auto` and the diamond should fail than the best default scheme."""
    square = make_gadget(name, {"d": d}, SQUARE, hardware)
    on_square = _Predictor(square, hardware, "XZ")
    defaults = [Scheme(scheme) for scheme in square.compared]
    usual = min(map(on_square.failure, defaults))
    failures = {"--scheme auto": on_square.failure(best_for(square, hardware))}
    # The score leaves out what a diamond's extra round costs under global pulses.
    if hardware.pulses != "global":
        on_diamond = _Predictor(make_gadget(name, {"d": d}, DIAMOND, hardware), hardware, "XZ")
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
        self._distance = gadget.d or 3
        self.build = cache(gadget.schedule)
        self._lay = cache(gadget.lay)

    def harm(self, schedule: Schedule) -> float:
        """As `predicted_harm`, for the schedule once it is laid on the gadget's patch."""
        laid = self._lay(schedule)
        return predicted_harm(
            laid,
            self._hardware,
            atoms=self._exposed(laid),
            distance=self._distance,
            flips=self._flips,
        )

    def failure(self, scheme: Scheme) -> float:
        """A number in proportion to the rate, by which rounds inside a move can be weighed.

        Flips add up between one round and the next, and a failure takes about (d + 1)/2 of them. So
        this is the sum, over those stretches and the kinds of flip, of the rate to that power.
        """
        laid = self._lay(self.build(str(scheme)))
        exposed = self._exposed(laid)
        parts = list(between_rounds(laid))
        of_parts = [self._flip_rates(part, exposed) for part, _ in parts]
        stretches = [own + _SPILL * (sum(of_parts) - own) for own in of_parts]
        inner_rounds = sum(rounds for _, rounds in parts)
        stretches += [self._flip_rates(_STROKE_OF_AN_INNER_ROUND, None)] * inner_rounds

        floor = self._round_floor
        if self._hardware.loss_check != "round":
            # An atom that is lost in an inner round stays lost, for half of them on average.
            lost_in_a_round = _GATES_IN_A_ROUND * loss_of(self._hardware, "two_qubit_loss")
            floor += lost_in_a_round / 2 * inner_rounds
        rates = floor + np.array(stretches)
        return float((rates ** ((self._distance + 1) / 2)).sum())

    def _flip_rates(self, schedule: Schedule, atoms: Ints | None) -> Floats:
        timeline = timeline_of(schedule, self._hardware)
        return flip_rates(timeline, self._hardware, atoms, self._flips)

    @cached_property
    def _round_floor(self) -> float:
        """The flip rate that every stretch has from its round alone."""
        per_round = _flips_in_a_round(self._gadget.patch, self._hardware)
        return _ROUND_FLOOR * per_round * (1 + per_round / _DOUBLED_AT)

    def _exposed(self, schedule: Schedule) -> Ints:
        """The schedule's atoms that hold information while they move."""
        exposed = set(self._gadget.exposed)
        return np.flatnonzero([site in exposed for site in schedule.atoms])


def _flips_in_a_round(patch: Patch, hardware: Hardware) -> float:
    """About how often an atom flips or is lost in a round, on average. Half of them are read."""
    builder = Builder([patch], (), hardware, "fused")
    with only_noting(), builder.array.watched() as timeline:
        run_rounds(builder, patch, 1)
        builder.architecture.set_down()
    of_legs = flip_rates(timeline, hardware, None, "XZ").mean()
    of_waiting = channels.idle(hardware, hardware.readout_us).sum() * 2 / 3  # Two Paulis flip it.
    of_gates = _GATES_IN_A_ROUND / 2 * np.sum(hardware.two_qubit_error)  # Half of the errors do.
    of_collapses = (hardware.reset_error + hardware.readout_error) / 2
    losses = _GATES_IN_A_ROUND * hardware.two_qubit_loss
    losses += (hardware.reset_loss + hardware.readout_loss) / 2
    of_operations = of_gates + of_collapses + FLIPS_PER_LOSS * losses
    return float(of_legs + of_waiting + of_operations * hardware.noise_scale)
