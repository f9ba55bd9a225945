"""How each scheme and each key looks, the same in every figure."""

import math
import zlib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from stim_aod.reports.tables import value_text
from stim_aod.viz.figures import literal


class Style(NamedTuple):
    """Markers and hatches tell schemes apart in greyscale too."""

    colour: str
    marker: str
    hatch: str


# Okabe and Ito's colours, which readers with colour blindness can tell apart, and some more.
_OWN = {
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
_COLOURS = ("#332288", "#999933", "#aa4499", "#44aa99", "#661100", "#6699cc", "#777777")
_SPARE = list(map(Style, _COLOURS, "8HXphd>", ("-|", "o-", "x.", "O|", "*-", "+.", "o|")))

_WORDS = {
    "d": "code distance d",
    "n": "data qubits",
    "p": "physical error rate p",
    "t1_us": "T₁",
    "t2_us": "T₂",
    "jerk_um_per_us3": "jerk",
    "lifetime_us": "vacuum lifetime",
    "spacing_um": "lattice spacing",
    "blockade_um": "blockade radius",
    "zero_point_um": "zero-point size",
}
_UNITS = {
    "_um_per_us3": "µm/µs³",
    "_um_per_us2": "µm/µs²",
    "_um_per_us": "µm/µs",
    "_per_us": "per µs",
    "_us": "µs",
    "_um": "µm",
    "_khz": "kHz",
    "_quanta": "quanta",
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def styles_of(schemes: Iterable[str]) -> dict[str, Style]:
    """A scheme with modifiers looks like its base. Other names get a style by their spelling."""
    found: dict[str, Style] = {}
    for name in sorted(set(schemes), key=lambda name: (len(name), name)):
        first = zlib.crc32(name.encode()) % len(_SPARE)
        options = [*_SPARE[first:], *_SPARE[:first]]
        base, _, modifiers = name.partition("+")
        if (square := name.removesuffix(" (diamond)")) != name:
            found[name] = styles_of([square])[square]._replace(marker="d", hatch="xx")
        elif base in _OWN and modifiers in ("", "hold"):
            found[name] = _OWN[base]._replace(hatch=_OWN[base].hatch + "-" * bool(modifiers))
        elif base in _OWN and modifiers in ("rounds", "hold+rounds"):
            found[name] = _OWN[base]._replace(marker="X", hatch=_OWN[base].hatch + "*")
        else:
            found[name] = next((each for each in options if each not in found.values()), options[0])
    return found


def style_at(index: int) -> Style:
    """For curves that are not schemes."""
    return list(_OWN.values())[index % len(_OWN)]


def dashes_at(index: int) -> str:
    return ("-", "--", "-.", ":")[index % 4]


def usual_place(scheme: str) -> tuple[int, str]:
    base = scheme.partition("+")[0]
    return list(_OWN).index(base) if base in _OWN else len(_OWN), scheme


def marker_of(scheme: str, style: Style) -> dict[str, Any]:
    """Held schemes have open markers."""
    fill = "white" if "+hold" in scheme else style.colour
    return {
        "color": style.colour,
        "marker": style.marker,
        "mfc": fill,
        "ms": 8 if style.marker == "*" else 4,
    }


class Quantity:
    """A metadata key in words, with a unit that suits its values."""

    def __init__(self, key: str, values: Iterable[Any]) -> None:
        suffix = next((each for each in _UNITS if key.endswith(each)), "")
        plain = key.removesuffix(suffix).replace("_qubit", "-qubit").replace("_", " ")
        self.name = _WORDS.get(key, plain + " time" * (suffix == "_us" and key != "time_us"))
        self.unit, self.scale = _UNITS.get(suffix, ""), 1.0
        least = min((v for v in values if isinstance(v, int | float) and v > 0), default=0)
        if suffix == "_us" and least >= 1e3:
            self.unit, self.scale = ("s", 1e6) if least >= 1e6 else ("ms", 1e3)

    @property
    def label(self) -> str:
        return literal(f"{self.name} ({self.unit})" if self.unit else self.name)

    def text(self, value: Any) -> str:
        if isinstance(value, int | float) and not isinstance(value, bool):
            return number_text(value / self.scale)
        return literal("∞" if value == "inf" else value_text(value))


def number_text(value: float, digits: int | None = None) -> str:
    """As in 0.02 or 5×10⁻⁵."""
    if not value or not math.isfinite(value) or (digits is None and 1e-3 <= abs(value) < 1e5):
        return f"{value:g}"
    mantissa, power = f"{value:.{5 if digits is None else digits}e}".split("e")
    mantissa = mantissa if digits is not None else f"{float(mantissa):g}"
    scale = f"×10{str(int(power)).translate(_SUPERSCRIPTS)}" * bool(int(power))
    return (mantissa + scale).removeprefix("1×")


def setting_words(setting: Mapping[str, Any], keys: Iterable[str]) -> str:
    """As in `surface-h, d = 5, T₂ = 100 ms`."""
    phrases = {
        "gadget": "{}",
        "scheme": "{}",
        "basis": "{} basis",
        "hardware": "{} hardware",
        "d": "d = {}",
        "rounds": "{} round" if setting.get("rounds") == 1 else "{} rounds",
        "layout": "{} layout",
        "floor": "{} floor",
        "place": "placed",
        "min_gap": "least gap {} dB",
        "real_t": "real T gates" if setting.get("real_t") else "S in place of T",
    }
    words = []
    for key in (key for key in keys if setting.get(key) is not None):
        quantity = Quantity(key, [setting[key]])
        text = quantity.text(setting[key])
        usual = literal(f"{quantity.name} = ") + f"{text} {quantity.unit}".strip()
        if key in phrases:
            words.append(phrases[key].format(text))
        else:
            words.append(quantity.name if setting[key] is True else usual)
    return ", ".join(words)


def title_of(what: str, common: Mapping[str, Any]) -> str:
    """As in `Logical error for surface-h`."""
    return f"{what} for {literal(common['gadget'])}" if "gadget" in common else what


def caption_of(common: Mapping[str, Any], marks: str) -> str:
    """The setting that a figure's panels share, and what its marks mean."""
    hidden = ("gadget", "revision", "decoder_revision", "engine", "encode", "schedule")
    words = setting_words(common, [key for key in common if key not in hidden])
    return f"Setting: {words}. {marks}" if words else marks
