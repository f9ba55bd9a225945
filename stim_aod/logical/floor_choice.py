"""Choosing a floor's shape, and each patch's place on it, by the time that the program takes."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import product
from random import Random

import numpy as np

from stim_aod.errors import InputError, shown
from stim_aod.logical.annealing import annealed
from stim_aod.logical.floor import Floor
from stim_aod.logical.placement import Placer, Places
from stim_aod.logical.steps import Checks, LogicalStep, Program, Visit, in_pairs
from stim_aod.logical.tile import Tile
from stim_aod.logical.timing import Cost, Stopwatch
from stim_aod.movement.replay import MAX_SPAN
from stim_aod.movement.steps import Site, X, Y, as_array

AUTO = "auto"
STACK = "stack"
MAX_PLACES = 10_000
USUAL_FIELD_UM = 1_000  # What `auto` keeps to on a machine that has no field_um.

_FINALISTS = 3  # The shapes whose placements are annealed.
_MOST_PATCH_STEPS = 1_500  # Floors are first compared on steps with so many patches in all.

CountedSteps = list[tuple[LogicalStep, int]]


class FloorDoesNotFit(InputError):
    """The floor is well formed, but cannot serve this circuit on this machine."""


def shape_of(floor: str, patches: int) -> Site | None:
    """The columns and rows that `stack` or a text like `6x4` stands for, or None for `auto`."""
    if floor == AUTO:
        return None
    if floor == STACK:
        return 1, patches
    found = re.fullmatch(r"(\d{1,9}) *[x×] *(\d{1,9})", floor)
    if found is None:
        raise InputError(f"a floor is auto, stack, or columns x rows as 6x4, not {shown(floor)}")
    columns, rows = map(int, found.groups())
    if not patches <= columns * rows <= MAX_PLACES:
        raise FloorDoesNotFit(
            f"the floor {columns}x{rows} has {columns * rows:,} places; give from {patches}, for "
            f"the circuit's patches and any magic patches, to {MAX_PLACES:,}"
        )
    return columns, rows


def name_of_floor(floor: str, patches: int) -> str:
    """Its one spelling in results."""
    shape = shape_of(floor, patches)
    return floor if shape is None or floor == STACK else f"{shape[X]}x{shape[Y]}"


def require_serving_shape(tile: Tile, shape: Site, places: Sequence[Site]) -> None:
    """Raise FloorDoesNotFit if the tile's moves cannot be made by patches in these places."""
    if tile.needs_stack and shape[X] > 1 and len(places) > 1:
        raise FloorDoesNotFit(
            "the diagonals of an AOD at 45 degrees would pick up a grid's other patches; "
            "choose another scheme, or drop --floor"
        )
    span = np.multiply(as_array(places).max(axis=0) + 1, tile.pitch).max()
    if span > MAX_SPAN:
        raise FloorDoesNotFit(
            f"the patches would stand over {span:,} sites, past the limit of {MAX_SPAN:,}; "
            "lower the distance, encode fewer qubits, or choose a squarer floor"
        )


def least_field_um(tile: Tile, shape: Site, magic: int) -> float:
    """A field that serves any floor of this shape with so many magic patches."""
    return _corners(tile, shape, magic).least_field_um


def _corners(tile: Tile, shape: Site, magic: int) -> Floor:
    """Two patches that stand as far apart as any of a full floor."""
    return Floor(tile, shape, [(0, 0), (shape[X] - 1, shape[Y] - 1)], min(magic, 1))


