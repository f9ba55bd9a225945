"""Reading NAViz's input format, as MQT QMAP writes it. `naviz_syntax` describes its text."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from pathlib import Path
from typing import TypeVar

from stim_aod.errors import InputError, located, shown
from stim_aod.files import read_text
from stim_aod.movement.compiled.blockade import Box, box_around
from stim_aod.movement.compiled.moves import Moves, Pulse
from stim_aod.movement.compiled.naviz_syntax import (
    NUMBER,
    PLACE,
    Instruction,
    instructions,
    is_angles_and_target,
    place_and_name,
    target_names,
    without_comments,
)
from stim_aod.movement.compiled.track import Point, Track, point

_Value = TypeVar("_Value")

_MOST_TARGETS = 10  # The `#target` directives whose machine files are sought.


def parse(text: str, zones: Mapping[str, Box], interaction_um: float = 0) -> Moves:
    """The moves in a `.naviz` file's text.

    One-qubit gates and waits are passed over, since the circuit and the hardware set those.

    Args:
        text: The file's text.
        zones: The machine's zones, by name. If it is empty, the bounds of zones are not known.
        interaction_um: The reach of a gate on two named atoms, if the machine gives one.
    """
    place_of: dict[str, Point] = {}
    timed = []
    for instruction in instructions(text):
        if instruction.verb == "atom":
            _declare(instruction, place_of)
        elif instruction.verb in ("load", "store", "move", "cz"):
            timed.append(instruction)
        elif not is_angles_and_target(instruction.arguments):
            raise InputError(
                f"line {instruction.line}: {instruction.verb} takes its angles, and then a target"
            )
    names = _in_qubit_order(list(place_of))
    track = Track(names, [place_of[name] for name in names])
    player = _Player(track, zones, interaction_um)
    timed.sort(key=lambda instruction: instruction.time)
    for _, simultaneous in groupby(timed, key=lambda instruction: instruction.time):
        player.play(list(simultaneous))
    return track.moves()


def machine_beside(path: Path, text: str) -> tuple[dict[str, Box], float]:
    """The zones and the gates' reach, from the `.namachine` file beside a `.naviz` file.

    That has the file's own name, or else one that a `#target` in its text gives. Without one there
    are no zones, and the reach is 0.
    """
    targets = re.findall(r"^\s*#target\s+([\w-]+)", text, re.MULTILINE | re.IGNORECASE)
    for name in [path.stem, *targets[:_MOST_TARGETS]]:
        machine_path = path.with_name(f"{name}.namachine")
        if machine_path.is_file():
            return _read_machine(machine_path)
    return {}, 0


def _read_machine(path: Path) -> tuple[dict[str, Box], float]:
    text = without_comments(read_text(path))
    zone_blocks = re.findall(r"\bzone\s+(\w+)\s*\{([^{}]*)\}", text, re.IGNORECASE)
    with located(path):
        zones = {name: _zone_box(name, block) for name, block in zone_blocks}
    interaction = re.search(rf"\binteraction\s*:\s*({NUMBER})", text, re.IGNORECASE)
    interaction_um = float(interaction[1]) if interaction else 0
    return zones, interaction_um


def _zone_box(name: str, block: str) -> Box:
    corners = []
    for key in "from", "to":
        corner = re.search(rf"{key}\s*:\s*{PLACE}", block, re.IGNORECASE)
        if corner is None:
            raise InputError(f"the zone {name} needs `from: (x, y)` and `to: (x, y)`; add them")
        corners.append(point(*corner.groups()))
    return box_around(corners)


def _declare(instruction: Instruction, place_of: dict[str, Point]) -> None:
    """Add the atom of an `atom` instruction to `place_of`."""
    with located(f"line {instruction.line}"):
        place, name = place_and_name(instruction.arguments, needs_place=True)
        assert place is not None
        if name in place_of:
            raise InputError(f"the atom {name} is declared twice; rename one")
        place_of[name] = place


def _in_qubit_order(names: list[str]) -> list[str]:
    """The names by their numbers if each ends in one, as `atom12` does, and else as declared."""
    numbered = []
    for name in names:
        match = re.fullmatch(r"\D*(\d{1,9})", name)
        if match is None:
            return names
        numbered.append((int(match[1]), name))
    return [name for _, name in sorted(numbered)]


def _with_lower_case(by_name: Mapping[str, _Value]) -> dict[str, _Value]:
    """The mapping with each name in lower case too, wherever that is not ambiguous."""
    counts = Counter(name.lower() for name in by_name)
    lower_case = {
        name.lower(): value for name, value in by_name.items() if counts[name.lower()] == 1
    }
    return {**lower_case, **by_name}


class _Player:
    """Plays instructions on a track. Names may be written in any case that is not ambiguous."""

    def __init__(self, track: Track, zones: Mapping[str, Box], interaction_um: float) -> None:
        self._track = track
        self._interaction_um = interaction_um
        self._atoms = _with_lower_case({name: atom for atom, name in enumerate(track.names)})
        self._zones = _with_lower_case(zones)

    def play(self, simultaneous: list[Instruction]) -> None:
        """Play instructions that start together: all the loads, moves, stores, and then gates."""
        loads = []
        stores = []
        goals_by_statement: dict[int, dict[int, Point]] = {}
        cz_targets = []
        line = 0  # The line to blame. `located` would be too slow for every instruction.
        try:
            for instruction in simultaneous:
                line = instruction.line
                verb = instruction.verb
                if verb == "cz":
                    cz_targets.append(self._known_names(instruction.arguments))
                    continue
                place, name = place_and_name(instruction.arguments, needs_place=verb == "move")
                atom = self._atom(name)
                if verb == "load":
                    loads.append(atom)
                elif verb == "store":
                    stores.append(atom)
                if place is not None:  # A load or a store that has a place also moves its atom.
                    goals = goals_by_statement.setdefault(instruction.statement, {})
                    if goals.setdefault(atom, place) != place:
                        raise InputError(f"{name} is moved to two places at once; drop one")

            line = simultaneous[0].statement
            if loads:
                self._track.load(loads)
            if goals_by_statement:
                self._track.move(goals_by_statement.values())
            if stores:
                self._track.store(stores)
            for pulse in self._pulses(f"line {line}", cz_targets):
                self._track.pulse(pulse)
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None

    def _known_names(self, target: str) -> list[str]:
        """The names in the target of a `cz`, each of which must be an atom or a zone.

        If the machine's zones are not known, any word is taken for one, unless it stands among
        atoms. There it is more likely a misspelt atom.
        """
        names = target_names(target)
        has_atoms = any(map(self._is_atom, names))
        for name in names:
            if self._is_atom(name):
                continue
            if not self._zones:
                if has_atoms or not re.fullmatch(r"\w+", name):
                    raise _no_such_atom(name)
            elif name not in self._zones and name.lower() not in self._zones:
                raise InputError(
                    f"there is no atom {shown(name)}, and the machine file has no zone {name}; "
                    f"it has {', '.join(self._zones)}"
                )
        return names

    def _pulses(self, line: str, targets: Iterable[list[str]]) -> Iterator[Pulse]:
        """The pulses of simultaneous `cz` instructions.

        A target of just two atoms is an addressed gate, and those share one pulse. All the other
        targets share another, which lights their atoms and zones and joins whatever is close.
        """
        pairs: list[set[int]] = []
        lit_atoms: set[int] = set()
        lit_zones: list[str] = []
        for names in targets:
            atoms = {self._atom(name) for name in names if self._is_atom(name)}
            zones = [name for name in names if not self._is_atom(name)]
            if len(atoms) == 2 and not zones:
                pairs.append(atoms)
            else:
                lit_atoms |= atoms
                lit_zones += zones
        if lit_zones or lit_atoms:
            boxes = tuple(map(self._zone, lit_zones)) if self._zones else ()
            yield Pulse(line, zones=boxes, atoms=tuple(sorted(lit_atoms)) or None)
        if pairs:
            if len(set.union(*pairs)) < 2 * len(pairs):
                raise InputError("an atom takes two gates at once; give them a time each")
            stated = frozenset(map(frozenset, pairs))
            yield Pulse(line, stated=stated, interaction_um=self._interaction_um)

    def _is_atom(self, name: str) -> bool:
        """Whether a name is an atom's. A zone of exactly that name wins over another case."""
        if name in self._atoms:
            return True
        return name not in self._zones and name.lower() in self._atoms

    def _atom(self, name: str) -> int:
        if not self._is_atom(name):
            raise _no_such_atom(name)
        return self._atoms[name if name in self._atoms else name.lower()]

    def _zone(self, name: str) -> Box:
        return self._zones[name if name in self._zones else name.lower()]


def _no_such_atom(name: str) -> InputError:
    return InputError(f"there is no atom {shown(name)}; declare it with `atom (x, y) name`")
