"""Reading NAViz's input format, as MQT QMAP writes it."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from stim_aod.errors import InputError, located, shown
from stim_aod.files import read_text
from stim_aod.movement.compiled.blockade import Box
from stim_aod.movement.compiled.moves import Moves, Pulse
from stim_aod.movement.compiled.track import Point, Track, point

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PLACE = rf"\(\s*({_NUMBER})\s*,\s*({_NUMBER})\s*\)"
_TIME = re.compile(r"@\s*(=?)\s*([-+]?)\s*(\d+\.?\d*(?:[eE][-+]?\d+)?)?\s*")
_ARGUMENTS = re.compile(rf"(?:{_PLACE}\s*)?(\w+)")
_COMMENT = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_VERB = re.compile(r"(load|store|move|cz|rz|ry|u|atom)\b\s*", re.IGNORECASE)
_SET = re.compile(r"\{(?:[\w\s,{]|\}(?=\s*[,}]))*\}")  # Sets may nest, and span lines.
_ONE_QUBIT = re.compile(rf"(?:{_NUMBER}\s+)+(?:\w+|\{{[\w\s,{{}}]*\}})")
_MOMENT = 1e-7  # Stands for an instruction's duration, of which only the order is wanted.


class _Instruction(NamedTuple):
    time: float
    statement: int  # The line of its time. Those of one statement share an AOD.
    line: int
    verb: str
    arguments: str


def parse(text: str, zones: Mapping[str, Box], interaction_um: float = 0) -> Moves:
    """One-qubit gates and waits are passed over, since the circuit and the hardware set those."""
    places: dict[str, Point] = {}
    timed = []
    for each in _instructions(text):
        if each.verb == "atom":
            with located(f"line {each.line}"):
                place, name = _place_and_name(each.arguments, needed=True)
                if name in places:
                    raise InputError(f"the atom {name} is declared twice; rename one")
                assert place is not None
                places[name] = place
        elif each.verb in ("load", "store", "move", "cz"):
            timed.append(each)
        elif not _ONE_QUBIT.fullmatch(each.arguments):
            raise InputError(f"line {each.line}: {each.verb} takes its angles, and then a target")
    numbers = [re.fullmatch(r"\D*(\d{1,9})", name) for name in places]
    names = list(places)
    if all(numbers):
        names = [name for _, name in sorted((int(m[1]), m[0]) for m in numbers if m)]
    reader = _Reader(Track(names, [places[name] for name in names]), zones, interaction_um)
    for _, moment in groupby(sorted(timed, key=lambda each: each.time), lambda each: each.time):
        reader.take(list(moment))
    return reader.track.moves()


def machine_beside(path: Path, text: str) -> tuple[dict[str, Box], float]:
    """The zones and the gates' reach, from a `.namachine` that the file targets or is named as."""
    targets = re.findall(r"^\s*#target\s+([\w-]+)", text, re.MULTILINE | re.IGNORECASE)
    for name in [path.stem, *targets[:10]]:
        if (machine := path.with_name(f"{name}.namachine")).is_file():
            body = _COMMENT.sub("", read_text(machine))
            blocks = re.findall(r"\bzone\s+(\w+)\s*\{([^{}]*)\}", body, re.IGNORECASE)
            reach = re.search(rf"\binteraction\s*:\s*({_NUMBER})", body, re.IGNORECASE)
            with located(machine):
                zones = {zone: _box(zone, block.lower()) for zone, block in blocks}
            return zones, float(reach[1]) if reach else 0
    return {}, 0


def _box(zone: str, body: str) -> Box:
    corners = [re.search(rf"{key}\s*:\s*{_PLACE}", body) for key in ("from", "to")]
    if not all(corners):
        raise InputError(f"the zone {zone} needs `from: (x, y)` and `to: (x, y)`; add them")
    xs, ys = zip(*(point(*match.groups()) for match in corners if match))
    return min(xs), min(ys), max(xs), max(ys)


def _instructions(text: str) -> Iterator[_Instruction]:
    text = _COMMENT.sub(lambda match: " " + "\n" * match[0].count("\n"), text)
    text = _SET.sub(lambda match: match[0].replace("\n", " ") + "\n" * match[0].count("\n"), text)
    groups: list[tuple[int, str]] = []  # The line of each open bracket, and its members' verb.
    time, statement = 0.0, 0
    for line, whole in enumerate(text.split("\n"), 1):
        for rest in (
            re.findall(r"[^\[\]]*\[|\]|[^\[\]]+", whole)
            if "[" in whole or "]" in whole
            else [whole]
        ):
            if not (rest := rest.strip()) or rest[0] == "#":
                continue
            if rest == "]":
                if not groups:
                    raise InputError(f"line {line}: this ] closes no group; remove it")
                groups.pop()
                continue
            if is_timed := not groups and (match := _TIME.match(rest)) is not None:
                assert match is not None
                time, statement, rest = _start(time, *match.groups()), line, rest[match.end() :]
            verb = groups[-1][1] if groups else ""
            if not verb and (match := _VERB.match(rest)):
                verb, rest = match[1].lower(), rest[match.end() :]
            has_time = is_timed or bool(groups and groups[0][1] != "atom")
            if rest.lstrip("~ ") == "[" and has_time != (verb == "atom"):
                groups.append((line, verb))
            elif not verb or has_time == (verb == "atom"):
                raise InputError(
                    f"line {line}: cannot read {shown(whole.strip())}; write `atom (x, y) name`, "
                    "or a time such as @+ and then load, store, move, cz, rz, ry or u"
                )
            else:
                yield _Instruction(time, statement, line, verb, rest)
    if groups:
        raise InputError(f"line {groups[-1][0]}: this [ is never closed; is the file cut short?")


