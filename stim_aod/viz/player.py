"""The self-contained HTML player: the data that `player.html` draws from.

The page works out each atom's chance of an error and of loss as it plays. Each noise is given as
the mean number of its faults, in X, Y and Z, for one µs, one transfer or one move.
"""

import json
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import numpy as np

from stim_aod.arrays import Floats
from stim_aod.hardware import channels, timing
from stim_aod.hardware.loss import leg_loss, loss_of, vacuum_loss
from stim_aod.hardware.model import Hardware
from stim_aod.hardware.motion import MOTION_LAWS
from stim_aod.movement.replay import Leg
from stim_aod.movement.steps import Gates, Rounds
from stim_aod.viz.scene import Frame, Scene

_CURVE_POINTS = 256


def player_html(scenes: Sequence[Scene]) -> str:
    hardware = scenes[0].hardware
    data = {
        "hardware": f"{hardware.name}, {hardware.motion}",
        "curve": curve_of(hardware),
        "idle": channels.idle(hardware, 1).tolist(),
        "transport": channels.transport(hardware, 1).tolist(),
        "transfer": channels.means_of(hardware, "transfer_error").tolist(),
        "move": channels.means_of(hardware, "move_error").tolist(),
        "bystander": channels.means_of(hardware, "bystander_error").tolist(),
        "vacuumLoss": vacuum_loss(hardware, 1),
        "transferLoss": loss_of(hardware, "transfer_loss"),
        "pitch": scenes[0].pitch,
        "scenes": [_scene_data(scene) for scene in scenes],
    }
    return page_of("player.html", data)


def curve_of(hardware: Hardware) -> list[float]:
    """The share of a stroke's length that is covered, at evenly spaced shares of its time."""
    progress = MOTION_LAWS[hardware.motion].progress
    return [round(progress(i / _CURVE_POINTS), 6) for i in range(_CURVE_POINTS + 1)]


def page_of(template: str, data: object) -> str:
    """The page, with data that it never evaluates or reads as markup."""
    text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    page = files("stim_aod.viz").joinpath(template).read_text(encoding="utf-8")
    return page.replace("__DATA__", text)


def _scene_data(scene: Scene) -> dict[str, Any]:
    quanta = np.zeros(len(scene.start))  # Each atom's heat, which `leg_loss` keeps up to date.
    ends = [frame.sites for frame in scene.frames[1:]] + [scene.end]
    steps = []
    for frame, end in zip(scene.frames, ends):
        step: dict[str, Any] = {
            "number": frame.number,
            "action": frame.action,
            "times": frame.times,
        }
        if isinstance(frame.event, Rounds):
            step["rounds"] = True
            if (end != frame.sites).any():
                step["ends"] = end.tolist()
        elif isinstance(frame.event, Gates):
            step["pairs"] = frame.event.pairs
        else:
            step |= _leg_data(scene.hardware, frame, frame.event, quanta)
        steps.append(step)
    return {
        "name": scene.name,
        "atoms": scene.start.tolist(),
        "ancillas": [] if scene.is_ancilla is None else np.flatnonzero(scene.is_ancilla).tolist(),
        "colours": np.rint(scene.origin_colours * 255).astype(int).tolist(),
        "box": scene.box.ravel().tolist(),
        "steps": steps,
        "fault": scene.fault and {"message": str(scene.fault), "sites": scene.fault.sites},
    }


def _leg_data(hardware: Hardware, frame: Frame, leg: Leg, quanta: Floats) -> dict[str, Any]:
    losses = leg_loss(hardware, leg, quanta)
    in_flight = sum(mean for cause, _, mean in losses if cause in ("transport", "heating"))
    columns, rows = frame.beams
    return {
        "picked": leg.picked.tolist(),
        "moved": leg.moved.tolist(),
        "released": leg.released.tolist(),
        "diagonal": frame.is_diagonal,
        "travels": bool(leg.reach),
        "ramps": _ramps(hardware, leg),
        "even": not (leg.ramps or leg.by_aod),
        "losses": _one_if_alike(np.broadcast_to(in_flight, leg.moved.shape)),
        "columns": columns.tolist(),
        "rows": rows.tolist(),
    }


def _ramps(hardware: Hardware, leg: Leg) -> list[dict[str, Any]]:
    """Each ramp's times as shares of the travel, and the run of the moved atoms that it shifts."""
    travel_us = timing.path_us(hardware, leg)
    found = []
    first = 0
    for part in leg.parts.values():
        for ramp in timing.ramps_of(hardware, part) if part.reach else ():
            found.append(
                {
                    "start": ramp.start_us / travel_us,
                    "duration": ramp.duration_us / travel_us,
                    "first": first,
                    "count": len(part.moved),
                    "shifts": _one_if_alike(ramp.shifts),
                }
            )
        first += len(part.moved)
    return found


def _one_if_alike(values: np.ndarray) -> Any:
    """A value for each atom, or one for all. The page takes an atom's index modulo the length."""
    return (values[:1] if (values == values[:1]).all() else values).tolist()
