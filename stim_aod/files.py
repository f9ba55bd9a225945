"""Reading text as people really save it, and writing files whole or not at all."""

import codecs
import io
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from stim_aod.errors import InputError, one_of

PathLike = str | os.PathLike[str]

MAX_FILE_BYTES = 256 * 2**20
FIGURE_KINDS = ("png", "svg", "pdf")

# UTF-32's come first, as its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: PathLike) -> bytes:
    """The file's content, if it is within the size limit."""
    with _reading(path), open(path, "rb") as file:
        if os.fstat(file.fileno()).st_size <= MAX_FILE_BYTES:
            content = file.read(MAX_FILE_BYTES + 1)  # A pipe does not tell its size beforehand.
            if len(content) <= MAX_FILE_BYTES:
                return content
    raise InputError(f"{path} is over the limit of {MAX_FILE_BYTES >> 20} MiB; split it")


def read_text(path: PathLike) -> str:
    """The file's text with plain newlines, from UTF-8, UTF-16 or UTF-32."""
    content = read_bytes(path)
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not {encoding} text; save it as UTF-8") from None
    return _plain(text.replace("\r\n", "\n").replace("\r", "\n"))


def read_lines(path: PathLike) -> Iterator[str]:
    """The lines of `read_text`, with their ends, from a file of any size."""
    with _reading(path), open(path, "rb") as file:
        encoding = _encoding(file.peek(4))
        text = io.TextIOWrapper(file, encoding)
        try:
            while line := text.readline(MAX_FILE_BYTES):
                yield _plain(line)
        except UnicodeError:
            raise InputError(f"{path} is not {encoding} text; save it as UTF-8") from None


@contextmanager
def _reading(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None


def _encoding(start: bytes) -> str:
    """The encoding that a file's first bytes prove.

    Every format here starts with an ASCII character, so unmarked UTF-16 starts with a zero byte
    or has one next. Nothing is guessed from statistics, which misread files as short as `M 0`.
    """
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    if start[:1] == b"\0":
        return "utf-16-be"
    if start[1:2] == b"\0":
        return "utf-16-le"
    return "utf-8"


def _plain(text: str) -> str:
    """Without a byte order mark, and with ordinary spaces for those that do not break."""
    return text.lstrip("\ufeff").replace("\xa0", " ")


def file_kind(path: PathLike, kinds: Iterable[str]) -> str:
    """The extension of a file to be written, checked before any work is spent on it."""
    require_folder(path)
    return one_of(f"file type for {path}:", Path(path).suffix.lstrip("."), kinds)


def require_folder(path: PathLike) -> None:
    """Refuse a path that cannot become a file."""
    if Path(path).is_dir():
        raise InputError(f"cannot write {path}: it is a folder; give a file name")
    if not Path(path).absolute().parent.is_dir():
        raise InputError(f"cannot write {path}: its folder does not exist; create it first")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A scratch path that takes the place of `path` once it is completely written."""
    require_folder(path)
    if Path(path).exists() and not Path(path).is_file():  # A pipe or a device cannot be replaced.
        with writing(path):
            yield Path(path)
        return
    final = Path(path).resolve()
    scratch = final.with_name(f".{secrets.token_hex(6)}{final.suffix}")
    try:
        with writing(path):
            yield scratch
            if final.exists():
                shutil.copymode(final, scratch)
            scratch.replace(final)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def writing(path: PathLike, advice: str = "make room, or write elsewhere") -> Iterator[None]:
    """Turn the system's refusal to write into one message."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}; {advice}") from None


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text. A failure leaves any earlier file as it was."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
