"""Numbers, settings and tables as text."""

import math
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from stim_aod.estimators.statistics import Interval
from stim_aod.experiment.identity import (
    Role,
    is_digest,
    key_of,
    keys_with,
    mixes_releases,
    setting_of,
    variant_of,
    without,
)
from stim_aod.hardware.model import KEYS

WIDTH = 100  # Of a terminal.
_GUTTER = "  "
# Control characters other than tabs and line ends, and the surrogates by which Python holds the
# bytes of a file's name that are not UTF-8.
_UNREADABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff]")


def rate_text(rate: Interval) -> str:
    """A small rate with its interval, or its upper bound if no error was seen."""
    if math.isnan(rate.value):
        return "no shot was kept"
    if not rate.value > 0:
        return f"< {rate.high:.2e}"
    return f"{rate.value:.2e} [{rate.low:.2e}, {rate.high:.2e}]"


def factor_text(factor: Interval) -> str:
    """A ratio or a fidelity, with enough decimals to show the width of its interval."""
    value, low, high = factor
    width = high - low
    if not width:
        return f"{value:g}"
    if math.isinf(high):
        return f"> {low:.3g}" if low else "unknown"
    if low >= 1e4 and width >= value / 100:
        return rate_text(factor)
    least_decimals = 0 if low >= 10 else 2
    decimals = max(least_decimals, 1 - math.floor(math.log10(width)))
    if not low:
        return f"< {high:.{decimals}f}"
    decimals = max(decimals, -math.floor(math.log10(low)))  # So that `low` is not shown as zero.
    if value == high:
        return f"> {low:.{decimals}f}"
    return f"{value:.{decimals}f} [{low:.{decimals}f}, {high:.{decimals}f}]"


def readable(text: str) -> str:
    """The text with a question mark for each odd byte of a file's name."""
    return _UNREADABLE.sub("?", text)


def value_text(value: Any) -> str:
    """A value for one cell of a table, on one line."""
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:g}"
    return "".join(letter if letter.isprintable() else "?" for letter in str(value))


def setting_text(setting: Mapping[str, Any], keys: Iterable[str]) -> str:
    """As in `d=5, t2_us=1e+06`."""
    known = (key for key in keys if setting.get(key) is not None)
    return ", ".join(f"{key}={value_text(setting[key])}" for key in known)


def list_text(names: Sequence[str]) -> str:
    """As in `a, b and c`."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], *, labels: int = 0) -> str:
    """Columns padded with spaces. A wide table is cut in parts that repeat the first `labels`."""
    lines = [list(header)]
    for row in rows:
        lines.append([value_text(cell) for cell in row])
    widths = [max(map(len, column)) for column in zip(*lines)]

    def line_text(line: list[str], columns: list[int]) -> str:
        return _GUTTER.join(line[column].ljust(widths[column]) for column in columns).rstrip()

    parts = []
    for columns in _columns_of_parts(widths, labels):
        parts.append("\n".join(line_text(line, columns) for line in lines))
    return "\n\n".join(parts)


def _columns_of_parts(widths: Sequence[int], labels: int) -> list[list[int]]:
    """Each part has the labels, and as many more columns as fit: at least one."""
    parts = [list(range(labels))]
    for column in range(labels, len(widths)):
        used = sum(widths[earlier] + len(_GUTTER) for earlier in parts[-1])
        can_cut = 0 < labels < len(parts[-1])
        if can_cut and used + widths[column] > WIDTH:
            parts.append(list(range(labels)))
        parts[-1].append(column)
    return parts


def paragraphs(texts: Iterable[str]) -> str:
    """Each text on lines of its own, wrapped to the terminal."""
    wrapper = textwrap.TextWrapper(
        WIDTH, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
    )
    return "\n".join(wrapper.fill(readable(text)) for text in texts)


def rank(value: Any) -> tuple[bool, Any]:
    """A sort key for metadata values: numbers in order, then the rest as text."""
    return (False, value) if isinstance(value, int | float) else (True, str(value))


def differing_keys(settings: Sequence[Mapping[str, Any]]) -> list[str]:
    """The keys that tell the settings apart, with `d` and `p` first.

    If they are of several releases, `revision` is the last key, whatever else tells them apart.
    """
    if not mixes_releases(settings):
        return _independent_keys(settings)
    keys = _independent_keys([without(setting, Role.REVISION) for setting in settings])
    # Rows of one early release may differ in nothing but their decoder's revision.
    of_revisions = [key for key in _independent_keys(settings) if key in keys_with(Role.REVISION)]
    return [*keys, *(key for key in of_revisions if key != "revision"), "revision"]


def _independent_keys(settings: Sequence[Mapping[str, Any]]) -> list[str]:
    """The keys that vary, less any that follows from the others, as `rounds` may from `d`.

    Digests are the first to be tried, and then the keys from the last to the first. A key
    that was set on a preset always stays, as neither the preset's name nor `d` says what it is.
    """

    def told_apart(keys: list[str]) -> int:
        return len({key_of({key: setting.get(key) for key in keys}) for setting in settings})

    every_key = set[str]().union(*settings)
    in_order = sorted(every_key, key=lambda key: (key != "d", key != "p", key))
    kept = [key for key in in_order if told_apart([key]) > 1]
    are_presets = "preset" not in every_key  # A machine from a file spells out all its keys.
    set_on_presets = [key for key in kept if are_presets and key in KEYS]
    last_first = kept[::-1]
    for key in sorted(last_first, key=is_digest, reverse=True):
        others = [other for other in kept if other != key]
        if key != "d" and told_apart(others) == told_apart(kept):
            kept = others
    return [*kept, *(key for key in set_on_presets if key not in kept)]


def with_layout(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """A row's setting, with its layout and floor unless they are the implied ones."""
    return setting_of(metadata) | variant_of(metadata)


def common_setting(settings: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """What all the settings share, without digests, and with the gadget first."""
    first = settings[0]
    common = {}
    for key in sorted(first, key=lambda key: (key != "gadget", key)):
        is_shared = all(setting.get(key) == first[key] for setting in settings)
        if is_shared and first[key] is not None and not is_digest(key):
            common[key] = first[key]
    return common
