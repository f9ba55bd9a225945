"""Reading ZAIR, the JSON that the ZAC compiler writes, with the machine file that it names.

A file is a list of instructions. The first places the qubits, a `rearrangeJob` is one AOD's work
from picking atoms up to setting them down, a `rydberg` is a pulse on a zone, and a `1qGate` is
passed over. A location is [qubit, array, row, column], where the array is one of the machine file's
grids of static traps, which it calls SLMs.
"""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stim_aod.documents import parse_json
from stim_aod.errors import InputError, located, shown
from stim_aod.files import read_text
from stim_aod.movement.compiled.blockade import Box, box_around
from stim_aod.movement.compiled.moves import Moves, Pulse
from stim_aod.movement.compiled.overlaps import Phase, differ, play
from stim_aod.movement.compiled.track import Point, Track, point

_SEPARATORS = re.compile(r"[\s,]*")  # Between the items of a JSON list.


def parse(text: str, path: Path) -> Moves:
    """The moves in the text of the ZAIR file at `path`.

    Jobs overlap, so it is their steps and the pulses that are put in order of time.
    """
    document = _tidied(parse_json(text))
    with _reading("the file"):
        machine_name = str(document["architecture_spec_path"])
        instructions = list(document["instructions"])
    machine = _Machine(_machine_file(machine_name, path))
    wheres = [_where(line, entry) for line, entry in zip(_instruction_lines(text), instructions)]
    if not wheres:
        raise InputError("it has no instructions; check that you gave the right file")
    with _reading(wheres[0]):
        track = _initial_track(instructions[0], machine)

    phases: list[Phase] = []
    timed_pulses: list[tuple[float, Pulse]] = []
    for where, instruction in zip(wheres[1:], instructions[1:]):
        with _reading(where):
            kind = _kind(instruction)
            if kind == "rearrangejob":
                phases += _phases(where, instruction, track, machine)
            elif kind == "rydberg":
                pulse = _pulse(where, instruction, track, machine)
                timed_pulses.append((float(instruction["begin_time"]), pulse))
            elif kind != "1qgate":
                raise InputError(
                    f"unknown type {shown(instruction['type'])}; "
                    "use 1qGate, rydberg or rearrangeJob"
                )
    play(track, phases, timed_pulses)
    return track.moves()


def _where(line: int, instruction: Any) -> str:
    """How messages name an instruction. ZAC writes a file on one line, so the id matters."""
    if isinstance(instruction, dict) and "id" in instruction:
        return f"line {line}, instruction {shown(instruction['id'])}"
    return f"line {line}"


def _kind(instruction: Any) -> str:
    """The type of an instruction or of a job's step, in lower case."""
    kind: str = instruction["type"].strip().lower()
    return kind


def _initial_track(init: Any, machine: "_Machine") -> Track:
    homes = sorted((int(location[0]), machine.place(location)) for location in init["init_locs"])
    qubits = [qubit for qubit, _ in homes]
    if qubits != list(range(len(homes))):
        raise InputError("init_locs must place each of the qubits 0, 1, 2... once")
    return Track([f"qubit {qubit}" for qubit in qubits], [place for _, place in homes])


def _pulse(where: str, rydberg: Any, track: Track, machine: "_Machine") -> Pulse:
    stated = frozenset(
        frozenset([_atom(gate["q0"], track), _atom(gate["q1"], track)]) for gate in rydberg["gates"]
    )
    return Pulse(where, zones=(machine.zone(rydberg["zone_id"]),), stated=stated)


def _phases(where: str, job: Any, track: Track, machine: "_Machine") -> list[Phase]:
    """A job cut into phases, each with at most one load and then one move.

    A job may pick its atoms up row by row, with small moves in between. It releases them all at its
    end. Steps that have no times of their own share the job's time equally.
    """
    places = _places(job["begin_locs"], track, machine)  # Kept up to date through the job.
    end_places = _places(job["end_locs"], track, machine)
    times = np.linspace(float(job["begin_time"]), float(job["end_time"]), len(job["insts"]) + 1)
    phase = Phase(where, int(job["aod_id"]), begin=times[0], end=times[0])
    phases = [phase]
    unloaded = set(places)
    for step, default_begin, default_end in zip(job["insts"], times, times[1:]):
        kind = _kind(step)
        follows_a_move = bool(phase.goals) and kind != "deactivate"
        is_second_load = bool(phase.loads) and kind == "activate"
        if follows_a_move or is_second_load:
            phase = Phase(where, phase.aod, begin=phase.end, end=phase.end)
            phases.append(phase)

        if kind == "activate":
            rows = {round(float(y), 3) for y in step["row_y"]}
            for atom in sorted(unloaded):
                if round(places[atom][1], 3) in rows:
                    phase.loads[atom] = places[atom]
                    unloaded.remove(atom)
        elif kind.startswith("move"):
            for atom, goal in _goals(step, track).items():
                if differ(goal, places[atom]):
                    phase.goals[atom] = goal
                places[atom] = goal
            phase.begin = float(step.get("begin_time", default_begin))
            phase.end = float(step.get("end_time", default_end))
        elif kind != "deactivate":
            raise InputError(
                f"unknown step {shown(step['type'])}; use activate, move or deactivate"
            )

    for atom, end_place in end_places.items():
        if differ(end_place, places[atom]):
            raise InputError(
                f"the job leaves qubit {atom} at {places[atom]}, not at its end_loc {end_place}"
            )
    phase.stores = sorted(places.keys() - unloaded)
    return phases


