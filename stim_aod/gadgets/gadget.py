"""What every gadget has, and the two families: those that permute atoms and those that fold."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import ClassVar

import numpy as np
import stim

from stim_aod.arrays import Ints
from stim_aod.circuit.builder import Builder
from stim_aod.codes.patch import X_BASIS, Z_BASIS, Patch
from stim_aod.codes.surface import MAX_DISTANCE
from stim_aod.errors import InputError, whole_number
from stim_aod.gadgets.gates import fold_gate, quarter_turn_of, transversal_h
from stim_aod.movement.placement import amid, fit
from stim_aod.movement.rearrangements.fold import FOLD_SCHEMES, mirror_pairs
from stim_aod.movement.rearrangements.permute import permute
from stim_aod.movement.rearrangements.shears import ROTATION_SCHEMES, quarter_turn, turning_scheme
from stim_aod.movement.replay import ScheduleError
from stim_aod.movement.schedule import Schedule, gated_pairs, has_rounds, misplaced
from stim_aod.movement.scheme import TWO_AOD, Scheme
from stim_aod.movement.steps import Gates, Pair, Site, as_array, as_sites


class Gadget:
    """A logical gate on a patch. A subclass's constructor names the options that it takes.

    An experiment takes three steps. It gets a scheme's `schedule`, or else has the user's. `lay`
    checks that the schedule does the gate, and puts it among all the atoms. `apply` performs it.

    Attributes:
        summary: What `stim-aod list` says of it.
        schemes: The names of its schemes.
        compared, distances: The schemes and the distances that are compared by default.
        swaps_bases: Whether X̄ is read out as Z̄, and the reverse.
        applied_twice: Whether the x and z bases need the gate twice, to be readable.
        only_detects: Whether any detection event discards a shot.
        is_logical: Whether it is a transversal gate between surface codes.
        checks_inside: Whether its schedule may stop for rounds.
        defeats_matching: Whether plain matching is unsound, even if its error model decomposes.
        d: The code's distance, if it is known.
        patch: The code, as it stands before and after the gate.
        extra_atoms: The sites of any atoms that are no part of the code.
    """

    summary: ClassVar[str]
    schemes: ClassVar[tuple[str, ...]] = ROTATION_SCHEMES
    compared: ClassVar[tuple[str, ...]] = ("block", "binary")
    distances: ClassVar[tuple[int | None, ...]] = (3, 5, 7)
    swaps_bases: ClassVar[bool] = False
    applied_twice: ClassVar[bool] = False
    only_detects: ClassVar[bool] = False
    is_logical: ClassVar[bool] = False
    checks_inside: ClassVar[bool] = False
    defeats_matching = False
    d: int | None
    patch: Patch
    extra_atoms: Sequence[Site] = ()

    @property
    def code_read(self) -> str | None:
        """The [[n,k,d]] of a code that came from the user, for them to check."""
        return None

    @property
    def default_rounds(self) -> int:
        return self.d or 3

    @property
    def metadata(self) -> dict[str, object]:
        """What tells this code from others of its distance."""
        return {}

    @property
    def exposed(self) -> Sequence[Site]:
        """The atoms that hold information while the schedule runs."""
        return self.patch.data

    def warn_of_distance(self, circuit: stim.Circuit) -> None:
        """Warn if the circuit's distance is below `d`. Only a user's gadget needs to."""

    def scheme_name(self, scheme: str) -> str:
        """The standard spelling of one of its schemes."""
        return str(Scheme.parse(scheme, [*self.schemes, "auto"], rotates=True))

    def suited(self, schedule: Schedule) -> Schedule:
        """A user's schedule as `lay` takes it. The gadget may change its layout to suit."""
        return schedule

    def schedule(self, scheme: str) -> Schedule:
        """A named scheme's schedule, in the frame that a user would write their own in."""
        raise NotImplementedError

    def lay(self, schedule: Schedule) -> Schedule:
        """The schedule among all the atoms, once it is shown to perform the gate."""
        raise NotImplementedError

    def apply(self, builder: Builder, schedule: Schedule) -> None:
        """The gate, with a schedule from `lay`."""
        builder.move(schedule)

    def _lay_gates(
        self,
        schedule: Schedule,
        due: Sequence[tuple[Site, Site]],
        advice: str,
        *,
        is_symmetric: bool,
    ) -> Schedule:
        """`lay`, for a schedule that must gate each `due` pair of sites once, and then go home.

        If the gate `is_symmetric`, either atom of a pair may come first.
        """
        _, offset = self._frame(schedule, self.exposed, self.patch.sites)
        if schedule.final != schedule.atoms:
            raise misplaced(schedule, schedule.atoms, "its home")
        placed = schedule.translated(*offset)
        atom_at = {site: atom for atom, site in enumerate(placed.atoms)}
        wanted = [(atom_at[first], atom_at[second]) for first, second in due]
        needed = _counted(wanted, is_symmetric)
        met = _counted(gated_pairs(placed).elements(), is_symmetric)
        mismatched = [*(met - needed), *(needed - met)]
        if mismatched:
            pair = mismatched[0]
            raise ScheduleError(
                f"atoms {pair[0]} and {pair[1]} take {met[pair]} gates, not {needed[pair]}; "
                f"{advice}"
            )
        return amid(placed, self.patch.sites)

    def _frame(self, schedule: Schedule, *choices: Sequence[Site]) -> tuple[int, Ints]:
        """The scale and offset that put a valid schedule on one of the sets of sites."""
        schedule.check()
        for sites in choices:
            frame = fit(schedule, sites)
            if frame is not None:
                return frame
        raise InputError(
            f"the schedule's {len(schedule.atoms)} atoms do not stand as this gadget's "
            f"{len(choices[0])} do; check the size, or start from the file that "
            "`stim-aod schedule GADGET` writes"
        )


