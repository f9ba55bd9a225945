"""Between Stim's detector error models and our arrays. Text is far quicker than Stim's objects."""

import re

import numpy as np
import stim
from numpy.typing import NDArray

from stim_aod.arrays import Floats, Ints
from stim_aod.errors import InputError
from stim_aod.faults.bits import owners, rows_of
from stim_aod.faults.loss.noise import channel_of
from stim_aod.faults.model import ErrorModel
from stim_aod.heartbeat import doing

MAX_DETECTORS = 300_000

_SLOW_DETECTORS = 30_000
_NUMBER_BYTES = 32
_NOISE_HEAD = re.compile(r"^ *(PAULI_CHANNEL_[12]|DEPOLARIZE[12])(?:\[.*?\])?(\(.*?\))", re.M)


def require_decodable(detectors: int, advice: str = "lower the distance or the rounds") -> None:
    if detectors > MAX_DETECTORS:
        raise InputError(
            f"the circuit has {detectors:,} detectors or more, over the limit of "
            f"{MAX_DETECTORS:,} for decoding; {advice}"
        )


def analysed(circuit: stim.Circuit, *, decompose: bool = False) -> stim.DetectorErrorModel:
    """The circuit's error model. With `decompose`, it is decomposed if Stim is able to."""
    require_decodable(circuit.num_detectors)
    try:
        with doing("analysing its errors", is_long=circuit.num_detectors > _SLOW_DETECTORS):
            return circuit.detector_error_model(
                decompose_errors=decompose, approximate_disjoint_errors=True, flatten_loops=True
            )
    except ValueError as error:
        if decompose:
            return analysed(circuit)
        raise InputError(f"Stim finds no error model: {str(error).splitlines()[0]}") from None


def has_independent_faults(circuit: stim.Circuit, *, nearly: bool = False) -> bool:
    """Whether the error model is exact, as it is not for heralded or exclusive errors.

    It is `nearly` so, to second order, if the only exclusive errors are in mild Pauli channels.
    """
    text = str(circuit)
    if re.search(r"^ *(HERALDED_|ELSE_CORRELATED_ERROR)", text, re.M):
        return False
    found = (
        channel_of(name, tuple(map(float, arguments[1:-1].split(","))))
        for name, arguments in set(_NOISE_HEAD.findall(text))
    )
    return all(each.is_nearly_independent if nearly else each.means is not None for each in found)


def from_stim(dem: stim.DetectorErrorModel) -> ErrorModel:
    return from_stim_with_tags(dem, tags=False)[0]


@doing("reading its error model")
def from_stim_with_tags(
    dem: stim.DetectorErrorModel, *, tags: bool = True
) -> tuple[ErrorModel, list[str]]:
    """The model, and each fault's tag."""
    text = str(dem)
    if "{" in text or re.search(r"shift_detectors(\[.*?\])?(\(.*?\))? [1-9]", text):
        text = str(dem.flattened())
    names = re.findall(r"^error(?:\[(.*?)\])?\(", text, re.M) if tags else []
    if "[" in text:
        text = re.sub(r"\[.*?\]", "", text)
    detectors = dem.num_detectors
    data = np.frombuffer(f"\n{text}\n{' ' * _NUMBER_BYTES}".encode(), dtype=np.uint8)
    # Line ends, ^, D and L are the only such bytes in a flat model.
    marks = np.flatnonzero((data == 10) | (data - np.uint8(ord("D")) <= ord("^") - ord("D")))
    kinds = data[marks]
    is_line = kinds == 10
    lines = marks[is_line] + 1
    is_error = data[lines] == ord("e")
    in_error = is_error[np.cumsum(is_line) - 1]
    marks, kinds = marks[in_error], kinds[in_error]
    is_start = (kinds == 10) | (kinds == ord("^"))
    columns = _integers(data, marks[~is_start] + 1) + detectors * (kinds[~is_start] == ord("L"))
    starts = np.flatnonzero(is_start)
    part_ends = np.append(starts - np.arange(len(starts)), len(columns))
    parts = rows_of(part_ends, columns, detectors + dem.num_observables)
    part_starts = np.append(np.flatnonzero(kinds[starts] == 10), len(starts))
    probabilities = _floats(data, lines[is_error] + len("error("))
    return ErrorModel(detectors, probabilities, parts, part_starts, _bases(dem)), names


def to_stim(model: ErrorModel) -> stim.DetectorErrorModel:
    """The model with its decomposition, and with its detectors' bases if it has them."""
    has_parts = np.diff(model.part_starts) > 0
    model = model if has_parts.all() else model.only(has_parts)
    names = [f" D{i}" for i in range(model.detectors)]
    names += [f" L{i}" for i in range(model.observables)]
    parts = model.parts
    words = np.full(parts.nnz + parts.shape[0], " ^", dtype=object)
    words[np.arange(parts.nnz) + owners(parts.indptr) + 1] = np.array(names, object)[parts.indices]
    values, value_of = np.unique(model.probabilities, return_inverse=True)
    heads = np.array([f"\nerror({value!r})" for value in values.tolist()], dtype=object)
    words[parts.indptr[model.part_starts[:-1]] + model.part_starts[:-1]] = heads[value_of]
    bases = [] if model.bases is None else model.bases.tolist()
    lines = [f"detector(0, 0, 0, {basis}) D{i}" for i, basis in enumerate(bases) if basis >= 0]
    if model.detectors:
        lines.append(f"detector D{model.detectors - 1}")
    if model.observables:
        lines.append(f"logical_observable L{model.observables - 1}")
    return stim.DetectorErrorModel("\n".join(["".join(words.tolist()), *lines]))


def _bases(dem: stim.DetectorErrorModel) -> Ints:
    places = dem.get_detector_coordinates().values()
    return np.array([p[3] if len(p) > 3 and p[3] in (0, 1, 2) else -1 for p in places], np.int64)


def _integers(data: NDArray[np.uint8], starts: Ints) -> Ints:
    values, going = np.zeros(len(starts), dtype=np.int32), np.ones(len(starts), dtype=bool)
    offset = 0
    while (going := going & ((digits := data[offset:][starts] - np.uint8(48)) < 10)).any():
        values = np.where(going, values * 10 + digits, values)
        offset += 1
    return values.astype(np.int64)


def _floats(data: NDArray[np.uint8], starts: Ints) -> Floats:
    """The numbers that start at these places and end at a bracket. Few of them are distinct."""
    cells = np.lib.stride_tricks.sliding_window_view(data, _NUMBER_BYTES)[starts]
    cells *= np.arange(_NUMBER_BYTES) < (cells == ord(")")).argmax(axis=1)[:, None]
    keys = cells.view(np.int64) @ np.random.default_rng(0).integers(2**62, size=4)
    _, first, place = np.unique(keys, return_index=True, return_inverse=True)
    return cells[first].view(f"S{_NUMBER_BYTES}").ravel().astype(float)[place]
