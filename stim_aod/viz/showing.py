"""Drawing moves, in the form that a file's name asks for."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stim_aod.errors import InputError, shown, warn
from stim_aod.experiment.gadget import Experiment
from stim_aod.experiment.interface import AnyExperiment, data_sites, fused, title_for
from stim_aod.experiment.logical import LogicalExperiment, plan_of
from stim_aod.experiment.magic import MagicExperiment
from stim_aod.files import FIGURE_KINDS, PathLike, file_kind, write_text
from stim_aod.hardware.model import Hardware, HardwareLike, as_hardware
from stim_aod.heartbeat import doing
from stim_aod.movement.compiled.moves import Moves
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import as_sites
from stim_aod.viz.figures import save
from stim_aod.viz.filmstrip import filmstrip, write_gif
from stim_aod.viz.floor_pictures import floor_filmstrip, floor_html, write_floor_gif
from stim_aod.viz.floor_scene import FloorScene
from stim_aod.viz.player import player_html
from stim_aod.viz.scene import Scene, require_drawable, scene_of, timed_scene

MAX_SCENES = 4
_FEW_PATCHES = 3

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
    named = dict(subject) if isinstance(subject, Mapping) else {_name(subject): subject}
    if not 1 <= len(named) <= MAX_SCENES:
        raise InputError(f"give 1 to {MAX_SCENES} schedules to draw, not {len(named)}")
    own = (each.hardware for each in named.values() if isinstance(each, AnyExperiment))
    machine = as_hardware(next(own, "paper") if hardware is None else hardware)
    if all(map(_is_a_floor, subjects := list(named.values()))):
        moved: Any = (each.on(machine) if hardware else each for each in subjects)  # type: ignore[union-attr]
        floors = [FloorScene(each, str(name)) for name, each in zip(named, moved)]
        _write(floors, out, kind, floor_html, write_floor_gif, floor_filmstrip)
        return
    scenes = [_scene(each, str(name), machine) for name, each in named.items()]
    if len({scene.unit for scene in scenes}) > 1:
        raise InputError("a compiler's moves and a schedule have no common scale; draw each apart")
    for scene in (scene for scene in scenes if scene.fault):
        warn(f"{scene.name or 'the schedule'} is drawn up to its fault: {scene.fault}")
    _write(scenes, out, kind, player_html, write_gif, filmstrip)


def _write(scenes: object, out: PathLike, kind: str, *drawers: Any) -> None:
    html, gif, still = drawers
    if kind == "html":
        write_text(out, html(scenes))
    elif kind == "gif":
        gif(scenes, out)
    else:
        save(still(scenes), out)


def _is_a_floor(subject: Drawable) -> bool:
    return isinstance(subject, LogicalExperiment) and plan_of(subject)[1].patches > _FEW_PATCHES


def _name(subject: Drawable) -> str:
    return title_for(subject) if isinstance(subject, AnyExperiment) else ""


def _scene(subject: Drawable, name: str, hardware: Hardware) -> Scene:
    if isinstance(subject, Schedule | Moves):
        return scene_of(subject, name, hardware)
    if not isinstance(subject, Experiment | LogicalExperiment | MagicExperiment):
        raise InputError(f"cannot draw {shown(subject)}; give a Schedule, an Experiment or Moves")
    experiment = subject if subject.hardware == hardware else subject.on(hardware)
    is_round = isinstance(experiment, Experiment) and experiment.schedule is None
    if isinstance(experiment, Experiment) and experiment.schedule:
        require_drawable(len(experiment.schedule.atoms), len(experiment.schedule.steps))
    timeline, data = fused(experiment, warns=False).timeline, data_sites(experiment)
    scene = timed_scene(timeline, name, hardware, is_round=is_round)
    sites = as_sites(np.rint(timeline.places).astype(int))
    scene.is_ancilla = np.array([site not in data for site in sites])
    return scene
