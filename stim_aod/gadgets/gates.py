"""The logical gates, each on a list of patches that share its strokes.

A gadget is one of these gates on its own patch, and a logical circuit is many of them in turn.
"""

from collections.abc import Sequence
from itertools import repeat
from typing import NamedTuple

from stim_aod.circuit import rounds
from stim_aod.circuit.builder import Builder
from stim_aod.circuit.rounds import MidStep, Round
from stim_aod.circuit.timeline import Tally
from stim_aod.codes.patch import X_BASIS, Patch, together
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.waves import Waves

HALFWAY = 2  # Of a round's four layers of CNOTs.


def transversal_h(builder: Builder, patches: Sequence[Patch]) -> None:
    """H on every data atom, which leaves each patch the dual of what it was."""
    builder.gates(H=together(patches).data)


def quarter_turn_of(builder: Builder, patches: Sequence[Patch], schedule: Schedule | Waves) -> None:
    """Turn patches into their duals' places. One schedule may stop on the way for their checks."""
    with builder.stage("turns"):
        if isinstance(schedule, Waves):
            builder.move(schedule)
        else:
            rounds.move_with_rounds(builder, schedule, repeat(together(patches)))


def mirror_gate(builder: Builder, patches: Sequence[Patch], schedule: Schedule | Waves) -> None:
    """H on each atom of the diamonds' mid-round codes, and then the schedule's mirror."""
    builder.gates(H=together(patches).mid_round_sites)
    with builder.stage("turns"):
        builder.move(schedule)


def fold_gate(builder: Builder, patches: Sequence[Patch], schedule: Schedule | Waves) -> None:
    """S or S† along each fold line, and the schedule's CZs between mirror images."""
    code = together(patches)
    # A global pulse joins each spare with an ancilla, which is harmless while the spare is in |0⟩.
    turned = [site for site, basis in code.gated_spares.items() if basis == X_BASIS]
    with builder.stage("folds"):
        builder.gates(S=code.s_sites, S_DAG=code.s_dag_sites, H=turned)
        builder.move(schedule, inert=code.spares)
        if turned:
            builder.gates(H=turned)


class SharedMove(NamedTuple):
    """Some patches, and the schedule that they share."""

    patches: Sequence[Patch]
    schedule: Schedule | Waves


def gates_in_round(
    builder: Builder,
    patches: Sequence[Patch],
    *,
    fold: SharedMove | None = None,
    mirror: SharedMove | None = None,
    meanwhile: Tally | None = None,
) -> None:
    """A round of rotated codes, in which some are folded for S, and some diamonds mirrored for H.

    Both gates come after two of the four CNOT layers, when the atoms form an unrotated code. If the
    machine does more there, on atoms that the builder lacks, the patches wait until it has done
    `meanwhile` in all.
    """

    def gates() -> None:
        before = builder.array.tally
        if mirror is not None:
            mirror_gate(builder, mirror.patches, mirror.schedule)
        if fold is not None:
            fold_gate(builder, fold.patches, fold.schedule)
        if meanwhile is not None:
            builder.array.wait(meanwhile.beyond(builder.array.tally - before))

    code = together(patches)
    plain = rounds.next_round(builder, rounds.rounds_of(builder, code))
    reset_at = list(code.ancillas)
    read_at = list(code.ancillas)
    if mirror is not None:
        # A boundary check acts in one half of the round. In the other, its atom is at its image.
        image_of = dict(zip(mirror.schedule.atoms, mirror.schedule.final))
        in_first_half = {check for layer in plain.layers[:HALFWAY] for check, _ in layer}
        for index, check in enumerate(code.checks):
            is_mirrored_boundary = len(check.data) == 2 and check.site in image_of
            if is_mirrored_boundary and index in in_first_half:
                read_at[index] = image_of[check.site]
            elif is_mirrored_boundary:
                reset_at[index] = image_of[check.site]
    with_gates = [*plain.steps, MidStep(HALFWAY, gates)]
    rounds.run_round(builder, Round(code, plain.layers, reset_at, read_at, with_gates))


def transversal_gate(
    builder: Builder, patches: Sequence[Patch], schedule: Schedule | Waves, gate: str
) -> None:
    """CX or CZ, atom by atom, between the patches that the schedule brings together."""
    with builder.stage("cnots"):
        builder.move(schedule, gate)
    builder.tracked.restate(builder.checks(together(patches)))
