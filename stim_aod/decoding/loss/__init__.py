"""Circuits that lose atoms: exact sampling, and decoding with the heralds."""