def _start(before: float, equals: str, sign: str, number: str | None) -> float:
    """An instruction that overlaps the one before, without starting with it, is put after it."""
    if not (equals or sign):
        return float(number) if number else before + _MOMENT
    offset = float(number or 0)
    if equals:
        return before + (-offset if sign == "-" else offset)
    return before + max(_MOMENT, abs(before) * 1e-15) + offset * (sign == "+")


def _place_and_name(arguments: str, *, needed: bool) -> tuple[Point | None, str]:
    match = _ARGUMENTS.fullmatch(arguments)
    if match is None or (needed and match[1] is None):
        wanted = "a place and an atom, as `(3, 0.5) atom0`" if needed else "an atom's name"
        raise InputError(f"expected {wanted}, not {shown(arguments)}")
    return None if match[1] is None else point(match[1], match[2]), match[3]


def _by_name(names: Iterable[str]) -> dict[str, str]:
    """A name may be written in any case, unless another differs from it only in case."""
    names = list(names)
    counts = Counter(name.lower() for name in names)
    return {name.lower(): name for name in names if counts[name.lower()] == 1} | {
        n: n for n in names
    }


class _Reader:
    def __init__(self, track: Track, zones: Mapping[str, Box], interaction_um: float) -> None:
        self.track, self._interaction_um = track, interaction_um
        index_of = {name: atom for atom, name in enumerate(track.names)}
        self._atom_of = {key: index_of[name] for key, name in _by_name(track.names).items()}
        self._zones = {key: zones[name] for key, name in _by_name(zones).items()}

    def take(self, moment: list[_Instruction]) -> None:
        """Instructions that start together."""
        loads, stores, targets = list[int](), list[int](), list[list[str]]()
        goals: dict[int, dict[int, Point]] = {}
        each = moment[0]
        try:
            for each in moment:
                if each.verb == "cz":
                    targets.append(self._names(each.arguments))
                    continue
                place, name = _place_and_name(each.arguments, needed=each.verb == "move")
                atom = self._atom(name)
                {"load": loads, "store": stores}.get(each.verb, []).append(atom)
                if (
                    place is not None
                    and goals.setdefault(each.statement, {}).setdefault(atom, place) != place
                ):
                    raise InputError(f"{name} is moved to two places at once; drop one")
            each = moment[0]._replace(line=moment[0].statement)
            if loads:
                self.track.load(loads)
            if goals:
                self.track.move(goals.values())
            if stores:
                self.track.store(stores)
            for pulse in self._pulses(f"line {each.line}", targets):
                self.track.pulse(pulse)
        except InputError as error:
            raise InputError(f"line {each.line}: {error}") from None

    def _names(self, text: str) -> list[str]:
        """The atoms and zones of a target, in which sets may nest."""
        names = [name.strip() for name in re.split("[{},]", text) if name.strip()]
        has_atoms = any(map(self._is_atom, names))
        for name in (name for name in names if not self._is_atom(name)):
            if self._zones and not (name in self._zones or name.lower() in self._zones):
                raise InputError(
                    f"there is no atom {shown(name)}, and the machine file has no zone {name}; "
                    f"it has {', '.join(self._zones)}"
                )
            if not self._zones and (has_atoms or not re.fullmatch(r"\w+", name)):
                self._atom(name)
        return names

    def _pulses(self, line: str, targets: list[list[str]]) -> Iterator[Pulse]:
        pairs, lit, zones = list[set[int]](), set[int](), list[str]()
        for names in targets:
            atoms = {self._atom(name) for name in names if self._is_atom(name)}
            own_zones = [name for name in names if not self._is_atom(name)]
            zones += own_zones
            if len(atoms) == 2 and not own_zones:
                pairs.append(atoms)
            else:
                lit |= atoms
        if zones or lit:
            boxes = (self._zones.get(z) or self._zones[z.lower()] for z in zones if self._zones)
            yield Pulse(line, tuple(boxes), tuple(sorted(lit)) or None)
        if pairs:
            if len(set.union(*pairs)) < 2 * len(pairs):
                raise InputError("an atom takes two gates at once; give them a time each")
            stated = frozenset(map(frozenset, pairs))
            yield Pulse(line, stated=stated, interaction_um=self._interaction_um)

    def _is_atom(self, name: str) -> bool:
        return name in self._atom_of or (name not in self._zones and name.lower() in self._atom_of)

    def _atom(self, name: str) -> int:
        if not self._is_atom(name):
            raise InputError(f"there is no atom {shown(name)}; declare it with `atom (x, y) name`")
        return self._atom_of[name if name in self._atom_of else name.lower()]
