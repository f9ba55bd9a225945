"""Checks, logical operators and atom positions of each code."""
