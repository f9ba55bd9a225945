"""Writes a small sample of each gadget into this folder: `python circuits/regenerate.py`."""

from pathlib import Path

import stim_aod
from stim_aod.gadgets.catalog import GADGETS

FOLDER = Path(__file__).parent


def samples() -> dict[str, str]:
    """Each file's text under its name, which `sinter collect --metadata_func auto` reads."""
    found = {}
    for gadget in GADGETS:
        experiment = stim_aod.Experiment(gadget, basis="z", rounds=1)
        form = "strokes" if gadget.startswith(("surface", "unrotated", "iceberg")) else "fused"
        terms = [f"{key}={experiment.metadata[key]}" for key in ("gadget", "d", "scheme", "basis")]
        found[",".join([*terms, f"form={form}.stim"])] = f"{experiment.circuit(form)}\n"
    return found


if __name__ == "__main__":
    current = samples()
    for stale in FOLDER.glob("gadget=*.stim"):
        stale.unlink()
    for name, text in current.items():
        (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
