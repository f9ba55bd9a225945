"""Rare failures by importance sampling. The methods page of the docs derives the weights."""
