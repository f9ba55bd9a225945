"""The paper's two weakest gadgets: what makes them fail, and whether a cure helps."""

from collections.abc import Iterator, Sequence
from itertools import count

import stim_aod
from benchmarks.pages import publish, table
from stim_aod.circuit.builder import Builder
from stim_aod.circuit.rounds import MidStep, Round, run_round
from stim_aod.codes.patch import X_BASIS, Z_BASIS, Check, Patch
from stim_aod.estimators.statistics import Tally
from stim_aod.gadgets.catalog import GADGETS
from stim_aod.gadgets.lacross_h import LacrossH
from stim_aod.movement.steps import Site
from stim_aod.reports.budgets import share_text
from stim_aod.reports.tables import rate_text

_PAPER = stim_aod.Hardware.preset("paper")


class GaugedLacrossH(LacrossH):
    """Each round after the CNOTs measures the XX gauges between rows, and then the ZZ gauges."""

    def _check_after_cnots(
        self, builder: Builder, ghz: Patch, rows: Sequence[Sequence[Site]]
    ) -> None:
        free = [check.site for check in self.patch.checks if check.basis == Z_BASIS]
        checks = []
        for atom, (x, y) in enumerate(ghz.data[: -self.width]):
            site = min(free, key=lambda site: abs(site[0] - x - 1) + abs(site[1] - y + 1))
            free.remove(site)
            checks.append(Check(X_BASIS, site, frozenset({atom, atom + self.width})))
        layers = [tuple((i, end(c.data)) for i, c in enumerate(checks)) for end in (min, max)]
        across = Patch(ghz.data, tuple(checks), tuple(layers), (), ())
        for gauges in [across, ghz] * (self.d - 1):  # A step makes a round track each ancilla.
            run_round(builder, Round.of(gauges, MidStep(1, lambda: None)))


def run() -> None:
    GADGETS["lacross-h-gauged"] = GaugedLacrossH
    publish("lacross", table(["rounds on the patch", "noise", "d=3", "d=5"], _lacross()))
    twist = stim_aod.Experiment("bicycle-twist", basis="z")
    shares = stim_aod.budget([twist], max_shots=1_000).rows[0].shares
    rows = [[f"`{cause}`", share_text(s)] for cause, s in shares.items()]
    publish("twist-budget", table(["cause", "share"], rows))
    header = ["rounds inside the twist", "strokes", "noise", "logical error", "unencoded CNOT"]
    publish("twist", table(header, _twists(twist.schedule)))


def _rate(experiment: stim_aod.Experiment, shots: int) -> str:
    [stats] = stim_aod.sweep([experiment], max_shots=shots, max_errors=100)
    return rate_text(Tally(stats.errors, stats.shots).rate())


def _lacross() -> Iterator[list[str]]:
    for name, gadget in ("ZZ", "lacross-h"), ("XX and ZZ", "lacross-h-gauged"):
        for scale in 1, 0.2, 0.1:
            options = {"rounds": 2, "hardware": _PAPER.updated(noise_scale=scale)}
            rates = [_rate(stim_aod.Experiment(gadget, d=d, **options), 500_000) for d in (3, 5)]
            yield [name, f"× {scale}", *rates]


def _twists(whole: stim_aod.Schedule) -> Iterator[list[object]]:
    for every, scales in (1, (1, 0.2)), (2, (1,)), (5, (1, 0.2, 0.1)), (10, (1, 0.2)):
        stops = count(1)
        kept = [s for s in whole.steps if type(s) is not stim_aod.Rounds or not next(stops) % every]
        for scale in scales:
            options = {"basis": "z", "hardware": _PAPER.updated(noise_scale=scale)}
            scheme = stim_aod.Schedule(whole.atoms, kept)
            twist = stim_aod.Experiment("bicycle-twist", scheme=scheme, **options)
            rate, unencoded = (
                _rate(twist, round(1_000 / scale**2)),
                f"{_PAPER.two_qubit_error * scale:.0e}",
            )
            yield [9 // every, twist.movement.strokes, f"× {scale}", rate, unencoded]
