"""Where the patches stand, and the strokes of each step."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.circuit.reach import wants_tours
from stim_aod.codes.patch import Patch, together
from stim_aod.errors import InputError
from stim_aod.gadgets.encoding import Encoding, Move
from stim_aod.hardware.model import Hardware
from stim_aod.logical.placement import selections, trips_of
from stim_aod.logical.steps import Checks, Program, QuarterTurn, Visit
from stim_aod.movement import steps
from stim_aod.movement.rearrangements.patches import in_each, least_pitch, transversal
from stim_aod.movement.replay import MAX_SPAN
from stim_aod.movement.schedule import Schedule, chained, has_rounds
from stim_aod.movement.steps import MAX_INNER_ROUNDS, Pair, Rounds, Site
from stim_aod.movement.waves import Waves


class Floor:
    """Patches stand on a grid, just far enough apart for their turns and folds."""

    def __init__(
        self,
        encoding: Encoding,
        schedules: Mapping[Move, Schedule],
        hardware: Hardware,
        places_for: Callable[[Site], Sequence[Site]],
    ) -> None:
        """`schedules` has those of one patch's turn and fold, if the circuit needs them.

        `places_for` gives each patch's column and row, for the grid's pitch.
        """
        self.encoding, self._schedules, patch = encoding, schedules, encoding.patch
        pitch = least_pitch([Schedule(patch.sites), *schedules.values()])
        self._hardware, self._places = hardware, places_for(steps.as_pair("pitch", pitch))
        if wants_tours(hardware):  # A tour reaches two sites past its patch.
            pitch = np.maximum(pitch, np.ptp(steps.as_array(patch.sites), axis=0) + 4)
        if (span := ((steps.as_array(self._places) + 1) * pitch).max()) > MAX_SPAN:
            raise InputError(
                f"the patches would stand over {span:,} sites, past the limit of "
                f"{MAX_SPAN:,}; lower the distance, encode fewer qubits, or try --floor auto"
            )
        is_diagonal = any(s.diagonal for each in schedules.values() for s in each.strokes)
        if is_diagonal and any(column for column, _ in self._places):
            raise InputError(
                "the diagonals of an AOD at 45 degrees would pick up a grid's other patches; "
                "choose another scheme, or drop --floor"
            )
        self._offsets = steps.as_sites(steps.as_array(self._places) * pitch)
        self.patches = [patch.translated(*offset) for offset in self._offsets]
        self._duals = [each.dual for each in self.patches]
        self._moves: dict[tuple[Move, tuple[int, ...]], Waves] = {}

    @property
    def extent(self) -> Ints:
        """The width and the height of the patches at rest, in sites."""
        found: Ints = np.ptp(together(self.patches).sites, axis=0)
        return found

    def patch(self, index: int, duals: Collection[int]) -> Patch:
        return (self._duals if index in duals else self.patches)[index]

    def code(self, patches: Iterable[int], duals: Collection[int]) -> Patch:
        """Several patches as one."""
        return together([self.patch(index, duals) for index in patches])

    def stops_in(self, move: Move) -> bool:
        """Whether its schedule stops for rounds."""
        return has_rounds(self._schedules[move])

    def selections(self, patches: Sequence[int]) -> list[list[int]]:
        return selections(patches, self._places)

    def toured_together(self, patches: Sequence[int]) -> list[list[int]]:
        """A tour holds all its ancillas in one selection, so other patches need another round."""
        return self.selections(patches) if wants_tours(self._hardware) else [list(patches)]

    def waves(self, move: Move, patches: Iterable[int]) -> Waves:
        """The strokes of some patches' turn or fold, or of their visits, pair by pair."""
        if (key := (move, chosen := tuple(patches))) not in self._moves:
            offsets, aods = self._offsets, self._hardware.aods
            if move is Move.VISIT:
                self._moves[key] = self._visits(list(zip(chosen[::2], chosen[1::2])))
            else:
                groups = ([offsets[i] for i in group] for group in self.selections(chosen))
                parts = [in_each(self._schedules[move], group) for group in groups]
                self._moves[key] = Waves([parts[i : i + aods] for i in range(0, len(parts), aods)])
        return self._moves[key]

    def _visits(self, layer: Sequence[Pair]) -> Waves:
        """Trips of like length share a wave, unless they would stop over one place.

        Under a global pulse they must also stop on the same side of their hosts, for one last hop.
        """
        (gated, riders), aods = self.encoding.visitors, self._hardware.aods

        def schedule_of(pairs: Sequence[Pair]) -> Schedule:
            offsets = [(self._offsets[a], self._offsets[b]) for a, b in pairs]
            return transversal(gated, offsets, riders=riders)

        trips = [(way, pairs, schedule_of(pairs)) for way, pairs in trips_of(layer, self._places)]
        if aods > 1:
            trips.sort(key=lambda trip: [-len(trip[2].strokes), -trip[2].strokes[0].length])
        waves: list[tuple[list[Schedule], set[Site], bool]] = []
        for (dx, dy), pairs, schedule in trips:
            side = self._hardware.pulses == "global" and not dy
            homes = [min((self._places[p] for p in ps), key=lambda at: at[::-1]) for ps in pairs]
            stops = {(x + dx, y + rise) for x, y in homes for rise in (0, dy)}
            fitting = (w for w in waves if len(w[0]) < aods and not w[1] & stops and w[2] == side)
            if (wave := next(fitting, None)) is None:
                waves.append(wave := ([], set(), side))
            wave[0].append(schedule)
            wave[1].update(stops)
        return Waves([schedules for schedules, _, _ in waves])

    def whole_schedule(self, program: Program) -> Schedule:
        """Every step's strokes among all the atoms, one trip after another, and the rounds."""
        sites, parts = together(self.patches).sites, []
        for step in program.steps:
            if isinstance(step, QuarterTurn | Visit):
                move = Move.VISIT if isinstance(step, Visit) else Move.TURN
                parts += self.waves(move, step.patches).parts
            elif isinstance(step, Checks):
                parts += [p for each in step.moves.items() for p in self.waves(*each).parts]
                if self.encoding.turns_in_rounds or not step.moves:
                    parts.append(Schedule(sites[:1], [Rounds(min(step.rounds, MAX_INNER_ROUNDS))]))
        return chained(sites, parts)
