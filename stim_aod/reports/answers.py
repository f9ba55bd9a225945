"""The reports of `threshold`, `sensitivity` and `gates`, which are each one plain table."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import sinter

from stim_aod.estimators.statistics import Interval
from stim_aod.experiment.identity import USUAL_VARIANT
from stim_aod.experiment.interface import AnyExperiment
from stim_aod.reports.context import Context
from stim_aod.reports.report import Report
from stim_aod.reports.rows import flat
from stim_aod.reports.tables import (
    differing_keys,
    factor_text,
    paragraphs,
    rate_text,
    table,
    with_layout,
)


@dataclass(frozen=True, kw_only=True)
class Answer(ABC):
    """A row of a Table. Its `metadata` and `sizes` are as for a Row."""

    metadata: Mapping[str, Any]
    sizes: Mapping[str, float] = field(default_factory=dict)

    @property
    def scheme(self) -> str:
        """The scheme's name."""
        return str(self.metadata["scheme"])

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Flat and fit for JSON."""

    @abstractmethod
    def _cells(self) -> list[object]:
        """One for each of its table's own columns."""


@dataclass(frozen=True, kw_only=True, repr=False)
class ThresholdRow(Answer):
    """Where one scheme's curves cross on one machine.

    Attributes:
        metadata, key: The setting, and the hardware key that was varied.
        threshold: The key's value at the crossing. None, with a `note`, if there is no crossing.
        value: The machine's own value, or None if the key is off.
        suppression, round_error: Λ, and the error for each round at the largest distance, there.
        curves: For each distance, the rate at each value that was sampled.
    """

    key: str
    threshold: Interval | None
    value: float | None
    suppression: Interval
    round_error: Interval
    curves: Mapping[int, Mapping[float, Interval]] = field(compare=False)
    note: str = ""

    def __repr__(self) -> str:
        return f"<stim_aod.ThresholdRow {self.scheme}: {self.key} = {self._threshold_text}>"

    def to_dict(self) -> dict[str, Any]:
        """Flat and fit for JSON."""
        sampled = [
            {"d": d, "value": value, **flat("rate", rate)}
            for d, curve in self.curves.items()
            for value, rate in curve.items()
        ]
        return {
            **self.metadata,
            **self.sizes,
            "distances": list(self.curves),
            "key": self.key,
            "value": self.value,
            **flat("threshold", self.threshold),
            **flat("lambda", self.suppression),
            **flat("round_error", self.round_error),
            "note": self.note,
            "sampled": sampled,
        }

    @property
    def _threshold_text(self) -> str:
        return "{:.3g} [{:.3g}, {:.3g}]".format(*self.threshold) if self.threshold else "none"

    def _cells(self) -> list[object]:
        suppression = factor_text(self.suppression)
        return [self.value, self._threshold_text, suppression, rate_text(self.round_error)]


@dataclass(frozen=True, kw_only=True, repr=False)
class SensitivityRow(Answer):
    """What one experiment gains if one hardware key is made twice as good.

    Attributes:
        metadata, key, value: The experiment, the key, and its value on the machine.
        rate, gain: The machine's own rate, and the factor by which it falls.
    """

    key: str
    value: float | list[float]
    rate: Interval
    gain: Interval

    def __repr__(self) -> str:
        return f"<stim_aod.SensitivityRow {self.key}: {factor_text(self.gain)}>"

    def to_dict(self) -> dict[str, Any]:
        """Flat and fit for JSON."""
        return {
            **self.metadata,
            **self.sizes,
            "key": self.key,
            "value": self.value,
            **flat("rate", self.rate),
            **flat("gain", self.gain),
        }

    def _cells(self) -> list[object]:
        total = sum(self.value) if isinstance(self.value, list) else self.value
        return [self.key, total, factor_text(self.gain)]


