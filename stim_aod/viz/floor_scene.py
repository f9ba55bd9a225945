"""A logical circuit as its patches go through it, for pictures that draw patches and not atoms."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from stim_aod.circuit.timeline import Pulse, Timeline
from stim_aod.codes.patch import together
from stim_aod.experiment.interface import fused, traits_of
from stim_aod.experiment.logical import LogicalExperiment, plan_of
from stim_aod.hardware.channels import leg_times, ramps_of
from stim_aod.logical import steps
from stim_aod.movement.replay import Leg
from stim_aod.movement.steps import X, as_array

AOD_COLOURS = ("#56b4e9", "#e69f00", "#cc79a7", "#2bb58a", "#f0e442", "#e8804a", "#9d8be0", "#aaa")
LIVE, UNUSED, CHECKED, ZONE = "#e4e4e4", "#ffffff", "#dcefe2", "#eef0fb"


@dataclass
class Beat:
    """What one panel shows. Each of the `legs` is [start in µs, end, patch, dx in µm, dy]."""

    start: float
    end: float
    action: str
    gates: dict[int, str] = field(default_factory=dict)
    fills: dict[int, str] = field(default_factory=dict)
    legs: list[list[float]] = field(default_factory=list)


class FloorScene:
    """Lengths are in µm. The `zone` is the box in which atoms are read, if they travel for that."""

    def __init__(self, experiment: LogicalExperiment, name: str) -> None:
        self._floor, self._circuit = floor, circuit = plan_of(experiment)
        self.name, self.hardware = name, traits_of(experiment).hardware
        built, um = fused(experiment, warns=False), self.hardware.spacing_um
        self.total_us, self.strokes = built.total_us, built.total.strokes
        self.names = [*circuit.names, *(f"magic {i}" for i in range(circuit.magic_patches))]
        self.centres = np.array([as_array(each.data).mean(axis=0) for each in floor.patches]) * um
        corners = [(1, 1), (-1, 1), (-1, -1), (1, -1)]
        if experiment.layout == "diamond":
            corners = [(1, 0), (0, 1), (-1, 0), (0, -1)]
        self.outline = np.array(corners) * experiment.d * um
        patch_at = {site: index for index, each in enumerate(floor.patches) for site in each.sites}
        self._patch_of = np.array([patch_at[site] for site in together(floor.patches).sites])
        self.zone = self._zone(built.timeline)
        reach = 1.3 * experiment.d * um
        points = [*(self.centres - reach), *(self.centres + reach), *(self.zone or ())]
        self.box = np.array([np.min(points, axis=0), np.max(points, axis=0)])
        width, height = np.ptp(self.box, axis=0)
        self.box[:, X] += np.array([-0.3, 0.7]) * max(0, height / 9 - width)  # Beside a stack.
        bars = np.outer(10.0 ** np.arange(-15, 15), [1, 2, 5])
        self.bar_um = float(bars[bars < np.ptp(self.box[:, X]) / 2].max())
        self.beats, live = list[Beat](), set(circuit.entangled)
        for step, timeline in built.steps:
            live |= set(step.patches)
            for beat in self._beats(step, timeline):
                beat.fills = dict.fromkeys(live, LIVE) | beat.fills
                self.beats.append(beat)
            live -= set(step.patches if isinstance(step, steps.Readout) else ())

    def _beats(self, step: steps.LogicalStep, timeline: Timeline) -> Iterator[Beat]:
        beat = Beat(timeline.start_us, timeline.start_us + timeline.duration_us, "")
        if isinstance(step, steps.Visit):
            yield from self._trips(step, timeline)
            return
        if isinstance(step, steps.Checks):
            beat.action = f"{step.rounds} round{'s' * (step.rounds > 1)}"
            beat.fills = dict.fromkeys(step.patches, CHECKED)
            for move, some in step.moves.items():
                beat.action += f", {move}"
                names = (self._circuit.gates[gate].name for gate in some.values())
                beat.gates |= {p: name.replace("_DAG", "†") for p, name in zip(some, names)}
                beat.fills |= self._by_aod(list(some))
        else:
            beat.action, gate = _STEPS[type(step)]
            beat.gates = dict.fromkeys(step.patches, gate)
            if isinstance(step, steps.QuarterTurn):
                beat.fills = self._by_aod(list(step.patches))
        yield beat

    def _by_aod(self, patches: list[int]) -> dict[int, str]:
        groups = enumerate(self._floor.selections(patches))
        return {patch: _colour(i % self.hardware.aods) for i, group in groups for patch in group}

    def _trips(self, step: steps.Visit, timeline: Timeline) -> Iterator[Beat]:
        """A beat for each wave, which ends when its patches are home."""
        beat, away = Beat(timeline.start_us, 0, step.gate), np.zeros(self.centres.shape)
        is_timed = self.hardware.motion != "instant"
        marks = "●⊕" if step.gate == "CX" else "●●"
        for event, _, start_us in timeline:
            if isinstance(event, Pulse):
                for side, mark in enumerate(marks):
                    gated = self._patch_of[event.pairs[:, side]].tolist()
                    beat.gates |= dict.fromkeys(gated, f"{step.gate} {mark}")
            if not isinstance(event, Leg) or not any(p.stroke for p in event.parts.values()):
                continue
            travel_start = timeline.start_us + start_us + leg_times(self.hardware, event).pick_up
            for aod, part in ((a, p) for a, p in event.parts.items() if p.stroke):
                for patch in np.unique(self._patch_of[part.moved]).tolist():
                    beat.fills[patch] = _colour(aod)
                    for ramp in ramps_of(self.hardware, part):
                        shift = ramp.shifts[0] * self.hardware.spacing_um
                        start = travel_start + is_timed * ramp.start_us
                        end = start + is_timed * ramp.duration_us
                        beat.legs.append([start, end, patch, *shift.tolist()])
                        away[patch] += shift
            if abs(away).max() < 1e-6:
                beat.end = timeline.start_us + start_us + leg_times(self.hardware, event).total
                yield beat
                beat = Beat(beat.end, 0, step.gate)

    def _zone(self, timeline: Timeline) -> list[list[float]] | None:
        places, reached = timeline.places.copy(), []
        for event, *_ in timeline:
            if isinstance(event, Leg) and len(event.moved):
                places[event.moved] += event.displacements
                if event.is_trip and event.displacements.sum() < 0:
                    reached += [places[event.moved].min(axis=0), places[event.moved].max(axis=0)]
        um = self.hardware.spacing_um
        return [(f(reached, axis=0) * um).tolist() for f in (np.min, np.max)] if reached else None


_STEPS: dict[type, tuple[str, str]] = {
    steps.Reset: ("reset", "R"),
    steps.Readout: ("readout", "M"),
    steps.Arrival: ("magic states arrive", "|T⟩"),
    steps.Hadamards: ("H on every atom", "H"),
    steps.QuarterTurn: ("quarter turn", "turn"),
}


def _colour(aod: int) -> str:
    return AOD_COLOURS[aod % len(AOD_COLOURS)]
