"""Bringing distant pairs together for layers of gates, and taking them home again."""
