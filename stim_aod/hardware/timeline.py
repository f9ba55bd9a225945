"""The legs and pulses in which a machine makes a schedule, or a round."""

from collections.abc import Iterable, Iterator

import numpy as np

from stim_aod.arrays import Floats
from stim_aod.codes.patch import Patch
from stim_aod.codes.surface import spare_bases, spare_layers
from stim_aod.hardware.model import Hardware
from stim_aod.movement.legs.side_steps import with_side_steps
from stim_aod.movement.legs.stops import CLEARANCE_UM, LINE_GAP_UM, Cell
from stim_aod.movement.legs.tours import Stop, Tours
from stim_aod.movement.legs.tweezers import Tweezers
from stim_aod.movement.replay import Event, Leg
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Gates, as_array


def wants_tours(hardware: Hardware) -> bool:
    return hardware.pulses == "global" and hardware.ancilla_path == "tour"


def tours_of(hardware: Hardware, patch: Patch) -> Tours | None:
    """The planner of the patch's tours, if the machine takes tours and one fits its round."""
    if not (wants_tours(hardware) and patch.is_planar):
        return None
    kind_at = {check.site: check.basis for check in patch.checks}
    kind_at |= zip(patch.spares, spare_bases(patch))
    lengths = hardware.pair_um, hardware.blockade_um, CLEARANCE_UM, LINE_GAP_UM
    is_square = len({x % 2 for x, _ in patch.ancillas}) == 1
    tours = Tours(kind_at, Cell(is_square, *(um / hardware.spacing_um for um in lengths)))
    return tours if _stops_of(tours, hardware, patch) else None


def first_offsets(hardware: Hardware, schedule: Schedule, round_of: Patch | None) -> Floats:
    """How far each atom starts from its site."""
    tours = round_of and tours_of(hardware, round_of)
    sites = as_array(schedule.atoms)
    return tours.rest_offsets(sites) if tours else np.zeros(sites.shape)


def tweezers_of(hardware: Hardware, places: Floats) -> Tweezers:
    site_um = hardware.spacing_um
    return Tweezers(places, gap=hardware.pair_um / site_um, blockade=hardware.blockade_um / site_um)


def strokes_on(hardware: Hardware, schedule: Schedule) -> Iterable[Event]:
    """A schedule's strokes, with side steps if the machine takes them."""
    if hardware.side_steps == "on":
        return with_side_steps(as_array(schedule.atoms), schedule.timeline)
    return schedule.timeline


def one_round(hardware: Hardware, patch: Patch) -> Schedule:
    """The gates of a local round, as a schedule on the patch's sites."""
    first_ancilla, first_spare = len(patch.data), len(patch.data) + len(patch.checks)
    layers = [[(first_ancilla + check, atom) for check, atom in each] for each in patch.layers]
    if hardware.pulses == "global":
        for layer, extra in zip(layers, spare_layers(patch, patch.layers)):
            layer += [(first_spare + spare, atom) for spare, atom in extra]
    return Schedule(patch.sites, map(Gates, layers))


def timeline_on(
    hardware: Hardware, schedule: Schedule, round_of: Patch | None = None
) -> Iterator[Event]:
    """The strokes, with the hops of global pulses.

    If the schedule is the `one_round` of a patch, its ancillas may tour, and then go to be read.
    """
    zone = hardware.readout_zone_um / hardware.spacing_um if round_of else 0
    if hardware.pulses != "global" and not zone:
        yield from strokes_on(hardware, schedule)
        return
    places = as_array(schedule.atoms) + first_offsets(hardware, schedule, round_of)
    tweezers = tweezers_of(hardware, places)
    if round_of and (tours := tours_of(hardware, round_of)):
        for stop in (stops := _stops_of(tours, hardware, round_of)):
            yield from tweezers.go_on(stop.hop)
            yield Gates(stop.pairs)
        yield from tweezers.end_tour(stops[-1], zone)
    else:
        yield from _with_hops(hardware, schedule, tweezers)
        if round_of and zone:
            ancillas = np.arange(len(round_of.data), len(round_of.sites))
            yield from tweezers.carry(tweezers.trips(ancillas, zone))
    yield from tweezers.bring_back()
    yield from tweezers.set_down()


def _with_hops(hardware: Hardware, schedule: Schedule, tweezers: Tweezers) -> Iterator[Event]:
    for event in strokes_on(hardware, schedule):
        if isinstance(event, Leg):
            yield from tweezers.follow(event)
        elif isinstance(event, Gates) and event.pairs and hardware.pulses == "global":
            pairs = as_array(event.pairs)
            for chosen, hops in tweezers.pulses(pairs):
                yield from tweezers.carry(hops)
                yield Gates(pairs[chosen])
                yield from tweezers.bring_back()
        else:
            yield event


def _stops_of(tours: Tours, hardware: Hardware, patch: Patch) -> list[Stop]:
    steps = one_round(hardware, patch).steps
    layers = [as_array(step.pairs) for step in steps if isinstance(step, Gates)]
    riders = np.arange(len(patch.data), len(patch.sites))
    return tours.stops(as_array(patch.sites), riders, layers) or []
