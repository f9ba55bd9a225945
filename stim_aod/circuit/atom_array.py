"""The atoms at work: each one's place and clock, and the noise that it is charged."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints, box_of
from stim_aod.circuit.operations import in_axes
from stim_aod.circuit.timeline import Moment, Movement, Pulse, Repeat, Tally, Timeline, added
from stim_aod.circuit.writers import Writer, number
from stim_aod.errors import InputError
from stim_aod.hardware import channels
from stim_aod.hardware.loss import leg_loss, loses_atoms, loss_of, vacuum_loss
from stim_aod.hardware.model import Hardware
from stim_aod.hardware.timing import leg_times
from stim_aod.movement.replay import NO_ATOMS, Leg
from stim_aod.movement.steps import Rounds, Site, as_sites
from stim_aod.poisson import flip_probability, loss_probability


class Instruction(NamedTuple):
    """How an operation is written. Without `targets`, it names its atoms."""

    name: str
    tag: str = ""  # With its brackets.
    arguments: Sequence[float] = ()
    targets: str | None = None


class AtomArray:
    """Operations and legs go in; a writer takes down them and their noise.

    Time passes in steps. The operations of a step are on distinct atoms and start together, and
    each atom idles from the end of its own to the end of the longest. A leg is a step by itself.
    A layer is the steps over which each atom takes at most one two-qubit gate or readout.
    Atoms are numbered by their first sites.

    Attributes:
        heralds: Whether each readout first looks for loss.
        places, sites: Where each atom is, and the lattice site that is nearest to that.
        everyone: The indices of all the atoms.
        in_use: False for an atom that awaits its reset.
        movement, elapsed_us: The legs so far, and the time at which this step began.
        activities: The kinds of thing that the machine has done, as `hardware/effects.py` has them.
    """

    def __init__(
        self, sites: Sequence[Site] | Floats, hardware: Hardware, writer: Writer, *, heralds: bool
    ) -> None:
        count = len(sites)
        self.hardware = hardware
        self.writer = writer
        self.heralds = heralds
        self.places = np.array(sites, dtype=float)
        self.sites = np.rint(self.places).astype(np.int64)
        self.everyone = np.arange(count)
        self.in_use = np.ones(count, dtype=bool)
        self.movement = Movement()
        self.elapsed_us = 0.0
        self.activities: set[str] = set()

        self._atom_at: dict[Site, int] = {}
        self._sites_of_atom_at = b""  # It is worked out again only if the sites then differ.
        self._reached = box_of(self.places)
        self._moments: list[Moment | Repeat] = []
        self._leg_noise = channels.LegNoise(hardware, count)
        self._counts = Tally()  # All but the time.
        self._loses_atoms = loses_atoms(hardware)
        self._quanta = np.zeros(count)  # Each atom's heat.

        self._busy_us = np.zeros(count)  # How far into the step each atom is busy.
        self._in_step = np.zeros(count, dtype=bool)
        self._in_layer = np.zeros(count, dtype=bool)
        self._step_is_of_layer = False  # Whether it has a two-qubit gate or a readout.

    @property
    def tally(self) -> Tally:
        """All that the machine has done before this step."""
        return replace(self._counts, time_us=self.elapsed_us)

    def at(self, sites: Iterable[Site]) -> Ints:
        """The atoms that now stand on these sites."""
        if self._sites_of_atom_at != self.sites.tobytes():
            self._sites_of_atom_at = self.sites.tobytes()
            self._atom_at = {site: atom for atom, site in enumerate(as_sites(self.sites))}
        return np.array([self._atom_at[site] for site in sites], dtype=np.int64)

    def coordinates(self) -> str:
        """The instructions that declare where every atom is now."""
        return self.writer.coordinates(self.everyone, self.places)

    def require_in_field(self, least_advised_um: float = 0) -> None:
        """Refuse a machine whose tweezers do not reach every place where an atom has been.

        The message asks for a larger field than that, if the caller advises one.
        """
        field = self.hardware.field_um
        sides = np.ptp(self._reached, axis=0) * self.hardware.spacing_um
        if field is not None and sides.max() > field + 1e-6:
            needed = np.ceil(max(sides.max(), least_advised_um) - 1e-6)
            raise InputError(
                f"the atoms and their moves span {sides[0]:,.0f} x {sides[1]:,.0f} um, which needs "
                f"field_um = {needed:.0f}, not {field:g}; raise it, or lower the distance"
            )

    @contextmanager
    def watched(self) -> Iterator[Timeline]:
        """The timeline of what is done inside, which is whole once that is over."""
        timeline = Timeline(self.places.copy(), self.elapsed_us)
        before = self.movement
        tally_before = self.tally
        first_moment = len(self._moments)
        self.movement = Movement()
        yield timeline
        timeline.movement = self.movement
        timeline.tally = self.tally - tally_before
        timeline.moments = self._moments[first_moment:]
        timeline.duration_us = self.elapsed_us - timeline.start_us
        self.movement = added(before, self.movement)

    def record(self, event: Leg | Pulse | Rounds) -> None:
        self._moments.append(Moment(event, self.writer.stage, self.elapsed_us))

    # Operations.

    def one_qubit_gate(self, gate: Instruction, atoms: Ints) -> None:
        self._begin("one_qubit", atoms, self.hardware.one_qubit_us)
        self.ideal(gate, atoms)
        self._charge("gate", atoms, "one_qubit_error")

    def echo(self, gate: Instruction) -> None:
        """A one-qubit gate on every atom that is in use."""
        self.one_qubit_gate(gate, np.flatnonzero(self.in_use))
        self._counts += Tally(echoes=1)

    def two_qubit_gate(self, gate: Instruction, pairs: Ints, axes: str) -> None:
        """`axes` are the Paulis that the gate commutes with, which are Z in the native CZ."""
        self._begin("two_qubit", pairs.ravel(), self.hardware.two_qubit_us)
        self._leg_noise.end_moves()
        self._lose("gate", pairs.ravel(), loss_of(self.hardware, "two_qubit_loss"))
        self.ideal(gate, pairs)
        self._two_qubit_noise(pairs, axes)

    def reset(self, reset: Instruction, atoms: Ints, flip: str = "X") -> None:
        """`flip` is the Pauli that spoils the state."""
        self._begin("reset", atoms, self.hardware.reset_us)
        self.writer.forget(atoms)
        self._write(reset, atoms)
        self._reset_noise(atoms, flip)

    def readout(
        self, readout: Instruction, atoms: Ints, flip: str = "X", *, resets: bool = False
    ) -> None:
        """Measure atoms whose state is then discarded, at once if the instruction `resets`."""
        us = self.hardware.readout_us + (self.hardware.reset_us if resets else 0)
        self._begin("readout", atoms, us)
        self._look_for_loss("readout", atoms)
        self.writer.noise("readout", atoms, channels.flip_of(self.hardware, "readout_error", flip))
        self.ideal(readout, atoms)
        self.in_use[atoms] = False
        if resets:
            self.activities.add("reset")
            self._reset_noise(atoms, flip)

    def measurement(self, measurement: Instruction, groups: Ints) -> None:
        """Measure atoms, or pairs by a gate, that live on. An error spoils only the result."""
        hardware = self.hardware
        atoms = groups.ravel()
        is_pairs = groups.shape[1] == 2
        us = hardware.readout_us + (hardware.two_qubit_us if is_pairs else 0)
        self._begin("readout", atoms, us)
        if is_pairs:
            self._lose("gate", atoms, loss_of(hardware, "two_qubit_loss"))
        self._look_for_loss("readout", atoms)
        error = flip_probability(channels.flip_of(hardware, "readout_error", "X"))[0]
        if error:
            own_error = sum(measurement.arguments)
            just_one = float(number(own_error + error - 2 * own_error * error))
            tag = measurement.tag or self.writer.tag("readout")
            measurement = measurement._replace(tag=tag, arguments=[just_one])
        self.ideal(measurement, groups)
        if is_pairs:
            self.activities.add("two_qubit")
            self._two_qubit_noise(groups, "ZZ")

    def end_round(self, data: Ints) -> None:
        """Check and recool the atoms that the round's readouts left out, if the machine does."""
        hardware = self.hardware
        self.activities.add("round")
        if self.heralds and hardware.loss_check == "round" and len(data):
            self.end_layer()
            self.writer.noise("idle", self.everyone, channels.idle(hardware, hardware.check_us))
            self._lose("vacuum", self.everyone, vacuum_loss(hardware, hardware.check_us))
            self._look_for_loss("check", data)
            self._charge("check", data, "check_error")
            self.elapsed_us += hardware.check_us
        if hardware.recooling == "round":
            self._quanta[:] = 0
        self.record(Rounds(1))

    def lit_alone(self, atoms: Ints) -> None:
        """These atoms stood in a pulse with no partner."""
        self.activities.add("pulse")
        self._counts += Tally(pulses=1)
        self._leg_noise.end_moves()
        self._lose("gate", atoms, loss_of(self.hardware, "lone_atom_loss"))
        self._charge("gate", atoms, "lone_atom_error")

    def renew(self, atoms: Ints) -> None:
        """These atoms are cold, and in use."""
        self.in_use[atoms] = True
        self._quanta[atoms] = 0
        self._leg_noise.renew(atoms)

    def refill(self, atoms: Ints) -> None:
        """Find the lost among these atoms, at no cost, and put mixed ones in their place."""
        self.writer.heralds(atoms, self.places[atoms])

    def ideal(self, instruction: Instruction, atoms: Ints) -> None:
        """An instruction that takes no time and adds no noise."""
        self.writer.settle(atoms.ravel())
        self._write(instruction, atoms)

    def leg(self, leg: Leg) -> None:
        """Move the atoms, and charge every atom for the leg."""
        self._begin_leg(leg)
        moves_before = self._leg_noise.moves
        for charge in self._leg_noise.of(leg):
            self.writer.noise(*charge)
        self._counts += Tally(legs=1, moves=self._leg_noise.moves - moves_before)
        if self._loses_atoms:
            for loss in leg_loss(self.hardware, leg, self._quanta):
                self._lose(*loss)
        self.writer.end_leg()

        time_us = leg_times(self.hardware, leg).total
        reaches = [part.reach for part in leg.parts.values() if part.reach]
        self.movement = added(self.movement, Movement(len(reaches), sum(reaches), time_us))
        self.elapsed_us += time_us
        self.activities.add("stroke")

    def relocate(self, atoms: Ints, displacements: Floats) -> None:
        """Drop spent atoms, at no cost. Their numbers pass to other atoms, so far from them."""
        self._begin_leg(Leg(NO_ATOMS, atoms, displacements, NO_ATOMS, reach=0, is_renewal=True))
        self.writer.end_leg()

    def _begin_leg(self, leg: Leg) -> None:
        self.end_step()
        self.record(leg)
        ends = (self.places[leg.moved] + leg.displacements).round(12)
        self.places[leg.moved] = ends
        self.sites[leg.moved] = np.rint(ends)
        self._reached = box_of(np.concatenate([self._reached, ends]))
        self.writer.begin_leg(leg.moved, ends.round(9))

    # Time.

    def wait(self, tally: Tally) -> None:
        """Every atom rests while the machine does this much, and pays what a bystander would.

        Of an echo only the noise and the time are charged. No figure of the tally may be negative.
        """
        assert tally.beyond(Tally()) == tally
        hardware = self.hardware
        self.end_step()
        in_use = np.flatnonzero(self.in_use)
        idle_us = max(0, tally.time_us - tally.echoes * hardware.one_qubit_us)
        self.writer.noise("idle", self.everyone, channels.idle(hardware, idle_us))
        self._lose("vacuum", self.everyone, vacuum_loss(hardware, tally.time_us))
        self._charge("bystander", self.everyone, "bystander_error", tally.moves)
        self._charge("idle", self.everyone, "idle_layer_error", tally.layers)
        self._lose("gate", in_use, tally.pulses * loss_of(hardware, "lone_atom_loss"))
        self._charge("gate", in_use, "lone_atom_error", tally.pulses)
        self._charge("gate", in_use, "one_qubit_error", tally.echoes)
        if tally.moves or tally.pulses:
            self._leg_noise.end_moves()
        self._counts += replace(tally, time_us=0)
        self.elapsed_us += tally.time_us

    def end_step(self) -> None:
        """Every atom idles until the step's longest operation is over."""
        step_us = float(self._busy_us.max())
        if step_us:
            for busy_us in np.unique(self._busy_us)[:-1].tolist():
                idling = channels.idle(self.hardware, step_us - busy_us)
                self.writer.noise("idle", np.flatnonzero(self._busy_us == busy_us), idling)
        self._lose("vacuum", self.everyone, vacuum_loss(self.hardware, step_us))
        self.elapsed_us += step_us
        if self._step_is_of_layer:
            self._in_layer |= self._in_step
        self._busy_us[:] = 0
        self._in_step[:] = False
        self._step_is_of_layer = False

    def end_layer(self) -> None:
        """Charge `idle_layer_error` once, however many stops the layer's gates took."""
        self.end_step()
        if self._in_layer.any():
            self._counts += Tally(layers=1)
            if self.hardware.idle_layer_error:
                self._charge("idle", np.flatnonzero(~self._in_layer), "idle_layer_error")
        self._in_layer[:] = False

    def tick(self) -> None:
        """End the layer, and the tick unless it is empty."""
        self.end_layer()
        self.writer.tick()

    def repeat(
        self,
        count: int,
        body: Callable[[], None],
        state: Callable[[], bytes],
        *,
        head: str = "REPEAT",
        was_loop: bool = False,
        unroll: bool = False,
    ) -> int:
        """Do `body` once, and make it a REPEAT block if every further turn would be the same.

        Args:
            count: The number of turns that are wanted.
            body: Does one turn.
            state: Whatever else of the caller's a turn must leave as it was.
            head: The block's first word, with any tag.
            was_loop: Whether the user wrote this as a loop.
            unroll: Whether to make no block in any case.

        Returns:
            The turns that are now written: `count`, or else 1.
        """
        writer = self.writer
        first_line = len(writer.lines)
        first_moment = len(self._moments)
        size_before = writer.size
        movement_before = self.movement
        counts_before = self._counts
        start_us = self.elapsed_us
        sites_before = bytes(self.sites)
        state_before = self._state() + state()
        body()

        has_moved = self.movement.strokes != movement_before.strokes
        may_loop = writer.may_loop(was_loop=was_loop, moves=has_moved)
        if unroll or not may_loop or bytes(self.sites) != sites_before:
            writer.require_room((count - 1) * max(1, writer.size - size_before))
            return 1
        if count == 1 or self._state() + state() != state_before:
            return 1

        writer.loop(first_line, f"{head} {count}")
        one_turn = added(self.movement, movement_before, -1)
        self.movement = added(movement_before, one_turn, count)
        self._counts += (self._counts - counts_before) * (count - 1)
        period_us = self.elapsed_us - start_us
        self._moments.append(Repeat(self._moments[first_moment:], count - 1, period_us))
        self.elapsed_us += (count - 1) * period_us
        return count

    def _state(self) -> bytes:
        """What the atoms carry into later operations: unwritten noise, heat, and moves paid for."""
        heat = bytes(self._quanta[self.in_use])
        return self.writer.pending(self.in_use) + heat + self._leg_noise.state()

    def _lose(self, cause: str, atoms: Ints, means: Floats | float) -> None:
        if self._loses_atoms and len(atoms) and np.count_nonzero(means):
            self.writer.loss(cause, atoms, means)
            lost = loss_probability(np.full(atoms.shape, means)).sum()
            self.movement = added(self.movement, Movement(atoms_lost=float(lost)))

    def _charge(self, cause: str, atoms: Ints, key: str, times: int = 1) -> None:
        self.writer.noise(cause, atoms, times * channels.means_of(self.hardware, key))

    def _look_for_loss(self, cause: str, atoms: Ints) -> None:
        self._lose(cause, atoms, loss_of(self.hardware, f"{cause}_loss"))
        if self.heralds:
            self.refill(atoms)

    def _begin(self, activity: str, atoms: Ints, us: float) -> None:
        """Start an operation. It opens a new step, or layer, if its atoms have had their turn."""
        is_of_layer = activity in ("two_qubit", "readout")
        if self._in_step[atoms].any():
            self.end_step()
        if is_of_layer and self._in_layer[atoms].any():
            self.end_layer()
        self._busy_us[atoms] = us
        self._in_step[atoms] = True
        self._step_is_of_layer |= is_of_layer
        self.activities.add(activity)

    def _write(self, instruction: Instruction, atoms: Ints) -> None:
        name, tag, arguments, targets = instruction
        head = name + tag
        if arguments:
            head += f"({', '.join(map(repr, arguments))})"
        if targets is None:
            self.writer.emit(head, atoms)
        else:
            self.writer.write(f"{head} {targets}")

    def _two_qubit_noise(self, pairs: Ints, axes: str) -> None:
        probabilities, further_flip = channels.two_qubit(self.hardware)
        tag = self.writer.tag("gate")
        is_uniform = np.ptp(probabilities) <= 1e-9 * probabilities.max()
        if not is_uniform:
            listed = ", ".join(map(number, in_axes(probabilities.tolist(), axes)))
            self.writer.emit(f"PAULI_CHANNEL_2{tag}({listed})", pairs)
        elif probabilities.any():
            self.writer.emit(f"DEPOLARIZE2{tag}({number(15 * probabilities[0])})", pairs)
        for side, axis in enumerate(axes):
            means = further_flip * np.eye(3)["XYZ".index(axis)]
            self.writer.noise("gate", pairs[:, side], means)

    def _reset_noise(self, atoms: Ints, flip: str) -> None:
        self.writer.noise("reset", atoms, channels.flip_of(self.hardware, "reset_error", flip))
        self._lose("reset", atoms, loss_of(self.hardware, "reset_loss"))
        self.renew(atoms)
