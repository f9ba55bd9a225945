"""Drawing moves, in the form that a file's name asks for."""

from collections.abc import Mapping
from typing import TypeGuard

import numpy as np

from stim_aod.errors import InputError, shown, warn
from stim_aod.experiment.gadget import Experiment
from stim_aod.experiment.interface import AnyExperiment, title_for
from stim_aod.experiment.logical import LogicalExperiment, plan_of
from stim_aod.experiment.magic import MagicExperiment
from stim_aod.files import FIGURE_KINDS, PathLike, file_kind, write_text
from stim_aod.hardware.model import Hardware, HardwareLike, as_hardware
from stim_aod.heartbeat import doing
from stim_aod.movement.compiled.moves import Moves
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import as_sites
from stim_aod.viz.floor_scene import FloorScene
from stim_aod.viz.labels import printable
from stim_aod.viz.player import player_html
from stim_aod.viz.scene import Scene, require_drawable, scene_of, timed_scene

MAX_SCENES = 4
_FEW_PATCHES = 3  # Up to so many are drawn atom by atom.

Drawable = Schedule | Experiment | LogicalExperiment | MagicExperiment | Moves


@doing("drawing")
def show(
    subject: Drawable | Mapping[str, Drawable],
    out: PathLike,
    *,
    hardware: HardwareLike | None = None,
) -> None:
    """Draws moves. An invalid schedule is drawn up to its fault.

    A logical circuit of four or more patches is drawn as patches, and not as atoms.

    Args:
        subject: A schedule, an experiment or a compiler's moves, or up to four by name.
        out: A PNG, SVG or PDF file for a filmstrip, a GIF for an animation, or HTML for a player.
        hardware: The machine that sets the clock. By default an experiment's own, or `paper`.
    """
    kind = file_kind(out, [*FIGURE_KINDS, "gif", "html"])
    subjects = dict(subject) if isinstance(subject, Mapping) else {_title(subject): subject}
    if not 1 <= len(subjects) <= MAX_SCENES:
        raise InputError(f"give 1 to {MAX_SCENES} schedules to draw, not {len(subjects)}")
    machine = None if hardware is None else as_hardware(hardware)
    floors = {name: drawn for name, drawn in subjects.items() if _is_a_floor(drawn)}
    if len(floors) == len(subjects):
        _show_patches(floors, machine, out, kind)
    else:
        _show_atoms(subjects, machine or _first_machine(subjects), out, kind)


def _title(subject: Drawable) -> str:
    return title_for(subject) if isinstance(subject, AnyExperiment) else ""


def _is_a_floor(subject: Drawable) -> TypeGuard[LogicalExperiment]:
    if not isinstance(subject, LogicalExperiment):
        return False
    _, circuit = plan_of(subject)
    return circuit.patches > _FEW_PATCHES


def _first_machine(subjects: Mapping[str, Drawable]) -> Hardware:
    for subject in subjects.values():
        if isinstance(subject, AnyExperiment):
            return as_hardware(subject.hardware)
    return Hardware.preset("paper")


def _show_patches(
    experiments: Mapping[str, LogicalExperiment], machine: Hardware | None, out: PathLike, kind: str
) -> None:
    from stim_aod.viz.figures import save  # Matplotlib is slow to import.
    from stim_aod.viz.floor_pictures import floor_filmstrip, floor_html, write_floor_gif

    scenes = [
        FloorScene(experiment.on(machine) if machine else experiment, printable(name))
        for name, experiment in experiments.items()
    ]
    if kind == "html":
        write_text(out, floor_html(scenes))
    elif kind == "gif":
        write_floor_gif(scenes, out)
    else:
        save(floor_filmstrip(scenes), out)


def _show_atoms(
    subjects: Mapping[str, Drawable], machine: Hardware, out: PathLike, kind: str
) -> None:
    scenes = [_scene(subject, printable(name), machine) for name, subject in subjects.items()]
    if len({scene.unit for scene in scenes}) > 1:
        raise InputError("a compiler's moves and a schedule have no common scale; draw each apart")
    for scene in scenes:
        if scene.fault:
            warn(f"{scene.name or 'the schedule'} is drawn up to its fault: {scene.fault}")
    if kind == "html":
        write_text(out, player_html(scenes))
        return
    from stim_aod.viz.animation import write_gif  # A player needs no Matplotlib.
    from stim_aod.viz.figures import save
    from stim_aod.viz.filmstrip import filmstrip

    if kind == "gif":
        write_gif(scenes, out)
    else:
        save(filmstrip(scenes), out)


def _scene(subject: Drawable, name: str, hardware: Hardware) -> Scene:
    if isinstance(subject, Schedule | Moves):
        return scene_of(subject, name, hardware)
    if not isinstance(subject, Experiment | LogicalExperiment | MagicExperiment):
        raise InputError(f"cannot draw {shown(subject)}; give a Schedule, an Experiment or Moves")
    experiment = subject if subject.hardware == hardware else subject.on(hardware)
    is_round = isinstance(experiment, Experiment) and experiment.schedule is None
    if isinstance(experiment, Experiment) and experiment.schedule:
        require_drawable(len(experiment.schedule.atoms), len(experiment.schedule.steps))
    timeline = experiment.built.timeline
    scene = timed_scene(timeline, name, hardware, is_round=is_round)
    data = experiment.data_sites()
    sites = as_sites(np.rint(timeline.places).astype(int))
    scene.is_ancilla = np.array([site not in data for site in sites])
    return scene
