"""The JSON files of schedules and of permutations."""

import json
from collections.abc import Sequence
from typing import Any

from stim_aod.documents import check_version, fields, parse_json
from stim_aod.errors import located
from stim_aod.movement.steps import Gates, Rounds, Site, Step, Stroke, items

VERSION = 2  # It adds rounds and diagonal strokes. A file that has neither is written as 1.

_STROKE_REQUIRED = ["columns", "rows", "shift"]
_STROKE_KEYS = [*_STROKE_REQUIRED, "hold", "diagonal"]


def parse(text: str) -> tuple[Any, list[Step], Any]:
    """The atoms, steps and target of a schedule file. `Schedule` checks the atoms and target."""
    document = _document(text, ["steps", "target"], required=["version", "atoms", "steps"])
    steps = []
    for number, entry in enumerate(items("steps", document["steps"]), start=1):
        with located(f"step {number}"):
            steps.append(_step(entry))
    return document["atoms"], steps, document.get("target")


def parse_permutation(text: str) -> tuple[Any, Any, Any]:
    """The atoms, target and fixed sites of a permutation file. Any steps are ignored."""
    document = _document(text, ["steps", "target", "fixed"], required=["atoms", "target"])
    return document["atoms"], document["target"], document.get("fixed", ())


def render(atoms: Sequence[Site], steps: Sequence[Step], target: Sequence[Site] | None) -> str:
    """A schedule file's text, with a line for each step."""
    version = VERSION if any(map(_needs_version_2, steps)) else 1
    step_lines = ",\n  ".join(json.dumps(_entry(step)) for step in steps)
    members = [
        f'"version": {version}',
        f'"atoms": {json.dumps(atoms)}',
        f'"steps": [\n  {step_lines}]',
    ]
    if target is not None:
        members.append(f'"target": {json.dumps(target)}')
    return "{" + ",\n ".join(members) + "}\n"


def _needs_version_2(step: Step) -> bool:
    return isinstance(step, Rounds) or (isinstance(step, Stroke) and step.diagonal)


def _document(text: str, keys: list[str], required: list[str]) -> dict[str, Any]:
    """A file's top-level object, which may have `keys` beside its version and atoms."""
    document = parse_json(text)
    check_version(document, VERSION)
    return fields(document, ["version", "atoms", *keys], required)


def _step(entry: object) -> Step:
    """The step that a JSON object stands for. Its keys tell which kind it is."""
    given = fields(entry, [*_STROKE_KEYS, "pairs", "rounds"])
    if "rounds" in given:
        return Rounds(fields(entry, ["rounds"], kind="key beside 'rounds':")["rounds"])
    if "pairs" in given:
        return Gates(fields(entry, ["pairs"], kind="key beside 'pairs':")["pairs"])
    return Stroke(**fields(entry, _STROKE_KEYS, required=_STROKE_REQUIRED))


def _entry(step: Step) -> dict[str, object]:
    """The JSON object of a step. Flags that are false are left out."""
    if isinstance(step, Gates):
        return {"pairs": step.pairs}
    if isinstance(step, Rounds):
        return {"rounds": step.count}
    entry: dict[str, object] = {"columns": step.columns, "rows": step.rows, "shift": step.shift}
    if step.hold:
        entry["hold"] = True
    if step.diagonal:
        entry["diagonal"] = True
    return entry
