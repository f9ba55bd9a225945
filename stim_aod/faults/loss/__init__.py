"""Circuits that lose atoms: exact sampling, and what each herald says of the faults."""
