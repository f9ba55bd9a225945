"""The decoders that need no matching graph."""
