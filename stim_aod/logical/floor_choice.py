"""Choosing a floor's shape, and each patch's place on it, by the time that the program takes."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import product
from random import Random

import numpy as np

from stim_aod.circuit.timeline import Tally
from stim_aod.errors import InputError, shown
from stim_aod.logical.annealing import annealed
from stim_aod.logical.floor import Floor
from stim_aod.logical.placement import Placer, Places
from stim_aod.logical.steps import Checks, LogicalStep, Program, Visit, in_pairs
from stim_aod.logical.tile import Tile
from stim_aod.logical.timing import Stopwatch
from stim_aod.movement.replay import MAX_SPAN
from stim_aod.movement.steps import Site, X, Y, as_array

AUTO = "auto"
STACK = "stack"
MAX_PLACES = 10_000
USUAL_FIELD_UM = 1_000  # What `auto` keeps to on a machine that has no field_um.

_FINALISTS = 3  # The shapes whose placements are annealed.
_FEW_PATCHES = 16  # So few are quick to anneal, and have twice as many finalists.
_ANNEALING_WORK = 750_000  # For each finalist.
_ANNEALING_WORK_IF_LONG = 200_000  # A long program needs the time for its own steps.
_MOST_PLACED_GATES = 6_000  # Placing looks at the commonest layers, with so many gates in all.
# A long program is timed on samples of its layers, with about so many steps and gates.
_WORK_FOR_STARTS = 1_500
_WORK_FOR_FINALISTS = 6_000
_FEWEST_LAYERS = 2
_PATCHES_AS_COSTLY_AS_A_GATE = 8
_LEG_US = 0.001  # What a leg counts for, which tells floors apart where moving takes no time.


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


def least_field_for_any_shape(tile: Tile, own: int, magic: int) -> float:
    """The least field that `auto` can keep to, with so many patches."""
    return min(least_field_um(tile, shape, magic) for shape in _shapes_for(tile, own, magic))


def _shapes_for(tile: Tile, own: int, magic: int) -> list[Site]:
    return [(1, own + magic)] if tile.needs_stack else Placer(own, magic, []).shapes()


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
        self._small_sample = _sample_of(program, _WORK_FOR_STARTS)
        self._large_sample = _sample_of(program, _WORK_FOR_FINALISTS)
        visits = Counter(step.patches for step in program.steps if isinstance(step, Visit))
        commonest = _commonest(visits)
        self._counted_layers = tuple((in_pairs(layer), count) for layer, count in commonest.items())
        # A placement for a few of the layers would be no better for the rest.
        self._anneals = bool(visits) and 2 * _gates_in(commonest) >= _gates_in(visits)
        is_short = len(self._large_sample) == len(program.steps)
        self._annealing_work = _ANNEALING_WORK if is_short else _ANNEALING_WORK_IF_LONG
        self._placer = Placer(own, magic, [layer for layer, _ in self._counted_layers])

    def floor(self, shape: Site | None) -> Floor:
        """The quickest floor that is found, of this shape or, for None, of any that fits."""
        shapes = self._fitting_shapes() if shape is None else [shape]
        require_serving_shape(self._tile, shapes[0], self._placer.in_given_order(shapes[0]))
        starts = [self._best_start(shape) for shape in shapes]
        count = 2 * _FINALISTS if self._patches <= _FEW_PATCHES else _FINALISTS
        finalists = self._ranked(starts, self._small_sample)[:count]
        if self._place and self._anneals:
            finalists += [floor for start in finalists for floor in self._annealed(start)]
        return self._ranked(finalists, self._large_sample)[0]

    def _fitting_shapes(self) -> list[Site]:
        """Those whose atoms and moves all stay within the field, or else the nearest to that."""
        shapes = _shapes_for(self._tile, self._own, self._magic)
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
        return self._ranked(floors, self._small_sample)[0]

    def _annealed(self, start: Floor) -> list[Floor]:
        """What annealing makes of it: freely, and also within its bands if it has any."""
        places = tuple(start.places)
        aspect = round(self._tile.pitch[X] / self._tile.pitch[Y], 1)
        floors = []
        for band in dict.fromkeys([frozenset(), self._magic_band(places, start.shape)]):
            improved = annealed(
                places, self._counted_layers, start.shape, aspect, band, self._annealing_work
            )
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

    def _ranked(self, floors: list[Floor], steps: list[LogicalStep]) -> list[Floor]:
        """The quickest first. Of floors that are as quick, the squarest, and then the earliest."""

        def rank(floor: Floor) -> tuple[float, int]:
            stopwatch = Stopwatch(floor, _time_and_legs)
            cost = sum(map(stopwatch.take, steps))
            return round(cost, 4), int(floor.extent.max())  # Equal sums must tie.

        return floors if len(floors) == 1 else sorted(floors, key=rank)


def _commonest(visits: Counter[tuple[int, ...]]) -> dict[tuple[int, ...], int]:
    """The layers of two-qubit gates that come most often, in their first order."""
    kept = set()
    gates = 0
    for patches, _ in visits.most_common(_MOST_PLACED_GATES):
        if gates >= _MOST_PLACED_GATES:
            break
        kept.add(patches)
        gates += len(patches) // 2
    return {patches: count for patches, count in visits.items() if patches in kept}


def _gates_in(visits: Mapping[tuple[int, ...], int]) -> int:
    return sum(len(patches) // 2 * count for patches, count in visits.items())


def _sample_of(program: Program, most_work: int) -> list[LogicalStep]:
    """All its steps if they are little work to time, or else those of a seeded sample of layers."""
    layer_count = len(program.layer_starts)
    layers = Random(0).sample(range(layer_count), min(layer_count, most_work))
    sample: dict[int, list[LogicalStep]] = {}
    work = 0
    checked: set[tuple[int, ...]] = set()
    for layer in layers:
        if work > most_work and len(sample) >= _FEWEST_LAYERS:
            break
        sample[layer] = [
            program.steps[index] for index in program.steps_of_layers(layer, layer + 1)
        ]
        for step in sample[layer]:
            work += _work_in(step)
            if isinstance(step, Checks) and step.patches not in checked:
                checked.add(step.patches)  # Each list of live patches must be split just once.
                work += len(step.patches) // _PATCHES_AS_COSTLY_AS_A_GATE
    return [step for layer in sorted(sample) for step in sample[layer]]


def _work_in(step: LogicalStep) -> int:
    """One for the step, and one for each patch that takes a gate in it."""
    if isinstance(step, Checks):
        return 1 + sum(map(len, step.moves.values()))
    return 1 + len(step.patches)


def _time_and_legs(tally: Tally) -> float:
    return tally.time_us + _LEG_US * tally.legs