def _places(locations: Any, track: Track, machine: "_Machine") -> dict[int, Point]:
    """The place of each atom in a list of locations."""
    return {_atom(location[0], track): machine.place(location) for location in locations}


def _goals(move: Any, track: Track) -> dict[int, Point]:
    """Where a move step leaves each atom. ZAIR lists them row by row."""
    goals = {}
    for row in move["end_coord"]:
        for entry in row:
            atom = _atom(entry["id"], track)
            goals[atom] = point(entry["x"], entry["y"])
    return goals


def _atom(qubit: Any, track: Track) -> int:
    if qubit not in range(len(track.names)):
        raise InputError(f"there is no qubit {shown(qubit)}; place it in init_locs")
    return int(qubit)


class _Array(NamedTuple):
    """A grid of static traps."""

    corner: Point
    pitch: Point
    row_count: int
    column_count: int

    @staticmethod
    def from_slm(slm: Any) -> "_Array":
        pitch = slm.get("site_seperation") or slm["site_separation"]  # ZAC's spelling, or QMAP's.
        return _Array(
            pitch=point(*pitch),
            row_count=int(slm["r"]),
            column_count=int(slm["c"]),
            corner=point(*slm["location"]),
        )


class _Machine:
    """The places of a machine file's sites, and the bounds of its entanglement zones."""

    def __init__(self, path: Path) -> None:
        text = read_text(path)
        with located(path):
            document = _tidied(parse_json(text))
        with _reading(path):
            self._arrays: dict[object, _Array] = {}
            for zone in [*document["storage_zones"], *document["entanglement_zones"]]:
                for slm in zone["slms"]:
                    self._arrays[slm["id"]] = _Array.from_slm(slm)
            self._zones = [self._lit_box(zone["slms"]) for zone in document["entanglement_zones"]]

    def place(self, location: Any) -> Point:
        """The place of a [qubit, array, row, column]."""
        _, array_id, row, column = location
        array = self._arrays.get(array_id)
        if array and row in range(array.row_count) and column in range(array.column_count):
            x, y = array.corner
            dx, dy = array.pitch
            return x + dx * column, y + dy * row
        raise InputError(
            f"the machine has no site {shown(location)}; check that it is the right one"
        )

    def zone(self, index: Any) -> Box:
        """The box that a pulse on an entanglement zone lights."""
        if index not in range(len(self._zones)):
            raise InputError(f"the machine has no entanglement zone {shown(index)}")
        return self._zones[int(index)]

    def _lit_box(self, slms: Any) -> Box:
        """A pulse lights all the sites of its zone. `rydberg_range` is only for drawing."""
        corners = []
        for slm in slms:
            corners.append(self.place([0, slm["id"], 0, 0]))
            corners.append(self.place([0, slm["id"], int(slm["r"]) - 1, int(slm["c"]) - 1]))
        return box_around(corners)


def _machine_file(name: str, path: Path) -> Path:
    """Find the machine file that the ZAIR file at `path` names.

    ZAC gives its path from wherever ZAC was run. So that path is tried from the file's folder, the
    three above it and the working folder, and last the bare name is tried beside the file.
    """
    named = Path(name.strip().replace("\\", "/").replace("\0", ""))
    folders_above = list(path.absolute().parents)[1:4]
    candidates = [folder / named for folder in [path.parent, *folders_above, Path()]]
    candidates.append(path.parent / named.name)
    places = list(dict.fromkeys(candidates))
    for place in places:
        if os.path.isfile(place):  # Unlike Path.is_file, it takes a name that is too long.
            return place
    raise InputError(
        f"its machine file is missing; it was sought at {', '.join(map(str, places))}; "
        "copy it to one of those"
    )


def _instruction_lines(text: str) -> Iterator[int]:
    """The line on which each instruction starts, in text that is known to be valid JSON."""
    opening = re.search(r'"\s*instructions\s*"\s*:\s*\[', text, re.IGNORECASE)
    if opening is None:
        return
    decoder = json.JSONDecoder()
    line = 1
    counted_to = 0
    position = opening.end()
    while True:
        separators = _SEPARATORS.match(text, position)
        assert separators is not None, "the pattern matches the empty string"
        start = separators.end()
        if start == len(text) or text[start] == "]":
            return
        line += text.count("\n", counted_to, start)
        counted_to = start
        yield line
        _, position = decoder.raw_decode(text, start)


def _tidied(value: Any) -> Any:
    """A JSON value with all its keys in lower case, and without stray spaces."""
    if isinstance(value, dict):
        return {key.strip().lower(): _tidied(item) for key, item in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], list | dict):
        return [_tidied(item) for item in value]
    return value  # A list of numbers has no keys in it, and there are very many of those.


@contextmanager
def _reading(place: object) -> Iterator[None]:
    """Inside, a missing key or a value of the wrong form is an InputError that names `place`.

    ZAIR has no schema, so a part that cannot be used shows only as it is read.
    """
    with located(place):
        try:
            yield
        except InputError:
            raise
        except KeyError as error:
            raise InputError(f"{error} is missing; write it as ZAC does") from None
        except (TypeError, ValueError, IndexError, AttributeError, OverflowError):
            raise InputError("a value has the wrong form; write it as ZAC does") from None
