"""Between Stim's detector error models and our arrays. Text is far quicker than Stim's objects."""

import re

import numpy as np
import stim

from stim_aod.arrays import Ints
from stim_aod.errors import InputError
from stim_aod.faults import numerals
from stim_aod.faults.bits import owners, rows_of
from stim_aod.faults.channels import channel_of
from stim_aod.faults.model import ErrorModel
from stim_aod.heartbeat import doing

MAX_DETECTORS = 300_000

_SLOW_DETECTORS = 30_000  # From here on, the user is told that the analysis takes a while.
_PAULI_CHANNEL = re.compile(r"\n *(PAULI_CHANNEL_[12]|DEPOLARIZE[12])(?:\[.*?\])?\((.*?)\)")
_EXCLUSIVE_NOISE = re.compile(r"\n *(HERALDED_|ELSE_CORRELATED_ERROR)")
_SHIFT_OF_DETECTORS = re.compile(r"shift_detectors(\[.*?\])?(\(.*?\))? [1-9]")
_TAG_OF_ERROR = re.compile(r"^error(?:\[(.*?)\])?\(", re.M)
_TAG = re.compile(r"\[.*?\]")
_FOURTH_COORDINATE = re.compile(r"\ndetector\([^,)]*,[^,)]*,[^,)]*, ([012])(?:,.*)?\) D(\d+)")


def require_decodable(detectors: int, advice: str = "lower the distance or the rounds") -> None:
    """Refuses a circuit whose error model and decoder would not fit in memory."""
    if detectors > MAX_DETECTORS:
        raise InputError(
            f"the circuit has {detectors:,} detectors or more, over the limit of "
            f"{MAX_DETECTORS:,} for decoding; {advice}"
        )


def analysed(circuit: stim.Circuit, *, decompose: bool = False) -> stim.DetectorErrorModel:
    """The circuit's error model, with no loops.

    With `decompose`, it is decomposed if Stim is able to, and whole if not. So whoever matches on
    it must check that its parts are edges. Exclusive outcomes are taken for independent faults,
    and `has_independent_faults` tells whether that changes anything.
    """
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
    """Whether Stim's error model has exactly the law of the circuit's shots.

    It has not if errors exclude each other, as heralded ones do. Stim also takes the outcomes of a
    `PAULI_CHANNEL_2` for independent faults as they stand, even where other probabilities would be
    exact. The law is `nearly` right, to second order, if all such channels are mild Pauli ones.
    """
    text = f"\n{circuit}"
    if _EXCLUSIVE_NOISE.search(text):
        return False
    for name, arguments in set(_PAULI_CHANNEL.findall(text)):
        channel = channel_of(name, tuple(map(float, arguments.split(","))))
        is_approximated = name == "PAULI_CHANNEL_2" and len(channel.paulis) > 1
        is_exact = channel.is_independent and not is_approximated
        if not (is_exact or (nearly and channel.is_mild)):
            return False
    return True


def from_stim(dem: stim.DetectorErrorModel) -> ErrorModel:
    """Stim's model as arrays, with its faults in their order and with its decomposition."""
    return _read(_flat_text(dem), dem.num_detectors, dem.num_observables)


def from_stim_with_tags(dem: stim.DetectorErrorModel) -> tuple[ErrorModel, list[str]]:
    """The model as `from_stim` gives it, and each fault's tag."""
    text = _flat_text(dem)
    return _read(text, dem.num_detectors, dem.num_observables), _TAG_OF_ERROR.findall(text)


def stated_bases(circuit: stim.Circuit) -> Ints:
    """The `bases` of the circuit's error model."""
    bases = np.full(circuit.num_detectors, -1)
    for detector, place in circuit.get_detector_coordinates().items():
        if len(place) > 3 and place[3] in (0, 1, 2):
            bases[detector] = place[3]
    return bases


def to_stim(model: ErrorModel) -> stim.DetectorErrorModel:
    """The model with its decomposition, and with its detectors' bases if it has them."""
    return stim.DetectorErrorModel(text_of(model))


