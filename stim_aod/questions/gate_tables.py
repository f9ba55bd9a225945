"""A machine's logical instruction set: each gate's time, atoms and error, from a run of them."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import stim

from stim_aod.errors import InputError, Kind, kept_warnings, kind_of, one_of, warn
from stim_aod.estimators.statistics import Interval, per_step
from stim_aod.experiment.grid import experiments as grid_of
from stim_aod.experiment.identity import Role, keys_with, setting_of
from stim_aod.experiment.interface import AnyExperiment
from stim_aod.gadgets.catalog import SQUARE
from stim_aod.gadgets.cultivation import LEAST_DISTANCE
from stim_aod.hardware.effects import warn_of_inert_keys
from stim_aod.hardware.loss import ageing_of
from stim_aod.hardware.model import Hardware
from stim_aod.questions.asking import listed, reporting, sampling_part
from stim_aod.questions.extrapolating import refuse_extrapolation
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
_T_STEPS = ["S[T] 0\nTICK"]
_STATE_LIMITS = {"max_shots": 10_000_000, "precision": None, "max_errors": 50}
# Four patches and eight layers, to see how well the gates' errors add up.
_LAYERS = ("H 0 3; S 1; I 2", "CX 0 1 2 3", "S 0; H 1 2; I 3", "CZ 1 2; I 0 3") * 2
_MIXED = stim.Circuit("".join(f"{layer}\nTICK\n" for layer in _LAYERS).replace(";", "\n"))
_T_NOTE = (
    "T is a magic state's error with that of its teleportation, of which half need an S. Its time "
    "and atoms are the teleportation's alone."
)
# The user did not write these runs, so warnings of these kinds would tell them nothing.
_WARNINGS_OF_OUR_RUNS = Kind.INERT_KEY, Kind.BELL_START
# These differ between the runs of one table.
_KEYS_OF_ONE_RUN = (*keys_with(Role.SUBJECT, Role.RESOLVED), "floor", "place")

Runs = dict[str, AnyExperiment]  # Of one setting, by gate.


@reporting
def gates(*, method: str = "auto", with_t: bool = False, **options: Any) -> GateTable:
    """Samples the time, atoms and error of each logical gate: idle, H, S, CX, CZ and RM.

    Args:
        method: As for `compare`, but not `extrapolate`.
        with_t: Whether to add the row T. Its state has the hardware's `magic_error`, or the value
            of an unchanged preset. On any other machine, our own cultivation is sampled for it.
        **options: Those of `stim_aod.experiments` for a logical circuit, such as `d`, `scheme`,
            `layout`, `rounds` and `hardware`. The scheme is `binary` by default.

    Returns:
        A row for each gate and setting, and how well their errors add up to a whole circuit's.
    """
    refuse_extrapolation(method, "the gate table holds sampled rates only")
    method = one_of("method", method, METHODS)
    sampling = sampling_part(options)
    if not (sampling.get("precision") or sampling.get("max_errors")):
        sampling["precision"] = _USUAL_PRECISION
    if options.get("floor") or options.get("place"):
        raise InputError("a gate's run has one patch or two, and so no floor; drop floor and place")
    options = {**options, "scheme": options.get("scheme") or "binary", "encode": True}

    settings = _runs_of_each_setting(options, with_t)
    for runs in settings:
        _require_rates_of_single_gates(runs["H"])
    least_d = min(runs["idle"].metadata["d"] for runs in settings)
    mixed = _grid(_MIXED, "mixed", {**options, "d": least_d})
    for experiment in mixed:
        warn_of_inert_keys(experiment.traits.hardware)
    states = _cultivated_states(settings, sampling) if with_t else {}
    for index in states:  # Their error is added afterwards, with its own interval.
        run = settings[index]["T"]
        settings[index]["T"] = run.on(run.traits.hardware.updated(magic_error=0))

    every_run = [run for runs in settings for run in runs.values()]
    rates = _sampled([*every_run, *mixed], method, sampling)
    tables = [_table(runs, rates) for runs in settings]
    for index, state in states.items():
        tables[index]["T"] = _with_state(tables[index]["T"], state)

    smallest = [table for table in tables if table["idle"].metadata["d"] == least_d]
    varied = differing_keys([setting_of(experiment.metadata) for experiment in mixed])
    notes = [
        _note_on_adding_up(table, rates[experiment].rate, varied)
        for table, experiment in zip(smallest, mixed)
    ]
    if with_t:
        notes.append(_T_NOTE)
        for index, table in enumerate(tables):
            notes.append(_note_on_state(table["T"], states.get(index)))
    rows = [row for table in tables for row in table.values()]
    return GateTable(rows, rates.stats, [*notes, *rates.notes], mixed)


def _runs_of_each_setting(options: Mapping[str, Any], with_t: bool) -> list[Runs]:
    steps_of = {**_STEPS, "T": _T_STEPS} if with_t else _STEPS
    grids = []
    for gate, steps in steps_of.items():
        circuit = stim.Circuit("\n".join(steps * (_RUN // len(steps))))
        grids.append(_grid(circuit, gate, options))
    return [dict(zip(steps_of, runs)) for runs in zip(*grids)]


def _grid(circuit: stim.Circuit, gate: str, options: Mapping[str, Any]) -> list[AnyExperiment]:
    extra_metadata = {**options.get("extra_metadata", {}), "gate": gate}
    return grid_of(circuit, **{**options, "extra_metadata": extra_metadata})


def _require_rates_of_single_gates(run: AnyExperiment) -> None:
    """A run's rate can be shared among its gates only if each of them costs the same."""
    traits = run.traits
    if traits.puts_off_turns:
        raise InputError(
            "with +lazy, the eight turns of a run of H gates cancel, so H would seem free; drop "
            "+lazy, or sample your own circuit with --encode"
        )
    ageing = ageing_of(traits.hardware)
    if ageing:
        raise InputError(
            f"on {traits.hardware.name}, {ageing.cause}, so each gate of a run fails more often "
            f"than the last, and no rate holds for one gate; pass {ageing.cure}, or sample your "
            "own circuit with --encode"
        )


