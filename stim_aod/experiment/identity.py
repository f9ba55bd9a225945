"""How metadata identifies a result: a setting, and one of the schemes that are compared in it."""

import json
from collections.abc import Mapping
from typing import Any

from stim_aod.hardware.model import Hardware
from stim_aod.hardware.presets import REVISED

FREE = "free-movement"  # The scheme of a setting's baseline.

USUAL_VARIANT = {"layout": "square", "floor": "stack"}

# These follow from the other keys.
COST_KEYS = ("strokes", "distance", "time_us", "total_strokes", "atoms_lost")
_SCHEME_KEYS = ("scheme", "chosen", "schedule", "at", "routing", "moves", "place", "engine")
_NOT_OF_A_SETTING = (*_SCHEME_KEYS, "inner_rounds", "layout", "floor", *COST_KEYS)


def setting_of(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """What compared schemes have in common. A move that permutes the qubits changes the task."""
    kept = (item for item in metadata.items() if item != ("targets", "atoms"))
    found = {key: value for key, value in kept if key not in _NOT_OF_A_SETTING}
    # Only a diamond's H was revised for its swaps. A square's is ranked with the revised one.
    is_swapped_h = (found.get("gadget"), found.get("loss_check")) == ("surface-h", "swap")
    if is_swapped_h and "layout" not in metadata and isinstance(found.get("revision", 1), int):
        found["revision"] = found.get("revision", 1) + 1
    return found


def variant_of(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """What tells apart the rows of one scheme and setting. The usual choices have no key."""
    keys = ["layout", "floor", "place"] if metadata.get("encode") else ["layout"]
    return {key: metadata[key] for key in keys if key in metadata}


def variant_text(variant: Mapping[str, Any]) -> str:
    """As in `diamond, 6x4, placed`."""
    return ", ".join("placed" if key == "place" else str(value) for key, value in variant.items())


def key_of(mapping: Mapping[str, Any]) -> str:
    return json.dumps(mapping, sort_keys=True)


def circuit_revision(revision: int, hardware: Hardware) -> dict[str, int]:
    """A circuit also changes when its machine's preset does."""
    return revised(revision + REVISED.get(hardware.base, 0))


def revised(revision: int, key: str = "revision") -> dict[str, int]:
    """A revision as metadata. The first is left out, so its stored results go on resuming."""
    return {key: revision} if revision > 1 else {}


def name_of(metadata: Mapping[str, Any]) -> str:
    """How a message names an experiment."""
    keys = "gate", "d", "scheme", "layout", "floor", "improved"
    return ", ".join(f"{key}={metadata[key]}" for key in keys if metadata.get(key) is not None)


def identity_of(metadata: Mapping[str, Any]) -> str:
    """It is the same for an experiment and for its rows, which also have costs and a decoder."""
    added = (*COST_KEYS, "engine", "decoder", "decoder_revision", "by", "min_gap")
    return key_of({key: value for key, value in metadata.items() if key not in added})
