"""The AOD's rules, written again trap by trap, with no code from the package."""

import json
import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import product


class Invalid(Exception):
    """Its argument is the number of the faulty step."""


@dataclass
class Outcome:
    final: list
    lengths: list = field(default_factory=list)
    transfers: Counter = field(default_factory=Counter)
    met: list = field(default_factory=list)
    moved: list = field(default_factory=list)  # For each stroke, the atoms aboard.


def crossings(stroke):
    lines = list(product(stroke["columns"], stroke["rows"]))
    if stroke.get("diagonal"):
        return {((u + v) / 2, (u - v) / 2) for u, v in lines}
    return set(lines)


def replay(schedule):
    """Play a schedule's JSON text."""
    document = json.loads(schedule.to_json())
    outcome = Outcome([tuple(site) for site in document["atoms"]])
    resting = {site: atom for atom, site in enumerate(outcome.final)}
    traps = {}  # Each lit trap's site, and its atom or None.
    steps = document["steps"]
    for number, step in enumerate(steps, start=1):
        if "rounds" in step:
            if traps:
                raise Invalid(number)
            continue
        if "pairs" in step:
            for a, b in step["pairs"]:
                (ax, ay), (bx, by) = outcome.final[a], outcome.final[b]
                if max(abs(ax - bx), abs(ay - by)) != 1:
                    raise Invalid(number)
                outcome.met.append(frozenset((a, b)))
            continue
        for site in crossings(step) - set(traps):
            traps[site] = resting.pop(site, None)
            outcome.transfers.update([traps[site]] if traps[site] is not None else [])
        dx, dy = step["shift"]
        traps = {(x + dx, y + dy): atom for (x, y), atom in traps.items()}
        outcome.lengths.append(math.hypot(dx, dy))
        outcome.moved.append({atom for atom in traps.values() if atom is not None})
        after = next((s for s in steps[number:] if "shift" in s), None)
        holds = after and step.get("hold") and after.get("diagonal") == step.get("diagonal")
        kept = crossings(after) if holds else ()
        for site, atom in list(traps.items()):
            if atom is not None:
                outcome.final[atom] = (int(site[0]), int(site[1]))
            if site not in kept:
                if site in resting:
                    raise Invalid(number)
                if traps.pop(site) is not None:
                    resting[site] = atom
                    outcome.transfers[atom] += 1
    return outcome
