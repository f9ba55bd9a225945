"""Carrying a rate from small distances to a large one, over the sum of logical paths."""
