"""Reading a permutation: as a list of images, as cycles, or as a mapping."""

import os
import re

import numpy as np

from stim_aod.codes.matrices import MatrixLike, integer_table, label_of
from stim_aod.codes.text_tables import without_comments
from stim_aod.errors import InputError, located
from stim_aod.files import read_bytes, read_text

_AS_IMAGES = "list where each qubit goes, as 1 0 3 2"
_GROUP = r"[(\[{]([-\d\s,]*)[)\]}]"
_CYCLES = re.compile(r"\s*(\w+\s*:?=\s*)?(Permutation|Cycle)?(\s*\([\d\s,]*\))+\s*;*\s*")


def read_permutation(source: MatrixLike, size: int) -> list[int]:
    """The image of each of 0 to `size` − 1. The source may count from 1, where that is plain."""
    text = ""
    if isinstance(source, str | os.PathLike):
        is_binary = read_bytes(source).startswith((b"\x93NUMPY", b"PK", b"MATLAB "))
        text = "" if is_binary else without_comments(read_text(source))
    with located(label_of("permutation", source)):
        if (written := _from_notation(text, size)) is not None:
            return written
    table = integer_table("permutation", source, key="permutation")
    with located(label_of("permutation", source)):
        if table.ndim == 2 and min(table.shape) > 1:
            is_nested = isinstance(source, list | tuple) or len(re.findall(_GROUP, text)) > 1
            if is_nested or table.size != size or (text and table.shape[1] == 2):
                raise InputError(
                    f"a table of {len(table)} rows may mean cycles, pairs or a matrix; "
                    f"{_AS_IMAGES}, or write cycles as (0 1)(2 3)"
                )
        images = table.ravel()
        counts_from_one = np.array_equal(np.sort(images), range(1, size + 1))
        return _checked((images - counts_from_one).tolist(), size)


def _from_notation(text: str, size: int) -> list[int] | None:
    if pairs := re.findall(r"(\d+)\"?\s*(?::|->)\s*(\d+)", text):
        return _from_moves([(int(a), int(b)) for a, b in pairs], size, None)
    is_mathematica = "Cycles[" in text
    if not (is_mathematica or _CYCLES.fullmatch(text)):
        return None
    cycles = [[int(n) for n in re.findall(r"-?\d+", each)] for each in re.findall(_GROUP, text)]
    is_sympy = bool(re.search(r"(Permutation|Cycle)\(", text))
    if len(cycles) == 1 and len(cycles[0]) == size and not (is_mathematica or is_sympy):
        if "," in text and 0 in cycles[0]:
            return None  # A Python tuple.
        raise InputError(f"it may be one cycle or a list of images; {_AS_IMAGES}, in no brackets")
    moves = [move for cycle in cycles for move in zip(cycle, [*cycle[1:], *cycle[:1]])]
    return _from_moves(moves, size, 1 if is_mathematica else 0 if is_sympy else None)


def _from_moves(moves: list[tuple[int, int]], size: int, first: int | None) -> list[int]:
    named = {qubit for move in moves for qubit in move}
    if first is None:
        if named and not {0, size} & named:
            raise InputError(
                f"it names neither 0 nor {size}, so it may count from 0 or from 1; "
                f"add the cycle (0) or ({size})"
            )
        first = int(0 not in named)
    if strays := sorted(named - set(range(first, size + first))):
        raise InputError(f"there is no qubit {strays[0]}; use {first} to {size + first - 1}")
    if len(dict(moves)) < len(moves):
        raise InputError("it moves a qubit twice; use disjoint cycles")
    image_of = dict(moves)
    return _checked([image_of.get(q + first, q + first) - first for q in range(size)], size)


def _checked(images: list[int], size: int) -> list[int]:
    missing = sorted(set(range(size)) - set(images))
    if missing or len(images) != size:
        lacks = f" and lacks {missing[0]}" if missing else ""
        raise InputError(f"it has {len(images)} entries{lacks}; list each of 0 to {size - 1} once")
    return images
