"""Logical circuits on rotated surface codes: reading them, ordering them, and encoding them."""
