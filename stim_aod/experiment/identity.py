"""How metadata identifies a result: a setting, and one of the schemes that are compared in it.

`_KEYS` gives each key of a row's metadata its role, and every question about keys is answered
from it. A key that is not there, such as a hardware key or one of the user's, is of the setting.
"""

import json
from collections.abc import Iterable, Mapping
from enum import Enum, auto
from typing import Any, NamedTuple

from stim_aod.hardware.model import Hardware, describe

# Every row holds this number, and a release raises it if it changes any rate. Rows of different
# numbers are neither resumed nor ranked together.
REVISION = 5
# Releases up to 1.4 gave each kind of experiment a number of its own, from 1 to this.
_LAST_REVISION_BY_KIND = 4

FREE = "free-movement"  # The scheme of a setting's baseline.


class Role(Enum):
    """What a key says. Rows are ranked together if they agree in the first six roles."""

    SUBJECT = auto()  # What is run, and how it is scored.
    DISTANCE = auto()  # The code distance, or what usually changes with it.
    SETTING = auto()  # Any other condition that the compared schemes share.
    REVISION = auto()  # Which release's rate this is.
    QUESTION = auto()  # An option of the run, not of the experiment, that changes the rate.
    DECODER = auto()  # The decoder, in a report where one setting has several.

    SCHEME = auto()  # One of the competitors in a setting.
    VARIANT = auto()  # How the atoms are laid. Each scheme competes once in each variant.
    RESOLVED = auto()  # What a scheme or a variant came to, at this distance on this machine.
    COST = auto()  # What the movement took. It is known once the circuit is built.
    SAMPLING = auto()  # How the rate was found, where that should not change it.


_ALWAYS_WRITTEN = object()


class _Key(NamedTuple):
    role: Role
    implied: object = _ALWAYS_WRITTEN  # A row without the key has this value.
    is_digest: bool = False  # A hash of the user's input, which tells a reader nothing.


_KEYS = {
    "gadget": _Key(Role.SUBJECT),
    "gate": _Key(Role.SUBJECT),
    "basis": _Key(Role.SUBJECT),
    "encode": _Key(Role.SUBJECT),
    "circuit": _Key(Role.SUBJECT, is_digest=True),
    "d": _Key(Role.DISTANCE),
    "rounds": _Key(Role.DISTANCE),
    "n": _Key(Role.DISTANCE),
    "size": _Key(Role.DISTANCE),
    "code": _Key(Role.DISTANCE, is_digest=True),
    "as_written": _Key(Role.SETTING, implied=False),
    "gate_noise": _Key(Role.SETTING, implied=False),
    "replace_noise": _Key(Role.SETTING, implied=False),
    "ideal_mpp": _Key(Role.SETTING, implied=False),
    "postselect_all": _Key(Role.SETTING, implied=False),
    "postselected": _Key(Role.SETTING, implied=False),
    "logical_errors": _Key(Role.SETTING, implied=True),
    "revision": _Key(Role.REVISION),
    # Only stored rows of releases up to 1.4 have the next two.
    "decoder_revision": _Key(Role.REVISION),
    "noiseless_tags": _Key(Role.REVISION),
    "by": _Key(Role.QUESTION),
    "min_gap": _Key(Role.QUESTION),
    "decoder": _Key(Role.DECODER),
    "scheme": _Key(Role.SCHEME),
    "inner_rounds": _Key(Role.SCHEME, implied=None),
    "moves": _Key(Role.SCHEME, is_digest=True),
    "at": _Key(Role.SCHEME),
    "targets": _Key(Role.SCHEME),
    "layout": _Key(Role.VARIANT, implied="square"),
    "floor": _Key(Role.VARIANT, implied="stack"),
    "place": _Key(Role.VARIANT, implied=False),
    "chosen": _Key(Role.RESOLVED, implied=None),
    "shape": _Key(Role.RESOLVED, implied=None),
    "routing": _Key(Role.RESOLVED, implied=None),
    "schedule": _Key(Role.RESOLVED, implied=None, is_digest=True),
    "strokes": _Key(Role.COST),
    "distance": _Key(Role.COST),
    "time_us": _Key(Role.COST),
    "total_strokes": _Key(Role.COST),
    "atoms_lost": _Key(Role.COST),
    "engine": _Key(Role.SAMPLING),
    "branches": _Key(Role.SAMPLING),
    "method": _Key(Role.SAMPLING),
    "sampled_d": _Key(Role.SAMPLING),
    "sampled_for": _Key(Role.SAMPLING),
}
_ANY_OTHER_KEY = _Key(Role.SETTING)

