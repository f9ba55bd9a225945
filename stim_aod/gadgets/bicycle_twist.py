"""The Dehn twist of a bivariate bicycle code: layers of CNOTs, with the checks measured between."""

from collections import Counter
from functools import lru_cache
from itertools import accumulate, chain, pairwise

from stim_aod.circuit.builder import Builder
from stim_aod.circuit.rounds import move_with_rounds
from stim_aod.codes.css import CssCode, bicycle_example, patch_of, torus_of
from stim_aod.codes.twists import Cnots, action_of, twist_of
from stim_aod.digest import digest
from stim_aod.errors import InputError, whole_number
from stim_aod.gadgets.gadget import Gadget
from stim_aod.movement.routing.router import Router
from stim_aod.movement.schedule import Schedule, between_rounds, gated_pairs
from stim_aod.movement.scheme import Scheme
from stim_aod.movement.steps import Rounds, Site, Step, as_array


class BicycleTwist(Gadget):
    """Without a code, that of [[90, 8, 10]]. `d` is only a label."""

    summary = "the Dehn twist of a bivariate bicycle code; by default, of [[90,8,10]]"
    schemes = ("sequential", "block", "binary", "trimmed")
    compared = ("binary",)
    distances = (None,)
    checks_inside = defeats_matching = True

    def __init__(self, code: CssCode | None = None, d: int | None = None) -> None:
        self.d = None if d is None else whole_number("d", d, 1, 1000)
        if code is None:
            if d not in (None, 10):
                raise InputError(f"the example code has d=10, not {d}; drop d, or give a code")
            code, self.d = bicycle_example()[0], 10
        if (torus := torus_of(code)) is None:
            raise InputError("a twist needs the code's polynomials; give it by --bicycle")
        self.patch = patch_of(code)
        self._twist = twist_of(self.patch, torus)
        self.action = action_of(self.patch, self._twist.patches[-1])

    @property
    def default_rounds(self) -> int:
        return 2

    @property
    def metadata(self) -> dict[str, object]:
        checks = [sorted(check.data) for check in self.patch.checks]
        return {"n": len(self.patch.data), "code": digest((checks, self.patch.data))}

    def schedule(self, scheme: str) -> Schedule:
        how = Scheme.parse(scheme, self.schemes)
        return _routed(self.patch.sites, self._twist.layers, how.name)

    def lay(self, schedule: Schedule) -> Schedule:
        """Any schedule serves that makes the layers in turn, and is home for any rounds."""
        schedule.check()
        parts = [part for part, _ in between_rounds(schedule)]
        is_home = all(part.atoms == part.final == self.patch.sites for part in parts)
        done = self._layers_done(schedule)
        due = [Counter(chain(*self._twist.layers[a:b])) for a, b in pairwise([0, *done])]
        is_whole = done[-1] == len(self._twist.layers) and all(due)
        if not (is_home and is_whole) or list(map(gated_pairs, parts)) != due:
            raise InputError(
                "the schedule must make each of the twist's layers, as [control, target], and be "
                "home for any rounds after it; start from the file that `stim-aod schedule` writes"
            )
        return schedule

    def apply(self, builder: Builder, schedule: Schedule) -> None:
        with builder.stage("cnots"):
            codes = (self._twist.patches[count - 1] for count in self._layers_done(schedule))
            move_with_rounds(builder, schedule, codes, "CX")

    def _layers_done(self, schedule: Schedule) -> list[int]:
        """At each stop for rounds, and at the end. The layers commute, and are all as large."""
        counts = (gated_pairs(part).total() for part, _ in between_rounds(schedule))
        return [count // len(self._twist.layers[0]) for count in accumulate(counts)]


@lru_cache(maxsize=8)
def _routed(sites: tuple[Site, ...], layers: tuple[Cnots, ...], scheme: str) -> Schedule:
    router, steps = Router(as_array(sites), scheme), list[Step]()
    for layer in layers:
        steps += [*router.round_trip([as_array(layer)]).steps, Rounds(1)]
    return Schedule(sites, steps[:-1])
