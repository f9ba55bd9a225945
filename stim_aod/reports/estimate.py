"""Estimates: the error, time and atoms of a whole algorithm."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from stim_aod.estimators.statistics import Interval
from stim_aod.reports.context import Context
from stim_aod.reports.report import Report
from stim_aod.reports.rows import flat
from stim_aod.reports.tables import list_text, paragraphs, rate_text, setting_text, table

TIME_UNITS = {"µs": 1.0, "ms": 1e3, "s": 1e6, "min": 6e7, "h": 3.6e9, "days": 8.64e10}  # In µs.
_CIRCUIT_WORDS = {"qubits": "qubits", "t_count": "T gates", "layers": "layers"}


@dataclass(frozen=True, kw_only=True)
class EstimateRow:
    """What an algorithm costs on one machine, at one distance.

    Whatever needs shots is None if only sizes were asked for. If no design meets the target, all
    but the circuit's own figures are None.

    Attributes:
        hardware: The machine's name.
        qubits, t_count, layers: Those of the circuit, after its rotations are synthesised.
        d, layout, scheme, floor: The design.
        width_um, height_um: The size of the floor on which the patches stand.
        sampled_d: The distances at which shots were taken for this row.
        rate: The probability of any logical error in one run. Its interval allows for the shots,
            the windows and any extrapolation.
        error_gates, error_magic, error_synthesis: The parts of the rate that come from gates and
            waits, from magic states, and from approximating the rotations.
        duration_us: The whole run, with reaction times and any waiting for magic states.
        atoms, atoms_patches, atoms_factories: All the atoms, and their two parts.
        factories, factory: The number of factories, and their kind: `cultivation` or
            `distillation`.
        target: The rate to get below, if there is one. An `Estimate` sets it on its rows.
        metadata: What else identifies the row, such as the circuit's name and the hardware keys
            that were changed.
    """

    hardware: str
    qubits: int
    t_count: int
    layers: int
    d: int | None = None
    sampled_d: Sequence[int] | None = None
    layout: str | None = None
    scheme: str | None = None
    floor: str | None = None
    width_um: float | None = None
    height_um: float | None = None
    rate: Interval | None = None
    error_gates: float | None = None
    error_magic: float | None = None
    error_synthesis: float | None = None
    duration_us: float | None = None
    atoms: int | None = None
    atoms_patches: int | None = None
    atoms_factories: int | None = None
    factories: int | None = None
    factory: str | None = None
    target: float | None = None
    metadata: Mapping[str, Any] = field(default_factory=dict)

    @property
    def rate_low(self) -> float | None:
        """The lower end of the rate's interval."""
        return None if self.rate is None else self.rate.low

    @property
    def rate_high(self) -> float | None:
        """The upper end of the rate's interval."""
        return None if self.rate is None else self.rate.high

    @property
    def is_extrapolated(self) -> bool:
        """Whether the rate was carried to `d` from other distances."""
        return bool(self.sampled_d) and self.d not in (self.sampled_d or ())

    @property
    def meets_target(self) -> bool | None:
        """Whether the whole interval is below the target. None with no target, or no shots."""
        if self.target is None:
            return None
        if self.d is None:
            return False
        return None if self.rate is None else bool(self.rate.high < self.target)

    def __repr__(self) -> str:
        design = "no design" if self.d is None else f"d={self.d}"
        rate = "" if self.rate is None else f", {rate_text(self.rate)}"
        how = " extrapolated" if self.is_extrapolated else ""
        return f"<stim_aod.EstimateRow {self.hardware}: {design}{rate}{how}>"

    def to_dict(self) -> dict[str, Any]:
        """Flat and fit for JSON."""
        return {
            **self.metadata,
            "hardware": self.hardware,
            "qubits": self.qubits,
            "t_count": self.t_count,
            "layers": self.layers,
            "d": self.d,
            "sampled_d": None if self.sampled_d is None else list(self.sampled_d),
            "is_extrapolated": self.is_extrapolated,
            "layout": self.layout,
            "scheme": self.scheme,
            "floor": self.floor,
            "width_um": self.width_um,
            "height_um": self.height_um,
            **flat("rate", self.rate),
            "error_gates": self.error_gates,
            "error_magic": self.error_magic,
            "error_synthesis": self.error_synthesis,
            "target": self.target,
            "meets_target": self.meets_target,
            "duration_us": self.duration_us,
            "atoms": self.atoms,
            "atoms_patches": self.atoms_patches,
            "atoms_factories": self.atoms_factories,
            "factories": self.factories,
            "factory": self.factory,
        }


