"""A round of checks as a value, and the one function that runs it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.circuit.atom_array import Instruction
from stim_aod.circuit.builder import Builder
from stim_aod.circuit.reach import insists_on_tours
from stim_aod.circuit.tracking import KnownPauli, pauli, with_results
from stim_aod.codes.patch import X_BASIS, Layer, Patch
from stim_aod.codes.surface import cnots_of
from stim_aod.errors import InputError, warn
from stim_aod.movement.replay import are_neighbours
from stim_aod.movement.routing.round_routes import RoundRoute, round_route
from stim_aod.movement.schedule import Schedule, between_rounds
from stim_aod.movement.steps import Site

_MOST_ROUNDS_UNREAD = 2


@dataclass(frozen=True)
class MidStep:
    """Something that is done after so many of a round's CNOT layers."""

    after: int
    run: Callable[[], None]
    is_gate: bool = True  # If not, each check is afterwards what it was before.


@dataclass(frozen=True)
class Round:
    """Reset an ancilla for each of the patch's checks, do the layers of CNOTs, and read them.

    A gate may move atoms, so the ancillas are given by their sites: `reset_at` before the gate, and
    `read_at` after it. A `route` has the strokes of a round whose checks are not local.
    """

    patch: Patch
    layers: Sequence[Layer]
    reset_at: Sequence[Site]
    read_at: Sequence[Site]
    steps: Sequence[MidStep] = ()
    route: RoundRoute | None = None
    is_sheared: bool = False

    @staticmethod
    def of(patch: Patch, *steps: MidStep) -> "Round":
        """The patch's own round, whose ancillas start and end on their checks' sites."""
        return Round(patch, patch.layers, patch.ancillas, patch.ancillas, steps)


def run_round(builder: Builder, round_: Round) -> None:
    array, patch, route = builder.array, round_.patch, round_.route
    bases = np.array(patch.rider_bases)
    holds_gate = any(step.is_gate for step in round_.steps)
    with builder.stage("rounds"):
        ancillas = array.at(round_.reset_at)
        fresh = array.at(patch.riders) if patch.gated_spares else ancillas
        if route is not None:
            builder.move(route.approach)
        builder.reset(fresh, fresh[bases[: len(fresh)] == X_BASIS])
        if holds_gate:  # The checks are not what is measured, so each ancilla is tracked instead.
            builder.tracked.stabilizers += [
                KnownPauli(pauli(check.basis, [atom]), site=check.site, basis=check.basis)
                for atom, check in zip(ancillas.tolist(), patch.checks)
            ]
        done, sites = 0, round_.reset_at
        for step in round_.steps:
            acting = np.setdiff1d(ancillas, array.at(patch.spares)) if holds_gate else None
            _entangle(builder, round_, round_.layers[done : step.after], ancillas, acting)
            builder.architecture.bring_back()
            step.run()
            done, sites = step.after, round_.read_at if step.is_gate else sites
            ancillas = array.at(sites)
        spares = np.setdiff1d(array.at(patch.riders if patch.spares else ()), ancillas)
        # A gate at a spare's site acts after all, if a mirror has put a finished ancilla there.
        _entangle(builder, round_, round_.layers[done:], ancillas, ancillas if holds_gate else None)
        bases = bases[: len(ancillas)]
        records = builder.measure(ancillas, ancillas[bases == X_BASIS], spares)
        if holds_gate:
            results = dict(zip((2 * ancillas + bases).tolist(), records))
            builder.declare(builder.tracked.measure_out(results, renews=True))
        else:
            builder.declare(builder.tracked.compare(with_results(builder.checks(patch), records)))
        if route is not None:
            builder.move(route.back)
        array.end_round(array.at(patch.data))
        builder.writer.end_round()
        array.tick()


