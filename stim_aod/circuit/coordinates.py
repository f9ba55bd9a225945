"""Reading QUBIT_COORDS: where a circuit's qubits truly are, and their sites on the lattice."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from math import lcm

import numpy as np
import stim

from stim_aod.arrays import Floats, Mask
from stim_aod.circuit.operations import Loop, Operation, operations, operations_in
from stim_aod.errors import InputError, whole_number
from stim_aod.movement.replay import MAX_SPAN
from stim_aod.movement.steps import Site, X, Y, as_sites

Place = tuple[float, float]

MAX_QUBITS = 100_000
_MAX_TURNS = 10_000  # Of a block that declares coordinates, which must be unrolled.
_USUAL_SCALE = 12  # Up to this, one factor for both axes is taken as what the user meant.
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
    places = {}
    cursor = _Cursor()
    for qubit, place in _declarations(operations(circuit), cursor):
        if last is not None and cursor.ticks > last:
            break
        places[qubit] = place
    return places


def shift_of(operation: Operation) -> Floats:
    """The x and y among an instruction's arguments."""
    return np.array([*operation.arguments, 0, 0][:2], dtype=float)


def require_few_qubits(circuit: stim.Circuit) -> None:
    """Refuse a circuit past the size limit, before the slow work of reading it."""
    if circuit.num_qubits <= MAX_QUBITS:
        return
    # Indices may be sparse, so count them.
    without_arguments = re.sub(r"\(.*\)|\[.*?\]", "", str(circuit))
    indices = set(re.findall(r"(?<=[ !XYZ])\d+", without_arguments))
    if len(indices) > MAX_QUBITS:
        raise InputError(
            f"the circuit has over the limit of {MAX_QUBITS:,} qubits; split it into parts"
        )


def lattice_sites(items: list[Operation | Loop]) -> tuple[dict[int, Site], str | None]:
    """Each qubit's site, and a note if its coordinates had to be scaled or shifted."""
    places: dict[int, Place] = {}
    for qubit, place in _declarations(items, _Cursor()):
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
    # An axis keeps its origin if that leaves every qubit on a site, and none below zero.
    keeps_origin = (corner >= 0) & (corner < MAX_SPAN) & _is_whole(corner * scale)
    offset = np.where(keeps_origin, 0, -corner)
    sites = dict(zip(qubits, as_sites(np.rint((table + offset) * scale).astype(np.int64))))
    _require_own_sites(sites)
    if not offset.any() and (scale == 1).all():
        return sites, None
    offset += 0  # That turns −0 into 0.
    new_x = f"{scale[X]:g}*(x{offset[X]:+g})"
    new_y = f"{scale[Y]:g}*(y{offset[Y]:+g})"
    note = f"coordinates were scaled and shifted onto the lattice: (x, y) is now ({new_x}, {new_y})"
    return sites, note


def _require_own_sites(sites: dict[int, Site]) -> None:
    qubit_at: dict[Site, int] = {}
    for qubit, site in sites.items():
        if site in qubit_at:
            raise InputError(
                f"qubits {qubit_at[site]} and {qubit} are both on the site {site}; "
                "give each its own x and y"
            )
        qubit_at[site] = qubit


@dataclass
class _Cursor:
    """How far a reading of the circuit has come: its TICKs, and the sum of its SHIFT_COORDS."""

    ticks: int = 0
    shift: Floats = field(default_factory=lambda: np.zeros(2))


def _declarations(items: list[Operation | Loop], cursor: _Cursor) -> Iterator[tuple[int, Place]]:
    """Each qubit that is given coordinates, with its place. The cursor moves along meanwhile."""
    for item in items:
        if isinstance(item, Loop):
            yield from _declarations_in_loop(item, cursor)
        elif item.name == "TICK":
            cursor.ticks += 1
        elif item.name == "SHIFT_COORDS":
            cursor.shift = cursor.shift + shift_of(item)
        elif item.name == "QUBIT_COORDS" and item.arguments:
            x, y = (shift_of(item) + cursor.shift).tolist()
            place = (x, y) if len(item.arguments) > 1 else (x, 0.0)  # Stim shifts no missing y.
            yield from ((qubit, place) for qubit in item.qubits)


def _declarations_in_loop(loop: Loop, cursor: _Cursor) -> Iterator[tuple[int, Place]]:
    """A block that declares nothing is read once, and its other turns only move the cursor."""
    declares = any(operation.name == "QUBIT_COORDS" for operation in operations_in(loop.body))
    turns = loop.count if declares else 1
    whole_number("the count of a REPEAT block with QUBIT_COORDS", turns, 1, _MAX_TURNS)
    before = _Cursor(cursor.ticks, cursor.shift)
    for _ in range(turns):
        yield from _declarations(loop.body, cursor)
    skipped = loop.count - turns
    cursor.ticks += (cursor.ticks - before.ticks) * skipped
    cursor.shift = cursor.shift + (cursor.shift - before.shift) * skipped


def _scale(offsets: Floats) -> Floats:
    """The factors for x and y that put every offset on the lattice.

    A small whole factor for both axes is best. Next comes one that makes each axis's least gap a
    site, as a triangular lattice needs, and last a large whole factor.
    """
    fractions = [Fraction(part) for part in np.unique(offsets % 1).tolist()]
    factor = lcm(*(part.limit_denominator(_FINEST_SCALE).denominator for part in fractions))
    common = np.full(2, float(min(factor, _FINEST_SCALE)))
    by_axis = np.array([1 / _least_gap(offsets[:, X]), 1 / _least_gap(offsets[:, Y])])
    for scale in (common, by_axis) if factor <= _USUAL_SCALE else (by_axis, common):
        if _is_whole(offsets * scale).all():
            return scale
    x, y = offsets[~_is_whole(offsets * by_axis).all(axis=1)][0]
    raise InputError(
        f"the qubit at ({x:g}, {y:g}) from the corner fits no grid with the others; "
        "round the coordinates"
    )


def _least_gap(values: Floats) -> float:
    """Between distinct values, or 1 if all are the same."""
    gaps = np.diff(np.unique(values.round(4)))
    return float(gaps.min()) if len(gaps) else 1.0


def _is_whole(values: Floats) -> Mask:
    is_whole: Mask = np.abs(values - np.rint(values)) < _SLACK
    return is_whole
