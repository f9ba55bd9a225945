"""What the JSON and TOML formats share: forgiving keys and a version number."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from stim_aod.errors import InputError, one_of, shown, whole_number


def parse_json(text: str) -> Any:
    """The JSON value in `text`. A repeated key is an error, since one value would be lost."""
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON ({error}); fix the syntax there") from None


def fields(
    value: object, allowed: Iterable[str], required: Iterable[str] = (), *, kind: str = "key"
) -> dict[str, Any]:
    """The mapping with its keys in standard spelling. A message calls each key a `kind`.

    Anything but a mapping is refused, and so is an unknown, repeated or missing key.
    """
    allowed = list(allowed)
    if not isinstance(value, Mapping):
        raise InputError(f"expected an object with keys {', '.join(allowed)}, not {shown(value)}")
    spelt = ((one_of(kind, key, allowed), item) for key, item in value.items())
    found = _without_repeats(spelt)
    for key in required:
        if key not in found:
            raise InputError(f"the key {key!r} is missing; add it")
    return found


def check_version(document: object, newest: int) -> None:
    """Refuse a document from a later release, before complaining of keys that it may have added."""
    if not isinstance(document, Mapping):
        return
    for key, value in document.items():
        if key.strip().lower() != "version":
            continue
        if whole_number(key, value, 1, 10**9) > newest:
            raise InputError(
                f"version {value} is newer than this stim_aod reads (version {newest}); "
                "upgrade stim_aod"
            )


def _without_repeats(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise InputError(f"the key {shown(key)} is given twice; keep one")
        result[key] = value
    return result
