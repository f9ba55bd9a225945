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

    Attributes:
        patch: The code.
        layers: The order of its CNOTs.
        reset_at, read_at: The ancillas' sites before a gate in mid-round, which may move atoms,
            and after it.
        steps: What is done between the layers.
        route: The strokes of a round whose checks are not local.
        is_sheared: Whether the patch stands halfway through a turn, where no tour fits it.
    """

    patch: Patch
    layers: Sequence[Layer]
    reset_at: Sequence[Site]
    read_at: Sequence[Site]
    steps: Sequence[MidStep] = ()
    route: RoundRoute | None = None
    is_sheared: bool = False

    @property
    def holds_gate(self) -> bool:
        return any(step.is_gate for step in self.steps)

    @staticmethod
    def of(patch: Patch, *steps: MidStep) -> "Round":
        """The patch's own round, whose ancillas start and end on their checks' sites."""
        return Round(patch, patch.layers, patch.ancillas, patch.ancillas, steps)


def run_round(builder: Builder, round_: Round) -> None:
    """Write one round, and declare its detectors."""
    array = builder.array
    patch = round_.patch
    with builder.stage("rounds"):
        ancillas = _reset_ancillas(builder, round_)
        ancillas = _do_mid_steps(builder, round_, ancillas)
        # They are found now, since a tour leaves them away from their sites.
        spares = np.setdiff1d(array.at(patch.riders if patch.spares else ()), ancillas)
        layers_done = round_.steps[-1].after if round_.steps else 0
        # A gate at a spare's site acts after all, if a mirror has put a finished ancilla there.
        acting = ancillas if round_.holds_gate else None
        _entangle(builder, round_, round_.layers[layers_done:], ancillas, acting)
        _read_ancillas(builder, round_, ancillas, spares)
        if round_.route is not None:
            builder.move(round_.route.back)
        array.end_round(array.at(patch.data))
        builder.writer.end_round()
        array.tick()


def _reset_ancillas(builder: Builder, round_: Round) -> Ints:
    """Returns the atom of each check. Spares that will take gates are reset too."""
    patch = round_.patch
    ancillas = builder.array.at(round_.reset_at)
    fresh = builder.array.at(patch.riders) if patch.gated_spares else ancillas
    if round_.route is not None:
        builder.move(round_.route.approach)
    bases = np.array(patch.rider_bases[: len(fresh)])
    builder.reset(fresh, fresh[bases == X_BASIS])
    if round_.holds_gate:  # The checks are not what is measured, so each ancilla is tracked.
        builder.tracked.stabilizers += [
            KnownPauli(pauli(check.basis, [atom]), site=check.site, basis=check.basis)
            for atom, check in zip(ancillas.tolist(), patch.checks)
        ]
    return ancillas


def _do_mid_steps(builder: Builder, round_: Round, ancillas: Ints) -> Ints:
    """Each step, after the CNOTs that come before it. Returns the atom that each check then has."""
    array = builder.array
    layers_done = 0
    sites = round_.reset_at
    for step in round_.steps:
        acting = None
        if round_.holds_gate:
            acting = np.setdiff1d(ancillas, array.at(round_.patch.spares))
        _entangle(builder, round_, round_.layers[layers_done : step.after], ancillas, acting)
        builder.architecture.bring_back()
        step.run()
        layers_done = step.after
        if step.is_gate:
            sites = round_.read_at
        ancillas = array.at(sites)
    return ancillas


def _read_ancillas(builder: Builder, round_: Round, ancillas: Ints, spares: Ints) -> None:
    patch = round_.patch
    bases = np.array(patch.rider_bases[: len(ancillas)])
    records = builder.measure(ancillas, ancillas[bases == X_BASIS], spares)
    if round_.holds_gate:
        symbols = 2 * ancillas + bases
        detectors = builder.tracked.measure_out(dict(zip(symbols.tolist(), records)), renews=True)
    else:
        detectors = builder.tracked.compare(with_results(builder.checks(patch), records))
    builder.declare(detectors)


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

    size_before = writer.size
    if count:
        one_round()  # The first compares with earlier results, so it is never in the block.
    if writer.is_flat:
        writer.require_room((writer.size - size_before) * (count - 1 + to_follow))
    left = count - 1
    while left > 0:
        records_before = writer.records
        written = builder.array.repeat(left, one_round, state)
        records_in_a_round = writer.records - records_before
        builder.skip_records(len(patch.checks), (written - 1) * records_in_a_round)
        left -= written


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
    turn = builder.rounds_taken
    if builder.array.hardware.loss_check == "swap":
        data = builder.array.at(in_turn[0].patch.data)
        missed = [np.delete(data, _swapped_data(round_.layers)) for round_ in in_turn]
        longest_waits = [builder.rounds_unread[atoms].max(initial=0) for atoms in missed]
        own_wait = longest_waits[turn % len(in_turn)]
        next_wait = longest_waits[(turn + 1) % len(in_turn)]
        if own_wait >= _MOST_ROUNDS_UNREAD and next_wait < own_wait:
            turn += 1
        builder.rounds_unread[missed[turn % len(in_turn)]] += 1
    builder.rounds_taken = turn + 1
    return in_turn[turn % len(in_turn)]


def rounds_of(builder: Builder, patch: Patch) -> list[Round]:
    """The rounds that a resting patch takes in turn."""
    if builder.array.hardware.loss_check != "swap":
        orders = [patch.layers, *patch.later_orders]
        return [replace(Round.of(patch), layers=order) for order in orders]

    # Swaps in the first layer reach one edge of the patch only if the order is reversed.
    orders = [patch.layers, *(patch.later_orders or [patch.layers[::-1]])]
    _require_swaps_for_all(builder, patch, orders)
    rounds = []
    for order in orders:
        swap = MidStep(1, partial(_trade_roles, builder, patch, order[0]), is_gate=False)
        rounds.append(replace(Round.of(patch, swap), layers=order))
    return rounds


def _swapped_data(order: Sequence[Layer]) -> list[int]:
    """The patch's indices of the data atoms that trade places after this order's first layer."""
    return [atom for _, atom in order[0]]


def _require_swaps_for_all(
    builder: Builder, patch: Patch, orders: Sequence[Sequence[Layer]]
) -> None:
    ancillas = builder.array.at(patch.ancillas)
    first_layers = _cnots(builder, patch, [order[0] for order in orders], ancillas)
    are_local = all(are_neighbours(builder.array.sites, layer).all() for layer in first_layers)
    reached = set().union(*map(_swapped_data, orders))
    if len(reached) < len(patch.data) or not are_local:
        raise InputError(
            "loss_check=swap needs an ancilla beside each data atom in a round's first or last "
            "layer, as in a planar surface code; set loss_check to readout or round"
        )


def _trade_roles(builder: Builder, patch: Patch, layer: Layer) -> None:
    """The first CNOT leaves a data atom and its fresh ancilla symmetric under exchange."""
    ancillas = builder.array.at(patch.checks[check].site for check, _ in layer)
    data = builder.array.at(patch.data[atom] for _, atom in layer)
    pairs = np.column_stack([ancillas, data])
    builder.architecture.exchange(pairs)
    builder.tracked.apply("SWAP", pairs.ravel().tolist())


def _entangle(
    builder: Builder, round_: Round, layers: Sequence[Layer], ancillas: Ints, tracked: Ints | None
) -> None:
    """Do some of a round's layers, and take the stabilizers through the `tracked` atoms' gates."""
    patch = round_.patch
    route = round_.route
    if patch.is_planar:
        builder.array.activities.add("surface_round")
    cnots = _cnots(builder, patch, layers, ancillas)
    riders = ancillas if route else builder.array.at(patch.riders)
    if tracked is not None:
        for layer in cnots:
            acting = layer[np.isin(layer, tracked).any(axis=1)]
            builder.tracked.apply("CX", acting.ravel().tolist())
    if round_.is_sheared or not builder.architecture.tour(Instruction("CX"), cnots, riders):
        _warn_of_hops(builder, round_)
        builder.layers("CX", cnots, ancillas, route.gates if route else None)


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
    """Each layer as pairs of atoms, control first."""
    data = builder.array.at(patch.data)
    spares = builder.array.at(patch.spares)
    return cnots_of(patch, layers, data, ancillas, spares)
