"""A user's own circuit in place of a gadget."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import stim

from stim_aod.circuit.coordinates import lattice_sites
from stim_aod.circuit.machine import Machine, Movement
from stim_aod.circuit.operations import Loop, Operation, each_once, operations, read_circuit
from stim_aod.circuit.rewriter import Rewriter
from stim_aod.digest import digest
from stim_aod.errors import InputError, one_of, shown, warn
from stim_aod.files import PathLike
from stim_aod.gadgets.gadget import refuse_gates
from stim_aod.hardware.model import Hardware, HardwareLike, as_hardware, describe
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Site

ROUTING_SCHEMES = ("block", "sequential")


@dataclass(frozen=True, eq=False)
class CircuitExperiment:
    """A Stim circuit with QUBIT_COORDS, or its file, as it would run on a machine.

    Distant pairs are routed: by `block`, those with a common offset together, or by `sequential`,
    one at a time. `schedule` runs just before each instruction whose tag is `at`; after it,
    `targets` name the same `"atoms"`, or whichever atoms stand on those qubits' first `"sites"`.
    `gate_noise` adds the hardware's gate, reset and readout errors and durations.

    >>> far = stim.Circuit("QUBIT_COORDS(0, 0) 0\\nQUBIT_COORDS(9, 0) 1\\nCZ 0 1")
    >>> print(CircuitExperiment(far).movement)
    2 strokes over 16 sites in 363.4 us
    """

    source: stim.Circuit | PathLike
    _: KW_ONLY
    hardware: HardwareLike = "paper"
    scheme: str = "block"
    gate_noise: bool = False
    schedule: Schedule | None = None
    at: str | None = None
    targets: str = "atoms"
    label: str | None = None  # The name of the scheme in results.
    extra_metadata: Mapping[str, Any] = field(default_factory=dict)

    _only_detects = _defeats_matching = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "hardware", as_hardware(self.hardware))
        object.__setattr__(self, "scheme", one_of("routing scheme", self.scheme, ROUTING_SCHEMES))
        object.__setattr__(self, "targets", one_of("targets", self.targets, ("atoms", "sites")))
        if (self.schedule is None) != (self.at is None):
            raise InputError("a schedule and the tag that it runs at go together; give both")
        if self.schedule is not None:
            self.schedule.check()
            refuse_gates(self.schedule)
            if not self.at or all(item.tag != self.at for item in each_once(self._items)):
                raise InputError(
                    f"no instruction has the tag {shown(self.at)}; "
                    f"write TICK[{self.at or 'tag'}] where the schedule runs"
                )
        _ = self._homes

    def circuit(self, form: str = "strokes") -> stim.Circuit:
        """The circuit with its strokes and their noise, in either form."""
        return self._fused[0].copy() if form == "fused" else self._build(form)[0]

    @property
    def movement(self) -> Movement:
        """All the strokes of the circuit."""
        return self._fused[1]

    @cached_property
    def metadata(self) -> dict[str, Any]:
        """What identifies this experiment in a sinter CSV."""
        name = "circuit" if isinstance(self.source, stim.Circuit) else Path(self.source).stem
        found = {"gadget": name, "d": None, "basis": None, "circuit": digest(self._original)}
        found["scheme"] = self.label or self.scheme
        if self.schedule is not None:
            found |= {"schedule": digest(self.schedule.to_json()), "targets": self.targets}
        noise = {"gate_noise": True} if self.gate_noise else {}
        return {**found, **noise, **describe(self._hardware), **self.extra_metadata}

    def on(self, hardware: HardwareLike) -> Self:
        """The same experiment on another machine."""
        return replace(self, hardware=hardware)

    @property
    def _hardware(self) -> Hardware:
        return as_hardware(self.hardware)

    @cached_property
    def _original(self) -> stim.Circuit:
        return read_circuit(self.source)

    @cached_property
    def _items(self) -> list[Operation | Loop]:
        return operations(self._original)

    @cached_property
    def _homes(self) -> dict[int, Site]:
        if not self._items:
            raise InputError("the circuit is empty; check that you gave the right one")
        homes, note = lattice_sites(self._items)
        if not homes:
            used = (q for i in each_once(self._items) if isinstance(i, Operation) for q in i.qubits)
            raise InputError(
                f"qubit {next(used, 0)} has no coordinates, nor has any other; "
                "add QUBIT_COORDS(x, y) for each"
            )
        if note:
            warn(note)
        return homes

    @cached_property
    def _fused(self) -> tuple[stim.Circuit, Movement]:
        return self._build("fused")

    def _build(self, form: str) -> tuple[stim.Circuit, Movement]:
        machine = Machine(list(self._homes.values()), self._hardware, form, qubits=self._homes)
        machine.write(machine.coordinates(machine.everyone))
        Rewriter(
            machine,
            self._homes,
            gate_noise=self.gate_noise,
            together=self.scheme == "block",
            placed={self.at: self.schedule} if self.at and self.schedule else {},
            follow_sites=self.targets == "sites",
        ).write(self._items)
        return stim.Circuit("\n".join(machine.lines)), machine.movement


def apply(
    circuit: stim.Circuit | PathLike, *, form: str = "strokes", **options: Any
) -> stim.Circuit:
    """The circuit as it would run on the machine. The options are CircuitExperiment's."""
    return CircuitExperiment(circuit, **options).circuit(form)
