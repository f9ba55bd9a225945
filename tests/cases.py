"""Parameters that several tests share."""

import pytest


def gadget_cases(names):
    """The gadgets' names, of which the bicycle code's twist takes seconds to build."""
    slow = pytest.mark.slow
    return [pytest.param(name, marks=slow) if name == "bicycle-twist" else name for name in names]