def _cultivated_states(settings: Sequence[Runs], sampling: Mapping[str, Any]) -> dict[int, Row]:
    """By its index, the cultivation of each setting whose machine has no known `magic_error`."""
    limits = {**sampling, **_STATE_LIMITS, "decoder": "auto", "min_gap": None}
    if sampling.get("max_shots"):
        limits["max_shots"] = sampling["max_shots"]

    @cache
    def cultivated(d: int, layout: str, hardware: Hardware) -> Row:
        return magic(d=d, layout=layout, hardware=hardware, free_movement=False, **limits).rows[0]

    states = {}
    for index, runs in enumerate(settings):
        hardware = runs["T"].traits.hardware
        if hardware.magic_error is None:
            metadata = runs["T"].metadata
            d = max(metadata["d"], LEAST_DISTANCE)
            states[index] = cultivated(d, metadata.get("layout", SQUARE), hardware)
    return states


def _sampled(runs: list[AnyExperiment], method: str, sampling: Mapping[str, Any]) -> Rates:
    rates = Rates()
    with kept_warnings() as warnings:
        rates.sample(grouped(listed(runs)), method, sampling)
    for message, level in warnings:
        if kind_of(message) not in _WARNINGS_OF_OUR_RUNS:
            warn(message, level)
    return rates


def _table(runs: Runs, rates: Rates) -> dict[str, GateRow]:
    """One setting's rows. T has its `magic_error` among its sizes, to stay with the others."""
    rows = {}
    for gate, run in runs.items():
        metadata = (runs["S"] if gate == "T" else run).metadata
        built = run.built
        time_us = float(f"{built.total_us / _RUN:.6g}")
        sizes = {"duration_us": time_us}
        if gate == "T":
            sizes["magic_error"] = run.traits.hardware.magic_error or 0
        rows[gate] = GateRow(
            metadata={key: metadata[key] for key in metadata if key not in _KEYS_OF_ONE_RUN},
            sizes=sizes,
            gate=gate,
            time_us=time_us,
            atoms=built.atoms,
            rate=per_step(rates[run].rate, _RUN, built.circuit.num_observables),
        )
    return rows


def _with_state(row: GateRow, state: Row) -> GateRow:
    """The teleportation or its state fails. Like ends of the intervals are joined: it errs wide."""
    ends = zip(row.rate, state.rate)
    rate = Interval(*(1 - (1 - of_gate) * (1 - of_state) for of_gate, of_state in ends))
    sizes = {**row.sizes, "magic_error": state.rate.value, "state_us": state.sizes["state_us"]}
    return replace(row, rate=rate, sizes=sizes)


def _note_on_state(t_row: GateRow, state: Row | None) -> str:
    if state is None:
        return f"On {t_row.metadata['hardware']}, magic_error is {t_row.sizes['magic_error']:g}."
    name = setting_text(state.metadata, ["d", "layout", "hardware", "real_t"])
    return (
        f"Cultivation at {name} has the error {rate_text(state.rate)}, and keeps "
        f"{factor_text(state.kept)} of its attempts."
    )


def _note_on_adding_up(table: Mapping[str, GateRow], whole: Interval, varied: Iterable[str]) -> str:
    """The mixed circuit's sampled error, `whole`, over that which the table gives it."""
    naming_keys = dict.fromkeys(["d", "scheme", "layout", "hardware", *varied])
    name = setting_text(table["idle"].metadata, naming_keys)
    summed = _error_of_mixed_circuit(table)
    if not summed.value or not whole.value:
        return f"At {name}, too few shots failed to show how well the gates' errors add up."
    highest = whole.high / summed.low if summed.low else math.inf
    ratio = Interval(whole.value / summed.value, whole.low / summed.high, highest)
    return (
        f"Errors add up only roughly. At {name}, a circuit of four patches and eight layers "
        f"failed {factor_text(ratio)} times as often as the sum of its gates."
    )


def _error_of_mixed_circuit(table: Mapping[str, GateRow]) -> Interval:
    """1 − Π(1 − rate) over its gates, for the rates' values and for each end of their intervals."""
    counts: Counter[str] = Counter()
    for instruction in _MIXED:
        if instruction.name != "TICK":
            gate = "idle" if instruction.name == "I" else instruction.name
            counts[gate] += len(instruction.target_groups())
    errors = []
    for end in range(len(Interval._fields)):
        log_success = sum(n * math.log1p(-table[gate].rate[end]) for gate, n in counts.items())
        errors.append(-math.expm1(log_success))
    return Interval(*errors)
