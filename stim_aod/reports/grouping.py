"""From sinter's totals to groups of true schemes, with a note for whatever is not among them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import sinter

from stim_aod.errors import Kind, Note, warn
from stim_aod.estimators.estimates import Estimate, estimates, estimator_of
from stim_aod.estimators.gap_counts import by_gap
from stim_aod.estimators.statistics import Interval
from stim_aod.experiment.identity import (
    COST_KEYS,
    FREE,
    key_of,
    setting_of,
    variant_of,
    variant_text,
)
from stim_aod.reports.rows import Row
from stim_aod.reports.tables import differing_keys, rate_text, setting_text

CLOSER = "a closer estimate of it is shown"


class Entry(NamedTuple):
    estimate: Estimate
    stats: sinter.TaskStats
    is_disputed: bool = False

    @property
    def setting(self) -> str:
        return key_of(setting_of(self.estimate.metadata))

    @property
    def is_free(self) -> bool:
        return self.estimate.metadata.get("scheme") == FREE


class Grouping(NamedTuple):
    groups: list[list[Row]]
    shown: list[Estimate]
    left_out: list[str]


def grouped_rows(everything: Iterable[sinter.TaskStats], order: Sequence[str]) -> Grouping:
    """The rows of a group have one setting and one decoder. Schemes in `order` come first."""
    entries, unused = best_of_each([Entry(e, s) for s in everything for e in estimates(s)])
    groups: dict[tuple[str, str], list[Entry]] = defaultdict(list)
    baselines: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        if entry.is_free:
            baselines[entry.setting].append(entry)
        else:
            groups[entry.setting, entry.stats.decoder].append(entry)
    decoders_differ = len({setting for setting, _ in groups}) < len(groups)
    variants = [variant_of(each.estimate.metadata) for each in entries if not each.is_free]
    differing = {k for each in variants for k in each if any(v.get(k) != each[k] for v in variants)}
    place = {scheme: index for index, scheme in enumerate(dict.fromkeys(order))}
    result, shown = [], []
    for (setting, decoder), group in groups.items():
        frees = [e for e in baselines[setting] if e.stats.decoder == decoder or not decoders_differ]
        rows = [_row(entry, group, names_decoder=decoders_differ) for entry in group]
        own = ({k: v for k, v in variant_of(r.metadata).items() if k in differing} for r in rows)
        rows = [replace(row, _variant=variant_text(each)) for row, each in zip(rows, own)]
        rows.sort(key=lambda r: (place.get(str(r.metadata.get("scheme")), len(place)), r.scheme))
        rows.sort(key=lambda row: row._variant)
        first = variant_of(rows[0].metadata)
        frees.sort(
            key=lambda e: (e.stats.decoder != decoder, variant_of(e.estimate.metadata) != first)
        )
        frees = frees[:1]
        free = frees[0].estimate.tally.rate() if frees else None
        baseline = rows[0]._tally
        result.append([replace(r, ratio=r._tally.over(baseline), free_rate=free) for r in rows])
        shown += [entry.estimate for entry in group + frees]
    seen = set(map(id, shown))
    notes = list(dict.fromkeys(dispute_of(e) for e in entries if e.is_disputed))
    notes += [note_on(e, CLOSER) for e in unused]
    for entry in (each for each in entries if id(each.estimate) not in seen):
        reason = "another estimate is" if entry.is_disputed else "no scheme goes with it"
        notes.append(note_on(entry, reason))
    return Grouping(result, shown, notes)


def stored_order(everything: Iterable[sinter.TaskStats]) -> list[str]:
    """The schemes as a file has them, which is the order of the command that wrote it."""
    return [str(each.metadata.get("scheme")) for stats in everything for each in estimates(stats)]


def best_of_each(entries: list[Entry]) -> tuple[list[Entry], list[Entry]]:
    """Of an experiment's estimates, the closest; and the others.

    Plain rows with equal metadata but different ids have different circuits, so all are kept.
    So are estimates whose intervals exclude each other, which are then marked.
    """
    alike: dict[tuple[str, str], list[Entry]] = defaultdict(list)
    for entry in entries:
        alike[key_of(entry.estimate.metadata), entry.stats.decoder].append(entry)
    kept, unused = [], []
    for group in alike.values():
        if len({e.stats.strong_id for e in group if estimator_of(e.stats) == "direct"}) > 1:
            kept += group
            continue
        best, *others = sorted(group, key=lambda entry: _vagueness(entry.estimate))
        clashing = [each for each in others if _exclude(best.estimate, each.estimate)]
        unused += [each for each in others if not _exclude(best.estimate, each.estimate)]
        if not clashing:
            kept.append(best)
            continue
        kept += [each._replace(is_disputed=True) for each in (best, *clashing)]
        warn(dispute_of(best))
    return kept, unused


def dispute_of(entry: Entry) -> str:
    name = setting_text(entry.estimate.metadata, ["gadget", "d", "scheme"])
    return (
        f"Warning: estimates of {name} exclude each other, so all are shown. Take more shots; if "
        "they still differ, trust the direct one."
    )


def _exclude(first: Estimate, second: Estimate) -> bool:
    one, other = first.tally.rate(), second.tally.rate()
    return one.high < other.low or other.high < one.low


def _vagueness(estimate: Estimate) -> float:
    _, low, high = estimate.tally.rate()
    return high - low


def _row(entry: Entry, group: list[Entry], *, names_decoder: bool) -> Row:
    estimate, stats, _ = entry
    name, variant = estimate.metadata.get("scheme"), variant_of(estimate.metadata)
    group = [each for each in group if variant_of(each.estimate.metadata) == variant]
    namesakes = [e.estimate.metadata for e in group if e.estimate.metadata.get("scheme") == name]
    suffix = ""
    if len(namesakes) > 1:
        bare = [{k: v for k, v in each.items() if k not in COST_KEYS} for each in namesakes]
        is_enough = len(set(map(key_of, bare))) == len(bare)
        mark = setting_text(estimate.metadata, differing_keys(bare)) if is_enough else ""
        methods = [e.estimate.method for e in group if e.estimate.metadata.get("scheme") == name]
        if entry.is_disputed and methods.count(estimate.method) == 1:
            mark = estimate.method
        suffix = f" ({mark or stats.strong_id[:8]})"
    return Row(
        metadata=estimate.metadata | ({"decoder": stats.decoder} if names_decoder else {}),
        decoder=stats.decoder,
        method=estimate.method,
        shots=stats.shots,
        errors=estimate.errors,
        discards=estimate.discards,
        ratio=Interval(1.0, 1.0, 1.0),
        _tally=estimate.tally,
        _discarded=estimate.discarded,
        by_gap=list(by_gap(stats)),
        _is_shared=estimate.is_shared,
        _diagnostics=estimate.diagnostics,
        _suffix=suffix,
        _is_disputed=entry.is_disputed,
    )


def note_on(entry: Entry, reason: str) -> str:
    estimate, stats, _ = entry
    keys = ["gadget", "d", "scheme", "layout", "floor"]
    name = setting_text(estimate.metadata, keys) or stats.strong_id[:8]
    rate = rate_text(estimate.tally.rate())
    text = f"Not in the table: {name} ({estimate.method}, {stats.decoder}) at {rate}, as {reason}."
    return Note.of(Kind.LEFT_OUT, text)
