"""Strokes, schedules and every rearrangement. Nothing here knows of Stim."""
