"""What the whole machine does in each step of a program."""

from array import array
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats
from stim_aod.circuit.timeline import Tally
from stim_aod.logical.floor import Floor
from stim_aod.logical.reactions import waiting
from stim_aod.logical.steps import Await, Checks, LogicalStep, Pause, Program
from stim_aod.logical.timing import Situation, Stopwatch


class TimedPart(NamedTuple):
    """One of the parts into which a floor cuts a step.

    Attributes:
        step: The part.
        whole: What the machine does in it.
        mid_round: The share of that which goes on turns and folds, halfway through a round.
    """

    step: LogicalStep
    whole: Tally
    mid_round: Tally


class Timetable:
    """A program on a floor.

    Attributes:
        program: Its steps, with the rounds and the pauses in which gates wait for results.
        step_us: The time of each of those.
    """

    def __init__(self, floor: Floor, program: Program) -> None:
        self._floor = floor
        self._stopwatch = Stopwatch(floor, _time_of)
        self._situations: list[Situation] = []  # Before each step.
        self._distinct: dict[Situation, Situation] = {}
        self._times = array("d")
        self._now_us = 0.0

        awaits = program.awaits if floor.tile.hardware.reaction_us else ()
        await_at = {awaited.step: awaited for awaited in awaits}
        read_at_us = dict.fromkeys([awaited.readout_step for awaited in awaits], 0.0)
        added = {}
        for index, step in enumerate(program.steps):
            if index in await_at:
                added[index] = self._wait(await_at[index], read_at_us[await_at[index].readout_step])
            self._take(step)
            if index in read_at_us:
                read_at_us[index] = self._now_us - self._stopwatch.back_us
        self.program = program.with_steps_before(added)
        self.step_us: Floats = np.array(self._times, dtype=float)

    @property
    def layer_us(self) -> Floats:
        """The time of each of the program's layers."""
        start_us = np.concatenate([[0], self.step_us.cumsum()])
        return np.diff(start_us[[*self.program.layer_starts, len(self.step_us)]])

    def parts_of(self, index: int) -> list[TimedPart]:
        """The step with this index in the program, as `Floor.in_parts` cuts it.

        Echoes all count in the step whose readout they precede, though the machine may give the
        first of them in an earlier one.
        """
        step = self.program.steps[index]
        if isinstance(step, Pause):
            return [TimedPart(step, Tally(float(self.step_us[index])), Tally())]
        self._tallier.situation = self._situations[index]
        tallies = self._tallier.take_in_parts(step)
        parts = zip(self._floor.in_parts(step), tallies, strict=True)
        return [TimedPart(part, whole, mid_round) for part, (whole, mid_round) in parts]

    @cached_property
    def _tallier(self) -> Stopwatch[Tally]:
        return Stopwatch(self._floor, _all_of)

    def _take(self, step: LogicalStep) -> None:
        self._note_situation()
        self._add_time(self._stopwatch.take(step))

    def _note_situation(self) -> None:
        """Like situations are one object, since a wide floor's are large and few."""
        situation = self._stopwatch.situation
        self._situations.append(self._distinct.setdefault(situation, situation))

    def _add_time(self, time_us: float) -> None:
        self._times.append(time_us)
        self._now_us += time_us

    def _wait(self, awaited: Await, read_at_us: float) -> list[LogicalStep]:
        """Take the steps that fill what is left of a reaction. Returns them."""
        hardware = self._floor.tile.hardware
        left_us = read_at_us + hardware.reaction_us - self._now_us
        steps = waiting(awaited, left_us, partial(self._trial_us, awaited), hardware)
        for step in steps:
            if isinstance(step, Pause):
                self._note_situation()
                self._add_time(max(0, read_at_us + step.until_us - self._now_us))
            else:
                self._take(step)
        return steps

    def _trial_us(self, awaited: Await, rounds: int) -> float:
        """How long so many rounds of the live patches would take now."""
        situation = self._stopwatch.situation
        time_us = self._stopwatch.take(Checks(awaited.live, awaited.duals, rounds))
        self._stopwatch.situation = situation
        return time_us


def _time_of(tally: Tally) -> float:
    return tally.time_us


def _all_of(tally: Tally) -> Tally:
    return tally
