"""How objects get their pictures in Jupyter, without importing the folder that draws them."""

from collections.abc import Callable

_painter: Callable[[object], bytes | None]


def draw_with(painter: Callable[[object], bytes | None]) -> None:
    """The package calls this as it loads, with what gives a schedule's or a report's PNG."""
    global _painter
    _painter = painter


def picture(subject: object) -> bytes | None:
    """A PNG of the subject, or None if it is too large to draw quickly."""
    return _painter(subject)
