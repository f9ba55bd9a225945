"""Telling settings apart, and putting them in order."""

from collections.abc import Mapping, Sequence
from typing import Any

from stim_aod.experiments.identity import key_of

_DIGESTS = ("code", "circuit")


def rank(value: Any) -> tuple[bool, Any]:
    """A sort key for metadata values: numbers in order, then the rest as text."""
    return (False, value) if isinstance(value, int | float) else (True, str(value))


def differing_keys(settings: Sequence[Mapping[str, Any]]) -> list[str]:
    """The keys that tell the settings apart, with the distance first and dependent ones dropped."""
    keys = sorted({key for each in settings for key in each}, key=lambda k: (k != "d", k != "p", k))

    def kinds(chosen: list[str]) -> int:
        return len({key_of({key: each.get(key) for key in chosen}) for each in settings})

    kept = [key for key in keys if kinds([key]) > 1]
    for key in sorted(kept, key=lambda key: (key not in _DIGESTS, -keys.index(key))):
        if key != "d" and kinds([other for other in kept if other != key]) == kinds(kept):
            kept.remove(key)
    return kept


def common_setting(settings: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """What all the settings share, without digests, and with the gadget first."""
    first = settings[0]
    keys = [k for k, v in first.items() if v is not None and all(s.get(k) == v for s in settings)]
    return {
        k: first[k] for k in sorted(keys, key=lambda k: (k != "gadget", k)) if k not in _DIGESTS
    }
