"""Writes the API reference from the docstrings: `python docs/regenerate_api.py`."""

import inspect
import re
import textwrap
from collections import defaultdict
from functools import cached_property
from pathlib import Path
from types import FunctionType

import stim_aod
from stim_aod.experiment.interface import ExperimentInternals

PAGE = Path(__file__).with_name("api.md")
INTRODUCTION = """# API reference

Every public name of `stim_aod`, with its docstring. `help()` shows the same text, with the types.
`python docs/regenerate_api.py` writes this page, so edit the docstrings and not the page.
[The glossary](glossary.md) explains the terms.
"""
# The subject of the names that each folder of the package defines.
SUBJECTS = {
    "movement": "Moves and schedules",
    "hardware": "Machines and codes",
    "codes": "Machines and codes",
    "circuit": "Experiments",
    "gadgets": "Experiments",
    "logical": "Experiments",
    "experiment": "Experiments",
    "questions": "Questions",
    "reports": "Answers",
    "faults": "Samples and decoders",
    "decoding": "Samples and decoders",
    "estimators": "Samples and decoders",
    "running": "Samples and decoders",
    "viz": "Pictures",
    "errors": "Errors",
}
LISTS = ("Args", "Attributes", "Raises")  # Sections whose entries read `name: meaning`.
WIDTH = 100


def page() -> str:
    names = defaultdict(list)
    for name in sorted(stim_aod.__all__, key=lambda name: (name.lower(), name)):
        folder = getattr(stim_aod, name).__module__.split(".")[1]
        names[SUBJECTS[folder]].append(name)
    contents = ["| Subject | Names |", "| --- | --- |"]
    entries = []
    for subject in dict.fromkeys(SUBJECTS.values()):
        contents.append(f"| {subject} | {', '.join(map(link, names[subject]))} |")
        entries.append(f"## {subject}")
        for name in names[subject]:
            entries += entry(name)
    return "\n\n".join([INTRODUCTION.strip(), "\n".join(contents), *entries]) + "\n"


def heading(name: str) -> str:
    """It has the kind, as names such as `Budget` and `budget` would otherwise share an anchor."""
    return f"{'class' if inspect.isclass(getattr(stim_aod, name)) else 'function'} {name}"


def link(name: str) -> str:
    anchor = heading(name).replace(" ", "-").lower()
    return f"[`{name}`](#{anchor})"


def entry(name: str) -> list[str]:
    """The paragraphs on one public name."""
    value = getattr(stim_aod, name)
    paragraphs = [f"### {heading(name)}"]
    docstring = inspect.getdoc(value) or ""
    if not inspect.isclass(value) or "Args:" in docstring:  # Users make no other classes.
        paragraphs.append(signature(f"stim_aod.{name}", value))
    paragraphs += markdown(docstring)
    if inspect.isclass(value):
        for member_name, member in documented_members(value).items():
            paragraphs.append(f"#### `{name}.{member_name}`")
            if callable(member):
                paragraphs.append(signature(member_name, member))
            paragraphs += markdown(inspect.getdoc(member))
    return paragraphs


def documented_members(cls: type) -> dict[str, object]:
    """The public methods and properties that the class has from this package."""
    kinds = (property, cached_property, classmethod, staticmethod, FunctionType)
    members = {}
    for base in cls.__mro__:
        if base.__module__.startswith("stim_aod."):
            for name, definition in vars(base).items():
                is_public = isinstance(definition, kinds) and not name.startswith("_")
                is_internal = name in vars(ExperimentInternals)
                if is_public and not is_internal and inspect.getdoc(getattr(cls, name)):
                    members[name] = getattr(cls, name)
    return dict(sorted(members.items()))


def signature(name: str, function: object) -> str:
    """A block with the call. It has no types, whose text changes with Python's version."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self" and not parameter.name.startswith("_")
    ]
    call = f"{name}{inspect.Signature(parameters)}"
    lines = textwrap.wrap(call, WIDTH, subsequent_indent="    ", break_on_hyphens=False)
    return "\n".join(["```text", *lines, "```"])


def markdown(docstring: str) -> list[str]:
    """The paragraphs of a docstring in Google's style."""
    text, *sections = re.split(r"^([A-Z][a-z]+):\n", docstring, flags=re.MULTILINE)
    paragraphs = prose(text)
    for title, body in zip(sections[::2], sections[1::2]):
        if title in LISTS:
            listed, _, rest = body.partition("\n\n")
            items = re.split(r"\n(?=\S)", textwrap.dedent(listed).strip())
            paragraphs += [f"**{title}**", "\n".join(map(list_item, items)), *prose(rest)]
        elif title == "Examples":
            paragraphs += prose(body)
        else:
            paragraphs += prose(f"**{title}:** {textwrap.dedent(body)}")
    return paragraphs


def prose(text: str) -> list[str]:
    """Paragraphs, with each doctest or indented formula in a block."""
    paragraphs = []
    for paragraph in filter(str.strip, text.strip("\n").split("\n\n")):
        if paragraph.startswith((">>>", " ")):
            paragraph = f"```text\n{textwrap.dedent(paragraph)}\n```"
        paragraphs.append(paragraph)
    return paragraphs


def list_item(item: str) -> str:
    names, _, meaning = " ".join(item.split()).partition(": ")
    quoted = ", ".join(f"`{name}`" for name in names.split(", "))
    return f"- {quoted}: {meaning}"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