class Estimate(Report):
    """An algorithm's error, time and atoms on each machine. It comes from `estimate`.

    Args:
        rows: One for each machine at the distance that was chosen, or for each machine and each
            distance that was asked for.
        curves: The rows of every distance that was worked out, which the plot shows.
        target: The rate to get below, if there is one.
        notes: What qualifies the figures.
        advice: The verdicts, such as which part of the error is in the way.
        context: What the table says of its decoders and its machines' timing.
    """

    rows: list[EstimateRow]

    def __init__(
        self,
        rows: Iterable[EstimateRow],
        *,
        curves: Iterable[EstimateRow] = (),
        target: float | None = None,
        notes: Iterable[str] = (),
        advice: Iterable[str] = (),
        context: Context | None = None,
    ) -> None:
        self.rows = [replace(row, target=target) for row in rows]
        self.curves = [replace(row, target=target) for row in curves]
        self.target = target
        self.notes = list(dict.fromkeys(notes))
        self.advice = list(dict.fromkeys(advice))
        self.context = context or Context([])

    @property
    def setting(self) -> dict[str, Any]:
        """What all the rows share, apart from what the table has a line for."""
        common = self.context.common(row.metadata for row in self.rows)
        own_keys = replace(self.rows[0], metadata={}).to_dict().keys()
        return {key: value for key, value in common.items() if key not in own_keys}

    def _records(self) -> list[dict[str, Any]]:
        return [row.to_dict() for row in self.rows]

    def __str__(self) -> str:
        remarks = [self._legend(), *self.context.timing, *self.notes]
        blocks = [paragraphs([self._title()]), self._table(), paragraphs(filter(None, remarks))]
        return "\n\n".join(filter(None, [*blocks, paragraphs(self.advice)]))

    def _shared_counts(self) -> dict[str, int]:
        """Those of the circuit's counts that are the same in every row."""
        counts = {key: getattr(self.rows[0], key) for key in _CIRCUIT_WORDS}
        return {
            key: count
            for key, count in counts.items()
            if all(getattr(row, key) == count for row in self.rows)
        }

    def _title(self) -> str:
        setting = {**self.setting, **self._shared_counts(), "target": self.target}
        return setting_text(setting, setting)

    def _table(self) -> str:
        """A column for each row, and a line for each figure that some row has."""
        lines = []
        for key, words in _CIRCUIT_WORDS.items():
            if key not in self._shared_counts():
                lines.append([words, *(_count_text(getattr(row, key)) for row in self.rows)])
        for label, cell_of in _LINES.items():
            cells = [cell_of(row) for row in self.rows]
            if any(cell is not None for cell in cells):
                lines.append([label, *cells])
        return table(["hardware", *(row.hardware for row in self.rows)], lines, labels=1)

    def _legend(self) -> str:
        if any(row.rate is not None for row in self.rows):
            decoders = f" Decoder: {self.context.decoders}." if self.context.decoders else ""
            return (
                "The logical error is the probability of any error in one run. Its interval allows "
                f"for the shots, the windows and any extrapolation.{decoders}"
            )
        if any(row.d is not None for row in self.rows):
            return "No shots were taken, so there is no error, and factories are not counted."
        return ""

    def by_machine(self) -> Iterator[tuple[str, list[EstimateRow]]]:
        """Each machine's name, and all of its rows that have a design, by distance."""
        designs = [row for row in [*self.curves, *self.rows] if row.d is not None]
        for name in dict.fromkeys(row.hardware for row in [*self.rows, *self.curves]):
            by_distance = {row.d or 0: row for row in designs if row.hardware == name}
            yield name, [by_distance[d] for d in sorted(by_distance)]


