"""The atoms at work: each one's place and clock, and the noise that it is charged."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.circuit.operations import in_axes
from stim_aod.circuit.timeline import Moment, Movement, Pulse, Repeat, Timeline, added
from stim_aod.circuit.writers import Writer, number
from stim_aod.errors import InputError
from stim_aod.hardware import channels
from stim_aod.hardware.loss import leg_loss, loses_atoms, loss_of, vacuum_loss
from stim_aod.hardware.model import Hardware
from stim_aod.movement.replay import Leg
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
    Atoms are numbered by their first sites. With `heralds`, each readout first looks for loss.
    """

    def __init__(
        self, sites: Sequence[Site] | Floats, hardware: Hardware, writer: Writer, *, heralds: bool
    ) -> None:
        self.hardware, self.writer, self.heralds = hardware, writer, heralds
        self._loses_atoms, self._quanta = loses_atoms(hardware), np.zeros(len(sites))
        self.places = np.array(sites, dtype=float)  # Off the lattice during a side step.
        self.sites = np.rint(self.places).astype(np.int64)
        self._reached = _box_of(self.places)
        self.everyone = np.arange(len(sites))
        self.in_use = np.ones(len(sites), dtype=bool)  # False while an atom awaits its reset.
        self.movement, self.elapsed_us = Movement(), 0.0
        self.activities: set[str] = set()
        self._moments: list[Moment | Repeat] = []
        self._leg_noise = channels.LegNoise(hardware, len(sites))
        self._atom_at: dict[Site, int] | None = None
        self._clock = np.zeros(len(sites))  # How far into the step each atom is busy, in µs.
        self._in_step, self._in_layer = np.zeros((2, len(sites)), dtype=bool)
        self._step_is_of_layer = False

    def at(self, sites: Iterable[Site]) -> Ints:
        """The atoms that now stand on these sites."""
        if self._atom_at is None:
            self._atom_at = {site: atom for atom, site in enumerate(as_sites(self.sites))}
        return np.array([self._atom_at[site] for site in sites], dtype=np.int64)

    def coordinates(self) -> str:
        """The instructions that declare where every atom is now."""
        return self.writer.coordinates(self.everyone, self.places)

    def require_in_field(self) -> None:
        """Refuse a machine whose tweezers do not reach every place where an atom has been."""
        field = self.hardware.field_um
        sides = np.ptp(self._reached, axis=0) * self.hardware.spacing_um
        if field is not None and sides.max() > field + 1e-6:
            raise InputError(
                f"the atoms and their moves span {sides[0]:,.0f} x {sides[1]:,.0f} um, which needs "
                f"field_um = {np.ceil(sides.max() - 1e-6):.0f}, not {field:g}; raise it, or lower "
                "the distance"
            )

    @contextmanager
    def watched(self) -> Iterator[Timeline]:
        """The timeline of what is done inside, which is whole once that is over."""
        timeline = Timeline(self.places.copy(), self.elapsed_us)
        before, first, self.movement = self.movement, len(self._moments), Movement()
        yield timeline
        timeline.movement, timeline.moments = self.movement, self._moments[first:]
        timeline.duration_us = self.elapsed_us - timeline.start_us
        self.movement = added(before, self.movement)

    def record(self, event: Leg | Pulse | Rounds) -> None:
        self._moments.append(Moment(event, self.writer.stage, self.elapsed_us))

    # Operations.

    def one_qubit_gate(self, gate: Instruction, atoms: Ints) -> None:
        self._begin("one_qubit", atoms, self.hardware.one_qubit_us)
        self.ideal(gate, atoms)
        self._charge("gate", atoms, "one_qubit_error")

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
        us = self.hardware.readout_us + resets * self.hardware.reset_us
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
        is_pairs = groups.shape[1] == 2
        us = self.hardware.readout_us + is_pairs * self.hardware.two_qubit_us
        self._begin("readout", groups.ravel(), us)
        self._lose("gate", groups.ravel(), is_pairs * loss_of(self.hardware, "two_qubit_loss"))
        self._look_for_loss("readout", groups.ravel())
        if error := flip_probability(channels.flip_of(self.hardware, "readout_error", "X"))[0]:
            own = sum(measurement.arguments)
            either = float(number(own + error - 2 * own * error))
            tag = measurement.tag or self.writer.tag("readout")
            measurement = measurement._replace(tag=tag, arguments=[either])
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
        self._leg_noise.end_moves()
        self._lose("gate", atoms, loss_of(self.hardware, "lone_atom_loss"))
        self._charge("gate", atoms, "lone_atom_error")

    def renew(self, atoms: Ints) -> None:
        """These atoms are cold, and in use."""
        self.in_use[atoms], self._quanta[atoms] = True, 0
        self._leg_noise.renew(atoms)

    def refill(self, atoms: Ints) -> None:
        """Find the lost among these atoms, at no cost, and put mixed ones in their place."""
        self.writer.heralds(atoms, self.places[atoms])

    def ideal(self, instruction: Instruction, atoms: Ints) -> None:
        """An instruction that takes no time and adds no noise."""
        self.writer.settle(atoms.ravel())
        self._write(instruction, atoms)

    def leg(self, leg: Leg) -> None:
        self.end_step()
        self.record(leg)
        moved, self._atom_at = leg.moved, None
        self.places[moved] = (self.places[moved] + leg.displacements).round(12)
        self.sites[moved] = np.rint(self.places[moved])
        self._reached = _box_of(np.concatenate([self._reached, self.places[moved]]))
        self.writer.begin_leg(moved, self.places[moved].round(9))
        for cause, affected, mean in self._leg_noise.of(leg):
            self.writer.noise(cause, self.everyone if affected is None else affected, mean)
        if self._loses_atoms:
            for cause, affected, means in leg_loss(self.hardware, leg, self._quanta):
                self._lose(cause, self.everyone if affected is None else affected, means)
        self.writer.end_leg()
        time_us = channels.leg_times(self.hardware, leg).total
        reaches = [part.reach for part in leg.parts.values() if part.reach]
        self.movement = added(self.movement, Movement(len(reaches), sum(reaches), time_us))
        self.elapsed_us += time_us
        self.activities.add("stroke")

    # Time.

    def end_step(self) -> None:
        """Bring every atom's clock to the end of the step."""
        end = self._clock.max()
        for busy_us in np.unique(self._clock)[:-1].tolist() if end else ():
            mean = channels.idle(self.hardware, end - busy_us)
            self.writer.noise("idle", np.flatnonzero(self._clock == busy_us), mean)
        self._lose("vacuum", self.everyone, vacuum_loss(self.hardware, end))
        self.elapsed_us += float(end)
        if self._step_is_of_layer:
            self._in_layer |= self._in_step
        self._clock[:], self._in_step[:], self._step_is_of_layer = 0, False, False

    def end_layer(self) -> None:
        """Charge `idle_layer_error` once, however many stops the layer's gates took."""
        self.end_step()
        if self._in_layer.any() and self.hardware.idle_layer_error:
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
        """Do `body`, as a REPEAT block if it leaves all as it was, the caller's `state` too.

        Returns the times covered.
        """
        writer, movement, start_us = self.writer, self.movement, self.elapsed_us
        first_line, size, first_moment = len(writer.lines), writer.size, len(self._moments)
        sites, pending = bytes(self.sites), self._pending() + state()
        body()
        has_moved = movement.strokes != self.movement.strokes
        may_loop = writer.may_loop(was_loop=was_loop, moves=has_moved)
        if unroll or not may_loop or sites != bytes(self.sites):
            writer.require_room((count - 1) * max(1, writer.size - size))
            return 1
        if count == 1 or pending != self._pending() + state():
            return 1
        writer.loop(first_line, f"{head} {count}")
        self.movement = added(movement, added(self.movement, movement, -1), count)
        period_us = self.elapsed_us - start_us
        self._moments.append(Repeat(self._moments[first_moment:], count - 1, period_us))
        self.elapsed_us += (count - 1) * period_us
        return count

    def _pending(self) -> bytes:
        heat = bytes(self._quanta[self.in_use])
        return self.writer.pending(self.in_use) + heat + self._leg_noise.state()

    def _lose(self, cause: str, atoms: Ints, means: Floats | float) -> None:
        if self._loses_atoms and len(atoms) and np.any(means):
            self.writer.loss(cause, atoms, means)
            lost = loss_probability(np.broadcast_to(means, atoms.shape)).sum()
            self.movement = added(self.movement, Movement(atoms_lost=float(lost)))

    def _charge(self, cause: str, atoms: Ints, key: str) -> None:
        self.writer.noise(cause, atoms, channels.means_of(self.hardware, key))

    def _look_for_loss(self, cause: str, atoms: Ints) -> None:
        self._lose(cause, atoms, loss_of(self.hardware, f"{cause}_loss"))
        if self.heralds:
            self.refill(atoms)

    def _begin(self, activity: str, atoms: Ints, us: float) -> None:
        is_of_layer = activity in ("two_qubit", "readout")
        if self._in_step[atoms].any():
            self.end_step()
        if is_of_layer and self._in_layer[atoms].any():
            self.end_layer()
        self._clock[atoms], self._in_step[atoms] = us, True
        self._step_is_of_layer |= is_of_layer
        self.activities.add(activity)

    def _write(self, instruction: Instruction, atoms: Ints) -> None:
        name, tag, arguments, targets = instruction
        head = name + tag + (f"({', '.join(map(repr, arguments))})" if arguments else "")
        if targets is None:
            self.writer.emit(head, atoms)
        else:
            self.writer.write(f"{head} {targets}")

    def _two_qubit_noise(self, pairs: Ints, axes: str) -> None:
        probabilities, extra = channels.two_qubit(self.hardware)
        tag = self.writer.tag("gate")
        if np.ptp(probabilities) > 1e-9 * probabilities.max():
            listed = ", ".join(map(number, in_axes(probabilities.tolist(), axes)))
            self.writer.emit(f"PAULI_CHANNEL_2{tag}({listed})", pairs)
        elif probabilities.any():
            self.writer.emit(f"DEPOLARIZE2{tag}({number(15 * probabilities[0])})", pairs)
        for side, axis in enumerate(axes):
            self.writer.noise("gate", pairs[:, side], extra * np.eye(3)["XYZ".index(axis)])

    def _reset_noise(self, atoms: Ints, flip: str) -> None:
        self.writer.noise("reset", atoms, channels.flip_of(self.hardware, "reset_error", flip))
        self._lose("reset", atoms, loss_of(self.hardware, "reset_loss"))
        self.renew(atoms)


def _box_of(places: Floats) -> Floats:
    return np.array([places.min(axis=0), places.max(axis=0)])
