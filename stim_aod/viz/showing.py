"""Drawing schedules, in the form that a file's name asks for."""

from collections.abc import Mapping

from stim_aod.errors import InputError, shown, warn
from stim_aod.experiments.gadget import Experiment, gadget_of
from stim_aod.files import FIGURE_KINDS, PathLike, file_kind, write_text
from stim_aod.hardware.model import HardwareLike, as_hardware
from stim_aod.movement.schedule import Schedule
from stim_aod.viz.figures import save
from stim_aod.viz.filmstrip import filmstrip, write_gif
from stim_aod.viz.player import player_html
from stim_aod.viz.scene import Scene

MAX_SCENES = 4

Drawable = Schedule | Experiment


def show(
    subject: Drawable | Mapping[str, Drawable],
    out: PathLike,
    *,
    hardware: HardwareLike | None = None,
) -> None:
    """Draw a schedule or an experiment's gate, or several by name, side by side.

    PNG, SVG and PDF give a filmstrip, GIF an animation, and HTML a player. An invalid schedule is
    drawn up to its fault. `hardware` sets the clock: by default an experiment's own, or `paper`.
    """
    kind = file_kind(out, [*FIGURE_KINDS, "gif", "html"])
    named = dict(subject) if isinstance(subject, Mapping) else {_name(subject): subject}
    if not 1 <= len(named) <= MAX_SCENES:
        raise InputError(f"give 1 to {MAX_SCENES} schedules to draw, not {len(named)}")
    scenes = [Scene(_schedule(each), str(name)) for name, each in named.items()]
    for scene in (scene for scene in scenes if scene.fault):
        warn(f"{scene.name or 'the schedule'} is drawn up to its fault: {scene.fault}")
    own = (each.hardware for each in named.values() if isinstance(each, Experiment))
    machine = as_hardware(next(own, "paper") if hardware is None else hardware)
    if kind == "html":
        write_text(out, player_html(scenes, machine))
    elif kind == "gif":
        write_gif(scenes, machine, out)
    else:
        save(filmstrip(scenes), out)


def _name(subject: Drawable) -> str:
    return (
        f"{subject.gadget}, {subject.metadata['scheme']}" if isinstance(subject, Experiment) else ""
    )


def _schedule(subject: Drawable) -> Schedule:
    if isinstance(subject, Experiment):
        return subject.schedule or Schedule(gadget_of(subject).patch.sites)
    if not isinstance(subject, Schedule):
        raise InputError(f"cannot draw {shown(subject)}; give a Schedule or an Experiment")
    return subject
