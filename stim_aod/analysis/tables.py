"""Numbers and tables as text."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from stim_aod.analysis.statistics import Interval


def rate_text(rate: Interval) -> str:
    """A small rate with its interval, or its upper bound if no error was seen."""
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
    decimals = max(2, 1 - math.floor(math.log10(width)))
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


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Columns padded with spaces."""
    lines = [list(header), *([value_text(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
