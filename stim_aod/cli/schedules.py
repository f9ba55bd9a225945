"""The commands that make, check and draw schedules."""

import inspect
import sys
from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
from itertools import product
from pathlib import Path
from typing import Any

import stim_aod
from stim_aod import Experiment, Schedule
from stim_aod.cli import options as shared
from stim_aod.errors import InputError, located, one_of, warn
from stim_aod.gadgets.catalog import GADGETS
from stim_aod.movement.catalog import MOVES
from stim_aod.movement.draft import checking_size
from stim_aod.movement.scheme import is_auto
from stim_aod.viz.scene import require_drawable

_MOVE_OPTIONS = ("rate", "axis", "reference", "clockwise", "anti")
_MOVE_NAMES = ", ".join(MOVES)


def register(commands: Any) -> None:
    parser = shared.add_command(commands, run_schedule, "rotate --size 5 --scheme trimmed")
    parser.add_argument("move", metavar="MOVE", help=f"{_MOVE_NAMES}; or a gadget, for its move")
    parser.add_argument("--scheme", metavar="S", help=f"{shared.SCHEME_HELP} (binary)")
    parser.add_argument("--out", metavar="F.json", help="write here, not to standard output")
    parser.add_argument("--scale", type=int, default=1, metavar="N", help="multiply all by N")
    parser.add_argument(
        "--origin", type=int, nargs=2, default=(0, 0), metavar=("X", "Y"), help="then shift by this"
    )
    _add_subject_options(parser)

    parser = shared.add_command(commands, run_check, "mine.json")
    parser.add_argument("file", metavar="F.json", help="a schedule file")

    parser = shared.add_command(
        commands, run_show, "surface-h -d 5 --scheme block binary --out h.html"
    )
    parser.add_argument("subjects", nargs="+", metavar="F.json|MOVE|GADGET", help="what to draw")
    parser.add_argument(
        "--scheme", nargs="+", action="extend", metavar="S", help=shared.SCHEME_HELP
    )
    parser.add_argument(
        "--out",
        required=True,
        metavar="F",
        help="svg, png or pdf for a filmstrip, gif for an animation, html for a player",
    )
    _add_subject_options(parser)


def run_schedule(options: Namespace) -> None:
    """Write the schedule of a move, and print its costs."""
    if (options.hardware or options.set) and not is_auto(options.scheme):
        warn("the hardware has no effect on a schedule, except with --scheme auto")
    subject = _subject(options.move, options.scheme, options)
    schedule = subject.template if isinstance(subject, Experiment) else subject
    if (options.scale, *options.origin) != (1, 0, 0):
        schedule = schedule.scaled(options.scale).translated(*options.origin)
    shared.deliver(schedule.to_json(), options.out, _costs(schedule))


def run_check(options: Namespace) -> None:
    """Replay a schedule file under the AOD's rules, and print its costs."""
    schedule = Schedule.from_file(options.file)
    with located(options.file):
        print(_costs(schedule))


def run_show(options: Namespace) -> None:
    """Draw schedules, moves or gadgets, side by side if there are several."""
    paths = [
        each
        for each in options.subjects
        if Path(each).suffix or not _is_name(each) and Path(each).exists()
    ]
    names = [each for each in options.subjects if each not in paths]
    if not names:
        keys = ["scheme", "d", "size", "target", *_MOVE_OPTIONS, *shared.CODE_OPTIONS]
        shared.refuse(options, keys, "a schedule file")
    drawn: dict[str, Any] = shared.named_schedules(paths, checked=False)
    for name, scheme in product(names, options.scheme or [None]):
        with nullcontext() if is_auto(scheme) else checking_size(require_drawable):
            drawn[f"{name}, {scheme}" if scheme else name] = _subject(name, scheme, options)
    stim_aod.show(drawn, options.out, hardware=shared.hardware_of(options))


def _add_subject_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("a move's options")
    group.add_argument("--rate", type=int, help="shear: sites for each line (1)")
    group.add_argument("--axis", metavar="x|y", help="shear, reflect: what changes (x)")
    group.add_argument("--reference", type=int, metavar="LINE", help="shear: the still line (0)")
    flag: dict[str, Any] = {"action": "store_true", "default": None}
    group.add_argument("--clockwise", help="rotate: the other way", **flag)
    group.add_argument("--anti", help="transpose: about the anti-diagonal", **flag)
    group.add_argument("--target", metavar="F.json", help="permute: atoms, target and fixed sites")
    shared.add_code(parser)
    shared.add_hardware(parser)


def _is_name(text: str) -> bool:
    return text.strip().lower() in [*MOVES, *GADGETS]


def _subject(name: str, scheme: str | None, options: Namespace) -> Schedule | Experiment:
    name, hardware = one_of("move or gadget", name, [*MOVES, *GADGETS]), shared.hardware_of(options)
    chosen: dict[str, Any] = {} if scheme is None else {"scheme": scheme}
    if name in GADGETS:
        shared.refuse(options, [*_MOVE_OPTIONS, "target"], name)
        keywords = shared.gadget_options(options)
        return Experiment(name, d=options.d, hardware=hardware, **chosen, **keywords)
    build, _ = MOVES[name]
    needed, unused = ("target", "size") if name == "permute" else ("size", "target")
    foreign = [key for key in _MOVE_OPTIONS if key not in inspect.signature(build).parameters]
    shared.refuse(options, ["d", unused, *foreign, *shared.CODE_OPTIONS], name)
    if (size := getattr(options, needed)) is None:
        raise InputError(f"{name} needs --{needed}; see `stim-aod schedule --help`")
    keywords = shared.given(options, _MOVE_OPTIONS)
    if is_auto(scheme):
        chosen["scheme"] = stim_aod.auto_scheme(name, size, hardware, **keywords)
        print(f"auto chose {chosen['scheme']}", file=sys.stderr)
    return build(size, **chosen, **keywords)


def _costs(schedule: Schedule) -> str:
    return (
        f"valid: {len(schedule.atoms)} atoms, {len(schedule.steps)} steps\n{schedule.check()}\n"
        "Lengths are in this schedule's own sites. On a patch whose data atoms stand two sites "
        "apart, they double."
    )
