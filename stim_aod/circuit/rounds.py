"""A round of checks as a value, and the one function that runs it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from stim_aod.arrays import Ints, Mask
from stim_aod.circuit.builder import Builder
from stim_aod.circuit.machine import Instruction
from stim_aod.circuit.tracking import KnownPauli, pauli, with_results
from stim_aod.codes.patch import X_BASIS, Layer, Patch
from stim_aod.codes.surface import spare_bases, spare_layers
from stim_aod.errors import InputError, warn
from stim_aod.hardware.timeline import wants_tours
from stim_aod.movement.replay import are_neighbours
from stim_aod.movement.routing.sweeps import Sweep, sweep_of
from stim_aod.movement.schedule import Schedule, between_rounds
from stim_aod.movement.steps import Site, as_array


@dataclass(frozen=True)
class MidStep:
    """Something that is done after so many of a round's CNOT layers."""

    after: int
    run: Callable[[], None]
    is_gate: bool = True  # If not, each check is afterwards what it was before.


@dataclass(frozen=True)
class Round:
    """Reset an ancilla for each of the patch's checks, do the layers of CNOTs, and read them.

    A step may move atoms, so the ancillas are given by their sites: `reset_at` before the step,
    and `read_at` after it. A `sweep` has the strokes of a round whose checks are not local.
    """

    patch: Patch
    layers: Sequence[Layer]
    reset_at: Sequence[Site]
    read_at: Sequence[Site]
    step: MidStep | None = None
    sweep: Sweep | None = None

    @staticmethod
    def of(patch: Patch, step: MidStep | None = None) -> "Round":
        """The patch's own round, whose ancillas start and end on their checks' sites."""
        return Round(patch, patch.layers, patch.ancillas, patch.ancillas, step)


def run_round(builder: Builder, round_: Round) -> None:
    machine, patch = builder.machine, round_.patch
    step, sweep = round_.step, round_.sweep
    bases = np.array([check.basis for check in patch.checks])
    holds_gate = step is not None and step.is_gate

    with builder.stage("rounds"):
        ancillas = machine.at(round_.reset_at)
        riders = machine.at([*patch.ancillas, *patch.spares])
        if sweep is not None:
            builder.move(sweep.approach)
        if machine.hardware.pulses == "global":
            builder.reset(riders, riders[np.append(bases, spare_bases(patch)) == X_BASIS])
        else:
            builder.reset(ancillas, ancillas[bases == X_BASIS])
        if holds_gate:  # The checks are not what is measured, so each ancilla is tracked instead.
            builder.tracked.stabilizers += [
                KnownPauli(pauli(check.basis, [atom]), site=check.site, basis=check.basis)
                for atom, check in zip(ancillas.tolist(), patch.checks)
            ]
        if step is not None:
            acting = np.setdiff1d(ancillas, machine.at(patch.spares)) if holds_gate else None
            _entangle(builder, round_, round_.layers[: step.after], ancillas, riders, acting)
            builder.architecture.bring_back()
            step.run()
            ancillas = machine.at(round_.read_at)
            riders = machine.at([*patch.ancillas, *patch.spares])
        # A gate at a spare's site acts after all, if a mirror has put a finished ancilla there.
        acting = ancillas if holds_gate else None
        _entangle(
            builder, round_, round_.layers[step.after if step else 0 :], ancillas, riders, acting
        )
        spares = np.setdiff1d(riders, ancillas)
        records = builder.measure(ancillas, ancillas[bases == X_BASIS], spares)
        if holds_gate:
            results = dict(zip((2 * ancillas + bases).tolist(), records))
            builder.declare(builder.tracked.measure_out(results, renews=True))
        else:
            builder.declare(builder.tracked.compare(with_results(builder.checks(patch), records)))
        if sweep is not None:
            builder.move(sweep.back)
        machine.end_round(machine.at(patch.data))
        builder.writer.end_round()
        machine.tick()


def run_rounds(builder: Builder, patch: Patch, count: int, *, to_follow: int = 0) -> None:
    """Measure a resting patch's checks so many times, in a REPEAT block where that is exact.

    With the number of like rounds `to_follow`, a circuit that is too large is refused early.
    """
    writer = builder.writer
    in_turn = _plain_rounds(builder, patch)

    def one_round() -> None:
        run_round(builder, in_turn[builder.plain_rounds % len(in_turn)])
        builder.plain_rounds += 1

    def state() -> bytes:
        return builder.architecture.state() + bytes([builder.plain_rounds % len(in_turn)])

    size = writer.size
    if count:
        one_round()
    if writer.is_flat:
        writer.require_room((writer.size - size) * (count - 1 + to_follow))
    while count > 1:
        before = writer.records
        skipped = builder.machine.repeat(count - 1, one_round, state) - 1
        records = skipped * (writer.records - before)
        builder.tracked.postpone(len(patch.checks), records)
        writer.records += records
        count -= skipped + 1


