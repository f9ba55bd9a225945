"""The architecture: how pairs are brought together, and atoms read, with legs and pulses.

Gadgets, users' circuits and compilers' moves all reach the machine through it.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import stim

from stim_aod.arrays import Ints
from stim_aod.circuit.machine import Instruction, Machine
from stim_aod.circuit.operations import axes_of
from stim_aod.hardware import channels
from stim_aod.movement.replay import Leg
from stim_aod.movement.routing.tours import Router
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import as_array

Fire = Callable[[Ints], None]  # Performs the gates of these pairs, which stand together.


class Architecture:
    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self._routers: dict[tuple[bytes, str, bytes], Router] = {}

    def perform(self, instruction: Instruction, atoms: Ints, *, discards: bool = False) -> None:
        """Like gates on distinct atoms, with a row of `atoms` for each.

        A measurement that `discards` leaves its atoms unused until their reset.
        """
        machine, gate = self.machine, stim.gate_data(instruction.name)
        flip = "Z" if instruction.name.endswith("X") else "X"
        if gate.produces_measurements and (gate.is_reset or discards):
            machine.readout(instruction, atoms.ravel(), flip, resets=gate.is_reset)
        elif gate.produces_measurements:
            machine.measurement(instruction, atoms)
        elif gate.is_reset:
            machine.reset(instruction, atoms.ravel(), flip)
        elif atoms.shape[1] == 2:
            machine.two_qubit_gate(instruction, atoms, axes_of(instruction.name) or "ZZ")
        elif gate.is_two_qubit_gate:  # Feedback, which is done in software, in the Pauli frame.
            machine.ideal(instruction, atoms)
        else:
            machine.one_qubit_gate(instruction, atoms.ravel())

    def tour(
        self, layers: Sequence[Ints], scheme: str = "auto", travellers: Ints | None = None
    ) -> Schedule:
        """Strokes that bring each layer's pairs together in turn, and end where they start."""
        machine = self.machine
        movable = None if travellers is None else np.isin(machine.everyone, travellers)
        key = machine.sites.tobytes(), scheme, b"" if movable is None else movable.tobytes()
        if key not in self._routers:
            self._routers[key] = Router(machine.sites, scheme, movable)
        return self._routers[key].tour(layers)

    def run(self, schedule: Schedule, fire: Fire) -> None:
        """Make a schedule's strokes with the atoms on its sites, and its gates."""
        machine, has_fired = self.machine, False
        atoms = machine.at(schedule.atoms)
        if schedule.strokes:
            machine.activities.add("lattice")
        if channels.idle(machine.hardware, 1).any():
            machine.writer.expect_idling(len(schedule.steps))
        for event in channels.timeline_on(machine.hardware, schedule):
            if isinstance(event, Leg):
                machine.leg(event, atoms)
            elif event.pairs:
                if has_fired:
                    machine.end_step()
                fire(atoms[as_array(event.pairs)])
                has_fired = True

    def follow(self, legs: Iterable[Leg]) -> None:
        """Make a compiler's legs."""
        for leg in legs:
            self.machine.leg(leg, self.machine.everyone)
