"""Reading ZAIR, the JSON that the ZAC compiler writes, with the machine file that it names."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from stim_aod.documents import parse_json
from stim_aod.errors import InputError, located, shown
from stim_aod.files import read_text
from stim_aod.movement.compiled.moves import Box, Moves, Pulse
from stim_aod.movement.compiled.track import Point, Track, point

_SLACK = 1e-3  # In µm, and in µs.


class _Phase(NamedTuple):
    """What one job does in one leg."""

    loads: list[int]
    goals: dict[int, Point]
    stores: list[int]


def parse(text: str, path: Path) -> Moves:
    """Jobs that overlap in time on distinct AODs share legs, with their main moves abreast."""
    document = _tidied(parse_json(text))
    with _shaped("the file"):
        name, instructions = str(document["architecture_spec_path"]), list(document["instructions"])
    machine = _Machine(_machine_file(name, path))
    numbered = list(zip(_lines(text), instructions))
    if not numbered:
        raise InputError("it has no instructions; check that you gave the right file")
    with _shaped(f"line {numbered[0][0]}"):
        homes = sorted((int(each[0]), machine.place(each)) for each in instructions[0]["init_locs"])
        if [qubit for qubit, _ in homes] != list(range(len(homes))):
            raise InputError("init_locs must place each of the qubits 0, 1, 2... once")
        track = Track([f"qubit {qubit}" for qubit, _ in homes], [place for _, place in homes])
    timed = []
    for line, each in numbered[1:]:
        with _shaped(f"line {line}"):
            if (kind := each["type"].strip().lower()) not in ("1qgate", "rydberg", "rearrangejob"):
                raise InputError(
                    f"unknown type {shown(each['type'])}; use 1qGate, rydberg or rearrangeJob"
                )
            timed += [(float(each["begin_time"]), line, kind, each)] * (kind != "1qgate")
    wave: list[tuple[int, Any]] = []
    for begin, line, kind, each in sorted(timed, key=lambda entry: entry[0]):
        with _shaped(f"line {line}"):
            joins = kind != "rydberg" and all(_are_abreast(job, each, begin) for _, job in wave)
        if not joins:
            _run(wave, track, machine)
            wave = []
        with _shaped(f"line {line}"):
            if kind == "rydberg":
                stated = (
                    frozenset(_atom(gate[q], track) for q in ("q0", "q1")) for gate in each["gates"]
                )
                track.pulse(Pulse(line, (machine.zone(each["zone_id"]),), None, frozenset(stated)))
            else:
                wave.append((line, each))
    _run(wave, track, machine)
    return track.moves()


def _are_abreast(job: Any, later: Any, begin: float) -> bool:
    atoms = [{each[0] for each in one["begin_locs"]} for one in (job, later)]
    is_apart = job["aod_id"] != later["aod_id"] and atoms[0].isdisjoint(atoms[1])
    return bool(is_apart and begin < float(job["end_time"]) - _SLACK)


def _run(wave: list[tuple[int, Any]], track: Track, machine: "_Machine") -> None:
    jobs = []
    for line, job in wave:
        with _shaped(f"line {line}"):
            jobs.append(_phases(job, track, machine)[::-1])
    with _shaped("line " + " with line ".join(str(line) for line, _ in wave)):
        for phases in reversed(list(zip_longest(*jobs, fillvalue=_Phase([], {}, [])))):
            if loads := [atom for phase in phases for atom in phase.loads]:
                track.load(loads)
            track.move(phase.goals for phase in phases)
            if stores := [atom for phase in phases for atom in phase.stores]:
                track.store(stores)


def _phases(job: Any, track: Track, machine: "_Machine") -> list[_Phase]:
    begins, ends = (
        {_atom(each[0], track): machine.place(each) for each in job[key]}
        for key in ("begin_locs", "end_locs")
    )
    for atom, place in begins.items():
        if _differ(place, track.places[atom]):
            raise InputError(
                f"the job takes qubit {atom} from {place}, but it is at {track.places[atom]}"
            )
    phases, waiting, places = [_Phase([], {}, [])], set(begins), dict(begins)
    for step in job["insts"]:
        kind = step["type"].strip().lower()
        if phases[-1].goals and kind != "deactivate" or phases[-1].loads and kind == "activate":
            phases.append(_Phase([], {}, []))
        if kind == "activate":
            rows = {round(float(y), 3) for y in step["row_y"]}
            phases[-1].loads.extend(sorted(a for a in waiting if round(places[a][1], 3) in rows))
            waiting -= set(phases[-1].loads)
        elif kind.startswith("move"):
            goals = {
                _atom(e["id"], track): point(e["x"], e["y"])
                for row in step["end_coord"]
                for e in row
            }
            phases[-1].goals.update(
                (a, goal) for a, goal in goals.items() if _differ(goal, places[a])
            )
            places |= goals
        elif kind != "deactivate":
            raise InputError(
                f"unknown step {shown(step['type'])}; use activate, move or deactivate"
            )
    for atom, place in ends.items():
        if _differ(place, places[atom]):
            raise InputError(
                f"the job leaves qubit {atom} at {places[atom]}, not at its end_loc {place}"
            )
    phases[-1].stores.extend(sorted(set(begins) - waiting))
    return phases


def _differ(first: Point, second: Point) -> bool:
    return abs(first[0] - second[0]) + abs(first[1] - second[1]) > _SLACK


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
            self._arrays = {
                slm["id"]: (
                    point(*slm["location"]),
                    point(*slm.get("site_seperation") or slm["site_separation"]),
                    int(slm["r"]),
                    int(slm["c"]),
                )
                for zone in zones
                for slm in zone["slms"]
            }
            self._zones = [(*point(*low), *point(*high)) for low, high in document["rydberg_range"]]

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
            raise InputError(f"the machine has no rydberg_range for the zone {shown(index)}")
        return self._zones[int(index)]


def _machine_file(name: str, path: Path) -> Path:
    named = Path(name.strip().replace("\\", "/").replace("\0", ""))
    folders = [path.parent, *list(path.absolute().parents)[1:4], Path()]
    places = list(
        dict.fromkeys([*(folder / named for folder in folders), path.parent / named.name])
    )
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
