"""A user's own circuit in place of a gadget."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import stim

from stim_aod.arrays import Floats
from stim_aod.circuit import dialects
from stim_aod.circuit import operations as ops
from stim_aod.circuit.architecture import Architecture
from stim_aod.circuit.atom_array import AtomArray
from stim_aod.circuit.coordinates import lattice_sites, require_few_qubits
from stim_aod.circuit.operations import Loop, Operation
from stim_aod.circuit.own.own_noise import has_ideal_end, has_noise, with_virtual_end, without_noise
from stim_aod.circuit.own.pairing import Pairing, Task, blocks_of, qubits_of, tasks_of, used_qubits
from stim_aod.circuit.own.placing import with_every_site
from stim_aod.circuit.own.rewriter import Rewriter
from stim_aod.circuit.own.transcriber import Transcriber
from stim_aod.circuit.reach import insists_on_tours
from stim_aod.circuit.rotations import with_plain_t_gates
from stim_aod.circuit.writers import writer_of
from stim_aod.digest import digest
from stim_aod.errors import InputError, located, one_of, shown, warn
from stim_aod.experiment.identity import identified
from stim_aod.experiment.interface import AnyExperiment, Built, Traits
from stim_aod.experiment.logical import LogicalExperiment
from stim_aod.files import PathLike
from stim_aod.hardware import model
from stim_aod.hardware.loss import loses_atoms
from stim_aod.hardware.model import Hardware, HardwareLike
from stim_aod.heartbeat import doing
from stim_aod.movement.compiled import qmap
from stim_aod.movement.compiled.moves import Moves
from stim_aod.movement.compiled.reading import read_moves, stem_of
from stim_aod.movement.routing.visits import ROUTING_SCHEMES
from stim_aod.movement.schedule import Schedule, has_rounds
from stim_aod.movement.steps import Site

QMAP = "qmap"
COMPARED_SCHEMES = ("block", "sequential")


@dataclass(frozen=True, eq=False)
class CircuitExperiment(AnyExperiment):
    """Your own Stim circuit, as it would run on a machine.

    Args:
        source: A circuit with QUBIT_COORDS, or its file.
        hardware: A Hardware, a preset's name or a TOML file.
        scheme: How to route distant pairs. `auto` seeks the fewest strokes, and `qmap` compiles.
        gate_noise: Whether to add the hardware's gate, reset and readout errors and durations.
            By default, they are added if the circuit has no noise of its own.
        schedule, at: A schedule, and the tag of the instructions at which it runs.
        targets: Whether later targets mean the same `atoms`, or those now on the same `sites`.
        moves: A compiler's moves, or their file, in place of routing.
        place: Whether to lay out the qubits that have no coordinates.
        ideal_mpp: Whether to take every MPP as free of time and noise.
        postselect_detectors_with_non_zero_4th_coord: As in sinter.
        postselect_all: Whether every detector discards its shot.
        replace_noise: Whether to drop the circuit's noise, and add the machine's gate noise.
            What follows the circuit's last noise is then ideal.
        label, extra_metadata: The scheme's name in results, and more keys to store with them.

    Examples:
        >>> far = stim.Circuit("QUBIT_COORDS(0, 0) 0\\nQUBIT_COORDS(9, 0) 1\\nCZ 0 1")
        >>> print(CircuitExperiment(far).movement)
        2 strokes over 16 sites in 363.4 us
    """

    source: stim.Circuit | PathLike
    _: KW_ONLY
    hardware: HardwareLike = "paper"
    scheme: str = "auto"
    gate_noise: bool | None = None
    schedule: Schedule | None = None
    at: str | None = None
    targets: str = "atoms"
    moves: Moves | PathLike | None = None
    place: bool = False
    ideal_mpp: bool = False
    postselect_detectors_with_non_zero_4th_coord: bool = False
    postselect_all: bool = False
    replace_noise: bool = False
    label: str | None = None
    extra_metadata: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        scheme = one_of("routing scheme", self.scheme, (*ROUTING_SCHEMES, QMAP))
        object.__setattr__(self, "scheme", scheme)
        object.__setattr__(self, "hardware", model.as_hardware(self.hardware))
        object.__setattr__(self, "targets", one_of("targets", self.targets, ("atoms", "sites")))
        self._check_schedule()
        if self.replace_noise and self.gate_noise is not None and not self.gate_noise:
            raise InputError(
                "--replace-noise adds the hardware's gate noise, and --no-gate-noise leaves it "
                "out; drop one of them"
            )
        if self.moves is not None and self.scheme != "auto":
            raise InputError("a compiler's moves need no routing; drop the scheme or the moves")
        if self._hardware.loss_check == "swap":
            raise InputError(
                "loss_check=swap needs a gadget's rounds, and cannot tell the roles in your "
                "circuit; set loss_check to readout or round, or write the swaps into it"
            )
        if self._is_compiled and self.place:
            warn("place has no effect on a compiler's moves, which place the atoms themselves")
        # The circuit is read now, so that a bad one is refused at once.
        _ = self._tasks if self._is_compiled else self._homes

    def _check_schedule(self) -> None:
        if (self.schedule is None) != (self.at is None):
            raise InputError("a schedule and the tag that it runs at go together; give both")
        if self.schedule is None:
            if self.targets != "atoms":
                warn(f"targets={self.targets} has no effect without a schedule to place")
            return
        self.schedule.check()
        if has_rounds(self.schedule):
            raise InputError("a schedule in your circuit can have no rounds; cut it in parts there")
        if not self.at or all(item.tag != self.at for item in ops.each_once(self._items)):
            raise InputError(
                f"no instruction has the tag {shown(self.at)}; "
                f"write TICK[{self.at or 'tag'}] where the schedule runs"
            )
        if self._is_compiled:
            raise InputError("a schedule cannot be placed among a compiler's moves; drop one")

    @cached_property
    def metadata(self) -> dict[str, Any]:
        """What identifies this experiment in a sinter CSV."""
        name = "circuit" if isinstance(self.source, stim.Circuit) else Path(self.source).stem
        keys: dict[str, Any] = {"gadget": name, "d": None, "basis": None}
        keys["circuit"] = digest(self._original)
        keys["scheme"] = self._scheme_name
        if self._is_compiled:
            keys["moves"] = self._moves.digest
        elif self._scheme_name != self.scheme:
            keys["routing"] = self.scheme
        if self.schedule is not None:
            keys["schedule"] = digest(self.schedule.to_json())
            keys["at"] = self.at
            keys["targets"] = self.targets
        keys |= {
            "gate_noise": bool(self._adds_gate_noise),
            "place": bool(self.place),
            "ideal_mpp": bool(self.ideal_mpp),
            "postselect_all": bool(self.postselect_all),
            "replace_noise": bool(self.replace_noise),
            "postselected": any(map(dialects.is_postselected, self._operations)),
        }
        if self._has_t_gates:
            keys["real_t"] = True
        return identified(keys, self._hardware, self.extra_metadata)

    @property
    def _scheme_name(self) -> str:
        if self.label:
            return self.label
        if self.moves is None:
            return self.scheme
        return "moves" if isinstance(self.moves, Moves) else stem_of(self.moves)

    @property
    def traits(self) -> Traits:
        return Traits(
            hardware=self._hardware,
            only_detects=self.postselect_all,
            detectors_at_least=self._original.num_detectors,
            gate_noise=self._adds_gate_noise,
            scoring=self._scoring,
        )

    @property
    def _scoring(self) -> str:
        """What a table says of how its rate arose."""
        if self.postselect_all or self._has_t_gates:
            text = "Any detector discards its shot. A kept shot fails if an observable flips."
        else:
            text = "A shot fails if any observable is decoded wrongly."
        if self._has_t_gates:
            text += " T gates are sampled exactly."
        if self._adds_gate_noise:
            return text + " Gates, resets and readouts have the hardware's noise."
        return text + " Only the noise of movement is added to the circuit's own."

    # The circuit.

    @cached_property
    def _original(self) -> stim.Circuit:
        return ops.read_circuit(self.source)

    @cached_property
    def _items(self) -> list[Operation | Loop]:
        """The circuit as the options change it, before the machine adds anything."""
        require_few_qubits(self._original)
        items = with_plain_t_gates(ops.operations(self._original, ideal_mpp=self.ideal_mpp))
        dialects.require_routable(items)
        if self.replace_noise or has_ideal_end(items):
            items = with_virtual_end(items)
        if self.replace_noise:
            items = without_noise(items)
        if self.postselect_all:
            return dialects.postselecting_all(items)
        if self.postselect_detectors_with_non_zero_4th_coord:
            return dialects.postselecting_by_coordinate(items)
        return items

    @cached_property
    def _operations(self) -> list[Operation]:
        return ops.operations_in(self._items)

    @cached_property
    def _has_t_gates(self) -> bool:
        return any(operation.is_t for operation in self._operations)

    # Its noise and loss.

    @cached_property
    def _adds_gate_noise(self) -> bool:
        if self.gate_noise is None:
            return not has_noise(self._items)
        return bool(self.gate_noise)

    def _charged(self, hardware: Hardware) -> Hardware:
        """The hardware, with only the noise that is added to this circuit."""
        return hardware if self._adds_gate_noise else model.without_gate_noise(hardware)

    @cached_property
    def _loses_atoms(self) -> bool:
        """Whether the machine or the circuit itself can lose an atom."""
        has_own_loss = any(op.is_loss and op.adds_noise for op in self._operations)
        return has_own_loss or loses_atoms(self._charged(self._hardware))

    @property
    def _adds_heralds(self) -> bool:
        """Whether each readout looks for loss. A circuit with refills has heralds of its own."""
        return self._loses_atoms and not any(op.is_refill for op in self._operations)

    @property
    def _refills_ends(self) -> bool:
        """Whether it has ideal measurements that could otherwise find atoms missing."""
        has_ends = any(op.is_virtual and op.gate.produces_measurements for op in self._operations)
        return has_ends and self._loses_atoms

    # Its moves.

    @property
    def _is_compiled(self) -> bool:
        return self.moves is not None or self.scheme == QMAP

    @cached_property
    def _tasks(self) -> list[Task]:
        return tasks_of(self._items)

    @cached_property
    def _moves(self) -> Moves:
        if self.moves is None:
            return qmap.compiled(len(used_qubits(self._tasks)), blocks_of(self._tasks))
        return self.moves if isinstance(self.moves, Moves) else read_moves(self.moves)

    @cached_property
    def _homes(self) -> dict[int, Site]:
        """The site on which each qubit starts."""
        if not self._items:
            raise InputError("the circuit is empty; check that you gave the right one")
        homes, rescaling = lattice_sites(self._items)
        if self.place:
            homes = with_every_site(self._items, homes)
        if not homes:
            used = (qubit for operation in self._operations for qubit in operation.qubits)
            raise InputError(
                f"qubit {next(used, 0)} has no coordinates, nor has any other; "
                "add QUBIT_COORDS(x, y) for each, or pass --place"
            )
        if rescaling:
            warn(rescaling)
        return homes

    def warn_of_settings(self, built: Built) -> None:
        super().warn_of_settings(built)
        if insists_on_tours(self._hardware) and "hop" in built.activities:
            warn("atoms hop instead of touring, because only gadgets and logical circuits can tour")
        if self.gate_noise and has_noise(self._items):
            warn(
                "the circuit has noise of its own, and --gate-noise adds the hardware's on top; "
                "drop one of them if they stand for the same errors"
            )

    def noise_split_by(self, by: str) -> dict[str | None, stim.Circuit]:
        if by != "cause":
            raise InputError(
                "your own circuit has no known stages; split it by cause, or pass --encode"
            )
        return {
            None: self._build("strokes", self._hardware, own_noise=False).circuit,
            "own": self._build("fused", self._hardware.updated(noise_scale=0)).circuit,
        }

    @doing("moving the circuit")
    def _build(self, form: str, hardware: Hardware, *, own_noise: bool = True) -> Built:
        if self._adds_heralds:
            dialects.require_small_for_loss(self._items)
        qubits, array = self._atoms(form, self._charged(hardware))
        array.writer.write(array.coordinates())
        transcriber = Transcriber(
            Architecture(array, tracks_echoes=self._has_t_gates),
            qubits,
            own_noise=own_noise,
            refills_ends=self._refills_ends,
            reorders_results=self._is_compiled,
        )
        with array.watched() as timeline:
            self._write(transcriber, qubits)
            transcriber.architecture.finish()
        array.writer.settle(array.everyone)
        movement = array.movement
        if self._is_compiled:  # The distance is given in sites, to stand beside the router's.
            movement = replace(movement, distance=movement.distance / self._hardware.spacing_um)
        circuit = stim.Circuit("\n".join(array.writer.lines))
        return Built.on(array, circuit, gate=movement, total=movement, timeline=timeline)

    def _atoms(self, form: str, hardware: Hardware) -> tuple[list[int], AtomArray]:
        """Each atom's qubit, and the atoms where they start. A compiler's places are in µm."""
        places: Sequence[Site] | Floats
        if self._is_compiled:
            qubits = qubits_of(self._moves, self._tasks)
            places = self._moves.start
            hardware = model.for_compilers(hardware)
        else:
            qubits = list(self._homes)
            places = list(self._homes.values())
        writer = writer_of(form)(qubits)
        return qubits, AtomArray(places, hardware, writer, heralds=self._adds_heralds)

    def _write(self, transcriber: Transcriber, qubits: list[int]) -> None:
        """Give the machine the operations, with a compiler's moves or with our routes."""
        if self._is_compiled:
            is_file = not isinstance(self.moves, Moves | None)
            with located(self.moves if is_file else self._scheme_name):
                Pairing(transcriber, self._tasks, self._moves, qubits).write()
            return
        placed = {self.at: self.schedule} if self.at and self.schedule else {}
        follow_sites = self.targets == "sites"
        Rewriter(transcriber, self.scheme, placed, follow_sites).write(self._items)


def apply(
    circuit: stim.Circuit | PathLike, *, form: str = "strokes", encode: bool = False, **options: Any
) -> stim.Circuit:
    """Rewrites a circuit as it would run on the machine.

    Args:
        circuit: A Stim circuit, or its file.
        form: `strokes` for reading, or `fused` for sampling.
        encode: Whether it is a logical circuit, whose qubits become surface codes.
        **options: Those of CircuitExperiment or, with `encode`, of LogicalExperiment.

    Returns:
        The noisy circuit.
    """
    if encode:
        return LogicalExperiment(circuit, **options).circuit(form)
    return CircuitExperiment(circuit, **options).circuit(form)
