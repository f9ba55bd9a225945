"""No command may write over a file that it reads, or over stored shots."""

import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from stim_aod.errors import InputError
from stim_aod.files import read_lines

_INPUTS = (
    *("gadget", "file", "subjects", "move", "hardware", "schedule", "moves", "target"),
    *("matrix", "code", "hx", "hz", "positions", "permutation"),
)
_OUTPUTS = ("out", "csv", "plot")


def require_harmless(options: Namespace) -> None:
    """Only a sampling command's `--out` may hold shots, since it adds to them."""
    adds_shots, edits = hasattr(options, "max_shots"), options.run.__name__ == "run_hardware"
    outputs = {key: Path(path) for key in _OUTPUTS for path in _paths(options, key)}
    for key, path in outputs.items():
        for other, named in outputs.items():
            if other != key and key != "out" and named.resolve() == path.resolve():
                what = "the shots in --out" if other == "out" else f"--{other}"
                raise InputError(f"--{key} would overwrite {what}; name another file")
        if not path.is_file():
            continue
        inputs = (each for name in _INPUTS for each in _paths(options, name))
        if not edits and any(os.path.isfile(each) and path.samefile(each) for each in inputs):
            raise InputError(f"--{key} would overwrite the input {path}; name another file")
        if not (adds_shots and key == "out") and _holds_shots(path):
            raise InputError(f"--{key} would overwrite the shots in {path}; name another file")


def _paths(options: Namespace, key: str) -> Iterator[str]:
    value = getattr(options, key, None)
    values = value if isinstance(value, list) else [value]
    yield from (each for each in values if isinstance(each, str))


def _holds_shots(path: Path) -> bool:
    with suppress(InputError):
        header = next((line for line in read_lines(path) if line.strip()), "").lower()
        return "strong_id" in header and "json_metadata" in header
    return False
