"""The decoders that are built on PyMatching."""
