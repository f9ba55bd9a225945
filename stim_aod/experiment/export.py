"""Writing a schedule as `.naviz`, with the `.namachine` that goes with it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.circuit.architecture import timeline_of
from stim_aod.circuit.timeline import Pulse, Timeline
from stim_aod.errors import InputError, shown
from stim_aod.experiment.gadget import Experiment
from stim_aod.experiment.logical import LogicalExperiment
from stim_aod.experiment.magic import MagicExperiment
from stim_aod.files import PathLike, file_kind, write_text
from stim_aod.hardware.model import Hardware, HardwareLike, as_hardware
from stim_aod.hardware.timing import waypoints_of
from stim_aod.movement.compiled.track import Point, point
from stim_aod.movement.replay import Leg
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Rounds

_LEAST_US = 1.0  # NAViz needs a duration and a speed, even where ours are zero and infinite.
_AFTER_LAST = "@+"  # NAViz's times for an instruction.
_WITH_LAST = "@="


def export(
    subject: Schedule | Experiment | LogicalExperiment | MagicExperiment,
    out: PathLike,
    *,
    hardware: HardwareLike | None = None,
) -> None:
    """Writes moves for the NAViz viewer, in µm and on the paths that the machine takes.

    NAViz has only straight moves, so the bend of an overlapping side step is four of them.

    Args:
        subject: A schedule or an experiment. A gadget gives its gate, or else its first round.
        out: The `.naviz` file. A `.namachine` file is written beside it.
        hardware: By default an experiment's own, or `paper`.
    """
    file_kind(out, ["naviz"])
    if isinstance(subject, Schedule):
        subject.check()
        machine = as_hardware(hardware or "paper")
        timeline = timeline_of(subject, machine)
    elif isinstance(subject, Experiment | LogicalExperiment | MagicExperiment):
        experiment = subject if hardware is None else subject.on(hardware)
        machine = experiment.traits.hardware
        timeline = experiment.built.timeline
    else:
        raise InputError(f"cannot export {shown(subject)}; give a Schedule or an Experiment")
    script = _Script(timeline, machine)
    target = re.sub(r"\W", "_", Path(out).stem, flags=re.ASCII)
    write_text(Path(out).with_suffix(".namachine"), _machine_text(machine, sorted(script.traps)))
    write_text(out, "\n".join([f"#target {target}", *script.lines, ""]))


class _Script:
    """A timeline as NAViz instructions. The AOD starts empty, and ends so.

    Attributes:
        lines: The instructions.
        traps: Every place where an atom rests, in µm.
    """

    def __init__(self, timeline: Timeline, hardware: Hardware) -> None:
        self._hardware = hardware
        self._places = timeline.places.copy()
        self._aboard: set[int] = set()
        self._aod_of = np.zeros(len(self._places), dtype=np.int64)
        homes = self._in_um(self._places)
        self.traps = set(homes)
        self.lines = [f"atom {_text(home)} atom{atom}" for atom, home in enumerate(homes)]
        for moment in timeline:
            if isinstance(moment.event, Leg) and moment.event.is_renewal:
                self._add_renewal(moment.event)
            elif isinstance(moment.event, Leg):
                self._add_leg(moment.event)
            elif isinstance(moment.event, Rounds):
                self.lines.append(f"// Rounds of the code's checks: {moment.event.count}")
            else:
                self._add_pulse(moment.event)
        self._store(sorted(self._aboard))

    def _add_renewal(self, leg: Leg) -> None:
        """NAViz cannot drop an atom or bring in a new one, so it is shown as a move."""
        self.lines.append("// Spent atoms give way to fresh ones. The machine makes no such move.")
        self._store(sorted(self._aboard.difference(leg.moved.tolist())))
        self._add_leg(replace(leg, released=leg.moved))

    def _add_leg(self, leg: Leg) -> None:
        carried = dict.fromkeys([*leg.picked.tolist(), *leg.moved.tolist()])
        picked = [atom for atom in carried if atom not in self._aboard]
        self._add_group("load", [f"atom{atom}" for atom in picked])
        self._aboard.update(picked)
        self._aod_of[picked] = 0
        for aod, part in (leg.by_aod or {}).items():
            self._aod_of[part.moved] = aod
        starts = self._places[leg.moved]
        for offsets in waypoints_of(self._hardware, leg):
            self._move(leg.moved, starts + offsets)
        self._store([atom for atom in leg.released.tolist() if atom in self._aboard])

    def _move(self, atoms: Ints, goals: Floats) -> None:
        """The AODs start together. What follows waits for the last, so the longest is last."""
        lengths = np.hypot(*(goals - self._places[atoms]).T)
        self._places[atoms] = goals
        aod_of = self._aod_of[atoms]
        loads = [aod_of == aod for aod in np.unique(aod_of[lengths > 1e-9])]
        loads.sort(key=lambda load: lengths[load].max())
        for index, load in enumerate(loads):
            places = self._in_um(goals[load])
            members = [f"{_text(place)} atom{atom}" for place, atom in zip(places, atoms[load])]
            self._add_group("move", members, _WITH_LAST if index else _AFTER_LAST)

    def _store(self, atoms: list[int]) -> None:
        self._add_group("store", [f"atom{atom}" for atom in atoms])
        self._aboard.difference_update(atoms)
        self.traps.update(self._in_um(self._places[atoms]))

    def _add_pulse(self, pulse: Pulse) -> None:
        if self._hardware.pulses == "global":
            self.lines.append(f"{_AFTER_LAST} cz zone0")
        else:
            self._add_group("cz", [f"{{atom{a}, atom{b}}}" for a, b in pulse.pairs])

    def _add_group(self, verb: str, members: Sequence[str], time: str = _AFTER_LAST) -> None:
        if members:
            self.lines.append(f"{time} {verb} [")
            self.lines += [f"    {member}" for member in members]
            self.lines.append("]")

    def _in_um(self, places: Floats) -> list[Point]:
        without_minus_zero = (places * self._hardware.spacing_um).round(9) + 0
        return [point(x, y) for x, y in without_minus_zero]


def _machine_text(hardware: Hardware, traps: list[Point]) -> str:
    """NAViz refuses a machine without a zone, so one surrounds the traps."""
    low = np.min(traps, axis=0) - hardware.spacing_um
    high = np.max(traps, axis=0) + hardware.spacing_um
    durations = {
        "load": hardware.transfer_us,
        "store": hardware.transfer_us,
        "ry": hardware.one_qubit_us,
        "rz": hardware.one_qubit_us,
        "cz": hardware.two_qubit_us,
    }
    times = [f"{operation}: {us or _LEAST_US:.4f}" for operation, us in durations.items()]
    speed = hardware.spacing_um / (hardware.stroke_us(1) or _LEAST_US)
    reach = hardware.blockade_um if hardware.pulses == "global" else 1.5 * hardware.spacing_um
    blocks = {
        "movement": [f"max_speed: {speed:.6f}"],
        "time": [*times, 'unit: "us"'],
        "distance": [f"interaction: {reach:.4f}", 'unit: "um"'],
        "zone zone0": [f"from: {_text(low)}", f"to: {_text(high)}"],
    }
    for index, place in enumerate(traps):
        blocks[f"trap trap{index}"] = [f"position: {_text(place)}"]
    lines = ['name: "stim_aod"']
    for head, entries in blocks.items():
        lines.append(f"{head} {{")
        lines += [f"    {entry}" for entry in entries]
        lines.append("}")
    return "\n".join(lines) + "\n"


def _text(place: Iterable[float]) -> str:
    return "({:.4f}, {:.4f})".format(*place)
