"""Pictures for Jupyter."""

import io

from stim_aod.hardware.model import Hardware
from stim_aod.movement.schedule import Schedule
from stim_aod.reports.report import Report
from stim_aod.viz.filmstrip import filmstrip
from stim_aod.viz.plots import plot
from stim_aod.viz.scene import scene_of

_MOST_STEPS = 50
_MOST_ATOMS = 5_000


def picture(subject: Schedule | Report) -> bytes | None:
    """A PNG, or None for a schedule that is too long to draw quickly."""
    if isinstance(subject, Report):
        figure = plot(subject)
    elif len(subject.steps) > _MOST_STEPS or len(subject.atoms) > _MOST_ATOMS:
        return None
    else:
        figure = filmstrip([scene_of(subject, "", Hardware.preset("paper"))])
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=140 if isinstance(subject, Report) else 90)
    return buffer.getvalue()
