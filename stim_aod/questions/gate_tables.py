"""A machine's logical instruction set: each gate's time, atoms and error, from a run of them."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import zip_longest
from typing import Any

import stim

from stim_aod.errors import InputError, Kind, kept_warnings, kind_of, one_of, warn
from stim_aod.estimators.statistics import Interval, per_step
from stim_aod.experiment.grid import experiments as grid_of
from stim_aod.experiment.identity import setting_of
from stim_aod.experiment.interface import AnyExperiment, fused, traits_of
from stim_aod.gadgets.catalog import SQUARE
from stim_aod.gadgets.cultivation import LEAST_DISTANCE
from stim_aod.hardware.effects import warn_of_inert_keys
from stim_aod.hardware.loss import loses_atoms
from stim_aod.hardware.model import Hardware
from stim_aod.questions.asking import listed, reporting, sampling_part
from stim_aod.questions.magic_states import magic
from stim_aod.questions.planning import METHODS, grouped
from stim_aod.questions.rates import Rates
from stim_aod.reports.answers import GateRow, GateTable
from stim_aod.reports.rows import Row
from stim_aod.reports.tables import differing_keys, factor_text, rate_text, setting_text

_RUN = 8  # With one round between gates, errors build up, so a lone gate would look too good.
_USUAL_PRECISION = 0.1
_STEPS = {
    "idle": ["I 0\nTICK"],
    "H": ["H 0\nTICK"],
    "S": ["S 0\nTICK"],
    "CX": ["CX 0 1\nTICK", "CX 1 0\nTICK"],
    "CZ": ["CZ 0 1\nTICK"],
    "RM": ["R 0\nTICK\nM 0\nDETECTOR rec[-1]"],
}
_T_STEP = "S[T] 0\nTICK"
_STATE_LIMITS = {"max_shots": 10_000_000, "precision": None, "max_errors": 50}
# Four patches and eight layers, to see how well the gates' errors add up.
_LAYERS = ("H 0 3; S 1; I 2", "CX 0 1 2 3", "S 0; H 1 2; I 3", "CZ 1 2; I 0 3") * 2
_MIXED = stim.Circuit("".join(f"{layer}\nTICK\n" for layer in _LAYERS).replace(";", "\n"))
_T_NOTE = (
    "T is a magic state's error with that of its teleportation, of which half need an S. Its time "
    "and atoms are the teleportation's alone. Unless magic_error is set, the state is cultivated, "
    f"in a patch of at least d={LEAST_DISTANCE}."
)
_OF_OUR_RUNS = Kind.INERT_KEY, Kind.BELL_START, Kind.PERFECT_MAGIC, Kind.TALL_STACK
_OF_ONE_RUN = ("gadget", "gate", "basis", "encode", "circuit", "chosen")


@reporting
def gates(*, method: str = "auto", with_t: bool = False, **options: Any) -> GateTable:
    """Samples the time, atoms and error of each logical gate: idle, H, S, CX, CZ and RM.

    Args:
        method: As for `compare`.
        with_t: Whether to add the row T. Its state has the hardware's `magic_error` or, if that is
            not set, the error of our own cultivation.
        **options: Those of `stim_aod.experiments` for a logical circuit, such as `d`, `scheme`,
            `layout`, `rounds` and `hardware`. The scheme is `binary` by default.

    Returns:
        A row for each gate and setting, and how well their errors add up to a whole circuit's.
    """
    method, sampling = one_of("method", method, METHODS), sampling_part(options)
    if options.get("floor") or options.get("place"):
        raise InputError("a gate's run has one patch or two, and so no floor; drop floor and place")
    options = {**options, "scheme": options.get("scheme") or "binary", "encode": True}
    if not any(sampling.get(key) for key in ("precision", "max_errors")):
        sampling["precision"] = _USUAL_PRECISION
    runs = {}
    for gate, steps in (_STEPS | ({"T": [_T_STEP]} if with_t else {})).items():
        circuit = stim.Circuit("\n".join(steps * (_RUN // len(steps))))
        runs[gate] = listed(_grid(circuit, gate, options))
    if any(traits_of(each).puts_off_turns for each in runs["H"]):
        raise InputError(
            "with +lazy, the eight turns of a run of H gates cancel, so H would seem free; drop "
            "+lazy, or sample your own circuit with --encode"
        )
    states = _states(runs.get("T", []), sampling)
    least = min(each.metadata["d"] for each in runs["idle"])
    mixed = _grid(_MIXED, "mixed", {**options, "d": least})
    rates = Rates()
    for each in mixed:
        warn_of_inert_keys(traits_of(each).hardware)
    with kept_warnings() as warnings:  # Each run lacks some operations, and starts in Bell pairs.
        everything = [each for grid in (*runs.values(), mixed) for each in grid]
        rates.sample(grouped(everything), method, sampling)
    for message, level in warnings:
        if kind_of(message) not in _OF_OUR_RUNS:
            warn(message, level)
    tables = [{g: _row(g, each, rates) for g, each in zip(runs, s)} for s in zip(*runs.values())]
    tables = [t | {"T": _with_state(t["T"], s)} if s else t for t, s in zip_longest(tables, states)]
    smallest = (table for table in tables if table["idle"].metadata["d"] == least)
    varied = differing_keys([setting_of(each.metadata) for each in mixed])
    caveats = [_caveat(table, rates[each].rate, varied) for table, each in zip(smallest, mixed)]
    machines = [traits_of(each).hardware for each in mixed]
    caveats += [
        f"On {each.name}, a lost data atom stays lost, so a longer run fails more often for each "
        "gate than these runs of eight; set loss_check to round or swap."
        for each in machines
        if loses_atoms(each) and each.loss_check == "readout"
    ]
    caveats += [_T_NOTE, *map(_state_note, filter(None, states))] if with_t else []
    rows = [row for table in tables for row in table.values()]
    return GateTable(rows, rates.stats, [*caveats, *rates.notes], mixed)


def _states(runs: Sequence[AnyExperiment], sampling: Mapping[str, Any]) -> list[Row | None]:
    """For each run of T gates, the cultivation of its states, unless their error is given."""
    limits = _STATE_LIMITS | {k: v for k, v in sampling.items() if k == "max_shots" and v}
    options = {**sampling, **limits, "decoder": "auto", "min_gap": None, "free_movement": False}

    @cache
    def state(d: int, layout: str, hardware: Hardware) -> Row | None:
        patch: Any = {"d": d, "layout": layout, "hardware": hardware}
        return None if hardware.magic_error else magic(**patch, **options).rows[0]

    settings = ((each.metadata, traits_of(each).hardware) for each in runs)
    return [state(max(m["d"], LEAST_DISTANCE), m.get("layout", SQUARE), h) for m, h in settings]


def _with_state(row: GateRow, state: Row) -> GateRow:
    """The ends of the two intervals are joined, which errs wide."""
    rate = Interval(*(1 - (1 - ours) * (1 - its) for ours, its in zip(row.rate, state.rate)))
    return replace(row, rate=rate, sizes={**row.sizes, "state_us": state.sizes["state_us"]})


def _state_note(state: Row) -> str:
    name = setting_text(state.metadata, ["d", "layout", "hardware", "real_t"])
    return (
        f"Cultivation at {name} has the error {rate_text(state.rate)}, and keeps "
        f"{factor_text(state.kept)} of its attempts."
    )


def _grid(circuit: stim.Circuit, gate: str, options: Mapping[str, Any]) -> list[AnyExperiment]:
    extra = {**options.get("extra_metadata", {}), "gate": gate}
    return grid_of(circuit, **{**options, "extra_metadata": extra})


def _row(gate: str, run: AnyExperiment, rates: Rates) -> GateRow:
    built = fused(run, warns=False)
    time_us = float(f"{built.total_us / _RUN:.6g}")
    metadata = {key: value for key, value in run.metadata.items() if key not in _OF_ONE_RUN}
    rate = per_step(rates[run].rate, _RUN, built.circuit.num_observables)
    costs: Any = {"time_us": time_us, "sizes": {"duration_us": time_us}, "atoms": built.atoms}
    return GateRow(metadata=metadata, gate=gate, rate=rate, **costs)


def _caveat(table: Mapping[str, GateRow], whole: Interval, varied: Iterable[str]) -> str:
    """The mixed circuit's sampled error over that which the table gives it."""
    counts: Counter[str] = Counter()
    for gate in _MIXED:
        if gate.name != "TICK":
            counts["idle" if gate.name == "I" else gate.name] += len(gate.target_groups())
    value, low, high = (
        -math.expm1(sum(count * math.log1p(-table[g].rate[end]) for g, count in counts.items()))
        for end in range(3)
    )
    ends = zip(whole, (value, high, low))
    ratio = Interval(*(ours / summed if summed else math.inf for ours, summed in ends))
    name = setting_text(
        table["idle"].metadata, dict.fromkeys(["d", "scheme", "layout", "hardware", *varied])
    )
    if not value or not whole.value:
        return f"At {name}, too few shots failed to show how well the gates' errors add up."
    return (
        f"Errors add up only roughly. At {name}, a circuit of four patches and eight layers "
        f"failed {factor_text(ratio)} times as often as the sum of its gates."
    )
