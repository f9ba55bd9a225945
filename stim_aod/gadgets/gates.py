"""The logical gates, each on a list of patches that share its strokes.

A gadget is one of these gates on its own patch, and a logical circuit is many of them in turn.
"""

from collections.abc import Sequence
from functools import partial
from itertools import repeat

from stim_aod.circuit.builder import Builder
from stim_aod.circuit.rounds import MidStep, Round, move_with_rounds, run_round
from stim_aod.codes.patch import Patch, together
from stim_aod.movement.schedule import Schedule


def transversal_h(builder: Builder, patches: Sequence[Patch]) -> None:
    """H on every data atom, which leaves each patch the dual of what it was."""
    builder.gates(H=together(patches).data)


def quarter_turn_of(builder: Builder, patches: Sequence[Patch], schedule: Schedule) -> None:
    """Turn patches into their duals' places, with their checks at any stops on the way."""
    with builder.stage("turns"):
        move_with_rounds(builder, schedule, repeat(together(patches)))


def fold_gate(builder: Builder, patches: Sequence[Patch], schedule: Schedule) -> None:
    """S or S† along each fold line, and the schedule's CZs between mirror images."""
    code = together(patches)
    with builder.stage("folds"):
        builder.gates(S=code.s_sites, S_DAG=code.s_dag_sites)
        builder.move(schedule)


def fold_in_round(builder: Builder, patches: Sequence[Patch], schedule: Schedule) -> None:
    """S on rotated codes, which can be folded only after two of a round's four CNOT layers."""
    step = MidStep(2, partial(fold_gate, builder, patches, schedule))
    run_round(builder, Round.of(together(patches), step))


def transversal_gate(
    builder: Builder, patches: Sequence[Patch], schedule: Schedule, gate: str
) -> None:
    """CX or CZ, atom by atom, between the patches that the schedule brings together."""
    with builder.stage("cnots"):
        builder.move(schedule, gate)
    builder.tracked.restate(builder.checks(together(patches)))
