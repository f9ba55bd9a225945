"""Rare failures: plant faults along a logical path, and weigh each shot by its likelihood ratio."""
