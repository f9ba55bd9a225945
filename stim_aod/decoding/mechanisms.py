"""A detector error model as a plain list of independent error mechanisms."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
import stim
from numpy.typing import NDArray

from stim_aod import gf2
from stim_aod.gf2 import Vector

Bits = NDArray[np.uint8]


class Mechanism(NamedTuple):
    """A fault. Its symptom holds detector i as i, and observable j as num_detectors + j."""

    probability: float
    symptom: Vector
    parts: tuple[Vector, ...]  # The symptom as Stim decomposed it.
    tag: str


def mechanisms(dem: stim.DetectorErrorModel) -> Iterator[Mechanism]:
    """Every error of the model. Reading its text is several times faster than its objects."""
    first_observable = dem.num_detectors
    for line in str(dem.flattened()).split("\n"):
        if line.startswith("error"):
            head, _, rest = line.rpartition("(")
            probability, _, targets = rest.partition(")")
            parts = tuple(
                frozenset(int(t[1:]) + first_observable * (t[0] == "L") for t in part.split())
                for part in targets.split("^")
            )
            symptom = parts[0] if len(parts) == 1 else gf2.total(parts)
            if symptom and float(probability):
                yield Mechanism(float(probability), symptom, parts, head[len("error[") : -1])


def merged(faults: Iterable[tuple[float, Vector]]) -> dict[Vector, float]:
    """For each symptom, the chance that an odd number of its faults occur."""
    chances: dict[Vector, float] = {}
    for probability, symptom in faults:
        before = chances.get(symptom, 0.0)
        chances[symptom] = before + probability - 2 * before * probability
    return chances


def symptoms(dem: stim.DetectorErrorModel) -> dict[Vector, float]:
    """The model's distinct symptoms, with their probabilities."""
    return merged((fault.probability, fault.symptom) for fault in mechanisms(dem))


def columns(vectors: Sequence[Vector], height: int) -> Any:
    """The sparse 0/1 matrix that has these vectors as its columns."""
    starts = np.cumsum([0, *map(len, vectors)])
    rows = np.fromiter(chain.from_iterable(map(sorted, vectors)), dtype=np.int64, count=starts[-1])
    ones = np.ones(len(rows), dtype=np.uint8)
    return scipy.sparse.csc_matrix((ones, rows, starts), shape=(height, len(vectors)))


def packed(bits: NDArray[Any]) -> Bits:
    """Rows of bits in sinter's packed form."""
    return np.packbits(bits, axis=1, bitorder="little")


def unpacked(rows: Bits, count: int) -> Bits:
    """The inverse of `packed`."""
    return np.unpackbits(rows, axis=1, count=count, bitorder="little")


def toggle(rows: Bits, shots: NDArray[Any], chosen: NDArray[Any], matrix: Any) -> None:
    """For each (shot, chosen column of the matrix), flip that column's bits in the packed row."""
    sizes = np.diff(matrix.indptr)[chosen]
    first = np.repeat(matrix.indptr[chosen] - np.cumsum(sizes) + sizes, sizes)
    bits = matrix.indices[first + np.arange(len(first))]
    places = np.repeat(shots * rows.shape[1], sizes) + (bits >> 3)
    np.bitwise_xor.at(rows.reshape(-1), places, np.left_shift(1, bits & 7).astype(np.uint8))


def model_of(
    faults: Iterable[tuple[float, Iterable[Vector]]],
    detectors: int,
    observables: int,
    coordinates: Mapping[int, Sequence[float]] | None = None,
) -> stim.DetectorErrorModel:
    """The error model of decomposed faults, in the numbering of `Mechanism`."""

    def text(part: Vector) -> str:
        return " ".join(f"D{i}" if i < detectors else f"L{i - detectors}" for i in sorted(part))

    lines = [f"error({chance!r}) {' ^ '.join(map(text, parts))}" for chance, parts in faults]
    for detector, place in (coordinates or {detectors - 1: ()} if detectors else {}).items():
        arguments = f"({', '.join(map(repr, place))})" if place else ""
        lines.append(f"detector{arguments} D{detector}")
    lines += [f"logical_observable L{observables - 1}"] * (observables > 0)
    return stim.DetectorErrorModel("\n".join(lines))


def matcher(dem: stim.DetectorErrorModel, *, correlated: bool = False) -> Any:
    """PyMatching's decoder for a decomposed model."""
    import pymatching  # Slow to import, and commands that only write files never need it.

    return pymatching.Matching.from_detector_error_model(dem, enable_correlations=correlated)
