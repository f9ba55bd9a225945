"""What the whole machine does in each step of a program."""

from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats
from stim_aod.circuit.timeline import Tally
from stim_aod.logical.floor import Floor
from stim_aod.logical.steps import LogicalStep, Program
from stim_aod.logical.timing import Stopwatch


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
        program: The steps.
        step_us: The time of each.
    """

    def __init__(self, floor: Floor, program: Program) -> None:
        self._floor = floor
        self._stopwatch = Stopwatch(floor.tile)
        self.program = program
        times = [self._stopwatch.cost(floor, [(step, 1)]).time_us for step in program.steps]
        self.step_us: Floats = np.array(times, dtype=float)

    @property
    def layer_us(self) -> Floats:
        """The time of each of the program's layers."""
        start_us = np.concatenate([[0], self.step_us.cumsum()])
        return np.diff(start_us[[*self.program.layer_starts, len(self.step_us)]])

    def parts_of(self, index: int) -> list[TimedPart]:
        """The step with this index in the program, as `Floor.in_parts` cuts it."""
        parts = self._floor.in_parts(self.program.steps[index])
        return [TimedPart(part, *self._stopwatch.tallies(self._floor, part)) for part in parts]