def without_faults(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """A model that has only the circuit's numbers of detectors and observables."""
    return stim.DetectorErrorModel(_sizes_lines(circuit.num_detectors, circuit.num_observables))


def text_of(model: ErrorModel) -> str:
    """The text of `to_stim(model)`, which is far quicker to write than Stim is to print it."""
    lines = [_error_lines(model)]
    if model.bases is not None:
        for detector, basis in enumerate(model.bases.tolist()):
            if basis >= 0:
                lines.append(f"detector(0, 0, 0, {basis}) D{detector}")
    lines.append(_sizes_lines(model.detectors, model.observables))
    return "\n".join(lines)


def _sizes_lines(detectors: int, observables: int) -> str:
    """Naming the last of each kind fixes their numbers, even if no fault flips them."""
    lines = []
    if detectors:
        lines.append(f"detector D{detectors - 1}")
    if observables:
        lines.append(f"logical_observable L{observables - 1}")
    return "\n".join(lines)


def _error_lines(model: ErrorModel) -> str:
    """An `error` instruction for each fault that has a part.

    The text is one list of words. Each part has a word before its targets, which is `^`, or else
    the head of the instruction if the part is its fault's first.
    """
    has_parts = np.diff(model.part_starts) > 0
    if not has_parts.all():
        model = model.only(has_parts)
    parts = model.parts
    words = np.empty(parts.nnz + parts.shape[0], dtype=object)
    words.fill(" ^")  # `np.full` would make a new string for each entry.

    names = [f" D{detector}" for detector in range(model.detectors)]
    names += [f" L{observable}" for observable in range(model.observables)]
    target_places = np.arange(parts.nnz) + owners(parts.indptr) + 1
    words[target_places] = np.array(names, dtype=object)[parts.indices]

    values, value_of = np.unique(model.probabilities, return_inverse=True)
    heads = np.array([f"\nerror({value!r})" for value in values.tolist()], dtype=object)
    first_parts = model.part_starts[:-1]
    words[parts.indptr[first_parts] + first_parts] = heads[value_of]
    return "".join(words.tolist())


def _flat_text(dem: stim.DetectorErrorModel) -> str:
    """The model's text, in which each detector has its own number and its own fourth coordinate."""
    text = str(dem)
    shifts = set(re.findall(r"shift_detectors.*", text))
    shifts_detectors = any(_SHIFT_OF_DETECTORS.match(shift) for shift in shifts)
    shifts_bases = any(shift.count(",") >= 3 for shift in shifts)
    if shifts_detectors or shifts_bases or "{" in text:
        return str(dem.flattened())
    return text


@doing("reading its error model")
def _read(flat_text: str, detectors: int, observables: int) -> ErrorModel:
    """Finds the *marks* in the `error` lines: each line's start, and each `^`, `D` and `L`.

    A line's start or a `^` begins a part. A `D` or an `L` is followed by the number of a target.
    """
    if "[" in flat_text:
        flat_text = _TAG.sub("", flat_text)
    text = numerals.as_bytes(flat_text)
    # Without tags, no other byte lies between D and ^. Lower bytes wrap around.
    is_target_or_caret = text - np.uint8(ord("D")) <= ord("^") - ord("D")
    places = np.flatnonzero(is_target_or_caret | (text == ord("\n")))
    marks = text[places]

    begins_line = marks == ord("\n")
    line_starts = places[begins_line] + 1
    is_error_line = text[line_starts] == ord("e")
    is_in_error = is_error_line[np.cumsum(begins_line) - 1]
    places = places[is_in_error]
    marks = marks[is_in_error]

    is_target = (marks == ord("D")) | (marks == ord("L"))
    columns = numerals.integers_at(text, places[is_target] + 1)
    columns[marks[is_target] == ord("L")] += detectors
    part_marks = np.flatnonzero(~is_target)
    targets_before_part = part_marks - np.arange(len(part_marks))
    parts = rows_of(np.append(targets_before_part, len(columns)), columns, detectors + observables)
    first_parts = np.flatnonzero(marks[part_marks] == ord("\n"))
    return ErrorModel(
        detectors=detectors,
        probabilities=numerals.floats_at(text, line_starts[is_error_line] + len("error(")),
        parts=parts,
        part_starts=np.append(first_parts, len(part_marks)),
        bases=_bases(flat_text, detectors),
    )


def _bases(flat_text: str, detectors: int) -> Ints:
    """Each detector's fourth coordinate if that is 0, 1 or 2, and otherwise −1."""
    bases = [-1] * detectors
    for basis, detector in _FOURTH_COORDINATE.findall(f"\n{flat_text}"):
        bases[int(detector)] = int(basis)
    return np.array(bases, dtype=np.int64)
