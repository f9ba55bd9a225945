"""Logical paths in a matching decoder's graph: where they run, their sum, and draws from it."""