@dataclass(frozen=True, kw_only=True, repr=False)
class GateRow(Answer):
    """One logical gate, with one TICK of error correction after it.

    Attributes:
        metadata, gate: The setting, and `idle`, `H`, `S`, `CX`, `CZ`, `RM` or `T`.
        time_us, atoms, rate: What each gate of a run takes, and how often it fails.
    """

    gate: str
    time_us: float
    atoms: int
    rate: Interval

    def __repr__(self) -> str:
        return f"<stim_aod.GateRow {self.gate}, d={self.metadata['d']}: {rate_text(self.rate)}>"

    def to_dict(self) -> dict[str, Any]:
        """Flat and fit for JSON."""
        costs = {"gate": self.gate, "time_us": self.time_us, "atoms": self.atoms}
        return {**self.metadata, **self.sizes, **costs, **flat("rate", self.rate)}

    def _cells(self) -> list[object]:
        return [self.gate, self.time_us, self.atoms, rate_text(self.rate)]


class Table(Report):
    """A report of Answers. Each line has what tells its setting apart, and then `_columns`."""

    _columns: ClassVar[list[str]]
    _shows_time: ClassVar[bool] = False
    _legend: str

    def __init__(
        self,
        rows: Sequence[Any],
        stats: Sequence[sinter.TaskStats],
        notes: Sequence[str],
        experiments: Sequence[AnyExperiment] = (),
    ) -> None:
        self.rows: list[Any] = list(rows)
        self.stats = list(stats)
        self.notes = list(dict.fromkeys(notes))
        self.context = Context(stats, experiments)

    @property
    def keys(self) -> list[str]:
        """The keys of the metadata that tell the rows' settings apart."""
        return differing_keys([with_layout(row.metadata) for row in self.rows])

    def _records(self) -> list[dict[str, Any]]:
        return [row.to_dict() for row in self.rows]

    def __str__(self) -> str:
        labels = [*self.keys, "scheme"]
        lines = []
        for row in self.rows:
            setting = {**USUAL_VARIANT, **row.metadata}
            lines.append([*map(setting.get, labels), *row._cells()])
        title = self.context.title(row.metadata for row in self.rows)
        body = table([*labels, *self._columns], lines, labels=len(labels))
        legend = (
            " ".join([self._legend, *self.context.timing]) if self._shows_time else self._legend
        )
        texts = [legend, self.context.legend, *self._row_notes(labels), *self.notes]
        return "\n\n".join([title, body, paragraphs(texts)])

    def _row_notes(self, labels: list[str]) -> Iterable[str]:
        """What must be said of single rows, which these keys name."""
        return ()


class Threshold(Table):
    """A ThresholdRow for each scheme and machine. It comes from `threshold`.

    Args:
        rows, stats, notes: Its attributes. `stats` has every task that was sampled.
        experiments: Those that were sampled, if they are at hand.
    """

    _columns = ["own value", "threshold", "Lambda", "error for each round"]
    _legend = (
        "The threshold is where the rates per shot of the two largest distances cross. Its "
        "interval covers sampling noise, the other distances' crossings, and one more step of "
        "their drift. At the machine's own value, Lambda is the factor by which a step of 2 in "
        "distance lowers the error for each round, which is given for the largest distance."
    )


class Sensitivity(Table):
    """A SensitivityRow for each experiment and key, best first. It comes from `sensitivity`.

    Args:
        rows, stats, notes: Its attributes. `stats` has every task that was sampled.
        experiments: Those that were sampled, if they are at hand.
    """

    _columns = ["key", "value", "gain"]
    _legend = (
        "The gain is the factor by which the logical error falls if that key alone is made twice "
        "as good, with its 95% interval. Keys that change no noise are left out, and so are "
        "biases, choices and the geometry of a pulse. Where shots are shared, one decoder serves "
        "several machines, which can move a gain by about 1%."
    )


class GateTable(Table):
    """A GateRow for each gate and setting. It comes from `gates`.

    Args:
        rows, stats, notes: Its attributes. The notes say how well the errors add up.
        experiments: Those that were sampled, if they are at hand.
    """

    _columns = ["gate", "time_us", "atoms", "logical error"]
    _shows_time = True
    _legend = (
        "Each row is for one gate and one TICK after it, taken from a run of eight, with a 95% "
        "interval. time_us is the whole step: the gate's movement and its round. "
        "RM is a reset, a TICK and a readout. With more patches, one AOD needs more "
        "strokes for a layer, so sample a large circuit itself with --encode."
    )
