"""Writing a schedule as `.naviz`, with the `.namachine` that goes with it."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from stim_aod.circuit.architecture import timeline_of
from stim_aod.circuit.timeline import Timeline
from stim_aod.errors import InputError, shown
from stim_aod.experiment.gadget import Experiment
from stim_aod.experiment.interface import traits_of, with_side_steps
from stim_aod.experiment.logical import LogicalExperiment
from stim_aod.experiment.magic import MagicExperiment
from stim_aod.files import PathLike, file_kind, write_text
from stim_aod.hardware.model import Hardware, HardwareLike, as_hardware
from stim_aod.movement.compiled.track import Point, point
from stim_aod.movement.replay import Leg
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Rounds

_LEAST_US = 1.0  # NAViz needs a duration and a speed, even where ours are zero and infinite.


def export(
    subject: Schedule | Experiment | LogicalExperiment | MagicExperiment,
    out: PathLike,
    *,
    hardware: HardwareLike | None = None,
) -> None:
    """Writes moves for the NAViz viewer, in µm and with their side steps.

    Args:
        subject: A schedule or an experiment. A gadget gives its gate, or else its first round.
        out: The `.naviz` file. A `.namachine` file is written beside it.
        hardware: By default an experiment's own, or `paper`.
    """
    file_kind(out, ["naviz"])
    if isinstance(subject, Schedule):
        subject.check()
        machine = as_hardware(hardware or "paper")
        timeline = timeline_of(subject, machine.updated(side_steps="on"))
    elif isinstance(subject, Experiment | LogicalExperiment | MagicExperiment):
        experiment = subject if hardware is None else subject.on(hardware)
        machine, timeline = traits_of(experiment).hardware, with_side_steps(experiment)
    else:
        raise InputError(f"cannot export {shown(subject)}; give a Schedule or an Experiment")
    traps = set[Point]()
    target = re.sub(r"\W", "_", Path(out).stem, flags=re.ASCII)
    text = "\n".join([f"#target {target}", *_instructions(timeline, machine, traps), ""])
    write_text(Path(out).with_suffix(".namachine"), _machine(machine, sorted(traps)))
    write_text(out, text)


def _instructions(timeline: Timeline, hardware: Hardware, traps: set[Point]) -> Iterator[str]:
    """The places where atoms rest go into `traps`. The AOD starts empty, and ends so."""
    sites, aboard = timeline.places.copy(), set[int]()
    aod_of = np.zeros(len(sites), dtype=np.int64)

    def places(atoms: Iterable[int]) -> list[Point]:
        return [point(*sites[atom] * hardware.spacing_um + 0) for atom in atoms]

    def group(verb: str, members: list[str], time: str = "@+") -> list[str]:
        return [f"{time} {verb} [", *(f"    {each}" for each in members), "]"] if members else []

    def moves(leg: Leg) -> Iterator[str]:
        """The AODs start together. What follows waits for the last, which is the longest."""
        own = (np.flatnonzero(aod_of[leg.moved] == aod) for aod in np.unique(aod_of[leg.moved]))
        for place, rows in enumerate(
            sorted(own, key=lambda r: np.hypot(*leg.displacements[r].T).max())
        ):
            atoms = leg.moved[rows]
            goals = [f"{_text(at)} atom{atom}" for at, atom in zip(places(atoms), atoms)]
            yield from group("move", goals, "@=" if place else "@+")

    traps.update(first := places(range(len(sites))))
    yield from (f"atom {_text(place)} atom{atom}" for atom, place in enumerate(first))
    for event, _, _ in timeline:
        if isinstance(event, Leg):
            sites[event.moved] += event.displacements
            traps.update(places(event.released))
            picked = [atom for atom in [*event.picked, *event.moved] if atom not in aboard]
            yield from group("load", [f"atom{atom}" for atom in dict.fromkeys(picked)])
            aod_of[picked] = 0
            for aod, part in (event.by_aod or {}).items():
                aod_of[part.moved] = aod
            yield from moves(event)
            aboard.update(picked)
            yield from group("store", [f"atom{atom}" for atom in event.released if atom in aboard])
            aboard.difference_update(event.released)
        elif isinstance(event, Rounds):
            yield f"// Rounds of the code's checks: {event.count}"
        elif hardware.pulses == "global":
            yield "@+ cz zone0"
        else:
            yield from group("cz", [f"{{atom{a}, atom{b}}}" for a, b in event.pairs])
    traps.update(places(aboard))
    yield from group("store", [f"atom{atom}" for atom in sorted(aboard)])


def _machine(hardware: Hardware, traps: list[Point]) -> str:
    """NAViz refuses a machine without a zone, so one surrounds the traps."""
    low, high = np.min(traps, 0) - hardware.spacing_um, np.max(traps, 0) + hardware.spacing_um
    durations = hardware.transfer_us, hardware.one_qubit_us, hardware.two_qubit_us
    transfer, one, two = (us or _LEAST_US for us in durations)
    times = {"load": transfer, "store": transfer, "ry": one, "rz": one, "cz": two}
    speed = hardware.spacing_um / (hardware.stroke_us(1) or _LEAST_US)
    reach = hardware.blockade_um if hardware.pulses == "global" else 1.5 * hardware.spacing_um
    blocks = {
        "movement": [f"max_speed: {speed:.6f}"],
        "time": [*(f"{key}: {us:.4f}" for key, us in times.items()), 'unit: "us"'],
        "distance": [f"interaction: {reach:.4f}", 'unit: "um"'],
        "zone zone0": [f"from: {_text(low)}", f"to: {_text(high)}"],
        **{f"trap trap{index}": [f"position: {_text(place)}"] for index, place in enumerate(traps)},
    }
    bodies = (
        f"{head} {{\n" + "".join(f"    {line}\n" for line in lines) + "}"
        for head, lines in blocks.items()
    )
    return "\n".join(['name: "stim_aod"', *bodies, ""])


def _text(place: Iterable[float]) -> str:
    return "({:.4f}, {:.4f})".format(*place)
