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


class Automorphism(PermutationGadget):
    """Without a code, the shift of the [[90, 8, 10]] code. `d` is only a label."""

    summary = "a permutation of any CSS code; by default, of the [[90,8,10]] code"
    schemes = PERMUTE_SCHEMES
    compared = ("sequential", "binary")
    distances = (None,)
    is_routed = True

    def __init__(
        self,
        code: CssCode | None = None,
        permutation: MatrixLike | None = None,
        d: int | None = None,
    ) -> None:
        self.d = None if d is None else whole_number("d", d, 1, 1000)
        self._usual: MatrixLike | None = None
        if code is None:
            if d not in (None, 10):
                raise InputError(f"the example code has d=10, not {d}; drop d, or give a code")
            (code, self._usual), self.d = bicycle_example(), 10
        self.code, self.patch = code, patch_of(code)
        self._is_given = permutation is not None
        if self._is_given or self._usual is not None:
            self._take(permutation if self._is_given else self._usual)

    @property
    def code_read(self) -> str | None:
        if self._usual is not None:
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
        return {"n": len(self.patch.data), "code": digest((checks, self.patch.data, self._order))}

    def goals(self) -> list[Ints]:
        return [as_array(self.patch.data)[self._order]]

    def schedule(self, scheme: str) -> Schedule:
        if not self._is_given and self._usual is None:
            raise InputError("an automorphism of your code needs a permutation or a schedule")
        return permute(self.code.positions, as_array(self.code.positions)[self._order], scheme)

    def lay(self, schedule: Schedule) -> Schedule:
        if not self._is_given:  # The schedule itself says which automorphism is meant.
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
            self._take([role_at[end_of[site]] for site in self.patch.data])
        return super().lay(schedule)

    def _take(self, permutation: MatrixLike) -> None:
        self._order = permutation_of(self.code, permutation)
        self.action: stim.Tableau = self.code.logical_action(self._order)
