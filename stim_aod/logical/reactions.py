"""What the patches do while a gate waits for the result of a readout."""

from collections.abc import Callable

from stim_aod.hardware import channels
from stim_aod.hardware.model import Hardware
from stim_aod.logical.steps import Await, Checks, LogicalStep, Pause

_MOST_INSTANT_ROUNDS = 100  # In one wait.
_SLACK_US = 1e-6


def waiting(
    awaited: Await, left_us: float, time_of_rounds: Callable[[int], float], hardware: Hardware
) -> list[LogicalStep]:
    """The steps that fill the time that is left of a reaction: rounds, and then a pause.

    Args:
        awaited: The wait.
        left_us: What is left of `reaction_us`. The pause is kept even if that is nothing, since
            the encoder goes by its own clock.
        time_of_rounds: How long so many rounds of the live patches take.
        hardware: The machine.
    """
    end = Pause((), awaited.duals, awaited.readout_gate, hardware.reaction_us)
    if left_us <= 0 or not awaited.live:
        return [end]
    first_us = time_of_rounds(1)  # It may have to fetch its ancillas first.
    if first_us > left_us + _SLACK_US:
        return [end]
    further_us = time_of_rounds(2) - first_us
    if further_us > _SLACK_US:
        rounds = 1 + int((left_us + _SLACK_US - first_us) // further_us)
        return [Checks(awaited.live, awaited.duals, rounds), end]

    rounds = _instant_rounds(left_us, hardware)
    steps: list[LogicalStep] = []
    for rounds_left in range(rounds, 0, -1):
        until_us = hardware.reaction_us - left_us * rounds_left / (rounds + 1)
        steps.append(Pause((), awaited.duals, awaited.readout_gate, until_us))
        steps.append(Checks(awaited.live, awaited.duals, 1))
    return [*steps, end]


def _instant_rounds(left_us: float, hardware: Hardware) -> int:
    """Any number of rounds fit if they take no time.

    So one is taken whenever idling has done as much harm as a two-qubit gate does.
    """
    idling = channels.idle(hardware, left_us).sum()
    probabilities, _ = channels.two_qubit(hardware)
    if idling >= _MOST_INSTANT_ROUNDS * probabilities.sum():
        return _MOST_INSTANT_ROUNDS if idling else 0
    return int(idling / probabilities.sum())
