"""The machine at work: it tracks where atoms are and how long things take, and adds the noise."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from stim_aod.circuit.noise import FusedNoise, TaggedNoise, number
from stim_aod.errors import InputError, one_of
from stim_aod.hardware import channels
from stim_aod.hardware.model import Hardware
from stim_aod.movement.replay import Leg
from stim_aod.movement.routing import route
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Ints, Site, as_array, as_sites

FORMS = ("strokes", "fused")
MAX_CIRCUIT_BYTES = 200 * 2**20


@dataclass(frozen=True)
class Movement:
    """Strokes as made on the machine: true lengths in lattice sites, and times with transfers."""

    strokes: int = 0
    distance: int = 0
    time_us: float = 0.0

    def _plus(self, other: "Movement", times: int = 1) -> "Movement":
        return Movement(
            self.strokes + times * other.strokes,
            self.distance + times * other.distance,
            self.time_us + times * other.time_us,
        )

    def __str__(self) -> str:
        return f"{self.strokes} strokes over {self.distance} sites in {self.time_us:.1f} us"


class Machine:
    """Collects the text of a circuit, to be parsed once.

    Atoms are numbered by their first sites. `qubits` gives their Stim indices, if those differ.
    """

    def __init__(
        self,
        sites: Sequence[Site],
        hardware: Hardware,
        form: str,
        *,
        qubits: Iterable[int] | None = None,
    ) -> None:
        self.hardware = hardware
        self.is_fused = one_of("form", form, FORMS) == "fused"
        self.sites = as_array(sites)
        self.lowest = self.sites.min(axis=0)  # Over the whole run.
        self.everyone = np.arange(len(sites))
        self.in_use = np.ones(len(sites), dtype=bool)
        self.movement = Movement()
        self.lines: list[str] = []
        self.coordinate_shift = np.zeros(2)  # What SHIFT_COORDS would add to QUBIT_COORDS.
        self.noise = FusedNoise(self.emit, len(sites)) if self.is_fused else TaggedNoise(self.emit)
        self._names = np.array([str(q) for q in qubits or range(len(sites))], dtype=object)
        self._bytes = 0
        self._atom_at: dict[Site, int] | None = None
        self._trips: dict[tuple[bytes, bytes], Schedule] = {}
        self._tick_us, self._busy_in_tick = 0.0, np.zeros(len(sites), dtype=bool)
        self._layer_counts, self._busy_in_layer = False, np.zeros(len(sites), dtype=bool)

    def write(self, line: str) -> None:
        self._bytes += len(line)
        self.require_room(0)
        self.lines.append(line)

    def emit(self, instruction: str, atoms: Ints) -> None:
        self.write(f"{instruction} {' '.join(self._names[atoms.ravel()])}")

    def require_room(self, more_bytes: int) -> None:
        """Refuse to go on if the circuit will outgrow the limit."""
        if self._bytes + more_bytes > MAX_CIRCUIT_BYTES:
            advice = "" if self.is_fused else "use the fused form, or "
            raise InputError(
                f"the circuit would be over the limit of {MAX_CIRCUIT_BYTES >> 20} MiB; "
                f"{advice}lower the size or the rounds"
            )

    def at(self, sites: Iterable[Site]) -> Ints:
        """The atoms that now stand on these sites."""
        if self._atom_at is None:
            self._atom_at = {site: atom for atom, site in enumerate(as_sites(self.sites))}
        return np.array([self._atom_at[site] for site in sites], dtype=np.int64)

    def coordinates(self, atoms: Ints) -> str:
        """The instructions that declare where these atoms are now."""
        places = (self.sites[atoms] - self.coordinate_shift).tolist()
        return "\n".join(
            f"QUBIT_COORDS({x:.15g}, {y:.15g}) {name}"
            for (x, y), name in zip(places, self._names[atoms])
        )

    # What follows each operation. The caller writes the operation itself.

    def after_one_qubit_gate(self, atoms: Ints) -> None:
        dose = channels.pauli(self.hardware.one_qubit_error, self.hardware.gate_z_bias)
        self.noise.add("gate", atoms, dose)
        self._occupy(atoms, self.hardware.one_qubit_us)

    def after_two_qubit_gate(self, pairs: Ints, axes: str) -> None:
        """`axes` are the Paulis that the gate commutes with, which are Z in the native CZ."""
        depolarizing, extra = channels.two_qubit(self.hardware)
        if depolarizing:
            self.emit(f"DEPOLARIZE2{self.noise.tag('gate')}({number(depolarizing)})", pairs)
        for side, axis in enumerate(axes):
            self.noise.add("gate", pairs[:, side], channels.flip(extra, axis))
        self._occupy(pairs.ravel(), self.hardware.two_qubit_us, counts_as_layer=True)

    def after_reset(self, atoms: Ints, flip: str = "X") -> None:
        self.noise.add("reset", atoms, channels.flip(self.hardware.reset_error, flip))
        self._occupy(atoms, self.hardware.reset_us)

    def before_readout(self, atoms: Ints, flip: str = "X") -> None:
        self.noise.add("readout", atoms, channels.flip(self.hardware.readout_error, flip))
        self._occupy(atoms, self.hardware.readout_us, counts_as_layer=True)

    def wait(self) -> None:
        """The atoms that sat out the operations since the last call decohere for their duration."""
        if self._tick_us:
            dose = channels.idle(self.hardware, self._tick_us)
            self.noise.add("idle", np.flatnonzero(~self._busy_in_tick), dose)
        self._tick_us, self._busy_in_tick[:] = 0.0, False

    def is_busy(self, atoms: Ints) -> bool:
        return bool(self._busy_in_tick[atoms].any())

    def end_layer(self) -> None:
        """Charge `idle_layer_error` once, however many stops the layer's gates took."""
        self.wait()
        if self._layer_counts and self.hardware.idle_layer_error:
            dose = channels.pauli(self.hardware.idle_layer_error)
            self.noise.add("idle", np.flatnonzero(~self._busy_in_layer), dose)
        self._layer_counts, self._busy_in_layer[:] = False, False

    def tick(self) -> None:
        """End the current tick, unless it is empty."""
        self.wait()
        if self.lines and self.lines[-1] != "TICK":
            self.write("TICK")

    def run(self, schedule: Schedule, fire: Callable[[Ints], None]) -> None:
        """Make a schedule's strokes with the atoms on its sites. `fire` writes each gate step."""
        atoms = self.at(schedule.atoms)
        self._atom_at = None
        if not self.is_fused and channels.idle(self.hardware, 1).any():
            self.require_room(len(schedule.steps) * len(self.sites) * len(self._names[-1]))
        for event in schedule.timeline:
            if isinstance(event, Leg):
                self._stroke(event, atoms)
            elif event.pairs:
                fire(atoms[as_array(event.pairs)])

    def trip(self, pairs: Ints, *, together: bool = True) -> Schedule:
        """The schedule that gates disjoint pairs, moving atoms there and back if they are apart."""
        key = self.sites.tobytes(), pairs.tobytes()
        if key not in self._trips:
            self._trips[key] = route(as_sites(self.sites), pairs, together=together)
        return self._trips[key]

    def repeat(
        self,
        count: int,
        body: Callable[[], None],
        *,
        head: str = "REPEAT",
        even_if_flat: bool = False,
    ) -> int:
        """Write `body`, as a REPEAT block if it leaves all as it was. Returns the times covered.

        The strokes form stays flat, unless `even_if_flat` and the body makes no stroke.
        """
        first_line, start_bytes, movement = len(self.lines), self._bytes, self.movement
        sites, pending = bytes(self.sites), self._pending()
        body()
        may_loop = self.is_fused or (even_if_flat and movement == self.movement)
        if not may_loop or sites != bytes(self.sites):
            self.require_room((count - 1) * max(1, self._bytes - start_bytes))
            return 1
        if count == 1 or pending != self._pending():
            return 1
        self.lines.insert(first_line, f"{head} {count} {{")
        self.lines.append("}")
        self.movement = movement._plus(self.movement._plus(movement, -1), count)
        return count

    def _pending(self) -> bytes:
        return bytes(self.noise.pending[self.in_use]) if isinstance(self.noise, FusedNoise) else b""

    def _stroke(self, leg: Leg, atoms: Ints) -> None:
        moved = atoms[leg.moved]
        self.sites[moved] += leg.displacements
        if not self.is_fused:
            self.tick()
            if len(moved):
                self.write(self.coordinates(moved))
                self.lowest = np.minimum(self.lowest, self.sites[moved].min(axis=0))
        self.wait()
        for cause, affected, dose in channels.leg_noise(self.hardware, leg):
            self.noise.add(cause, self.everyone if affected is None else atoms[affected], dose)
        if not self.is_fused:
            self.write("TICK")
        time_us = channels.leg_times(self.hardware, leg).total
        self.movement = self.movement._plus(Movement(1, round(leg.reach), time_us))

    def _occupy(self, atoms: Ints, us: float, *, counts_as_layer: bool = False) -> None:
        self._tick_us = max(self._tick_us, us)
        self._layer_counts |= counts_as_layer
        self._busy_in_tick[atoms] = self._busy_in_layer[atoms] = True
