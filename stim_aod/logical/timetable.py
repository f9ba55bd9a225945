"""What the whole machine does in each step of a program."""

from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats
from stim_aod.circuit.timeline import Tally
from stim_aod.logical.floor import Floor
from stim_aod.logical.reactions import waiting
from stim_aod.logical.steps import Checks, LogicalStep, Pause, Program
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
        awaited_at = {awaited.step: awaited for awaited in program.awaits}
        hardware = floor.tile.hardware
        added: dict[int, list[LogicalStep]] = {}
        times: list[float] = []
        end_us: list[float] = []
        now_us = 0.0
        for index, step in enumerate(program.steps):
            awaited = awaited_at.get(index)
            left_us = end_us[awaited.readout_step] + hardware.reaction_us - now_us if awaited else 0
            if awaited and left_us > 0:
                round_us = self._us(Checks(awaited.live, awaited.duals, 1)) if awaited.live else 0
                added[index] = waiting(awaited, left_us, round_us, hardware)
                for filler in added[index]:
                    if isinstance(filler, Pause):
                        times.append(
                            max(0, end_us[awaited.readout_step] + filler.until_us - now_us)
                        )
                    else:
                        times.append(self._us(filler))
                    now_us += times[-1]
            times.append(self._us(step))
            now_us += times[-1]
            end_us.append(now_us)
        self.program = program.with_steps_before(added)
        self.step_us: Floats = np.array(times, dtype=float)

    def _us(self, step: LogicalStep) -> float:
        return self._stopwatch.cost(self._floor, [(step, 1)]).time_us

    @property
    def layer_us(self) -> Floats:
        """The time of each of the program's layers."""
        start_us = np.concatenate([[0], self.step_us.cumsum()])
        return np.diff(start_us[[*self.program.layer_starts, len(self.step_us)]])

    def parts_of(self, index: int) -> list[TimedPart]:
        """The step with this index in the program, as `Floor.in_parts` cuts it."""
        step = self.program.steps[index]
        if isinstance(step, Pause):
            return [TimedPart(step, Tally(float(self.step_us[index])), Tally())]
        parts = self._floor.in_parts(step)
        return [TimedPart(part, *self._stopwatch.tallies(self._floor, part)) for part in parts]
