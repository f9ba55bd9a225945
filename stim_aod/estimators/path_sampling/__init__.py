"""Rare failures of plain matching, by importance sampling along logical paths."""
