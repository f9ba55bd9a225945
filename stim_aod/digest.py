"""Short fingerprints, which keep results of different inputs apart in metadata."""

import hashlib


def digest(value: object) -> str:
    """A fingerprint of the value's text. The letter in front keeps it from reading as a number."""
    return "h" + hashlib.sha256(str(value).encode()).hexdigest()[:12]
