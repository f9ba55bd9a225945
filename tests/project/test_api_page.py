"""The API reference is generated from the docstrings, and is current."""

import runpy
from pathlib import Path

import stim_aod

DOCS = Path(__file__).parents[2] / "docs"
SCRIPT = runpy.run_path(str(DOCS / "regenerate_api.py"))


def test_the_page_is_current():
    is_current = (DOCS / "api.md").read_text(encoding="utf-8") == SCRIPT["page"]()
    assert is_current, "a public docstring has changed; run `python docs/regenerate_api.py`"


def test_every_public_name_has_a_docstring_of_its_own():
    for name in stim_aod.__all__:
        docstring = getattr(stim_aod, name).__doc__
        assert docstring and not docstring.startswith(f"{name}("), name  # As a dataclass makes.


def test_a_docstrings_sections_become_markdown():
    docstring = (
        "Adds.\n\nArgs:\n    a, b: The terms,\n        as in: 1.\n\nReturns:\n    The sum.\n\n"
        "Examples:\n    >>> add(1, 2)\n    3"
    )
    assert SCRIPT["markdown"](docstring) == [
        "Adds.",
        "**Args**",
        "- `a`, `b`: The terms, as in: 1.",
        "**Returns:** The sum.",
        "```text\n>>> add(1, 2)\n3\n```",
    ]
