"""Rare failures of any decoder, by thinning the faults of shots that fail at raised noise."""
