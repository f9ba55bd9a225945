"""Reading QUBIT_COORDS: where a circuit's qubits truly are, and their sites on the lattice."""

import re
from collections.abc import Iterator
from fractions import Fraction
from math import lcm

import numpy as np
import stim

from stim_aod.arrays import Floats
from stim_aod.circuit.operations import Loop, Operation, operations, operations_in
from stim_aod.errors import InputError, whole_number
from stim_aod.movement.replay import MAX_SPAN
from stim_aod.movement.steps import Site, as_sites

Place = tuple[float, float]

MAX_QUBITS = 100_000
_FINEST_SCALE = 100
_SLACK = 0.01  # In sites. Stim prints only six digits of a coordinate.


def qubit_positions(circuit: stim.Circuit, tick: int | None = None) -> dict[int, Place]:
    """Returns each qubit's latest (x, y). Stim's own method joins all of a moving qubit's.

    Args:
        circuit: A circuit in which QUBIT_COORDS may recur.
        tick: Look just before this TICK, counted from 0. By default, look at the end.

    Examples:
        >>> qubit_positions(stim.Circuit("QUBIT_COORDS(0, 0) 0\\nTICK\\nQUBIT_COORDS(4, 0) 0"))
        {0: (4.0, 0.0)}
    """
    last = None if tick is None else whole_number("tick", tick, 0, circuit.num_ticks)
    found = {}
    for qubit, place, ticks in _declarations(operations(circuit), np.zeros(3)):
        if last is not None and ticks > last:
            break
        found[qubit] = place
    return found


def shift_of(operation: Operation) -> Floats:
    """The x and y among an instruction's arguments."""
    return np.array([*operation.arguments, 0, 0][:2], dtype=float)


def require_few_qubits(circuit: stim.Circuit) -> None:
    """Refuse a circuit past the size limit, before the slow work of reading it."""
    if circuit.num_qubits > MAX_QUBITS:  # Indices may be sparse, so count them.
        text = re.sub(r"\(.*\)|\[.*?\]", "", str(circuit))
        if len(set(re.findall(r"(?<=[ !XYZ])\d+", text))) > MAX_QUBITS:
            raise InputError(
                f"the circuit has over the limit of {MAX_QUBITS:,} qubits; split it into parts"
            )


def lattice_sites(items: list[Operation | Loop]) -> tuple[dict[int, Site], str | None]:
    """Each qubit's site, and a note if its coordinates had to be scaled or shifted."""
    places: dict[int, Place] = {}
    for qubit, place, _ in _declarations(items, np.zeros(3)):
        if places.setdefault(qubit, place) != place:
            raise InputError(
                f"qubit {qubit} is given the coordinates {places[qubit]} and then {place}; give "
                "each qubit one starting place, and move it with a schedule"
            )
    if not places:
        return {}, None
    qubits = sorted(places)
    table = np.array([places[qubit] for qubit in qubits])
    corner = table.min(axis=0)
    if not np.ptp(table, axis=0).max() < MAX_SPAN:
        raise InputError(f"the qubits span over the limit of {MAX_SPAN:,} sites; scale them down")
    scale = _scale(table - corner)
    fits = (corner >= 0) & (corner < MAX_SPAN) & _is_whole(corner * scale)
    offset = np.where(fits, 0, -corner)
    sites = as_sites(np.rint((table + offset) * scale).astype(np.int64))
    first_at: dict[Site, int] = {}
    for qubit, site in zip(qubits, sites):
        if (other := first_at.setdefault(site, qubit)) != qubit:
            raise InputError(
                f"qubits {other} and {qubit} are both on the site {site}; give each its own x and y"
            )
    note = None
    if offset.any() or (scale != 1).any():
        x, y = (f"{s:g}*({a}{o + 0:+g})" for a, s, o in zip("xy", scale, offset))
        note = f"coordinates were scaled and shifted onto the lattice: (x, y) is now ({x}, {y})"
    return dict(zip(qubits, sites)), note


def _declarations(items: list[Operation | Loop], now: Floats) -> Iterator[tuple[int, Place, float]]:
    """Each (qubit, place, ticks so far). `now` holds the running x shift, y shift and ticks."""
    for item in items:
        if isinstance(item, Loop):
            inner = operations_in(item.body)
            turns = item.count if any(each.name == "QUBIT_COORDS" for each in inner) else 1
            whole_number("the count of a REPEAT block with QUBIT_COORDS", turns, 1, 10_000)
            before = now.copy()
            for _ in range(turns):
                yield from _declarations(item.body, now)
            now += (now - before) * (item.count - turns)
        elif item.name == "TICK":
            now[2] += 1
        elif item.name == "SHIFT_COORDS":
            now[:2] += shift_of(item)
        elif item.name == "QUBIT_COORDS" and item.arguments:
            x, y = (shift_of(item) + now[:2] * [1, len(item.arguments) > 1]).tolist()
            yield from ((qubit, (x, y), now[2]) for qubit in item.qubits)


def _scale(offsets: Floats) -> Floats:
    """The least whole factor that puts all on the lattice, or else a unit for each axis."""
    values = np.unique(offsets % 1).tolist()
    factor = lcm(*(Fraction(v).limit_denominator(_FINEST_SCALE).denominator for v in values))
    if factor <= 12 and _is_whole(offsets * factor).all():
        return np.full(2, float(factor))
    gaps = [np.diff(np.unique(axis.round(4))).min(initial=np.inf) for axis in offsets.T]
    scale = np.array([1 / gap if np.isfinite(gap) else 1 for gap in gaps])
    for option in scale, np.full(2, float(min(factor, _FINEST_SCALE))):
        if _is_whole(offsets * option).all():
            return option
    x, y = offsets[~_is_whole(offsets * scale).all(axis=1)][0]
    raise InputError(
        f"the qubit at ({x:g}, {y:g}) from the corner fits no grid with the others; "
        "round the coordinates"
    )


def _is_whole(values: Floats) -> np.ndarray:
    result: np.ndarray = np.abs(values - np.rint(values)) < _SLACK
    return result
