"""How each scheme looks, the same in every figure."""

import zlib
from collections.abc import Iterable
from typing import Any, NamedTuple


class Style(NamedTuple):
    """Markers and hatches tell schemes apart in greyscale too."""

    colour: str
    marker: str
    hatch: str


# Okabe and Ito's colours, which readers with colour blindness can tell apart, and some more.
_BUILT_IN = {
    "block": Style("#0072b2", "o", ""),
    "binary": Style("#d55e00", "s", "\\\\"),
    "trimmed": Style("#009e73", "D", ".."),
    "two-sided": Style("#cc79a7", "^", "||"),
    "line": Style("#e69f00", "<", "--"),
    "sequential": Style("#56b4e9", "P", "xx"),
    "auto": Style("#6b6b00", "*", "++"),
    "subdivided": Style("#5d3a9b", ">", "oo"),
    "negabinary": Style("#8c6d31", "p", "OO"),
    "binary-compact": Style("#8f3b00", "h", "\\|"),
    "trimmed-compact": Style("#00573f", "d", ".|"),
    "two-aod": Style("#117733", "v", "//"),
    "qmap": Style("#882255", "X", "**"),
    "none": Style("#0072b2", "o", ""),
}
_SPARE = [
    Style("#332288", "8", "-|"),
    Style("#999933", "H", "o-"),
    Style("#aa4499", "X", "x."),
    Style("#44aa99", "p", "O|"),
    Style("#661100", "h", "*-"),
    Style("#6699cc", "d", "+."),
    Style("#777777", ">", "o|"),
]
_DASHES = ("-", "--", "-.", ":")


def styles_of(schemes: Iterable[str]) -> dict[str, Style]:
    """A style for each scheme, which as far as possible does not depend on the other schemes."""
    styles: dict[str, Style] = {}
    for name in sorted(set(schemes), key=lambda name: (len(name), name)):
        styles[name] = _built_in_style(name) or _spare_style(name, list(styles.values()))
    return styles


def _built_in_style(scheme: str) -> Style | None:
    """A scheme with a modifier or a layout keeps the colour of the plain scheme."""
    if scheme.endswith(" (square)"):
        return _built_in_style(scheme.removesuffix(" (square)"))
    if scheme.endswith(" (diamond)"):
        square = scheme.removesuffix(" (diamond)")
        return styles_of([square])[square]._replace(marker="d", hatch="xx")
    base, _, modifiers = scheme.partition("+")
    if base not in _BUILT_IN:
        return None
    style = _BUILT_IN[base]
    if not modifiers:
        return style
    if modifiers == "hold":
        return style._replace(hatch=style.hatch + "-")
    if modifiers in ("rounds", "hold+rounds"):
        return style._replace(marker="X", hatch=style.hatch + "*")
    return None


def _spare_style(scheme: str, taken: list[Style]) -> Style:
    """The spare style that the name's spelling picks, or else the next one that is free."""
    first = zlib.crc32(scheme.encode(errors="replace")) % len(_SPARE)
    for style in _SPARE[first:] + _SPARE[:first]:
        if style not in taken:
            return style
    return _SPARE[first]


def style_at(index: int) -> Style:
    """For curves that are not schemes."""
    return list(_BUILT_IN.values())[index % len(_BUILT_IN)]


def dashes_at(index: int) -> str:
    return _DASHES[index % len(_DASHES)]


def usual_place(scheme: str) -> tuple[int, str]:
    """A sort key that puts built-in schemes first, in a fixed order."""
    base = scheme.partition("+")[0]
    if base in _BUILT_IN:
        return list(_BUILT_IN).index(base), scheme
    return len(_BUILT_IN), scheme


def marker_of(style: Style, scheme: str = "") -> dict[str, Any]:
    """Matplotlib's keywords for a curve's markers. Those of a held scheme are open."""
    return {
        "color": style.colour,
        "marker": style.marker,
        "markerfacecolor": "white" if "+hold" in scheme else style.colour,
        "markersize": 8 if style.marker == "*" else 4,
    }
