"""A logical circuit as its patches go through it, for pictures that draw patches and not atoms."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats
from stim_aod.circuit.timeline import Pulse, Timeline
from stim_aod.codes.patch import together
from stim_aod.experiment.logical import LogicalExperiment, plan_of
from stim_aod.hardware.timing import leg_times, ramps_of
from stim_aod.logical import steps
from stim_aod.movement.replay import Leg
from stim_aod.movement.steps import X, as_array
from stim_aod.viz.labels import counted

# The fills of a patch that an AOD carries, that waits, that is not in use and that is in a round,
# and that of the readout zone.
AOD_COLOURS = ("#56b4e9", "#e69f00", "#cc79a7", "#2bb58a", "#f0e442", "#e8804a", "#9d8be0", "#aaa")
LIVE = "#e4e4e4"
UNUSED = "#ffffff"
CHECKED = "#dcefe2"
ZONE = "#eef0fb"

_SQUARE = [(1, 1), (-1, 1), (-1, -1), (1, -1)]
_DIAMOND = [(1, 0), (0, 1), (-1, 0), (0, -1)]
_NARROWEST_SHAPE = 9  # A floor's box is widened if its height is over so many widths.
# What a panel's title says of a step, and what each of its patches says.
_STEP_WORDS: dict[type, tuple[str, str]] = {
    steps.Reset: ("reset", "R"),
    steps.Readout: ("readout", "M"),
    steps.Arrival: ("magic states arrive", "|T⟩"),
    steps.Pause: ("wait for a result", ""),
    steps.Hadamards: ("H on every atom", "H"),
    steps.QuarterTurn: ("quarter turn", "turn"),
}


class PatchShift(NamedTuple):
    """A straight motion of a patch, in µs and µm. Those that overlap in time add up."""

    start: float
    end: float
    patch: int
    dx: float
    dy: float


@dataclass
class Beat:
    """What one panel shows: a step of the circuit, or one wave of its travelling patches.

    Attributes:
        start, end: In µs.
        action: What happens, in words.
        gates, fills: The gate that a patch shows, and its colour, for the patches that have any.
        legs: The motions of the patches that travel. All are home again at the end.
        is_delivery: Whether they come from outside the floor, to which they jump at the start.
    """

    start: float
    end: float
    action: str
    gates: dict[int, str] = field(default_factory=dict)
    fills: dict[int, str] = field(default_factory=dict)
    legs: list[PatchShift] = field(default_factory=list)
    is_delivery: bool = False


class FloorScene:
    """What every picture of a floor needs. Lengths are in µm.

    Attributes:
        names, centres: Of each patch. The magic patches come last.
        outline: The corners of any patch, around its centre.
        zone: Two corners of the box in which atoms are read, if they travel for that.
        box: The lower left and the upper right corner of all that is drawn.
        bar_um: A round length for the scale bar.
    """

    def __init__(self, experiment: LogicalExperiment, name: str) -> None:
        self._floor, self._circuit = plan_of(experiment)
        patches = self._floor.patches
        patch_at = {site: index for index, patch in enumerate(patches) for site in patch.sites}
        self._patch_of_atom = np.array([patch_at[site] for site in together(patches).sites])

        self.name = name
        self.hardware = experiment.traits.hardware
        built = experiment.built
        self.total_us = built.total_us
        self.strokes = built.total.strokes
        magic_names = [f"magic {index}" for index in range(self._circuit.magic_patches)]
        self.names = [*self._circuit.names, *magic_names]

        spacing = self.hardware.spacing_um
        self.centres = np.array([as_array(patch.data).mean(axis=0) for patch in patches]) * spacing
        corners = _DIAMOND if experiment.layout == "diamond" else _SQUARE
        self.outline = np.array(corners) * experiment.d * spacing
        self.zone = _readout_zone(built.timeline, spacing)

        self.beats: list[Beat] = []
        live = set(self._circuit.entangled)
        for step, timeline in built.steps:
            live.update(step.patches)
            for beat in self._beats(step, timeline):
                beat.fills = dict.fromkeys(live, LIVE) | beat.fills
                self.beats.append(beat)
            if isinstance(step, steps.Readout):
                live.difference_update(step.patches)

        places = np.array([*self.centres, *self._waiting_places()])
        self.box = _box_around(places, 1.3 * experiment.d * spacing, self.zone)
        self.bar_um = _round_length_below(np.ptp(self.box[:, X]) / 2)

    def _waiting_places(self) -> Iterator[Floats]:
        """Where magic states stand before they are delivered."""
        for beat in self.beats:
            for shift in beat.legs if beat.is_delivery else ():
                if shift.end == beat.start:
                    yield self.centres[shift.patch] + (shift.dx, shift.dy)

    def _beats(self, step: steps.LogicalStep, timeline: Timeline) -> list[Beat]:
        if isinstance(step, steps.Visit):
            return list(self._waves(step, timeline))
        beat = Beat(timeline.start_us, timeline.start_us + timeline.duration_us, "")
        if isinstance(step, steps.Arrival):
            self._add_deliveries(beat, timeline)
        if isinstance(step, steps.Checks):
            beat.action = ", ".join([counted(step.rounds, "round"), *step.moves])
            beat.fills = dict.fromkeys(step.patches, CHECKED)
            for gate_of_patch in step.moves.values():
                for patch, gate in gate_of_patch.items():
                    beat.gates[patch] = self._circuit.gates[gate].name.replace("_DAG", "†")
                beat.fills |= self._fills_by_aod(list(gate_of_patch))
        else:
            beat.action, label = _STEP_WORDS[type(step)]
            beat.gates = dict.fromkeys(step.patches, label)
            if isinstance(step, steps.QuarterTurn):
                beat.fills = self._fills_by_aod(list(step.patches))
        return [beat]

    def _fills_by_aod(self, patches: list[int]) -> dict[int, str]:
        """The AODs take turns at the groups of patches that one of them can select."""
        fills = {}
        for index, group in enumerate(self._floor.selections(patches)):
            fills.update(dict.fromkeys(group, _aod_colour(index % self.hardware.aods)))
        return fills

    def _waves(self, step: steps.Visit, timeline: Timeline) -> Iterator[Beat]:
        """A beat for each wave of travellers, which ends when all of them are home."""
        marks = "●⊕" if step.gate == "CX" else "●●"
        beat = Beat(timeline.start_us, 0, step.gate)
        for event, _, offset_us in timeline:
            if isinstance(event, Pulse):
                for side, mark in enumerate(marks):
                    gated = self._patch_of_atom[event.pairs[:, side]].tolist()
                    beat.gates |= dict.fromkeys(gated, f"{step.gate} {mark}")
            elif isinstance(event, Leg) and any(part.stroke for part in event.parts.values()):
                start_us = timeline.start_us + offset_us
                times = leg_times(self.hardware, event)
                self._add_travel(beat, event, start_us + times.pick_up)
                if self._is_everyone_home(beat):
                    beat.end = start_us + times.total
                    yield beat
                    beat = Beat(beat.end, 0, step.gate)

    def _add_deliveries(self, beat: Beat, timeline: Timeline) -> None:
        """From the start of the beat, each state is drawn where it waits outside the floor."""
        beat.is_delivery = True
        for event, _, offset_us in timeline:
            if isinstance(event, Leg) and event.is_renewal:
                patches, first_atoms = np.unique(
                    self._patch_of_atom[event.moved], return_index=True
                )
                ways = event.displacements[first_atoms].round() * self.hardware.spacing_um
                for patch, (dx, dy) in zip(patches.tolist(), ways.tolist()):
                    beat.legs.append(PatchShift(beat.start, beat.start, patch, dx, dy))
            elif isinstance(event, Leg):
                pick_up_us = leg_times(self.hardware, event).pick_up
                self._add_travel(beat, event, timeline.start_us + offset_us + pick_up_us)

    def _add_travel(self, beat: Beat, leg: Leg, start_us: float) -> None:
        is_instant = self.hardware.motion == "instant"
        for aod, part in leg.parts.items():
            if not part.stroke:
                continue
            for patch in np.unique(self._patch_of_atom[part.moved]).tolist():
                beat.fills[patch] = _aod_colour(aod)
                for ramp in ramps_of(self.hardware, part):
                    start = start_us if is_instant else start_us + ramp.start_us
                    end = start if is_instant else start + ramp.duration_us
                    dx, dy = (ramp.shifts[0] * self.hardware.spacing_um).tolist()
                    beat.legs.append(PatchShift(start, end, patch, dx, dy))

    def _is_everyone_home(self, beat: Beat) -> bool:
        away = np.zeros(self.centres.shape)
        for shift in beat.legs:
            away[shift.patch] += shift.dx, shift.dy
        return bool(np.abs(away).max() < 1e-6)


def _readout_zone(timeline: Timeline, spacing_um: float) -> list[list[float]] | None:
    """Two corners of the box around where atoms go to be read, if any travel for that."""
    places = timeline.places.copy()
    corners = []
    for event, _, _ in timeline:
        if isinstance(event, Leg) and len(event.moved):
            places[event.moved] += event.displacements
            is_outbound = event.is_trip and event.displacements.sum() < 0
            if is_outbound:
                corners += [places[event.moved].min(axis=0), places[event.moved].max(axis=0)]
    if not corners:
        return None
    corners_um = np.array(corners) * spacing_um
    return [corners_um.min(axis=0).tolist(), corners_um.max(axis=0).tolist()]


def _box_around(centres: Floats, margin: float, zone: list[list[float]] | None) -> Floats:
    """A tall stack's box is widened, mostly to the right, so that its scale bar has room."""
    points = [*(centres - margin), *(centres + margin), *(zone or ())]
    box = np.array([np.min(points, axis=0), np.max(points, axis=0)])
    width, height = np.ptp(box, axis=0)
    widening = max(0, height / _NARROWEST_SHAPE - width)
    box[:, X] += np.array([-0.3, 0.7]) * widening
    return box


def _round_length_below(limit: float) -> float:
    """The greatest that is 1, 2 or 5 times a power of ten."""
    lengths = np.outer(10.0 ** np.arange(-15, 15), [1, 2, 5])
    return float(lengths[lengths < limit].max())


def _aod_colour(aod: int) -> str:
    return AOD_COLOURS[aod % len(AOD_COLOURS)]
