"""Grids of experiments, for sweeps and comparisons."""

import math
from collections.abc import Callable, Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import Any

import stim

from stim_aod.errors import InputError, one_of, warn, warning_once
from stim_aod.experiment.gadget import Experiment
from stim_aod.experiment.interface import AnyExperiment
from stim_aod.experiment.logical import LogicalExperiment
from stim_aod.experiment.magic import MAGIC, USUAL_DISTANCE, MagicExperiment
from stim_aod.experiment.own_circuit import COMPARED_SCHEMES, QMAP, CircuitExperiment
from stim_aod.files import PathLike
from stim_aod.gadgets.catalog import GADGETS, LAYOUTS, gadget_name
from stim_aod.gadgets.cultivation import TUNED
from stim_aod.gadgets.gadget import Gadget
from stim_aod.hardware.model import KEYS, Hardware, HardwareLike, as_hardware, as_json, overridden
from stim_aod.heartbeat import doing
from stim_aod.movement.compiled.moves import Moves
from stim_aod.movement.schedule import Schedule

MAX_EXPERIMENTS = 5_000

SchemeLike = str | Callable[[int], Schedule]


@warning_once()
@doing("planning the strokes")
def experiments(
    gadget: str | stim.Circuit | PathLike,
    *,
    d: int | Iterable[int] | None = None,
    scheme: SchemeLike | Iterable[SchemeLike] | None = None,
    schedules: Mapping[str, Schedule] | None = None,
    moves: Mapping[str, Moves | PathLike] | None = None,
    hardware: HardwareLike | Iterable[HardwareLike] = "paper",
    vary: Mapping[str, Iterable[Any]] | None = None,
    p: float | Iterable[float] | None = None,
    encode: bool = False,
    layout: str | Iterable[str] | None = None,
    floor: str | Iterable[str] | None = None,
    **options: Any,
) -> list[AnyExperiment]:
    """Makes an experiment for each combination of machine, distance, varied keys and scheme.

    Args:
        gadget: A gadget's name, `magic` for cultivation, or your own circuit or its file.
        d, scheme: One or several of each. By default, the gadget's usual ones. A scheme is a
            name, or a function from d to a Schedule.
        schedules, moves: Your own schedules, and compilers' moves, by name.
        hardware: One machine or several.
        vary: The values to try for some hardware keys.
        p: One error rate or several, for all gates, resets, readouts and idle layers.
        encode: Whether the circuit is a logical one.
        layout: `square`, `diamond` or both, for a rotated surface code. Both are ranked together.
        floor: How a logical circuit's patches stand, as `auto` or `6x4`. Several are ranked too.
        **options: These go to each experiment.

    Returns:
        The experiments, ready for `compare`, `sweep` or `budget`.

    Examples:
        >>> [(e.d, e.scheme) for e in experiments("surface-h", d=[3, 5])]
        [(3, 'block'), (3, 'binary'), (5, 'block'), (5, 'binary')]
    """
    named, own = _listed(scheme), dict(schedules or {})
    if p is not None and "p" in (vary or {}):
        raise InputError("p is given twice; drop it from vary")
    vary = {**(vary or {}), **({} if p is None else {"p": _listed(p)})}
    variants: list[dict[str, Any]]
    codes: list[dict[str, Any]]
    make: Any
    if encode:
        if not is_circuit(gadget) or own or moves:
            raise InputError("encode takes a logical circuit, and schemes by name; give its file")
        variants = [{"scheme": name} for name in named or Gadget.compared]
        make, codes = LogicalExperiment, [{"d": each} for each in _listed(d) or (3, 5)]
    elif is_magic(gadget):
        if own or moves or any(map(callable, named)):
            raise InputError("cultivation brings its own moves; name a scheme, tuned or routed")
        variants = [{"scheme": name} for name in named or [TUNED]]
        make, codes = _magic, [{"d": each} for each in _listed(d) or [USUAL_DISTANCE]]
    elif is_circuit(gadget):
        if any(map(callable, named)):
            raise InputError("your own circuit has no distance to call a scheme with; name one")
        if d is not None:
            raise InputError("your own circuit takes no distance; drop d, or encode a logical one")
        if own and len(named) > 1:
            raise InputError("with schedules to place, give one scheme to route by, not several")
        usual = ["auto"] if own else () if moves else COMPARED_SCHEMES
        routing = [{"scheme": name} for name in named or usual]
        variants = [{**routing[0], "schedule": s, "label": n} for n, s in own.items()] or routing
        variants += [{"moves": each, "label": name} for name, each in (moves or {}).items()]
        if any(not _is_compiled(each) for each in variants):  # Then `place` has its effect.
            variants = [
                each | {"place": False} if _is_compiled(each) else each for each in variants
            ]
        make, codes = CircuitExperiment, [{}]
    else:
        if moves:
            raise InputError("a compiler's moves go with a circuit; give its file, not a gadget")
        kind = GADGETS[gadget_name(gadget)]
        if named and not kind.schemes:
            warn(f"{gadget} moves no atoms, so the scheme has no effect")
        named = named if named or own else list(kind.compared)
        variants = [{"scheme": name} for name in (named if kind.schemes else ["none"])]
        variants += [{"scheme": schedule, "label": name} for name, schedule in own.items()]
        make, codes = Experiment, [{"d": each} for each in _listed(d) or kind.distances]
    layouts = dict.fromkeys(one_of("layout", each, LAYOUTS) for each in _listed(layout))
    if layouts and make is CircuitExperiment:
        raise InputError("your own circuit brings its own layout; drop layout, or pass --encode")
    variants = [each | {"layout": name} for name in layouts for each in variants] or variants
    if floor and not encode:
        raise InputError(
            "a floor is for the patches of a logical circuit; drop it, or pass --encode"
        )
    variants = [each | {"floor": name} for name in _listed(floor) for each in variants] or variants
    starts = [as_hardware(each) for each in _listed(hardware)]
    axes = {one_of("hardware key", k, KEYS): _listed(values) for k, values in vary.items()}
    count = len(starts) * len(codes) * len(variants) * math.prod(map(len, axes.values()))
    if not 0 < count <= MAX_EXPERIMENTS:
        raise InputError(f"the grid has {count:,} experiments; ask for 1 to {MAX_EXPERIMENTS:,}")
    points = [dict(zip(axes, values)) for values in product(*axes.values())]
    machines = [(overridden(start, point), point) for start in starts for point in points]
    extra = options.pop("extra_metadata", {})
    grid: list[AnyExperiment] = []
    for code, (machine, point), variant in product(codes, machines, variants):
        keys = {key: _value(machine, key, point[key]) for key in axes} | extra
        grid.append(
            make(gadget, hardware=machine, extra_metadata=keys, **code, **options | variant)
        )
    if options.get("inner_rounds") and not any("inner_rounds" in each.metadata for each in grid):
        warn("inner_rounds has no effect, because no scheme has +rounds")
    return grid


def is_circuit(gadget: object) -> bool:
    """Whether this stands for a user's circuit, and not for a gadget's name."""
    if not isinstance(gadget, str):
        return True
    is_name = gadget.strip().lower() in GADGETS or is_magic(gadget)
    return not is_name and (bool(Path(gadget).suffix) or Path(gadget).is_file())


def is_magic(gadget: object) -> bool:
    return isinstance(gadget, str) and gadget.strip().lower() == MAGIC


def _magic(_: str, **options: Any) -> MagicExperiment:
    return MagicExperiment(**options)


def _is_compiled(variant: Mapping[str, Any]) -> bool:
    return "moves" in variant or str(variant["scheme"]).strip().lower() == QMAP


def _listed(value: Any) -> list[Any]:
    is_many = isinstance(value, Iterable) and not isinstance(value, str)
    if value is None:
        return []
    return list(value) if is_many else [value]


def _value(hardware: Hardware, key: str, given: Any) -> object:
    return as_json(float(given) if key == "p" else getattr(hardware, key))
