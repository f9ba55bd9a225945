"""Grids of experiments, for sweeps and comparisons."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import stim

from stim_aod.errors import InputError, one_of, warn, warning_once
from stim_aod.experiment.gadget import Experiment
from stim_aod.experiment.interface import AnyExperiment
from stim_aod.experiment.logical import LogicalExperiment, require_floor
from stim_aod.experiment.logical_schemes import SchemeLike
from stim_aod.experiment.magic import MAGIC, USUAL_DISTANCE, MagicExperiment
from stim_aod.experiment.own_circuit import COMPARED_SCHEMES, QMAP, CircuitExperiment
from stim_aod.files import PathLike
from stim_aod.gadgets.catalog import GADGETS, LAYOUTS, gadget_name
from stim_aod.gadgets.cultivation import TUNED
from stim_aod.gadgets.gadget import Gadget
from stim_aod.hardware.model import KEYS, Hardware, HardwareLike, as_hardware, as_json, overridden
from stim_aod.heartbeat import doing
from stim_aod.logical.floor_choice import FloorDoesNotFit
from stim_aod.movement.compiled.moves import Moves
from stim_aod.movement.schedule import Schedule

MAX_EXPERIMENTS = 5_000

_LOGICAL_DISTANCES = (3, 5)
# On some machines, the folds that `auto` finds fail several times less often than the usual two.
_LOGICAL_SCHEMES = (*Gadget.compared, "auto")
_VARIABLE_GADGET_OPTIONS = ("rounds", "basis", "cnot_order", "k", "size", "logical")
_OPTIONS_OF_SEVERAL_VALUES = ("d", "scheme", "layout", "floor", "hardware")

Keywords = dict[str, Any]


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
        vary: The values to try for some hardware keys, or for `rounds`. A gadget's `basis`,
            `cnot_order`, `k`, `size` and `logical` can vary too.
        p: One error rate or several, for all gates, resets, readouts and idle layers.
        encode: Whether the circuit is a logical one.
        layout: `square`, `diamond` or both, for a rotated surface code. Both are ranked together.
        floor: How a logical circuit's patches stand, as `auto`, `stack` or `6x4`. Several are
            ranked too, and any of those that does not fit is left out, with a warning.
        **options: These go to each experiment.

    Returns:
        The experiments, ready for `compare`, `sweep` or `budget`.

    Examples:
        >>> [(e.d, e.scheme) for e in experiments("surface-h", d=[3, 5])]
        [(3, 'block'), (3, 'binary'), (5, 'block'), (5, 'binary')]
    """
    asked = _Asked(_listed(d), _listed(scheme), dict(schedules or {}), dict(moves or {}))
    if encode:
        family = _logical_family(gadget, asked)
    elif is_magic(gadget):
        family = _magic_family(asked)
    elif is_circuit(gadget):
        family = _own_circuit_family(gadget, asked)
        if _listed(layout):
            raise InputError(
                "your own circuit brings its own layout; drop layout, or pass --encode"
            )
    else:
        family = _gadget_family(str(gadget), asked)
    if floor and not encode:
        raise InputError(
            "a floor is for the patches of a logical circuit; drop it, or pass --encode"
        )
    layouts = dict.fromkeys(one_of("layout", name, LAYOUTS) for name in _listed(layout))
    variants = _with_each(family.variants, "layout", layouts)
    floors = _listed(floor)
    starts = [as_hardware(machine) for machine in _listed(hardware)]
    axes = _axes(vary or {}, p, family.variable_options)
    codes = family.codes
    for key in family.variable_options:
        if key in axes:
            if options.get(key) is not None:
                raise InputError(f"{key} is both given and varied; drop one of the two")
            codes = _with_each(codes, key, map(_as_option, axes.pop(key)))
    machine_count = len(starts) * math.prod(map(len, axes.values()))
    count = machine_count * len(codes) * len(variants) * max(1, len(floors))
    if not 0 < count <= MAX_EXPERIMENTS:
        raise InputError(f"the grid has {count:,} experiments; ask for 1 to {MAX_EXPERIMENTS:,}")

    extra_metadata = options.pop("extra_metadata", {})
    grid: list[AnyExperiment] = []
    for code, (machine, varied) in product(codes, _machines(starts, axes)):
        shared = {**options, **code, "hardware": machine, "extra_metadata": varied | extra_metadata}
        if len(floors) > 1:
            grid += _on_floors_that_fit(gadget, shared, _with_each(variants, "floor", floors))
        else:
            for variant in _with_each(variants, "floor", floors):
                grid.append(family.make(**shared | variant))
    if options.get("inner_rounds") and not any("inner_rounds" in made.metadata for made in grid):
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


class _Asked(NamedTuple):
    """The distances and the ways of moving that the user named. Any of them may be empty."""

    distances: list[int]
    schemes: list[SchemeLike]
    schedules: dict[str, Schedule]
    moves: dict[str, Moves | PathLike]


class _Family(NamedTuple):
    """How to `make` one kind of experiment, with the keywords of each code and of each variant.

    The variants of one code and machine are the ones that are ranked against each other.
    """

    make: Callable[..., AnyExperiment]
    codes: list[Keywords]
    variants: list[Keywords]
    variable_options: Sequence[str] = ("rounds",)  # Those that `vary` takes.


