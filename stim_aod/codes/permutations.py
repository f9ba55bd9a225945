"""Reading a permutation: as a list of images, as cycles, or as a mapping."""

import re

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.codes.matrices import MatrixLike, integer_table, is_text_file, label_of
from stim_aod.codes.text_tables import without_comments
from stim_aod.errors import InputError, located
from stim_aod.files import read_text

_AS_IMAGES = "list where each qubit goes, as 1 0 3 2"
_BRACKETED_NUMBERS = re.compile(r"[(\[{]([-\d\s,]*)[)\]}]")
_MAPPING_ENTRY = re.compile(r"(\d+)\"?\s*(?::|->)\s*(\d+)")
_CYCLES = re.compile(r"\s*(\w+\s*:?=\s*)?(Permutation|Cycle)?(\s*\([\d\s,]*\))+\s*;*\s*")


def read_permutation(source: MatrixLike, size: int) -> list[int]:
    """The image of each of 0 to `size` − 1. The source may count from 1, where that is plain."""
    label = label_of("permutation", source)
    text = without_comments(read_text(source)) if is_text_file(source) else ""
    with located(label):
        images = _from_notation(text, size)
    if images is not None:
        return images
    table = integer_table("permutation", source, key="permutation")
    with located(label):
        if not _is_list_of_images(table, source, text, size):
            raise InputError(
                f"a table of {len(table)} rows may mean cycles, pairs or a matrix; "
                f"{_AS_IMAGES}, or write cycles as (0 1)(2 3)"
            )
        listed = table.ravel()
        first = 1 if np.array_equal(np.sort(listed), range(1, size + 1)) else 0
        return _checked((listed - first).tolist(), size)


def _is_list_of_images(table: Ints, source: MatrixLike, text: str, size: int) -> bool:
    """A list may be wrapped over several rows, unless those could be cycles or pairs."""
    if table.ndim == 1 or min(table.shape) == 1:
        return True
    is_nested = isinstance(source, list | tuple) or len(_BRACKETED_NUMBERS.findall(text)) > 1
    may_be_pairs = bool(text) and table.shape[1] == 2
    return table.size == size and not is_nested and not may_be_pairs


def _from_notation(text: str, size: int) -> list[int] | None:
    """The images, if the text is a mapping or cycles. SymPy counts from 0, Mathematica from 1."""
    entries = _MAPPING_ENTRY.findall(text)
    if entries:
        return _from_moves([(int(qubit), int(image)) for qubit, image in entries], size, None)
    is_mathematica = "Cycles[" in text
    if not (is_mathematica or _CYCLES.fullmatch(text)):
        return None
    cycles = [_numbers_in(group) for group in _BRACKETED_NUMBERS.findall(text)]
    moves = []
    for cycle in cycles:
        moves += list(zip(cycle, cycle[1:] + cycle[:1]))
    if is_mathematica:
        return _from_moves(moves, size, first=1)
    if re.search(r"(Permutation|Cycle)\(", text):
        return _from_moves(moves, size, first=0)
    if len(cycles) == 1 and len(cycles[0]) == size:
        if "," in text and 0 in cycles[0]:
            return None  # A Python tuple.
        raise InputError(f"it may be one cycle or a list of images; {_AS_IMAGES}, in no brackets")
    return _from_moves(moves, size, first=None)


def _numbers_in(text: str) -> list[int]:
    return [int(number) for number in re.findall(r"-?\d+", text)]


def _from_moves(moves: list[tuple[int, int]], size: int, first: int | None) -> list[int]:
    """The images, from (qubit, image) pairs that count from `first`, which may be unknown."""
    named = {qubit for move in moves for qubit in move}
    if first is None:
        if named and 0 not in named and size not in named:
            raise InputError(
                f"it names neither 0 nor {size}, so it may count from 0 or from 1; "
                f"add the cycle (0) or ({size})"
            )
        first = 0 if 0 in named else 1
    qubits = range(first, size + first)
    strays = named.difference(qubits)
    if strays:
        raise InputError(f"there is no qubit {min(strays)}; use {qubits[0]} to {qubits[-1]}")
    image_of = dict(moves)
    if len(image_of) < len(moves):
        raise InputError("it moves a qubit twice; use disjoint cycles")
    return _checked([image_of.get(qubit, qubit) - first for qubit in qubits], size)


def _checked(images: list[int], size: int) -> list[int]:
    missing = sorted(set(range(size)) - set(images))
    if missing or len(images) != size:
        lacks = f" and lacks {missing[0]}" if missing else ""
        raise InputError(f"it has {len(images)} entries{lacks}; list each of 0 to {size - 1} once")
    return images
