"""A permutation that preserves a CSS code's stabilizers, as a logical gate."""

import stim

from stim_aod.arrays import Ints
from stim_aod.codes.css import CssCode, bicycle_example, patch_of, permutation_of
from stim_aod.codes.distance import lightest_logical
from stim_aod.codes.matrices import MatrixLike
from stim_aod.digest import digest
from stim_aod.errors import InputError, whole_number
from stim_aod.gadgets.gadget import PermutationGadget
from stim_aod.movement.rearrangements.permute import PERMUTE_SCHEMES, permute
from stim_aod.movement.replay import ScheduleError
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import as_array

_EXAMPLE_DISTANCE = 10


def distance_label(d: int | None, is_example: bool) -> int | None:
    """The `d` that names the results of a general code, which is not checked against it."""
    label = None if d is None else whole_number("d", d, 1, 1000)
    if not is_example:
        return label
    if label not in (None, _EXAMPLE_DISTANCE):
        raise InputError(
            f"the example code has d={_EXAMPLE_DISTANCE}, not {d}; drop d, or give a code"
        )
    return _EXAMPLE_DISTANCE


class Automorphism(PermutationGadget):
    """Each data atom moves to the site of the qubit that the permutation gives it.

    Without a code, it is the shift of the [[90, 8, 10]] code. Without a permutation, a user's
    schedule says which one is meant. `d` is only a label.
    """

    summary = "a permutation of any CSS code; by default, of the [[90,8,10]] code"
    schemes = PERMUTE_SCHEMES
    compared = ("sequential", "binary")
    distances = (None,)

    def __init__(
        self,
        code: CssCode | None = None,
        permutation: MatrixLike | None = None,
        d: int | None = None,
    ) -> None:
        self._is_example = code is None
        self._is_read_from_schedule = permutation is None
        self.d = distance_label(d, self._is_example)
        if code is None:
            code, shift = bicycle_example()
            permutation = shift if permutation is None else permutation
        self.code = code
        self.patch = patch_of(code)
        if permutation is not None:
            self._set_permutation(permutation)

    @property
    def code_read(self) -> str | None:
        if self._is_example:
            return None
        weight, is_exact = lightest_logical(self.patch)
        size = f"{len(self.patch.data)},{len(self.patch.logical_x)}"
        return f"[[{size},{weight}]]" if is_exact else f"[[{size},d]] with d <= {weight}"

    @property
    def default_rounds(self) -> int:
        return 2  # BP+OSD on a large code is too slow for d rounds.

    @property
    def metadata(self) -> dict[str, object]:
        checks = [sorted(check.data) for check in self.patch.checks]
        return {"n": len(self.patch.data), "code": digest((checks, self.patch.data, self._images))}

    def goals(self) -> list[Ints]:
        """The one arrangement that does the gate: each data atom on the site of its image."""
        return [as_array(self.patch.data)[self._images]]

    def schedule(self, scheme: str) -> Schedule:
        if self._is_read_from_schedule and not self._is_example:
            raise InputError("an automorphism of your code needs a permutation or a schedule")
        ends = as_array(self.code.positions)[self._images]
        return permute(self.code.positions, ends, scheme)

    def lay(self, schedule: Schedule) -> Schedule:
        """If no permutation was given, the gate is the one that this schedule makes."""
        if self._is_read_from_schedule:
            self._set_permutation(self._permutation_made_by(schedule))
        return super().lay(schedule)

    def _permutation_made_by(self, schedule: Schedule) -> list[int]:
        scale, offset = self._frame(schedule, self.patch.data, self.patch.sites)
        placed = schedule.scaled(scale).translated(*offset)
        role_at = {site: role for role, site in enumerate(self.patch.data)}
        for atom, (start, end) in enumerate(zip(placed.atoms, placed.final)):
            if start in role_at and end not in role_at:
                raise ScheduleError(
                    f"atom {atom} ends at {schedule.final[atom]}, where the code has no data "
                    "qubit; correct the strokes that move it"
                )
        end_of = dict(zip(placed.atoms, placed.final))
        return [role_at[end_of[site]] for site in self.patch.data]

    def _set_permutation(self, permutation: MatrixLike) -> None:
        self._images = permutation_of(self.code, permutation)
        self.action: stim.Tableau = self.code.logical_action(self._images)
