"""The self-contained HTML player."""

import json
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import numpy as np

from stim_aod.hardware import channels
from stim_aod.hardware.model import Hardware
from stim_aod.hardware.motion import MOTION_LAWS
from stim_aod.movement.replay import Leg
from stim_aod.movement.steps import Stroke
from stim_aod.viz.clock import step_times
from stim_aod.viz.scene import Frame, Scene

_CURVE_POINTS = 256


def player_html(scenes: Sequence[Scene], hardware: Hardware) -> str:
    """The page, with the scenes as data that it never evaluates or reads as markup."""
    progress = MOTION_LAWS[hardware.motion].progress
    data = {
        "hardware": f"{hardware.name}, {hardware.motion}",
        "curve": [round(progress(i / _CURVE_POINTS), 6) for i in range(_CURVE_POINTS + 1)],
        "idle": channels.idle(hardware, 1).tolist(),
        "transport": channels.transport(hardware, 1).tolist(),
        "transfer": channels.pauli(hardware.transfer_error).tolist(),
        "scenes": [_scene(scene, hardware) for scene in scenes],
    }
    text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    page = files("stim_aod.viz").joinpath("player.html").read_text(encoding="utf-8")
    return page.replace("__DATA__", text)


def _scene(scene: Scene, hardware: Hardware) -> dict[str, Any]:
    times = step_times(scene, hardware).tolist()
    return {
        "name": scene.name,
        "atoms": scene.start.tolist(),
        "colours": np.rint(scene.origin_colours * 255).astype(int).tolist(),
        "box": [*scene.low.tolist(), *scene.high.tolist()],
        "steps": [{**_step(frame), "times": each} for frame, each in zip(scene.frames, times)],
        "fault": scene.fault and {"message": str(scene.fault), "sites": scene.fault.sites},
    }


def _step(frame: Frame) -> dict[str, Any]:
    step, event = frame.step, frame.event
    if not isinstance(event, Leg):
        return {"caption": frame.caption, "pairs": event.pairs}
    assert isinstance(step, Stroke)
    atoms = {key: getattr(event, key).tolist() for key in ("picked", "moved", "released")}
    selection = {"columns": step.columns, "rows": step.rows, "shift": step.shift}
    return {"caption": frame.caption, **selection, **atoms}