def _counted(pairs: Iterable[Pair], is_symmetric: bool) -> Counter[Pair]:
    if is_symmetric:
        return Counter((min(pair), max(pair)) for pair in pairs)
    return Counter(pairs)


class PermutationGadget(Gadget):
    """A gate whose schedule leaves the data atoms on one another's sites."""

    def goals(self) -> list[Ints]:
        """Each arrangement of the data atoms that performs the gate: by default, either turn."""
        return [quarter_turn(as_array(self.patch.data), clockwise=way) for way in (False, True)]

    def lay(self, schedule: Schedule) -> Schedule:
        refuse_gates(schedule)
        if has_rounds(schedule) and len(schedule.atoms) < len(self.patch.sites):
            raise InputError(
                "a schedule with rounds must move the ancillas too; start from the file that "
                "`stim-aod schedule GADGET --scheme binary+rounds` writes"
            )
        scale, offset = self._frame(schedule, self.patch.data, self.patch.sites)
        placed = schedule.scaled(scale).translated(*offset)
        end_of = dict(zip(placed.atoms, placed.final))
        ends = as_array(end_of[site] for site in self.patch.data)
        goals = self.goals()
        fills_its_sites = set(placed.final) == set(placed.atoms)
        if not (fills_its_sites and any(self._acts_as(ends, goal) for goal in goals)):
            nearest = min(goals, key=lambda goal: int((goal != ends).any(axis=1).sum()))
            wanted = (self._right_ends(placed, nearest) - offset) // scale
            raise misplaced(schedule, as_sites(wanted), "its place for this gate")
        return amid(placed, self.patch.sites)

    def _right_ends(self, placed: Schedule, goal: Ints) -> Ints:
        """Where each atom of a wrong schedule should end. An ancilla may take any one's site."""
        end_of = dict(zip(self.patch.data, as_sites(goal)))
        ancilla_sites = set(self.patch.ancillas)
        vacant = ancilla_sites - set(placed.final)
        for start, end in zip(placed.atoms, placed.final):
            if start not in end_of:
                end_of[start] = end if end in ancilla_sites else min(vacant, default=start)
        return as_array(end_of[start] for start in placed.atoms)

    def one_by_one(self, scheme: str) -> Schedule | None:
        """If the scheme is `sequential`, the schedule that moves data atoms around the ancillas."""
        if turning_scheme(scheme).name != "sequential":
            return None
        return permute(self.patch.data, self.goals()[0], scheme, fixed=self.patch.ancillas)

    def _acts_as(self, ends: Ints, goal: Ints) -> bool:
        """Whether two arrangements differ at most by a symmetry that fixes every logical."""
        if (ends == goal).all():
            return True
        role_at = {site: role for role, site in enumerate(self.patch.data)}
        if not all(site in role_at for site in as_sites(ends)):
            return False
        roles = np.array([role_at[site] for site in as_sites(ends)])
        goal_roles = [role_at[site] for site in as_sites(goal)]
        from_goal_to_ends = roles[np.argsort(goal_roles)].tolist()
        try:
            x_images = self.patch.action(from_goal_to_ends, X_BASIS)
            z_images = self.patch.action(from_goal_to_ends, Z_BASIS)
        except InputError:  # It is no symmetry of the code.
            return False
        identity = [frozenset({index}) for index in range(len(self.patch.logical_x))]
        return x_images == z_images == identity


class HadamardGadget(PermutationGadget):
    """H on every data atom, then a move that puts the checks back in their places."""

    schemes = (*ROTATION_SCHEMES, TWO_AOD)
    swaps_bases = True

    def apply(self, builder: Builder, schedule: Schedule) -> None:
        transversal_h(builder, [self.patch])
        quarter_turn_of(builder, [self.patch.dual], schedule)


class FoldGadget(Gadget):
    """CZ between mirror images, with S and S† in turn along the diagonal."""

    schemes = (*FOLD_SCHEMES, TWO_AOD)
    applied_twice = True
    defeats_matching = True

    def lay(self, schedule: Schedule) -> Schedule:
        images = [(self.exposed[a], self.exposed[b]) for a, b in mirror_pairs(self.exposed)]
        advice = "gate each atom once, with its mirror image across the diagonal"
        return self._lay_gates(schedule, images, advice, is_symmetric=True)

    def apply(self, builder: Builder, schedule: Schedule) -> None:
        fold_gate(builder, [self.patch], schedule)


def code_distance(d: object, *, parity: str = "", why: str = "") -> int:
    """A distance within the limits, and odd or even if the gadget needs that."""
    d = whole_number("the distance d", d, 2, MAX_DISTANCE)
    if parity and parity != ("odd" if d % 2 else "even"):
        raise InputError(f"the distance d must be {parity}, not {d}: {why}; try {d + 1}")
    return d


def refuse_gates(schedule: Schedule) -> None:
    """For gates that move atoms and nothing else."""
    for number, step in enumerate(schedule.steps, start=1):
        if isinstance(step, Gates) and step.pairs:
            raise ScheduleError("this schedule may only move atoms; remove the pairs", number)
