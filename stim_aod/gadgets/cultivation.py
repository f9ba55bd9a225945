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
from stim_aod.codes.surface import cnots_of, rotated_surface_code, with_middle_logicals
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
    """Writes one attempt to a builder. Call one of the three public methods, once.

    Sites are those of a square patch, counted from its middle, and `_site_of` gives where the
    encoding has laid each. Those in `cultivation_layout` are a diamond's, which `_atoms` converts.
    """

    def __init__(self, builder: Builder, encoding: Encoding, scheme: str) -> None:
        self._builder = builder
        self._patch = encoding.patch
        self._scheme = scheme
        d = encoding.d
        square = rotated_surface_code(d).translated(-d, -d)
        self._site_of = dict(zip(square.sites, self._patch.sites))
        small = rotated_surface_code(3, for_fold=True).translated(-3, -3)
        small = replace(with_middle_logicals(small, 0), s_sites=(), s_dag_sites=())
        self._small = small.moved(self._site_of)  # The code of d=3 in the middle.
        self._outer = [site for site in square.data if site not in small.data]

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
        bell_stabilizers = entangle(builder, self._small)
        reference = builder.references[-1:]
        products = []
        for basis, logical in enumerate(self._grow(rounds)):
            with_reference = logical.pauli | pauli(basis, reference)
            products.append(KnownPauli(with_reference, bell_stabilizers[basis].records))
        builder.declare([], builder.measure_exactly(products))

    def _run(self, rounds: int, tag: str) -> list[KnownPauli]:
        """The whole attempt, with this tag on each S gate. Returns X̄ and Z̄."""
        with self._builder.discarding(self._middle):
            self._inject(tag)
            self._check_the_code()
            self._check_the_state(tag)
            self._unfold()
        return self._grow(rounds)

    def _inject(self, tag: str) -> None:
        """Encode the seed's magic state in Steane's code."""
        plus = [layout.SEED, *layout.IN_PLUS]
        self._reset(plus, [site for site in layout.STEANE if site not in plus])
        self._phase("S_DAG", tag, [layout.SEED])
        self._cnots(layout.ENCODER)

    def _check_the_code(self) -> None:
        """Each Bell pair gives a face's X check and its Z check, and its atoms flag each other."""
        in_x, in_z = zip(*layout.BELL_PAIRS)
        x_checks = [_reversed_cnots(layer) for layer in reversed(layout.Z_CHECKS)]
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
        self._reset(layout.FRESH_PLUS, layout.FRESH_ZERO)
        self._cnots(layout.UNFOLDING)
        builder = self._builder
        small = self._small
        data = builder.array.at(small.data)
        ancillas = builder.array.at(small.ancillas)
        no_spares = ancillas[:0]
        second_half = small.layers[2:]
        acting = sorted({check for layer in second_half for check, _ in layer})
        in_x = ancillas[[check for check in acting if small.checks[check].basis == X_BASIS]]
        on_boundary = ancillas[[check for check in acting if len(small.checks[check].data) == 2]]
        builder.reset(on_boundary, np.intersect1d(on_boundary, in_x))
        self._layers(cnots_of(small, second_half, data, ancillas, no_spares))
        self._read(ancillas[acting], in_x)
        builder.array.end_round(data)
        builder.writer.end_round()
        builder.tracked.stabilizers = builder.checks(small)

    def _grow(self, rounds: int) -> list[KnownPauli]:
        """Grow the small code into the whole patch, and take its rounds. Returns X̄ and Z̄."""
        builder = self._builder
        self._start_outer_atoms()
        # Under global pulses a round is so noisy that a second would discard much, and gain little.
        discards_once = builder.array.hardware.pulses == "global" and self._scheme == TUNED
        discarding_rounds = min(rounds, 1 if discards_once else _DISCARDING_ROUNDS)
        with builder.discarding(self._middle):
            run_rounds(builder, self._patch, discarding_rounds)
        run_rounds(builder, self._patch, rounds - discarding_rounds)
        last_detectors, _ = measure_ideally(builder, self._patch, [])
        builder.declare(last_detectors)
        return [KnownPauli(builder.logicals(self._patch, basis)[0]) for basis in (X_BASIS, Z_BASIS)]

    def _start_outer_atoms(self) -> None:
        """The other data atoms start in |+⟩ along X̄, and in |0⟩ along Z̄.

        A check of the patch is then known if, without the Paulis that those states fix, it is a
        check of the small code or nothing at all.
        """
        builder = self._builder
        outer = builder.array.at(self._site_of[site] for site in self._outer)
        is_in_x = np.array([abs(y) > abs(x) for x, y in self._outer])
        fixed = pauli(X_BASIS, outer[is_in_x].tolist()) | pauli(Z_BASIS, outer[~is_in_x].tolist())
        records_of = {known.pauli: known.records for known in builder.tracked.stabilizers}
        records_of[frozenset()] = frozenset()
        builder.tracked.stabilizers = [
            check._replace(records=records_of[check.pauli - fixed])
            for check in builder.checks(self._patch)
            if check.pauli - fixed in records_of
        ]
        builder.reset(outer, outer[is_in_x])

    @property
    def _middle(self) -> list[Site]:
        """Where the atoms stand whose detectors discard an attempt."""
        reach = _DISCARDING_REACH
        return [laid for (x, y), laid in self._site_of.items() if max(abs(x), abs(y)) <= reach]

    # Operations on the layout's sites.

    def _atoms(self, sites: Iterable[Site]) -> Ints:
        return self._builder.array.at(self._site_of[x - y, x + y] for x, y in sites)

    def _reset(self, in_x: Sequence[Site], in_z: Sequence[Site] = ()) -> None:
        self._builder.reset(self._atoms([*in_x, *in_z]), self._atoms(in_x))

    def _phase(self, name: str, tag: str, sites: Sequence[Site]) -> None:
        self._builder.architecture.perform(Instruction(name, tag), self._atoms(sites)[:, None])
        self._builder.array.tick()

    def _cnots(self, layers: Sequence[Cnots]) -> None:
        self._layers([self._atoms(chain(*layer)).reshape(-1, 2) for layer in layers])

    def _measure(self, in_x: Sequence[Site], in_z: Sequence[Site] = ()) -> None:
        self._read(self._atoms([*in_x, *in_z]), self._atoms(in_x))

    # Operations on atoms.

    def _layers(self, layers: Sequence[Ints]) -> None:
        """Layers of CNOTs, on the cheapest trip that the scheme allows."""
        builder = self._builder
        sites = builder.array.sites
        schedule = builder.architecture.routed(layers)
        if self._scheme == TUNED:
            hovering = Schedule(as_sites(sites), by_hovering(sites, layers))
            schedule = min(hovering, schedule, key=lambda trip: cost_of(trip.steps))
        builder.layers("CX", layers, schedule=schedule)

    def _read(self, atoms: Ints, in_x: Ints) -> None:
        """Each result is a detector by itself."""
        builder = self._builder
        sites = as_sites(builder.array.sites[atoms])
        bases = np.where(np.isin(atoms, in_x), X_BASIS, Z_BASIS).tolist()
        records = builder.measure(atoms, in_x)
        builder.declare(
            KnownPauli(frozenset(), frozenset([record]), site, basis)
            for record, site, basis in zip(records, sites, bases)
        )
        builder.writer.end_round()


def _reversed_cnots(layer: Cnots) -> Cnots:
    return [(target, control) for control, target in layer]