_COMPETING_ROLES = (Role.SCHEME, Role.VARIANT, Role.RESOLVED, Role.COST, Role.SAMPLING)
_ROLES_ADDED_BY_A_RUN = (Role.QUESTION, Role.DECODER, Role.COST, Role.SAMPLING)

USUAL_VARIANT = {key: _KEYS[key].implied for key in ("layout", "floor")}


def keys_with(*roles: Role) -> list[str]:
    """The keys that have any of these roles, in the order in which tables show them."""
    return [key for key, entry in _KEYS.items() if entry.role in roles]


def is_digest(key: str) -> bool:
    return _KEYS.get(key, _ANY_OTHER_KEY).is_digest


def without(metadata: Mapping[str, Any], *roles: Role) -> dict[str, Any]:
    """The metadata, less the keys that have any of these roles."""
    return {key: value for key, value in metadata.items() if _role(key, metadata) not in roles}


def identified(
    choices: Mapping[str, Any], hardware: Hardware, extra: Mapping[str, Any]
) -> dict[str, Any]:
    """An experiment's metadata: its choices less the implied ones, the revision and the machine."""
    written = {
        key: value
        for key, value in choices.items()
        if value != _KEYS.get(key, _ANY_OTHER_KEY).implied
    }
    return {**written, "revision": REVISION, **describe(hardware), **extra}


def setting_of(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """What the schemes that are ranked against each other have in common."""
    setting = without(metadata, *_COMPETING_ROLES)
    if _is_stored_square_h_with_swaps(metadata):
        setting["revision"] = metadata.get("revision", 1) + 1
    return setting


def variant_of(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """What tells apart the rows of one scheme and setting. Implied choices have no key."""
    present = (key for key in keys_with(Role.VARIANT) if key in metadata)
    return {key: metadata[key] for key in present if _role(key, metadata) is Role.VARIANT}


def is_of_another_release(metadata: Mapping[str, Any]) -> bool:
    """Whether a release with other rates wrote this row. Other tools' rows name no gadget."""
    return "gadget" in metadata and metadata.get("revision") != REVISION


def mixes_releases(rows: Iterable[Mapping[str, Any]]) -> bool:
    """Whether their revisions show that they are not all of one release."""
    revisions = {_release_wide_revision(metadata) for metadata in rows}
    return len(revisions) > 1


def variant_text(variant: Mapping[str, Any]) -> str:
    """As in `diamond, 6x4, placed`."""
    return ", ".join("placed" if key == "place" else str(value) for key, value in variant.items())


def key_of(mapping: Mapping[str, Any]) -> str:
    """A text that is equal for equal mappings, to group them by."""
    return json.dumps(mapping, sort_keys=True)


def identity_of(metadata: Mapping[str, Any]) -> str:
    """A text that is the same for an experiment and for its rows, which have more keys."""
    return key_of(without(metadata, *_ROLES_ADDED_BY_A_RUN))


def name_of(metadata: Mapping[str, Any]) -> str:
    """How a message names an experiment."""
    keys = "gate", "d", "scheme", "layout", "floor", "improved"
    return ", ".join(f"{key}={metadata[key]}" for key in keys if metadata.get(key) is not None)


def _role(key: str, metadata: Mapping[str, Any]) -> Role:
    """The table's role, but for two keys whose role depends on the row."""
    if key == "targets" and metadata[key] != "atoms":
        return Role.SETTING  # The schedule then permutes the qubits, which changes the task.
    if key == "place" and not metadata.get("encode"):
        return Role.SCHEME  # A physical circuit is placed for its router, and has no floor.
    return _KEYS.get(key, _ANY_OTHER_KEY).role


def _release_wide_revision(metadata: Mapping[str, Any]) -> int | None:
    """None for releases up to 1.4, whose revisions also differ within one release."""
    revision = metadata.get("revision")
    return revision if isinstance(revision, int) and revision > _LAST_REVISION_BY_KIND else None


def _is_stored_square_h_with_swaps(metadata: Mapping[str, Any]) -> bool:
    """Release 1.4 gave such a row a revision one below that of the diamond it is ranked with."""
    return (
        _release_wide_revision(metadata) is None
        and isinstance(metadata.get("revision", 1), int)
        and metadata.get("gadget") == "surface-h"
        and metadata.get("loss_check") == "swap"
        and "layout" not in metadata
    )
