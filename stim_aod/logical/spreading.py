"""Spreading a round's turns and folds over several rounds, for the scheme modifier `+spread`.

Patches that one selection cannot hold make their moves in turn, halfway through their round, while
every other patch waits with its ancillas entangled. At a large distance that wait can do more harm
than all the gates. So each wave of moves may get a round of its own, which the other patches take
too. No patch then waits for more than one wave, at the price of more rounds. For the same reason,
a plain round parts a layer's CNOTs from its moves.
"""

from dataclasses import replace

from stim_aod.logical.floor import Floor
from stim_aod.logical.steps import NO_MOVES, Checks, Program, Visit


def spread(program: Program, floor: Floor) -> Program:
    """The same gates, with one wave of one kind of move in each round, and none after a CNOT."""
    rounds_for = {}
    has_visited = False  # Since the last round.
    for index, step in enumerate(program.steps):
        has_visited |= isinstance(step, Visit)
        if not isinstance(step, Checks):
            continue
        if step.moves:
            plain = [replace(step, moves=NO_MOVES)] if has_visited else []
            rounds_for[index] = plain + _one_for_each_wave(step, floor)
        has_visited = False
    return program.with_steps_for(rounds_for)


def _one_for_each_wave(step: Checks, floor: Floor) -> list[Checks]:
    rounds = []
    for move, gate_of in step.moves.items():
        for wave in floor.selections_in_waves(list(gate_of)):
            moving = {patch: gate_of[patch] for selection in wave for patch in selection}
            rounds.append(replace(step, moves={move: dict(sorted(moving.items()))}))
    return rounds
