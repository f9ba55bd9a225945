"""Writes a small sample of each gadget into this folder: `python circuits/regenerate.py`."""

from pathlib import Path

import stim_aod
from stim_aod.gadgets.catalog import GADGETS

FOLDER = Path(__file__).parent
# These are written stroke by stroke. The other gadgets are fused, which keeps their files small.
WITH_STROKES = ("surface", "unrotated", "iceberg")


def samples() -> dict[str, str]:
    """Each file's text under its name, which `sinter collect --metadata_func auto` reads."""
    text_by_name = {}
    for gadget in GADGETS:
        experiment = stim_aod.Experiment(gadget, basis="z", rounds=1)
        form = "strokes" if gadget.startswith(WITH_STROKES) else "fused"
        terms = [f"{key}={experiment.metadata[key]}" for key in ("gadget", "d", "scheme", "basis")]
        terms.append(f"form={form}")
        name = ",".join(terms) + ".stim"
        text_by_name[name] = f"{experiment.circuit(form)}\n"
    return text_by_name


if __name__ == "__main__":
    current = samples()  # Built first, so that a failure leaves the old files in place.
    for stale in FOLDER.glob("gadget=*.stim"):
        stale.unlink()
    for name, text in current.items():
        (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
