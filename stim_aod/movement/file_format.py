"""The JSON files of schedules and of permutations."""

import json
from collections.abc import Sequence
from typing import Any

from stim_aod.documents import check_version, fields, parse_json
from stim_aod.errors import located
from stim_aod.movement.steps import Gates, Rounds, Site, Step, Stroke, items

VERSION = 2  # It adds rounds and diagonal strokes. A file that has neither is written as 1.


def parse(text: str) -> tuple[Any, list[Step], Any]:
    """The atoms, steps and target of a schedule file."""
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
    lines = ",\n  ".join(json.dumps(_entry(step)) for step in steps)
    is_new = any(isinstance(step, Rounds) or getattr(step, "diagonal", False) for step in steps)
    parts = [f'"version": {VERSION if is_new else 1}', f'"atoms": {json.dumps(atoms)}']
    parts.append(f'"steps": [\n  {lines}]')
    if target is not None:
        parts.append(f'"target": {json.dumps(target)}')
    return "{" + ",\n ".join(parts) + "}\n"


def _document(text: str, keys: list[str], required: list[str]) -> dict[str, Any]:
    document = parse_json(text)
    check_version(document, VERSION)
    return fields(document, ["version", "atoms", *keys], required)


def _step(entry: object) -> Step:
    selection = ["columns", "rows", "shift"]
    keys = fields(entry, [*selection, "hold", "diagonal", "pairs", "rounds"])
    if "rounds" in keys:
        return Rounds(fields(entry, ["rounds"], kind="key beside 'rounds':")["rounds"])
    if "pairs" in keys:
        return Gates(**fields(entry, ["pairs"], kind="key beside 'pairs':"))
    return Stroke(**fields(entry, [*selection, "hold", "diagonal"], required=selection))


def _entry(step: Step) -> dict[str, object]:
    if isinstance(step, Gates):
        return {"pairs": step.pairs}
    if isinstance(step, Rounds):
        return {"rounds": step.count}
    flags = {key: True for key in ("hold", "diagonal") if getattr(step, key)}
    return {"columns": step.columns, "rows": step.rows, "shift": step.shift, **flags}
