"""One patch with its moves and the room that they need. A floor repeats it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stim_aod.arrays import Floats, box_of
from stim_aod.circuit.reach import tours_of
from stim_aod.gadgets.encoding import Encoding, Move
from stim_aod.hardware.model import Hardware
from stim_aod.movement.rearrangements.patches import least_pitch
from stim_aod.movement.replay import Leg
from stim_aod.movement.schedule import Schedule, has_rounds
from stim_aod.movement.steps import Site, as_array, as_pair

_TOUR_MARGIN = 2  # The sites that a tour reaches past each side of its patch.
_SIDE_STEP = 1  # No hop or side step goes further.


@dataclass(frozen=True, eq=False)
class Tile:
    """What all the patches of a logical circuit have in common.

    Attributes:
        encoding: The surface code, as it is laid.
        schedules: Those of one patch's turn and fold, if the circuit needs them.
        hardware: The machine.
    """

    encoding: Encoding
    schedules: Mapping[Move, Schedule]
    hardware: Hardware

    @cached_property
    def pitch(self) -> Site:
        """The sites from a patch to its neighbours in x and y, so that their moves never meet."""
        sites = self.encoding.patch.sites
        pitch = least_pitch([Schedule(sites), *self.schedules.values()])
        if self.has_tours:
            sides = np.ptp(as_array(sites), axis=0)
            pitch = np.maximum(pitch, sides + 2 * _TOUR_MARGIN)
        return as_pair("pitch", pitch)

    @cached_property
    def box(self) -> Floats:
        """The least x and y of the patch's sites, and the greatest."""
        return box_of(as_array(self.encoding.patch.sites))

    @cached_property
    def reach(self) -> Floats:
        """A box that holds the patch's atoms in all its rounds, turns and folds."""
        margin = _TOUR_MARGIN if self.has_tours else _SIDE_STEP
        corners = [self.box + [[-margin], [margin]]]
        for schedule in self.schedules.values():
            # Ancillas go to and fro along the lines of a sheared patch, in a round inside a turn.
            margin = _SIDE_STEP + (int(np.ptp(self.box)) if has_rounds(schedule) else 0)
            places = as_array(schedule.atoms)
            for leg in schedule.timeline:
                if isinstance(leg, Leg) and len(leg.moved):
                    places[leg.moved] += leg.displacements
                    corners.append(box_of(places[leg.moved]) + [[-margin], [margin]])
        return box_of(np.concatenate(corners))

    @cached_property
    def has_tours(self) -> bool:
        """Whether the ancillas take each round as a tour, and not by hops."""
        return tours_of(self.hardware, self.encoding.patch) is not None

    @cached_property
    def needs_stack(self) -> bool:
        """Whether it has strokes of an AOD at 45°, whose lines would cross a second column."""
        schedules = self.schedules.values()
        return any(stroke.diagonal for schedule in schedules for stroke in schedule.strokes)

    @cached_property
    def turn_has_rounds(self) -> bool:
        """Whether the turn stops on its way for rounds of checks."""
        return Move.TURN in self.schedules and has_rounds(self.schedules[Move.TURN])
