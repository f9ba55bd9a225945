"""Strokes, schedules and every rearrangement. Nothing here knows of Stim.

Atoms rest on the sites of a square lattice. An acousto-optic deflector (AOD) selects some columns
and some rows, and so makes a trap at every crossing. A stroke picks up the atoms under those traps,
shifts them all alike, and releases them. No trap may be released over a resting atom, even if the
trap is empty. "The paper" is Hartweg, Piñeiro Orioli, Perrin and Crew, "Efficient atom
rearrangements for quantum error correction primitives with a single AOD".

- `steps` and `schedule` hold the data, `replay` checks the AOD's rules, and `costs` counts.
- `stroke_lists`, `scheme`, `draft` and `rectangles` are the tools that build schedules.
- `rearrangements` builds the named moves, and `routing` finds moves for any layers of gates.
- `legs` turns moves into the paths that a machine takes.
- `compiled` reads the moves of other compilers.
"""
