"""The named moves: shears, turns, reflections, folds, twists and permutations."""
