"""Numbers, settings and tables as text."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from stim_aod.estimators.statistics import Interval
from stim_aod.experiment.identity import key_of, setting_of, variant_of

WIDTH = 100  # Of a terminal.
_DIGESTS = ("code", "circuit")


def rate_text(rate: Interval) -> str:
    """A small rate with its interval, or its upper bound if no error was seen."""
    if math.isnan(rate.value):
        return "no shot was kept"
    if not rate.value > 0:
        return f"< {rate.high:.2e}"
    return f"{rate.value:.2e} [{rate.low:.2e}, {rate.high:.2e}]"


def factor_text(factor: Interval) -> str:
    """A ratio or a fidelity, with enough decimals to show the width of its interval."""
    width = factor.high - factor.low
    if not width:
        return f"{factor.value:g}"
    if not factor.low and math.isinf(factor.high):
        return "unknown"
    if math.isinf(factor.high):
        return f"> {factor.low:.3g}"
    if factor.low >= 1e4 and width >= factor.value / 100:
        return rate_text(factor)
    decimals = max(0 if factor.low >= 10 else 2, 1 - math.floor(math.log10(width)))
    if factor.low:  # Which must not round to zero.
        decimals = max(decimals, -math.floor(math.log10(factor.low)))
    if not factor.low:
        return f"< {factor.high:.{decimals}f}"
    if factor.value == factor.high:
        return f"> {factor.low:.{decimals}f}"
    return "{:.{n}f} [{:.{n}f}, {:.{n}f}]".format(*factor, n=decimals)


def value_text(value: Any) -> str:
    text = f"{value:g}" if isinstance(value, float) else "-" if value is None else str(value)
    return "".join(each if each.isprintable() else "?" for each in text)


def setting_text(setting: Mapping[str, Any], keys: Iterable[str]) -> str:
    """As in `d=5, t2_us=1e+06`."""
    return ", ".join(f"{k}={value_text(setting[k])}" for k in keys if setting.get(k) is not None)


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], *, labels: int = 0) -> str:
    """Columns padded with spaces. A wide table is cut in parts that repeat the first `labels`."""
    lines = [list(header), *([value_text(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines)]
    parts = [list(range(labels))]
    for column in range(labels, len(header)):
        is_full = sum(widths[i] + 2 for i in parts[-1]) + widths[column] > WIDTH
        if is_full and 0 < labels < len(parts[-1]):
            parts.append(list(range(labels)))
        parts[-1].append(column)
    return "\n\n".join(
        "\n".join("  ".join(line[i].ljust(widths[i]) for i in part).rstrip() for line in lines)
        for part in parts
    )


def paragraphs(texts: Iterable[str]) -> str:
    """Each text on lines of its own, wrapped to the terminal."""
    options: Any = {"subsequent_indent": "  ", "break_on_hyphens": False, "break_long_words": False}
    return "\n".join(textwrap.fill(text, WIDTH, **options) for text in texts)


def rank(value: Any) -> tuple[bool, Any]:
    """A sort key for metadata values: numbers in order, then the rest as text."""
    return (False, value) if isinstance(value, int | float) else (True, str(value))


def differing_keys(settings: Sequence[Mapping[str, Any]]) -> list[str]:
    """The keys that tell the settings apart, with the distance first and dependent ones dropped."""
    keys = sorted({key for each in settings for key in each}, key=lambda k: (k != "d", k != "p", k))

    def kinds(chosen: list[str]) -> int:
        return len({key_of({key: each.get(key) for key in chosen}) for each in settings})

    kept = [key for key in keys if kinds([key]) > 1]
    for key in sorted(kept, key=lambda key: (key not in _DIGESTS, -keys.index(key))):
        if key != "d" and kinds([other for other in kept if other != key]) == kinds(kept):
            kept.remove(key)
    return kept


def with_layout(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """A row's setting, with its layout and floor unless they are the usual ones."""
    return setting_of(metadata) | variant_of(metadata)


def common_setting(settings: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """What all the settings share, without digests, and with the gadget first."""
    first = settings[0]
    keys = [k for k, v in first.items() if v is not None and all(s.get(k) == v for s in settings)]
    return {
        k: first[k] for k in sorted(keys, key=lambda k: (k != "gadget", k)) if k not in _DIGESTS
    }
