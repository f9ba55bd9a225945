"""How metadata identifies a result: a setting, and one of the schemes that are compared in it."""

import json
from collections.abc import Mapping
from typing import Any

# Every row holds this number, and a release raises it if it changes any rate. Rows of different
# numbers are neither resumed nor ranked together.
REVISION = 5
# Releases up to 1.4 gave each kind of experiment a number of its own, from 1 to this.
_LAST_REVISION_BY_KIND = 4

FREE = "free-movement"  # The scheme of a setting's baseline.

USUAL_VARIANT = {"layout": "square", "floor": "stack"}

# These follow from the other keys.
COST_KEYS = ("strokes", "distance", "time_us", "total_strokes", "atoms_lost")
_SCHEME_KEYS = ("scheme", "chosen", "schedule", "at", "routing", "moves", "place", "engine")
_NOT_OF_A_SETTING = (*_SCHEME_KEYS, "inner_rounds", "layout", "floor", "shape", *COST_KEYS)


def setting_of(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """What compared schemes have in common. A move that permutes the qubits changes the task."""
    kept = (item for item in metadata.items() if item != ("targets", "atoms"))
    found = {key: value for key, value in kept if key not in _NOT_OF_A_SETTING}
    if _is_stored_square_h_with_swaps(metadata):
        found["revision"] = metadata.get("revision", 1) + 1
    return found


def _is_stored_square_h_with_swaps(metadata: Mapping[str, Any]) -> bool:
    """Release 1.4 gave such a row a revision one below the diamond's that it is ranked with."""
    revision = metadata.get("revision", 1)
    return (
        isinstance(revision, int)
        and revision <= _LAST_REVISION_BY_KIND
        and metadata.get("gadget") == "surface-h"
        and metadata.get("loss_check") == "swap"
        and "layout" not in metadata
    )


def variant_of(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """What tells apart the rows of one scheme and setting. The usual choices have no key."""
    keys = ["layout", "floor", "place"] if metadata.get("encode") else ["layout"]
    return {key: metadata[key] for key in keys if key in metadata}


def variant_text(variant: Mapping[str, Any]) -> str:
    """As in `diamond, 6x4, placed`."""
    return ", ".join("placed" if key == "place" else str(value) for key, value in variant.items())


def key_of(mapping: Mapping[str, Any]) -> str:
    return json.dumps(mapping, sort_keys=True)


def name_of(metadata: Mapping[str, Any]) -> str:
    """How a message names an experiment."""
    keys = "gate", "d", "scheme", "layout", "floor", "improved"
    return ", ".join(f"{key}={metadata[key]}" for key in keys if metadata.get(key) is not None)


def identity_of(metadata: Mapping[str, Any]) -> str:
    """It is the same for an experiment and for its rows, which also have costs and a decoder."""
    added = (*COST_KEYS, "engine", "decoder", "by", "min_gap")
    return key_of({key: value for key, value in metadata.items() if key not in added})
