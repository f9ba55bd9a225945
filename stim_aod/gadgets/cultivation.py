"""Cultivating a T state in Steane's code, and growing it into the middle of a surface code.

The checks are those of Gidney, Shutty and Jones (arXiv 2409.17595). Any detector of the early
steps discards the attempt.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.circuit.atom_array import Instruction
from stim_aod.circuit.builder import Builder
from stim_aod.circuit.rounds import run_rounds
from stim_aod.circuit.states import entangle, measure_ideally
from stim_aod.circuit.tracking import KnownPauli, pauli
from stim_aod.codes.patch import X_BASIS, Z_BASIS
from stim_aod.codes.surface import cnots_of, rotated_surface_code
from stim_aod.gadgets import cultivation_layout as layout
from stim_aod.gadgets.cultivation_layout import Cnots
from stim_aod.gadgets.encoding import Encoding
from stim_aod.movement.routing.trips import by_hovering
from stim_aod.movement.routing.visits import cost_of
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Site, as_sites

TUNED = "tuned"
SCHEMES = {
    TUNED: "for magic: the shortest trips, on which an atom may stop over another",
    "routed": "for magic: the general router, which stops only over free sites",
}
LEAST_DISTANCE = 7

_DISCARDING_ROUNDS = 2
_DISCARDING_REACH = 3  # From the middle, in a square's sites: the small code and its ancillas.


class Cultivation:
    """Sites are given as on a square, from its middle, unless they are said to be the layout's."""

    def __init__(self, builder: Builder, encoding: Encoding, scheme: str) -> None:
        self._builder, self._patch, self._scheme = builder, encoding.patch, scheme
        d = encoding.d
        square = rotated_surface_code(d).translated(-d, -d)
        self._site_of = dict(zip(square.sites, self._patch.sites))
        self._outer = [(x, y) for x, y in square.data if max(abs(x), abs(y)) > 2]
        small = rotated_surface_code(3, for_fold=True).translated(-3, -3)
        column, row = (
            frozenset(i for i, site in enumerate(small.data) if not site[axis]) for axis in (0, 1)
        )
        small = replace(small, logical_x=(column,), logical_z=(row,), s_sites=(), s_dag_sites=())
        self._small = small.moved(self._site_of)

    def with_t_gates(self, rounds: int) -> None:
        """It ends with a line that measures X̄ and Ȳ, whose expectations give the state."""
        x, z = self._run(rounds, tag="[T]")
        self._builder.measure_exactly([x, x.times([z])])

    def with_s_gates(self, rounds: int) -> None:
        """The state is then an eigenstate of Ȳ, which is the observable."""
        x, z = self._run(rounds, tag="")
        self._builder.declare([], self._builder.measure_exactly([x.times([z])]))

    def from_bell_pair(self, rounds: int) -> None:
        """The decoder's stand-in. The small code starts ideally, and X̄ and Z̄ are observed."""
        builder = self._builder
        pairs = entangle(builder, self._small)
        reference = builder.references[-1:]
        products = [
            KnownPauli(logical.pauli | pauli(basis, reference), pairs[basis].records)
            for basis, logical in enumerate(self._grown(rounds))
        ]
        builder.declare([], builder.measure_exactly(products))

    def _run(self, rounds: int, tag: str) -> list[KnownPauli]:
        with self._builder.discarding(self._middle):
            self._inject(tag)
            self._check_the_code()
            self._check_the_state(tag)
            self._unfold()
        return self._grown(rounds)

    def _inject(self, tag: str) -> None:
        plus = [layout.SEED, *layout.IN_PLUS]
        self._reset(plus, [site for site in layout.STEANE if site not in plus])
        self._phase("S_DAG", tag, [layout.SEED])
        self._cnots(layout.ENCODER)

    def _check_the_code(self) -> None:
        """Each Bell pair gives a face's X check and its Z check, and its atoms flag each other."""
        in_x, in_z = zip(*layout.BELL_PAIRS)
        x_checks = [[(b, a) for a, b in layer] for layer in reversed(layout.Z_CHECKS)]
        self._reset(in_x, in_z)
        self._cnots([layout.BELL_PAIRS, *layout.Z_CHECKS, *x_checks, layout.BELL_PAIRS])
        self._measure(in_x, in_z)

    def _check_the_state(self, tag: str) -> None:
        """Between T† and T, the magic state has an even X parity. That is measured twice."""
        gathering = [list(zip(layout.WITNESSES, layout.STEANE)), *layout.TREE]
        self._reset(layout.WITNESSES)
        self._phase("S_DAG", tag, layout.STEANE)
        self._cnots(gathering)
        self._measure([layout.ROOT])
        self._reset([layout.ROOT])
        self._cnots(gathering[::-1])
        self._phase("S", tag, layout.STEANE)
        self._measure(layout.WITNESSES)

    def _unfold(self) -> None:
        """The unrotated code is the rotated one halfway through a round, which is then finished."""
        builder, small = self._builder, self._small
        self._reset(layout.FRESH_PLUS, layout.FRESH_ZERO)
        self._cnots(layout.UNFOLDING)
        data, ancillas = builder.array.at(small.data), builder.array.at(small.ancillas)
        acting = sorted({check for layer in small.layers[2:] for check, _ in layer})
        in_x = ancillas[[i for i in acting if small.checks[i].basis == X_BASIS]]
        fresh = ancillas[[i for i in acting if len(small.checks[i].data) == 2]]
        builder.reset(fresh, np.intersect1d(fresh, in_x))
        self._layers(cnots_of(small, small.layers[2:], data, ancillas, ancillas[:0]))
        self._read(ancillas[acting], in_x)
        builder.array.end_round(data)
        builder.writer.end_round()
        builder.tracked.stabilizers = builder.checks(small)

    def _grown(self, rounds: int) -> list[KnownPauli]:
        """The other atoms start in |+⟩ along X̄, and in |0⟩ along Z̄. Returns those two operators."""
        builder, patch = self._builder, self._patch
        outer = builder.array.at(self._site_of[site] for site in self._outer)
        is_x = np.array([abs(y) > abs(x) for x, y in self._outer])
        fresh = pauli(X_BASIS, outer[is_x].tolist()) | pauli(Z_BASIS, outer[~is_x].tolist())
        known = {each.pauli: each.records for each in builder.tracked.stabilizers}
        known[frozenset()] = frozenset()
        builder.tracked.stabilizers = [
            replace(check, records=known[check.pauli - fresh])
            for check in builder.checks(patch)
            if check.pauli - fresh in known
        ]
        builder.reset(outer, outer[is_x])
        # Under global pulses a round is so noisy that a second would discard much, and gain little.
        is_global = builder.array.hardware.pulses == "global"
        strict = min(rounds, 1 if is_global and self._scheme == TUNED else _DISCARDING_ROUNDS)
        with builder.discarding(self._middle):
            run_rounds(builder, patch, strict)
        run_rounds(builder, patch, rounds - strict)
        builder.declare(measure_ideally(builder, patch, [])[0])
        return [KnownPauli(builder.logicals(patch, basis)[0]) for basis in (X_BASIS, Z_BASIS)]

    @property
    def _middle(self) -> list[Site]:
        reach = _DISCARDING_REACH
        return [at for (x, y), at in self._site_of.items() if max(abs(x), abs(y)) <= reach]

    # Operations on the layout's sites.

    def _atoms(self, sites: Iterable[Site]) -> Ints:
        return self._builder.array.at(self._site_of[x - y, x + y] for x, y in sites)

    def _reset(self, in_x: Sequence[Site], in_z: Sequence[Site] = ()) -> None:
        self._builder.reset(self._atoms([*in_x, *in_z]), self._atoms(in_x))

    def _phase(self, name: str, tag: str, sites: Sequence[Site]) -> None:
        self._builder.architecture.perform(Instruction(name, tag), self._atoms(sites)[:, None])
        self._builder.array.tick()

    def _cnots(self, layers: Sequence[Cnots]) -> None:
        self._layers([self._atoms(chain(*each)).reshape(-1, 2) for each in layers])

    def _measure(self, in_x: Sequence[Site], in_z: Sequence[Site] = ()) -> None:
        self._read(self._atoms([*in_x, *in_z]), self._atoms(in_x))

    # Operations on atoms.

    def _layers(self, layers: Sequence[Ints]) -> None:
        builder, sites = self._builder, self._builder.array.sites
        schedule = builder.architecture.routed(layers)
        if self._scheme == TUNED:
            hovering = Schedule(as_sites(sites), by_hovering(sites, layers))
            schedule = min(hovering, schedule, key=lambda each: cost_of(each.steps))
        builder.layers("CX", layers, schedule=schedule)

    def _read(self, atoms: Ints, in_x: Ints) -> None:
        """Each result is a detector by itself."""
        builder, sites = self._builder, as_sites(self._builder.array.sites[atoms])
        bases = np.where(np.isin(atoms, in_x), X_BASIS, Z_BASIS).tolist()
        found = zip(builder.measure(atoms, in_x), sites, bases)
        builder.declare(KnownPauli(frozenset(), frozenset([r]), at, b) for r, at, b in found)
        builder.writer.end_round()
