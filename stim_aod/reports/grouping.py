"""From sinter's totals to groups of rival schemes, with a note for whatever is not among them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import sinter

from stim_aod.errors import Kind, Note, warn
from stim_aod.estimators.estimates import Estimate, estimates, estimator_of
from stim_aod.estimators.extrapolation.stored import rows_to_show
from stim_aod.estimators.gap_counts import by_gap
from stim_aod.estimators.statistics import Interval
from stim_aod.experiment.identity import (
    FREE,
    USUAL_VARIANT,
    Role,
    key_of,
    setting_of,
    variant_of,
    variant_text,
    without,
)
from stim_aod.reports.rows import FREE_MOVEMENT, Row
from stim_aod.reports.tables import differing_keys, rate_text, setting_text

CLOSER = "a closer estimate of it is shown"


class Entry(NamedTuple):
    """One experiment's estimate, and the stored row that it comes from."""

    estimate: Estimate
    stats: sinter.TaskStats
    is_disputed: bool = False  # Whether another estimate of the same experiment excludes it.

    @property
    def metadata(self) -> dict[str, Any]:
        return self.estimate.metadata

    @property
    def setting(self) -> str:
        return key_of(setting_of(self.metadata))

    @property
    def variant(self) -> dict[str, Any]:
        return variant_of(self.metadata)

    @property
    def is_free(self) -> bool:
        return self.metadata.get("scheme") == FREE


class Grouping(NamedTuple):
    groups: list[list[Row]]
    shown: list[Estimate]  # Of those rows, and of their free movement.
    left_out: list[str]  # A note for each estimate that is disputed, or is not shown.


def grouped_rows(everything: Iterable[sinter.TaskStats], order: Sequence[str]) -> Grouping:
    """The rows of a group have one setting and one decoder. Schemes in `order` come first."""
    rows_shown = rows_to_show(list(everything))
    entries = [Entry(estimate, stats) for stats in rows_shown for estimate in estimates(stats)]
    entries, less_precise = best_of_each(entries)
    rivals: dict[tuple[str, str], list[Entry]] = defaultdict(list)
    baselines: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        if entry.is_free:
            baselines[entry.setting].append(entry)
        else:
            rivals[entry.setting, entry.stats.decoder].append(entry)
    decoders_differ = len({setting for setting, _ in rivals}) < len(rivals)
    variant_keys = varied_variant_keys([entry.metadata for entry in entries if not entry.is_free])

    groups = []
    shown = []
    for (setting, decoder), group in rivals.items():
        rows = [_row(entry, group, variant_keys, names_decoder=decoders_differ) for entry in group]
        rows = _ranked_against_first(rows, order)
        own_decoder = [free for free in baselines[setting] if free.stats.decoder == decoder]
        candidates = own_decoder if decoders_differ else [*own_decoder, *baselines[setting]]
        rows, frees = _with_free_rates(rows, candidates, variant_keys)
        groups.append(rows)
        shown += [entry.estimate for entry in group + frees]
    return Grouping(groups, shown, _notes(entries, less_precise, shown))


def stored_order(everything: Iterable[sinter.TaskStats]) -> list[str]:
    """The schemes as a file has them, which is the order of the command that wrote it."""
    return [
        str(estimate.metadata.get("scheme"))
        for stats in rows_to_show(list(everything))
        for estimate in estimates(stats)
    ]


def varied_variant_keys(rows: Sequence[Mapping[str, Any]]) -> set[str]:
    """Which of the layout, the floor and placing are not the same in all this metadata."""
    variants = [variant_of(metadata) for metadata in rows]
    keys = set[str]().union(*variants)
    return {key for key in keys if any(v.get(key) != variants[0].get(key) for v in variants)}


def best_of_each(entries: list[Entry]) -> tuple[list[Entry], list[Entry]]:
    """Of each experiment's estimates, the one with the narrowest interval; and the others.

    Shots that failed come before an extrapolation, however wide their interval is.
    Plain rows with equal metadata but different ids have different circuits, so all are kept.
    So are estimates whose intervals exclude the best one's, and then both are marked as disputed.
    """
    by_experiment: dict[tuple[str, str], list[Entry]] = defaultdict(list)
    for entry in entries:
        by_experiment[key_of(entry.metadata), entry.stats.decoder].append(entry)
    kept = []
    less_precise = []
    for alike in by_experiment.values():
        plain = (entry for entry in alike if estimator_of(entry.stats) == "direct")
        if len({entry.stats.strong_id for entry in plain}) > 1:
            kept += alike
            continue
        has_extrapolation = any(entry.estimate.sampled_d for entry in alike)
        best, *others = sorted(alike, key=partial(_preference, has_extrapolation=has_extrapolation))
        clashing = [entry for entry in others if _exclude_each_other(best, entry)]
        less_precise += [entry for entry in others if not _exclude_each_other(best, entry)]
        if clashing:
            kept += [entry._replace(is_disputed=True) for entry in (best, *clashing)]
            warn(dispute_of(best))
        else:
            kept.append(best)
    return kept, less_precise


def dispute_of(entry: Entry) -> str:
    name = setting_text(entry.metadata, ["gadget", "d", "scheme"])
    return (
        f"Warning: estimates of {name} exclude each other, so all are shown. Take more shots; if "
        "they still differ, trust the direct one."
    )