def run_rounds(builder: Builder, patch: Patch, count: int, *, to_follow: int = 0) -> None:
    """Measure a resting patch's checks so many times, in a REPEAT block where that is exact.

    With the number of like rounds `to_follow`, a circuit that is too large is refused early.
    """
    writer = builder.writer
    in_turn = rounds_of(builder, patch)

    def one_round() -> None:
        run_round(builder, next_round(builder, in_turn))

    def state() -> bytes:
        return builder.architecture.state() + bytes([builder.rounds_taken % len(in_turn)])

    size = writer.size
    if count:
        one_round()
    if writer.is_flat:
        writer.require_room((writer.size - size) * (count - 1 + to_follow))
    while count > 1:
        before = writer.records
        skipped = builder.array.repeat(count - 1, one_round, state) - 1
        builder.skip_records(len(patch.checks), skipped * (writer.records - before))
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
            if builder.array.hardware.loss_check == "swap":
                warn(
                    "loss_check=swap trades no roles in the rounds inside a move, where ancillas "
                    "do not stand beside their data atoms; all other rounds do trade them"
                )
            patch = next(patches).moved(dict(zip(schedule.atoms, part.final)))
            ancillas = builder.array.at(patch.ancillas)
            cnots = _cnots(builder, patch, patch.layers, ancillas)
            route = round_route(builder.array.sites, ancillas, cnots)
            for _ in range(rounds):
                run_round(builder, replace(Round.of(patch), route=route, is_sheared=True))


def next_round(builder: Builder, in_turn: Sequence[Round]) -> Round:
    """The round whose turn it is, unless its swaps would leave some atom unread for too long.

    A mirror between two rounds can put an atom on the edge that each of them misses.
    """
    place = builder.rounds_taken
    if builder.array.hardware.loss_check == "swap":
        data = builder.array.at(in_turn[0].patch.data)
        missed = [np.delete(data, [atom for _, atom in each.layers[0]]) for each in in_turn]
        waits = [builder.rounds_unread[each].max(initial=0) for each in missed]
        own, other = (waits[each % len(waits)] for each in (place, place + 1))
        place += bool(own >= _MOST_ROUNDS_UNREAD and other < own)
        builder.rounds_unread[missed[place % len(missed)]] += 1
    builder.rounds_taken = place + 1
    return in_turn[place % len(in_turn)]


def rounds_of(builder: Builder, patch: Patch) -> list[Round]:
    """The rounds that a resting patch takes in turn."""
    if builder.array.hardware.loss_check != "swap":
        return [replace(Round.of(patch), layers=o) for o in (patch.layers, *patch.later_orders)]
    # Swaps in the first layer reach one edge of the patch only if the order is reversed.
    orders = [patch.layers, *(patch.later_orders or [patch.layers[::-1]])]
    firsts = [_cnots(builder, patch, o[:1], builder.array.at(patch.ancillas))[0] for o in orders]
    reached = {atom for order in orders for _, atom in order[0]}
    are_local = all(are_neighbours(builder.array.sites, layer).all() for layer in firsts)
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
    atoms = builder.array.at(sites)
    builder.architecture.exchange(atoms.reshape(-1, 2))
    builder.tracked.apply("SWAP", atoms.tolist())


def _entangle(
    builder: Builder, round_: Round, layers: Sequence[Layer], ancillas: Ints, tracked: Ints | None
) -> None:
    """Do some of a round's layers, and take the stabilizers through the `tracked` atoms' gates."""
    patch, route = round_.patch, round_.route
    if patch.is_planar:
        builder.array.activities.add("surface_round")
    cnots = _cnots(builder, patch, layers, ancillas)
    riders = ancillas if route else builder.array.at(patch.riders)
    if tracked is not None:
        for layer in cnots:
            builder.tracked.apply("CX", layer[np.isin(layer, tracked).any(axis=1)].ravel().tolist())
    if round_.is_sheared or not builder.architecture.tour(Instruction("CX"), cnots, riders):
        _warn_of_hops(builder, round_)
        builder.layers("CX", cnots, ancillas, route and route.gates)


def _warn_of_hops(builder: Builder, round_: Round) -> None:
    if not insists_on_tours(builder.array.hardware):
        return
    if not round_.patch.is_planar:
        reason = "the code is not a planar surface code"
    elif round_.is_sheared:
        reason = "the patch is sheared in the rounds inside a turn"
    else:
        reason = "no stops fit this spacing_um, pair_um and blockade_um"
    warn(f"ancillas hop instead of touring, because {reason}")


def _cnots(builder: Builder, patch: Patch, layers: Sequence[Layer], ancillas: Ints) -> list[Ints]:
    data, spares = builder.array.at(patch.data), builder.array.at(patch.spares)
    return cnots_of(patch, layers, data, ancillas, spares)