def time_unit(duration_us: float) -> str:
    """The largest unit of which the duration is two or more, or a second from one second up."""
    fitting = "µs"
    for unit, unit_us in TIME_UNITS.items():
        least = 2 if unit_us > TIME_UNITS["s"] else 1
        if duration_us >= least * unit_us:
            fitting = unit
    return fitting


def _time_text(row: EstimateRow) -> str | None:
    """As in `1.25 s`, with three significant digits."""
    if row.duration_us is None:
        return None
    unit = time_unit(row.duration_us)
    rounded = float(f"{row.duration_us / TIME_UNITS[unit]:.3g}")
    return f"{rounded:,g} {unit.replace('µ', 'u')}"


def _count_text(count: int | None) -> str | None:
    return None if count is None else f"{count:,}"


def _error_text(error: float | None) -> str | None:
    if error is None:
        return None
    return f"{error:.1e}" if error else "0"


def _part_text(row: EstimateRow, error: float | None) -> str | None:
    """A part of the error is shown only beside the whole."""
    return None if row.rate is None else _error_text(error)


def _interval_text(row: EstimateRow) -> str | None:
    """Its ends are rounded outwards, so that none seems to meet a target that it misses."""
    if row.rate is None:
        return None
    low = _rounded(row.rate.low, math.floor)
    high = _rounded(row.rate.high, math.ceil)
    return f"[{_error_text(low)}, {_error_text(high)}]"


def _rounded(value: float, direction: Callable[[float], int]) -> float:
    """To two significant digits."""
    if not 0 < value < math.inf:
        return value
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return direction(round(value / step, 9)) * step


def _sampling_text(row: EstimateRow) -> str | None:
    if not row.sampled_d:
        return None
    return "d=" + list_text([str(d) for d in row.sampled_d])


def _method_text(row: EstimateRow) -> str | None:
    if not row.sampled_d:
        return None
    return f"to d={row.d}" if row.is_extrapolated else "no"


def _verdict_text(row: EstimateRow) -> str | None:
    if row.meets_target is None:
        return None
    if row.d is None:
        return "no design does"
    if row.meets_target:
        return "yes"
    assert row.rate is not None and row.target is not None
    return "not resolved" if row.rate.low < row.target else "no"


def _factories_text(row: EstimateRow) -> str | None:
    if not row.factories:
        return None
    return f"{row.factories:,}, {row.factory}"


def _atoms_text(row: EstimateRow, part: int | None) -> str | None:
    """A part is shown unless it only repeats the whole."""
    is_redundant = not row.atoms_factories and row.atoms is not None
    return None if is_redundant else _count_text(part)


def _floor_text(row: EstimateRow) -> str | None:
    if row.width_um is None or row.height_um is None:
        return None
    return f"{row.width_um:,.0f} x {row.height_um:,.0f} um"


_LINES: dict[str, Callable[[EstimateRow], str | None]] = {
    "distance": lambda row: None if row.d is None else str(row.d),
    "  sampled": _sampling_text,
    "  extrapolated": _method_text,
    "meets the target": _verdict_text,
    "logical error": lambda row: _error_text(None if row.rate is None else row.rate.value),
    "  95% interval": _interval_text,
    "  gates and waits": lambda row: _part_text(row, row.error_gates),
    "  magic states": lambda row: _part_text(row, row.error_magic),
    "  synthesis": lambda row: _part_text(row, row.error_synthesis),
    "time": _time_text,
    "atoms": lambda row: _count_text(row.atoms),
    "  in patches": lambda row: _atoms_text(row, row.atoms_patches),
    "  in factories": lambda row: _atoms_text(row, row.atoms_factories),
    "factories": _factories_text,
    "layout": lambda row: row.layout,
    "scheme": lambda row: row.scheme,
    "  it chose": lambda row: row.metadata.get("chosen"),
    "floor": lambda row: row.floor,
    "  its size": _floor_text,
}
