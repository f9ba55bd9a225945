"""Where cultivation's atoms stand, and its layers of CNOTs, each as (control, target).

The sites are those of a diamond, counted from its middle. The thirteen with |x| + |y| <= 2 hold the
unrotated code of d=3. The layout was chosen by a search for the fewest gates between atoms that are
not neighbours. Five are left, and one of them folds Steane's code.
"""

from stim_aod.movement.steps import Site

Cnots = list[tuple[Site, Site]]

# The seven atoms of Steane's code.
STEANE: list[Site] = [(-1, -1), (0, -2), (-1, 0), (0, 0), (0, 1), (0, 2), (2, 0)]
A, B, C, D, E, F, G = STEANE

# The encoder, from a magic state on the seed, |+⟩ on three atoms and |0⟩ on the rest.
SEED = D
IN_PLUS = [A, G, E]
ENCODER: list[Cnots] = [
    [(E, F), (A, B)],
    [(D, E)],
    [(E, C)],
    [(C, A)],
    [(A, D)],
    [(G, A)],
    [(D, E), (A, C)],
    [(A, B)],
]

# Each face is checked by a Bell pair of ancillas. These are the CNOTs of its Z check.
BELL_PAIRS: Cnots = [((-2, 0), (-1, 1)), ((0, -1), (1, -1)), ((1, 0), (1, 1))]
Z_CHECKS: list[Cnots] = [
    [(A, (-2, 0)), (D, (-1, 1)), (B, (1, -1)), (C, (0, -1)), (G, (1, 0)), (F, (1, 1))],
    [(C, (-2, 0)), (E, (-1, 1)), (A, (0, -1)), (G, (1, -1)), (D, (1, 0))],
    [(C, (1, 0))],
]

# The double check: an ancilla for each atom of the code, and a tree that gathers their X parity.
WITNESSES: list[Site] = [(-1, -2), (0, -3), (0, -1), (1, 0), (1, 2), (1, 1), (2, -1)]
ROOT = (1, 0)
TREE: list[Cnots] = [
    [(ROOT, (2, -1)), ((1, 1), (1, 2)), ((-1, -2), (0, -3))],
    [(ROOT, (1, 1)), ((0, -1), (-1, -2))],
    [(ROOT, (0, -1))],
]

# From Steane's code to the unrotated code, with six fresh atoms.
FRESH_PLUS: list[Site] = [(-2, 0), (0, -1), (1, 1)]
FRESH_ZERO: list[Site] = [(-1, 1), (1, -1), (1, 0)]
UNFOLDING: list[Cnots] = [
    [(B, (1, -1)), ((0, -1), D)],
    [((0, -1), (1, -1)), ((-2, 0), A)],
    [(C, (-1, 1)), ((1, -1), (1, 0)), (E, (-2, 0)), ((1, 1), G)],
    [((-2, 0), C), (G, (1, 0)), (B, F)],
]
