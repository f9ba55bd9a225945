"""Motion laws, presets, and how time becomes error probability."""
