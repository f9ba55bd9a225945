"""Rounds of checks, alone or between the strokes of a move."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial, wraps
from typing import Concatenate, ParamSpec

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.circuit.recorder import Recorder, with_results
from stim_aod.circuit.tracking import KnownPauli
from stim_aod.codes.patch import X_BASIS, Layer, Patch
from stim_aod.errors import InputError
from stim_aod.movement.replay import are_neighbours
from stim_aod.movement.routing.sweeps import sweep_of
from stim_aod.movement.schedule import Schedule, between_rounds
from stim_aod.movement.steps import as_array

Given = ParamSpec("Given")


def _of_rounds(
    method: Callable[Concatenate["RoundBuilder", Given], None],
) -> Callable[Concatenate["RoundBuilder", Given], None]:
    @wraps(method)
    def staged(builder: "RoundBuilder", /, *arguments: Given.args, **options: Given.kwargs) -> None:
        with builder.stage("rounds"):
            method(builder, *arguments, **options)

    return staged


class RoundBuilder(Recorder):
    def rounds(self, count: int, patch: Patch | None = None, *, to_follow: int = 0) -> None:
        """Measure the checks of the code, or of another patch, so many times.

        With the number of like rounds `to_follow`, a circuit that is too large is refused early.
        """
        if not count:
            return
        patch = patch or self.patch
        one_round = partial(self._plain_round, patch)
        size = self._writer.size
        one_round()
        if self._writer.is_flat:
            self._writer.require_room((self._writer.size - size) * (count - 1 + to_follow))
        while count > 1:
            before = self._writer.records
            skipped = self.machine.repeat(count - 1, one_round, partial(self._state, patch)) - 1
            records = skipped * (self._writer.records - before)
            self._ledger.postpone(len(patch.checks), records)
            self._writer.records += records
            count -= skipped + 1

    @_of_rounds
    def round_with(self, gate: Callable[[], None], patch: Patch | None = None) -> None:
        """One round, with a gate between the two halves of its CNOT layers."""
        patch = patch or self.patch
        ancillas, x_ancillas, layers = self._cast(patch, patch.layers)
        self._reset(ancillas, x_ancillas)
        symbols = [2 * atom + check.basis for atom, check in zip(ancillas.tolist(), patch.checks)]
        self._ledger.stabilizers += [
            KnownPauli(frozenset({symbol}), site=check.site, basis=check.basis)
            for symbol, check in zip(symbols, patch.checks)
        ]
        for index, layer in enumerate(layers):
            if index == len(layers) // 2:
                gate()
            self._ledger.apply("CX", layer.ravel().tolist())
            self._layers("CX", [layer])
        records = self._measure(ancillas, x_ancillas)
        self.declare(self._ledger.measure_out(dict(zip(symbols, records)), renews=True))
        self._end_round(patch)

    def move(self, schedule: Schedule, checked: Iterable[Patch] = (), gate: str = "CZ") -> None:
        """Make a schedule's strokes, with the `gate` at its gate steps.

        Each of its steps of rounds measures the next `checked` patch, on that patch's first atoms.
        """
        patches = iter(checked)
        for part, rounds in between_rounds(schedule):
            fired: list[int] = []

            def fire(pairs: Ints, fired: list[int] = fired) -> None:
                fired.extend(pairs.ravel().tolist())
                self._fire(gate, pairs)

            self.architecture.run(part, fire)
            self.machine.tick()
            if fired:
                self._ledger.apply(gate, fired)
            if rounds:
                patch = next(patches).moved(dict(zip(schedule.atoms, part.final)))
                for _ in range(rounds):
                    self._inner_round(patch)

    @_of_rounds
    def _plain_round(self, patch: Patch) -> None:
        orders = self._orders(patch)
        order = orders[self._rounds_done % len(orders)]
        ancillas, x_ancillas, layers = self._cast(patch, order)
        self._reset(ancillas, x_ancillas)
        if self._swaps:
            self._trade_roles(patch, layers[0], ancillas)
            ancillas, x_ancillas, layers = self._cast(patch, order[1:])
        self._layers("CX", layers, ancillas)
        results = with_results(self._checks(patch), self._measure(ancillas, x_ancillas))
        self.declare(self._ledger.compare(results))
        self._rounds_done += 1
        self._end_round(patch)

    @_of_rounds
    def _inner_round(self, patch: Patch) -> None:
        """A round on a patch that may be sheared. Its atoms trade no roles."""
        ancillas, x_ancillas, layers = self._cast(patch, patch.layers)
        checks, sweep = self._checks(patch), sweep_of(self.machine.sites, ancillas, layers)
        if sweep is not None:
            self.move(sweep.approach)
        self._reset(ancillas, x_ancillas)
        self._layers("CX", layers, ancillas, sweep and sweep.gates)
        results = with_results(checks, self._measure(ancillas, x_ancillas))
        self.declare(self._ledger.compare(results))
        if sweep is not None:
            self.move(sweep.back)
        self._end_round(patch)

    def _trade_roles(self, patch: Patch, layer: Ints, ancillas: Ints) -> None:
        """The first CNOT leaves a data atom and its fresh ancilla symmetric under exchange."""
        reached = {atom for order in self._orders(patch) for _, atom in order[0]}
        if len(reached) < len(patch.data) or not are_neighbours(self.machine.sites, layer).all():
            raise InputError(
                "loss_check=swap needs an ancilla beside each data atom in a round's first or last "
                "layer, as in a planar surface code; set loss_check to readout or round"
            )
        self._layers("CX", [layer])
        self.architecture.exchange(np.where(np.isin(layer[:, :1], ancillas), layer, layer[:, ::-1]))
        self._ledger.apply("SWAP", layer.ravel().tolist())

    def _orders(self, patch: Patch) -> list[tuple[Layer, ...]]:
        """The CNOT orders that rounds take in turn. Swaps reach one edge only in reverse."""
        reverse = [patch.layers[::-1]] if self._swaps else []
        return [patch.layers, *(patch.later_orders or reverse)]

    def _state(self, patch: Patch) -> bytes:
        return self.architecture.state() + bytes([self._rounds_done % len(self._orders(patch))])

    def _cast(self, patch: Patch, order: Sequence[Layer]) -> tuple[Ints, Ints, list[Ints]]:
        """The ancillas, those of X checks, and each layer's CNOTs, by who stands where now."""
        data, ancillas = self.machine.at(patch.data), self.machine.at(patch.ancillas)
        is_x = np.array([check.basis == X_BASIS for check in patch.checks])
        layers = []
        for check, atom in (as_array(layer).T for layer in order):
            pairs = np.stack([ancillas[check], data[atom]], axis=1)
            layers.append(np.where(is_x[check, None], pairs, pairs[:, ::-1]))
        return ancillas, ancillas[is_x], layers

    def _end_round(self, patch: Patch) -> None:
        self.machine.end_round(self.machine.at(patch.data))
        self._writer.end_round()
        self.machine.tick()