class FloorChooser:
    """Lays out a program's `own` patches and its `magic` ones.

    Without `place`, the patches stand in their given order, and only the shape is chosen.
    """

    def __init__(self, tile: Tile, program: Program, own: int, magic: int, *, place: bool) -> None:
        self._tile = tile
        self._own = own
        self._magic = magic
        self._patches = own + magic
        self._place = place
        self._stopwatch = Stopwatch(tile)
        self._steps = _counted(program.steps)
        self._sample = _sample_of(program.steps, self._steps)
        self._counted_layers = tuple(
            (in_pairs(step.patches), count)
            for step, count in self._steps
            if isinstance(step, Visit)
        )
        self._placer = Placer(own, magic, [layer for layer, _ in self._counted_layers])

    def floor(self, shape: Site | None) -> Floor:
        """The quickest floor that is found, of this shape or, for None, of any that fits."""
        shapes = self._fitting_shapes() if shape is None else [shape]
        require_serving_shape(self._tile, shapes[0], self._placer.in_given_order(shapes[0]))
        starts = [self._best_start(shape) for shape in shapes]
        finalists = self._ranked(starts, self._sample)[:_FINALISTS]
        if self._place and self._counted_layers:
            finalists += [floor for start in finalists for floor in self._annealed(start)]
        return self._ranked(finalists, self._steps)[0]

    def _fitting_shapes(self) -> list[Site]:
        """Those whose atoms and moves all stay within the field, or else the nearest to that."""
        shapes = [(1, self._patches)] if self._tile.needs_stack else self._placer.shapes()
        if len(shapes) == 1:
            return shapes
        field_um = self._tile.hardware.field_um
        side_um = field_um or USUAL_FIELD_UM
        fitting = [shape for shape in shapes if self._side_in_motion_um(shape) <= side_um]
        if fitting:
            return fitting
        # If this one is too large for a real field, the encoding says by how much.
        side_of = self._side_at_rest_um if field_um is None else self._side_in_motion_um
        least_um = min(map(side_of, shapes))
        return [shape for shape in shapes if side_of(shape) == least_um]

    def _side_at_rest_um(self, shape: Site) -> float:
        return float(
            _corners(self._tile, shape, self._magic).extent.max() * self._tile.hardware.spacing_um
        )

    def _side_in_motion_um(self, shape: Site) -> float:
        return least_field_um(self._tile, shape, self._magic)

    def _best_start(self, shape: Site) -> Floor:
        starts = self._placer.starts(shape) if self._place else [self._placer.in_given_order(shape)]
        floors = [Floor(self._tile, shape, places, self._magic) for places in starts]
        return self._ranked(floors, self._sample)[0]

    def _annealed(self, start: Floor) -> list[Floor]:
        """What annealing makes of it: freely, and also within its bands if it has any."""
        places = tuple(start.places)
        aspect = round(self._tile.pitch[X] / self._tile.pitch[Y], 1)
        floors = []
        for band in dict.fromkeys([frozenset(), self._magic_band(places, start.shape)]):
            improved = annealed(places, self._counted_layers, start.shape, aspect, band)
            floors.append(Floor(self._tile, start.shape, improved, self._magic))
        return floors

    def _magic_band(self, places: Places, shape: Site) -> frozenset[Site]:
        """Every place in the rows, or the columns, that the magic patches have to themselves."""
        axis = self._placer.band_axis(places)
        if axis is None:
            return frozenset()
        lines = {place[axis] for place in places[self._own :]}
        grid = product(range(shape[X]), range(shape[Y]))
        return frozenset(place for place in grid if place[axis] in lines)

    def _ranked(self, floors: list[Floor], steps: CountedSteps) -> list[Floor]:
        """The quickest first. Of floors that are as quick, the squarest, and then the earliest."""

        def rank(floor: Floor) -> tuple[Cost, int]:
            return self._stopwatch.cost(floor, steps), int(floor.extent.max())

        return floors if len(floors) == 1 else sorted(floors, key=rank)


def _counted(steps: Sequence[LogicalStep]) -> CountedSteps:
    """One of each set of steps that take the same time on any floor, with their number."""
    first_of: dict[Hashable, LogicalStep] = {}
    counts: Counter[Hashable] = Counter()
    for step in steps:
        key: tuple[object, ...] = (type(step), step.patches)
        if isinstance(step, Checks):
            key += (step.rounds, *((move, *patches) for move, patches in step.moves.items()))
        first_of.setdefault(key, step)
        counts[key] += 1
    return [(first_of[key], count) for key, count in counts.items()]


def _sample_of(steps: Sequence[LogicalStep], counted: CountedSteps) -> CountedSteps:
    """All the counted steps if they are few, or else a seeded sample of the steps."""
    work = sum(len(step.patches) for step, _ in counted)
    if work <= _MOST_PATCH_STEPS:
        return counted
    size = max(len(counted) * _MOST_PATCH_STEPS // work, min(len(steps), 16))
    return _counted(Random(0).sample(steps, size))
