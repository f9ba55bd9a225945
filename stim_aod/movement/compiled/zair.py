"""Reading ZAIR, the JSON that the ZAC compiler writes, with the machine file that it names."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from stim_aod.documents import parse_json
from stim_aod.errors import InputError, located, shown
from stim_aod.files import read_text
from stim_aod.movement.compiled.blockade import Box
from stim_aod.movement.compiled.moves import Moves, Pulse
from stim_aod.movement.compiled.overlaps import Phase, differ, play
from stim_aod.movement.compiled.track import Point, Track, point


def parse(text: str, path: Path) -> Moves:
    """Jobs overlap, so it is their steps and the pulses that are put in order of time."""
    document = _tidied(parse_json(text))
    with _shaped("the file"):
        name = str(document["architecture_spec_path"])
        instructions = list(document["instructions"])
    machine = _Machine(_machine_file(name, path))
    numbered = [(_where(line, each), each) for line, each in zip(_lines(text), instructions)]
    if not numbered:
        raise InputError("it has no instructions; check that you gave the right file")
    with _shaped(numbered[0][0]):
        homes = sorted((int(each[0]), machine.place(each)) for each in instructions[0]["init_locs"])
        if [qubit for qubit, _ in homes] != list(range(len(homes))):
            raise InputError("init_locs must place each of the qubits 0, 1, 2... once")
        track = Track([f"qubit {qubit}" for qubit, _ in homes], [place for _, place in homes])
    phases, pulses = list[Phase](), list[tuple[float, Pulse]]()
    for where, each in numbered[1:]:
        with _shaped(where):
            kind = each["type"].strip().lower()
            if kind == "rearrangejob":
                phases += _phases(where, each, track, machine)
            elif kind == "rydberg":
                gates = ((gate["q0"], gate["q1"]) for gate in each["gates"])
                stated = frozenset(frozenset(_atom(q, track) for q in gate) for gate in gates)
                pulse = Pulse(where, (machine.zone(each["zone_id"]),), None, stated)
                pulses.append((float(each["begin_time"]), pulse))
            elif kind != "1qgate":
                raise InputError(
                    f"unknown type {shown(each['type'])}; use 1qGate, rydberg or rearrangeJob"
                )
    play(track, phases, pulses)
    return track.moves()


def _where(line: int, instruction: Any) -> str:
    """ZAC writes a file on one line, so the id matters."""
    has_id = isinstance(instruction, dict) and "id" in instruction
    return f"line {line}, instruction {shown(instruction['id'])}" if has_id else f"line {line}"


def _phases(where: str, job: Any, track: Track, machine: "_Machine") -> list[Phase]:
    places, ends = (
        {_atom(each[0], track): machine.place(each) for each in job[key]}
        for key in ("begin_locs", "end_locs")
    )
    times = np.linspace(float(job["begin_time"]), float(job["end_time"]), len(job["insts"]) + 1)
    phases, waiting = [Phase(where, int(job["aod_id"]), times[0], times[0])], set(places)
    for step, usual_begin, usual_end in zip(job["insts"], times, times[1:]):
        kind, phase = step["type"].strip().lower(), phases[-1]
        if phase.goals and kind != "deactivate" or phase.loads and kind == "activate":
            phases.append(phase := Phase(where, phase.aod, phase.end, phase.end))
        if kind == "activate":
            rows = {round(float(y), 3) for y in step["row_y"]}
            phase.loads |= {a: places[a] for a in sorted(waiting) if round(places[a][1], 3) in rows}
            waiting -= phase.loads.keys()
        elif kind.startswith("move"):
            stops = (end for row in step["end_coord"] for end in row)
            goals = {_atom(end["id"], track): point(end["x"], end["y"]) for end in stops}
            phase.goals |= {a: goal for a, goal in goals.items() if differ(goal, places[a])}
            phase.begin = float(step.get("begin_time", usual_begin))
            phase.end = float(step.get("end_time", usual_end))
            places |= goals
        elif kind != "deactivate":
            raise InputError(
                f"unknown step {shown(step['type'])}; use activate, move or deactivate"
            )
    for atom, place in ends.items():
        if differ(place, places[atom]):
            raise InputError(
                f"the job leaves qubit {atom} at {places[atom]}, not at its end_loc {place}"
            )
    phases[-1].stores += sorted(places.keys() - waiting)
    return phases


def _atom(value: Any, track: Track) -> int:
    if value not in range(len(track.names)):
        raise InputError(f"there is no qubit {shown(value)}; place it in init_locs")
    return int(value)


class _Machine:
    def __init__(self, path: Path) -> None:
        text = read_text(path)
        with located(path):
            document = _tidied(parse_json(text))
        with _shaped(path):
            zones = [*document["storage_zones"], *document["entanglement_zones"]]
            self._arrays = {}
            for slm in (slm for zone in zones for slm in zone["slms"]):
                pitch = point(*(slm.get("site_seperation") or slm["site_separation"]))
                rows, columns = int(slm["r"]), int(slm["c"])
                self._arrays[slm["id"]] = point(*slm["location"]), pitch, rows, columns
            self._zones = [self._box(zone["slms"]) for zone in document["entanglement_zones"]]

    def _box(self, arrays: Any) -> Box:
        """A pulse lights all the sites of its zone. `rydberg_range` is only for drawing."""
        corners = [
            self.place([0, each["id"], row, column])
            for each in arrays
            for row, column in ((0, 0), (int(each["r"]) - 1, int(each["c"]) - 1))
        ]
        xs, ys = zip(*corners)
        return min(xs), min(ys), max(xs), max(ys)

    def place(self, location: Any) -> Point:
        _, array, row, column = location
        if array in self._arrays:
            (x, y), (dx, dy), rows, columns = self._arrays[array]
            if row in range(rows) and column in range(columns):
                return x + dx * column, y + dy * row
        raise InputError(
            f"the machine has no site {shown(location)}; check that it is the right one"
        )

    def zone(self, index: Any) -> Box:
        if index not in range(len(self._zones)):
            raise InputError(f"the machine has no entanglement zone {shown(index)}")
        return self._zones[int(index)]


def _machine_file(name: str, path: Path) -> Path:
    named = Path(name.strip().replace("\\", "/").replace("\0", ""))
    folders = [path.parent, *list(path.absolute().parents)[1:4], Path()]
    candidates = [*(folder / named for folder in folders), path.parent / named.name]
    places = list(dict.fromkeys(candidates))
    for place in places:
        if os.path.isfile(place):
            return place
    raise InputError(
        f"its machine file is missing; it was sought at {', '.join(map(str, places))}; "
        "copy it to one of those"
    )


def _lines(text: str) -> Iterator[int]:
    """The line on which each instruction starts."""
    start = re.search(r'"\s*instructions\s*"\s*:\s*\[', text, re.IGNORECASE)
    at, line, counted, gap = start.end() if start else len(text), 1, 0, re.compile(r"[\s,]*")
    while (match := gap.match(text, at)) and (at := match.end()) < len(text) and text[at] != "]":
        line, counted = line + text.count("\n", counted, at), at
        yield line
        at = json.JSONDecoder().raw_decode(text, at)[1]


def _tidied(value: Any) -> Any:
    """With its keys in lower case, and no stray spaces."""
    if isinstance(value, dict):
        return {key.strip().lower(): _tidied(item) for key, item in value.items()}
    is_nested = isinstance(value, list) and value and isinstance(value[0], list | dict)
    return list(map(_tidied, value)) if is_nested else value


@contextmanager
def _shaped(place: object) -> Iterator[None]:
    """ZAIR has no schema, so a part that cannot be used shows as it is read."""
    with located(place):
        try:
            yield
        except InputError:
            raise
        except KeyError as error:
            raise InputError(f"{error} is missing; write it as ZAC does") from None
        except (TypeError, ValueError, IndexError, AttributeError, OverflowError):
            raise InputError("a value has the wrong form; write it as ZAC does") from None
