"""Keys, values and settings in the words of a figure."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from stim_aod.experiment.identity import USUAL_VARIANT, Role, is_digest, keys_with
from stim_aod.reports.tables import value_text, with_layout

_LONGEST_LABEL = 200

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
# How a setting names these keys. Any other reads as in `T₂ = 100 ms`.
_PHRASES = {
    "gadget": "{}",
    "scheme": "{}",
    "basis": "{} basis",
    "hardware": "{} hardware",
    "d": "d = {}",
    "rounds": "{} rounds",
    "layout": "{} layout",
    "floor": "{} floor",
    "place": "placed",
    "min_gap": "least gap {} dB",
}
_NOT_IN_A_CAPTION = ("gadget", "encode", *keys_with(Role.REVISION))


def printable(text: object) -> str:
    """Text in which `?` stands for each control character, and for each stray byte of a file name.

    No font has those, and an SVG file cannot hold them.
    """
    return value_text(str(text))


def literal(text: object) -> str:
    """Printable text that Matplotlib will not read as mathematics, nor hide from a legend."""
    escaped = printable(text)[:_LONGEST_LABEL].replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def joined(*parts: str) -> str:
    """The parts that are not empty, with commas between them."""
    return ", ".join(part for part in parts if part)


def counted(count: int, noun: str) -> str:
    """As in `1 round` or `1,200 strokes`."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


class Quantity:
    """A metadata key in words, with a unit that suits its values.

    Attributes:
        scale: A value divided by this is in the `unit`.
    """

    def __init__(self, key: str, values: Iterable[Any]) -> None:
        suffix = next((suffix for suffix in _UNITS if key.endswith(suffix)), "")
        name = key.removesuffix(suffix).replace("_qubit", "-qubit").replace("_", " ")
        if suffix == "_us" and key != "time_us":
            name += " time"
        self.name = _WORDS.get(key, name)
        self.unit = _UNITS.get(suffix, "")
        self.scale = 1.0
        positive = [value for value in values if isinstance(value, int | float) and value > 0]
        if suffix == "_us" and positive:
            for unit, scale in [("ms", 1e3), ("s", 1e6)]:
                if min(positive) >= scale:
                    self.unit = unit
                    self.scale = scale

    @property
    def label(self) -> str:
        return literal(f"{self.name} ({self.unit})" if self.unit else self.name)

    def text(self, value: Any) -> str:
        """The value in this unit, without the unit's name."""
        if isinstance(value, int | float) and not isinstance(value, bool):
            return number_text(value / self.scale)
        return literal("∞" if value == "inf" else value_text(value))


def number_text(value: float, significant_digits: int = 6) -> str:
    """As in 0.02 or 5×10⁻⁵."""
    value = float(f"{value:.{significant_digits}g}")
    if value == 0 or not math.isfinite(value) or 1e-3 <= abs(value) < 1e5:
        return f"{value:g}"
    return scientific_text(value)


def scientific_text(value: float) -> str:
    """As in 2×10⁻² or 10⁻⁵."""
    mantissa, power = f"{value:.5e}".split("e")
    text = f"{float(mantissa):g}"
    if int(power) != 0:
        text += "×10" + str(int(power)).translate(_SUPERSCRIPTS)
    return text.removeprefix("1×")


def setting_words(setting: Mapping[str, Any], keys: Iterable[str]) -> str:
    """As in `surface-h, d = 5, T₂ = 100 ms`."""
    return ", ".join(_phrase(key, setting[key]) for key in keys if setting.get(key) is not None)


def _phrase(key: str, value: Any) -> str:
    quantity = Quantity(key, [value])
    if key == "real_t":
        return "real T gates" if value else "S in place of T"
    if key == "rounds" and value == 1:
        return "1 round"
    if key in _PHRASES:
        return _PHRASES[key].format(quantity.text(value))
    if value is True:
        return literal(quantity.name)
    return f"{literal(quantity.name)} = {quantity.text(value)} {quantity.unit}".strip()


def names_of_results(results: Sequence[Sequence[Any]], along: str = "") -> list[str]:
    """For each result in one pair of axes, the words that tell it from the others.

    A result is given as its rows. It is named by the keys that all of its rows agree on, and that
    some other result does not share. The key `along` the axis names nothing, so results that differ
    only in that get one name. A lone result's name is empty.
    """
    settings = [_agreed_setting(rows) for rows in results]
    keys = sorted({key for setting in settings for key in setting} - {along})
    differing = [key for key in keys if len({str(setting.get(key)) for setting in settings}) > 1]
    # A digest, or that a circuit is encoded, names a result only if nothing else does.
    readable = [key for key in differing if key != "encode" and not is_digest(key)]
    return [setting_words(setting, readable or differing) for setting in settings]


def _agreed_setting(rows: Sequence[Any]) -> dict[str, Any]:
    settings = []
    for row in rows:
        decoder = getattr(row, "decoder", None)
        settings.append({**USUAL_VARIANT, **with_layout(row.metadata), "decoder": decoder})
    return {
        key: value
        for key, value in settings[0].items()
        if all(setting.get(key) == value for setting in settings)
    }


def title_of(what: str, common: Mapping[str, Any]) -> str:
    """As in `Logical error for surface-h`."""
    return f"{what} for {literal(common['gadget'])}" if "gadget" in common else what


def caption_of(common: Mapping[str, Any], marks: str) -> str:
    """The setting that a figure's panels share, and what its marks mean."""
    words = setting_words(common, [key for key in common if key not in _NOT_IN_A_CAPTION])
    return f"Setting: {words}. {marks}" if words else marks