def move_with_rounds(
    builder: Builder, schedule: Schedule, checked: Iterable[Patch], gate: str = "CZ"
) -> None:
    """Make a schedule. Each of its steps of rounds measures the next `checked` patch.

    Such a patch is given on its atoms' first sites, and is measured wherever they then stand.
    """
    patches = iter(checked)
    for part, rounds in between_rounds(schedule):
        builder.move(part, gate)
        if rounds:
            patch = next(patches).moved(dict(zip(schedule.atoms, part.final)))
            ancillas = builder.machine.at(patch.ancillas)
            cnots = _cnots(builder, patch, patch.layers, ancillas)
            sweep = sweep_of(builder.machine.sites, ancillas, cnots)
            for _ in range(rounds):
                run_round(builder, replace(Round.of(patch), sweep=sweep))


def _plain_rounds(builder: Builder, patch: Patch) -> list[Round]:
    """The rounds that a resting patch takes in turn."""
    if builder.machine.hardware.loss_check != "swap":
        return [replace(Round.of(patch), layers=o) for o in (patch.layers, *patch.later_orders)]
    # Swaps in the first layer reach one edge of the patch only if the order is reversed.
    orders = [patch.layers, *(patch.later_orders or [patch.layers[::-1]])]
    firsts = [_cnots(builder, patch, o[:1], builder.machine.at(patch.ancillas))[0] for o in orders]
    reached = {atom for order in orders for _, atom in order[0]}
    are_local = all(are_neighbours(builder.machine.sites, layer).all() for layer in firsts)
    if len(reached) < len(patch.data) or not are_local:
        raise InputError(
            "loss_check=swap needs an ancilla beside each data atom in a round's first or last "
            "layer, as in a planar surface code; set loss_check to readout or round"
        )
    swaps = [MidStep(1, partial(_trade_roles, builder, patch, o[0]), is_gate=False) for o in orders]
    return [replace(Round.of(patch, swap), layers=o) for swap, o in zip(swaps, orders)]


def _trade_roles(builder: Builder, patch: Patch, layer: Layer) -> None:
    """The first CNOT leaves a data atom and its fresh ancilla symmetric under exchange."""
    sites = (site for check, atom in layer for site in (patch.checks[check].site, patch.data[atom]))
    atoms = builder.machine.at(sites)
    builder.architecture.exchange(atoms.reshape(-1, 2))
    builder.tracked.apply("SWAP", atoms.tolist())


def _entangle(
    builder: Builder,
    round_: Round,
    layers: Sequence[Layer],
    ancillas: Ints,
    riders: Ints,
    tracked: Ints | None,
) -> None:
    """Do some of a round's layers, and take the stabilizers through the `tracked` atoms' gates.

    The `riders` are the ancillas and the spares, which one AOD can only pick up together.
    """
    patch, sweep = round_.patch, round_.sweep
    if patch.is_planar:
        builder.machine.activities.add("surface_round")
    cnots = _cnots(builder, patch, layers, ancillas)
    if patch.spares and builder.machine.hardware.pulses == "global":
        cnots = list(map(np.concatenate, zip(cnots, _spare_cnots(builder, patch, layers))))
    if tracked is not None:
        for layer in cnots:
            builder.tracked.apply("CX", layer[np.isin(layer, tracked).any(axis=1)].ravel().tolist())
    if sweep is not None or not builder.architecture.tour(Instruction("CX"), cnots, riders):
        _warn_of_hops(builder, round_)
        builder.layers("CX", cnots, ancillas, sweep and sweep.gates)


def _warn_of_hops(builder: Builder, round_: Round) -> None:
    if not wants_tours(builder.machine.hardware):
        return
    if not round_.patch.is_planar:
        reason = "the code is not a planar surface code"
    elif round_.sweep is not None:
        reason = "the patch is sheared in the rounds inside a turn"
    else:
        reason = "no stops fit this spacing_um, pair_um and blockade_um"
    warn(f"ancillas hop instead of touring, because {reason}")


def _spare_cnots(builder: Builder, patch: Patch, layers: Sequence[Layer]) -> list[Ints]:
    """A spare shares its lines with ancillas, so a global pulse joins it with data atoms too.

    Its CNOTs run the other way from a check's. They then do nothing to its fresh state, and its
    faults spread along the boundary, which costs no distance.
    """
    data, spares = builder.machine.at(patch.data), builder.machine.at(patch.spares)
    is_control = np.array(spare_bases(patch)) != X_BASIS
    return [_oriented(layer, spares, data, is_control) for layer in spare_layers(patch, layers)]


def _cnots(builder: Builder, patch: Patch, layers: Sequence[Layer], ancillas: Ints) -> list[Ints]:
    """Each layer as rows of (control, target). The ancilla of an X check is the control."""
    data = builder.machine.at(patch.data)
    is_x = np.array([check.basis == X_BASIS for check in patch.checks])
    return [_oriented(layer, ancillas, data, is_x) for layer in layers]


def _oriented(layer: Layer, ancillas: Ints, data: Ints, is_control: Mask) -> Ints:
    check, atom = as_array(layer).T
    pairs = np.stack([ancillas[check], data[atom]], axis=1)
    return np.where(is_control[check, None], pairs, pairs[:, ::-1])