def note_on(entry: Entry, reason: str) -> str:
    """Say what an estimate that is not in the table was, and why it is not there."""
    keys = ["gadget", "d", "scheme", "layout", "floor"]
    name = setting_text(entry.metadata, keys) or entry.stats.strong_id[:8]
    how = f"{entry.estimate.method}, {entry.stats.decoder}"
    rate = rate_text(entry.estimate.tally.rate())
    return Note.of(Kind.LEFT_OUT, f"Not in the table: {name} ({how}) at {rate}, as {reason}.")


def _exclude_each_other(first: Entry, second: Entry) -> bool:
    one = first.estimate.tally.rate()
    other = second.estimate.tally.rate()
    return one.high < other.low or other.high < one.low


def _preference(entry: Entry, *, has_extrapolation: bool) -> tuple[bool, float]:
    rate = entry.estimate.tally.rate()
    return has_extrapolation and not entry.estimate.errors, rate.high - rate.low


def _row(entry: Entry, group: list[Entry], variant_keys: set[str], *, names_decoder: bool) -> Row:
    estimate = entry.estimate
    decoder = {"decoder": entry.stats.decoder} if names_decoder else {}
    return Row(
        metadata=entry.metadata | decoder,
        decoder=entry.stats.decoder,
        method=estimate.method,
        shots=entry.stats.shots,
        errors=estimate.errors,
        discards=estimate.discards,
        ratio=Interval(1.0, 1.0, 1.0),
        sampled_d=estimate.sampled_d,
        by_gap=list(by_gap(entry.stats, entry.estimate.tally.next_error)),
        _tally=estimate.tally,
        _discarded=estimate.discarded,
        _is_shared=estimate.is_shared,
        _diagnostics=estimate.diagnostics,
        _is_disputed=entry.is_disputed,
        _suffix=_suffix(entry, group),
        _variant=_variant_label(entry.variant, variant_keys),
    )


def _variant_label(variant: Mapping[str, Any], keys: set[str]) -> str:
    return variant_text({key: value for key, value in variant.items() if key in keys})


def _suffix(entry: Entry, group: list[Entry]) -> str:
    """What tells an entry from its namesakes: its method, the keys that differ, or else its id."""
    namesakes = [
        other
        for other in group
        if other.metadata.get("scheme") == entry.metadata.get("scheme")
        and other.variant == entry.variant
    ]
    if len(namesakes) == 1:
        return ""
    methods = [other.estimate.method for other in namesakes]
    if entry.is_disputed and methods.count(entry.estimate.method) == 1:
        return f" ({entry.estimate.method})"
    identities = [without(other.metadata, Role.COST) for other in namesakes]
    are_distinct = len(set(map(key_of, identities))) == len(identities)
    differences = setting_text(entry.metadata, differing_keys(identities)) if are_distinct else ""
    return f" ({differences or entry.stats.strong_id[:8]})"


def _ranked_against_first(rows: list[Row], order: Sequence[str]) -> list[Row]:
    """The rows by variant and then in the order given, each with its ratio to the first."""
    places = {scheme: place for place, scheme in enumerate(dict.fromkeys(order))}

    def position(row: Row) -> tuple[str, int, str]:
        place = places.get(str(row.metadata.get("scheme")), len(places))
        return row._variant, place, row.scheme

    rows = sorted(rows, key=position)
    return [replace(row, ratio=row.over(rows[0])) for row in rows]


def _with_free_rates(
    rows: list[Row], candidates: list[Entry], variant_keys: set[str]
) -> tuple[list[Row], list[Entry]]:
    """The rows with their rates of free movement, and the candidates that gave those.

    A row takes the first candidate of its own layout and floor. Free movement only sets a scale,
    so a row that has none takes another row's, or failing that the first candidate.
    """
    by_variant: dict[str, Entry] = {}
    for candidate in candidates:
        by_variant.setdefault(key_of(candidate.variant), candidate)
    variants = [key_of(variant_of(row.metadata)) for row in rows]
    frees = [by_variant[variant] for variant in dict.fromkeys(variants) if variant in by_variant]
    frees = frees or candidates[:1]
    if not frees:
        return rows, []
    completed = []
    for row, variant in zip(rows, variants):
        free = by_variant.get(variant, frees[0])
        label = FREE_MOVEMENT
        if len(frees) > 1:
            variant_label = _variant_label(USUAL_VARIANT | free.variant, variant_keys)
            label += f", {variant_label or 'not placed'}"
        completed.append(replace(row, free_rate=free.estimate.tally.rate(), free_label=label))
    return completed, frees


def _notes(entries: list[Entry], less_precise: list[Entry], shown: list[Estimate]) -> list[str]:
    notes = list(dict.fromkeys(dispute_of(entry) for entry in entries if entry.is_disputed))
    for entry in less_precise:
        notes.append(note_on(entry, "it was sampled too" if entry.estimate.sampled_d else CLOSER))
    shown_ids = set(map(id, shown))
    for entry in entries:
        if id(entry.estimate) not in shown_ids:
            reason = "another estimate is" if entry.is_disputed else "no scheme goes with it"
            notes.append(note_on(entry, reason))
    return notes
