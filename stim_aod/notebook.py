"""How objects get their pictures in Jupyter, without knowing who draws them."""

from collections.abc import Callable

_painters: list[Callable[[object], bytes | None]] = []


def draw_with(painter: Callable[[object], bytes | None]) -> None:
    """Name the function that gives a schedule's or a report's PNG."""
    _painters[:] = [painter]


def picture(subject: object) -> bytes | None:
    """A PNG of the subject, or None if it is too large to draw quickly."""
    return _painters[0](subject)
