"""The Dehn twist of a bivariate bicycle code: layers of CNOTs, with the checks measured between."""

from collections import Counter
from functools import lru_cache
from itertools import accumulate, chain, pairwise

from stim_aod.circuit.builder import Builder
from stim_aod.circuit.rounds import move_with_rounds
from stim_aod.codes.css import CssCode, bicycle_example, patch_of, torus_of
from stim_aod.codes.twists import Cnots, action_of, twist_of
from stim_aod.digest import digest
from stim_aod.errors import InputError
from stim_aod.gadgets.automorphism import distance_label
from stim_aod.gadgets.gadget import Gadget
from stim_aod.movement.routing.router import Router
from stim_aod.movement.schedule import Schedule, between_rounds, gated_pairs
from stim_aod.movement.scheme import Scheme
from stim_aod.movement.steps import Rounds, Site, Step, as_array


class BicycleTwist(Gadget):
    """Without a code, the twist is that of [[90, 8, 10]]. `d` is only a label."""

    summary = "the Dehn twist of a bivariate bicycle code; by default, of [[90,8,10]]"
    schemes = ("sequential", "block", "binary", "trimmed")
    compared = ("binary",)
    distances = (None,)
    checks_inside = True
    defeats_matching = True

    def __init__(self, code: CssCode | None = None, d: int | None = None) -> None:
        self.d = distance_label(d, is_example=code is None)
        if code is None:
            code, _ = bicycle_example()
        torus = torus_of(code)
        if torus is None:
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
        name = Scheme.parse(scheme, self.schemes).name
        return _routed(self.patch.sites, self._twist.layers, name)

    def lay(self, schedule: Schedule) -> Schedule:
        """Any schedule serves that makes the layers in turn, and is home for any rounds."""
        schedule.check()
        if not self._makes_the_layers(schedule):
            raise InputError(
                "the schedule must make each of the twist's layers, as [control, target], and be "
                "home for any rounds after it; start from the file that `stim-aod schedule` writes"
            )
        return schedule

    def _makes_the_layers(self, schedule: Schedule) -> bool:
        """Whether each part between its rounds makes the next whole layers, and ends at home."""
        layers = self._twist.layers
        layers_done = self._layers_done(schedule)
        parts = [part for part, _ in between_rounds(schedule)]
        for part, (first, end) in zip(parts, pairwise([0, *layers_done])):
            due = Counter(chain(*layers[first:end]))
            is_home = part.atoms == part.final == self.patch.sites
            if not (is_home and due and gated_pairs(part) == due):
                return False
        return layers_done[-1] == len(layers)

    def apply(self, builder: Builder, schedule: Schedule) -> None:
        with builder.stage("cnots"):
            codes = (self._twist.patches[count - 1] for count in self._layers_done(schedule))
            move_with_rounds(builder, schedule, codes, "CX")

    def _layers_done(self, schedule: Schedule) -> list[int]:
        """How many layers are done at each stop for rounds, and at the end. All are as large."""
        counts = (gated_pairs(part).total() for part, _ in between_rounds(schedule))
        return [count // len(self._twist.layers[0]) for count in accumulate(counts)]


@lru_cache(maxsize=8)
def _routed(sites: tuple[Site, ...], layers: tuple[Cnots, ...], scheme: str) -> Schedule:
    """A round trip for each layer, with a round between one and the next."""
    router = Router(as_array(sites), scheme)
    steps: list[Step] = []
    for layer in layers:
        steps += [*router.round_trip([as_array(layer)]).steps, Rounds(1)]
    return Schedule(sites, steps[:-1])