def _logical_family(circuit: stim.Circuit | PathLike, asked: _Asked) -> _Family:
    if not is_circuit(circuit) or asked.schedules or asked.moves:
        raise InputError("encode takes a logical circuit, and schemes by name; give its file")
    codes = [{"d": d} for d in asked.distances or _LOGICAL_DISTANCES]
    variants = [{"scheme": scheme} for scheme in asked.schemes or _LOGICAL_SCHEMES]
    return _Family(partial(LogicalExperiment, circuit), codes, variants)


def _magic_family(asked: _Asked) -> _Family:
    if asked.schedules or asked.moves or any(map(callable, asked.schemes)):
        raise InputError("cultivation brings its own moves; name a scheme, tuned or routed")
    codes = [{"d": d} for d in asked.distances or [USUAL_DISTANCE]]
    variants = [{"scheme": scheme} for scheme in asked.schemes or [TUNED]]
    return _Family(MagicExperiment, codes, variants)


def _own_circuit_family(circuit: stim.Circuit | PathLike, asked: _Asked) -> _Family:
    if any(map(callable, asked.schemes)):
        raise InputError("your own circuit has no distance to call a scheme with; name one")
    if asked.distances:
        raise InputError("your own circuit takes no distance; drop d, or encode a logical one")
    variants: list[Keywords] = []
    if asked.schedules:
        if len(asked.schemes) > 1:
            raise InputError("with schedules to place, give one scheme to route by, not several")
        [routing] = asked.schemes or ["auto"]
        for name, schedule in asked.schedules.items():
            variants.append({"scheme": routing, "schedule": schedule, "label": name})
    else:
        usual = () if asked.moves else COMPARED_SCHEMES
        variants += [{"scheme": scheme} for scheme in asked.schemes or usual]
    variants += [{"moves": moves, "label": name} for name, moves in asked.moves.items()]
    if not all(map(_is_compiled, variants)):  # Then `place` is meant for the routed ones.
        for variant in filter(_is_compiled, variants):
            variant["place"] = False
    return _Family(partial(CircuitExperiment, circuit), [{}], variants, variable_options=())


def _is_compiled(variant: Keywords) -> bool:
    return "moves" in variant or str(variant["scheme"]).strip().lower() == QMAP


def _gadget_family(name: str, asked: _Asked) -> _Family:
    if asked.moves:
        raise InputError("a compiler's moves go with a circuit; give its file, not a gadget")
    kind = GADGETS[gadget_name(name)]
    schemes: Sequence[SchemeLike] = asked.schemes
    if not kind.schemes:
        if schemes:
            warn(f"{name} moves no atoms, so the scheme has no effect")
        schemes = ["none"]
    elif not schemes and not asked.schedules:
        schemes = kind.compared
    variants: list[Keywords] = [{"scheme": scheme} for scheme in schemes]
    for label, schedule in asked.schedules.items():
        variants.append({"scheme": schedule, "label": label})
    codes = [{"d": d} for d in asked.distances or kind.distances]
    return _Family(partial(Experiment, name), codes, variants, _VARIABLE_GADGET_OPTIONS)


def _with_each(variants: list[Keywords], key: str, values: Iterable[object]) -> list[Keywords]:
    """Every variant with each of the values in turn, or as it is if there are none."""
    return [variant | {key: value} for value in values for variant in variants] or variants


def _on_floors_that_fit(
    circuit: stim.Circuit | PathLike, shared: Keywords, variants: list[Keywords]
) -> list[LogicalExperiment]:
    """One code and machine's experiments. They are refused only if no floor fits."""
    fitting = []
    misfits: list[tuple[Keywords, FloorDoesNotFit]] = []
    for variant in variants:
        try:
            experiment = LogicalExperiment(circuit, **shared | variant)
            require_floor(experiment)
        except FloorDoesNotFit as error:
            misfits.append((variant, error))
        else:
            fitting.append(experiment)
    if not fitting:
        _, first_error = misfits[0]
        raise first_error
    for variant, reason in misfits:
        name = f"d={shared['d']}, scheme={variant['scheme']}"
        warn(f"the floor {variant['floor']} is left out at {name}: {reason}")
    return fitting


def _axes(
    vary: Mapping[str, Iterable[Any]], p: float | Iterable[float] | None, options: Sequence[str]
) -> dict[str, list[Any]]:
    """The values to try for each varied hardware key, or each varied one of these options."""
    if p is not None and "p" in vary:
        raise InputError("p is given twice; drop it from vary")
    axes = {}
    for key, values in vary.items():
        if key in _OPTIONS_OF_SEVERAL_VALUES:
            raise InputError(f"{key} takes several values itself; give them there, not in vary")
        name = one_of("key to vary", key, [*KEYS, *options])
        axes[name] = _listed(values)
        if not axes[name]:
            raise InputError(f"vary has no values for {name}; give one or more")
    if p is not None:
        axes["p"] = _listed(p)
    return axes


def _as_option(value: object) -> object:
    """A command line gives each varied value as text."""
    return int(value) if isinstance(value, str) and value.strip().isdecimal() else value


def _machines(
    starts: Sequence[Hardware], axes: Mapping[str, list[Any]]
) -> list[tuple[Hardware, Keywords]]:
    """Each machine at each point of the axes, with that point as metadata."""
    machines = []
    for start, values in product(starts, product(*axes.values())):
        point = dict(zip(axes, values))
        machine = overridden(start, point)
        # The machine has read each value, which may have been text. It has no attribute `p`.
        read = {key: float(point[key]) if key == "p" else getattr(machine, key) for key in point}
        machines.append((machine, {key: as_json(value) for key, value in read.items()}))
    return machines


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    is_many = isinstance(value, Iterable) and not isinstance(value, str)
    return list(value) if is_many else [value]
