"""Where a command writes. None may write over a file that it reads, or over stored shots."""

import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from stim_aod.errors import InputError
from stim_aod.files import read_lines, write_text

_INPUT_OPTIONS = (
    *("gadget", "file", "subjects", "move", "hardware", "schedule", "moves", "target"),
    *("matrix", "code", "hx", "hz", "positions", "permutation"),
)
_OUTPUT_OPTIONS = ("out", "csv", "plot")


def require_harmless_options(options: Namespace) -> None:
    """Check each file that an option names as an output."""
    for key, path in _named_outputs(options).items():
        _require_harmless(options, path, f"--{key}", "name another file", own_key=key)


def require_harmless(options: Namespace, path: Path, name: str, remedy: str) -> None:
    """Check an output that the command has named by itself, and that a message calls `name`."""
    _require_harmless(options, path, f"{name} {path}", remedy, own_key=None)


def samples(options: Namespace) -> bool:
    """Whether the command takes shots, and so adds them to its `--out`."""
    return hasattr(options, "workers")


def deliver(text: str, out: str | Path | None, report: str) -> None:
    """The text goes to the file or to standard output. The report goes where the text does not."""
    if out is None:
        sys.stdout.write(text)
        print(report, file=sys.stderr)
    else:
        write_text(out, text)
        print(report)


def _require_harmless(
    options: Namespace, path: Path, name: str, remedy: str, own_key: str | None
) -> None:
    loss = _what_is_lost(options, path, own_key)
    if loss:
        raise InputError(f"{name} would overwrite {loss}; {remedy}")


def _what_is_lost(options: Namespace, path: Path, own_key: str | None) -> str | None:
    """What writing to the path would destroy, under any of its names and through any link."""
    adds_shots = own_key == "out" and samples(options)
    for key, other in _named_outputs(options).items():
        if key != own_key and not adds_shots and _are_one_file(path, other):
            return "the shots in --out" if key == "out" and samples(options) else f"--{key}"
    if not path.is_file():
        return None
    for source in _inputs(options):
        if _are_one_file(path, source):
            return f"the input {source}"
    if not adds_shots and _holds_shots(path):
        return f"the shots in {path}"
    return None


def _named_outputs(options: Namespace) -> dict[str, Path]:
    named = {key: getattr(options, key, None) for key in _OUTPUT_OPTIONS}
    return {key: Path(path) for key, path in named.items() if path is not None}


def _inputs(options: Namespace) -> Iterator[Path]:
    """Every word that may name an input. Some are the names of presets or gadgets."""
    for key in _INPUT_OPTIONS:
        value = getattr(options, key, None)
        for word in value if isinstance(value, list) else [value]:
            if isinstance(word, str):
                yield Path(word)


def _are_one_file(first: Path, second: Path) -> bool:
    """Neither need exist yet."""
    if os.path.exists(first) and os.path.exists(second):
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)


def _holds_shots(path: Path) -> bool:
    try:
        header = next((line for line in read_lines(path) if line.strip()), "").lower()
    except InputError:  # It is not text.
        return False
    return "strong_id" in header and "json_metadata" in header
