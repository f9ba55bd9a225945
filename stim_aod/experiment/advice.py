"""The options that a comparison did not try, but that are predicted to do much better."""

from collections.abc import Mapping, Sequence
from functools import partial

from stim_aod.experiment.choosing import predicted_gain_of_tours
from stim_aod.experiment.interface import AnyExperiment, Prediction
from stim_aod.gadgets.gadget import Gadget
from stim_aod.hardware.model import Hardware

_TOURS = "--set ancilla_path=tour"
# The least predicted gains that are worth a line.
_SCHEMES_FAR_BETTER = 3
_TOURS_FAR_BETTER = 2


def prediction_for(compared: Sequence[AnyExperiment]) -> Prediction | None:
    """Tours, if a surface code hops; and other schemes, if just the default ones are compared."""
    first = compared[0]
    schemes = {experiment.metadata["scheme"] for experiment in compared}
    are_squares = not any("layout" in experiment.metadata for experiment in compared)
    is_default = are_squares and schemes == set(Gadget.compared)
    of_schemes = first.better_choices() if is_default else None
    hardware = first.traits.hardware
    only_hops = hardware.pulses == "global" and hardware.ancilla_path == "hops"
    if not only_hops or "surface_round" not in first.built.activities:
        return of_schemes
    return partial(_with_gain_of_tours, of_schemes, first.metadata["d"], hardware)


def advice_from(gains: Mapping[str, float]) -> str | None:
    """One line, if some options should do far better."""
    ranked = sorted(gains, key=lambda option: -gains[option])
    of_schemes = [option for option in ranked if option != _TOURS]
    better = [option for option in of_schemes if gains[option] >= _SCHEMES_FAR_BETTER]
    advice = []
    if better:
        advice.append(f"{' or '.join(better)} is predicted to do much better than either")
    if gains.get(_TOURS, 0) >= _TOURS_FAR_BETTER:
        advice.append(f"{_TOURS} is predicted to do much better than these hops")
    return "; ".join(advice) or None


def _with_gain_of_tours(others: Prediction | None, d: int, hardware: Hardware) -> dict[str, float]:
    gains = others() if others else {}
    return gains | {_TOURS: predicted_gain_of_tours(d, hardware)}
