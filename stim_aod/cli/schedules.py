"""The commands that make, check and draw schedules."""

import inspect
import sys
from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
from itertools import product
from pathlib import Path
from typing import Any

import stim_aod
from stim_aod import Experiment, Hardware, Moves, Schedule
from stim_aod.cli import options as shared
from stim_aod.cli.options import SEVERAL, option
from stim_aod.cli.outputs import require_harmless
from stim_aod.errors import InputError, located, one_of, warn
from stim_aod.experiment.grid import is_magic
from stim_aod.experiment.interface import title_for
from stim_aod.gadgets.catalog import GADGETS
from stim_aod.gadgets.cultivation import LEAST_DISTANCE
from stim_aod.hardware.channels import leg_times
from stim_aod.hardware.model import for_compilers
from stim_aod.heartbeat import doing
from stim_aod.movement.compiled.moves import Meeting
from stim_aod.movement.compiled.reading import is_moves_file, read_moves
from stim_aod.movement.draft import checking_size
from stim_aod.movement.rearrangements.catalog import MOVES
from stim_aod.movement.scheme import is_auto
from stim_aod.viz.scene import require_drawable

_MOVE_OPTIONS = ("rate", "axis", "reference", "clockwise", "anti")
_MOVE_NAMES = ", ".join(MOVES)


def register(commands: Any) -> None:
    parser = shared.add_command(commands, run_schedule, "rotate --size 5 --scheme trimmed")
    parser.add_argument("move", metavar="MOVE", help=f"{_MOVE_NAMES}; or a gadget, for its move")
    parser.add_argument("--scheme", metavar="S", help=f"{shared.SCHEME_HELP} (binary)")
    option(parser, "-o --out F.json|F.naviz", "write here, not to standard output")
    parser.add_argument("--scale", type=int, default=1, metavar="N", help="multiply all by N")
    parser.add_argument(
        "--origin", type=int, nargs=2, default=(0, 0), metavar=("X", "Y"), help="then shift by this"
    )
    _add_subject_options(parser)

    parser = shared.add_command(commands, run_check, "mine.json")
    parser.add_argument("file", metavar="F", help="a schedule, or a .naviz or ZAIR file")
    shared.add_hardware(parser)

    parser = shared.add_command(
        commands, run_show, "surface-h -d 5 --scheme block binary --out h.html"
    )
    parser.add_argument("subjects", nargs="+", metavar="F|MOVE|GADGET", help="what to draw")
    option(parser, "--scheme S", shared.SCHEME_HELP, **SEVERAL)
    kinds = "svg, png or pdf for a filmstrip, gif for an animation, html for a player"
    option(parser, "-o --out F", kinds, required=True)
    shared.add_encode(parser)
    _add_subject_options(parser)


@doing("planning the strokes")
def run_schedule(options: Namespace) -> None:
    """Write the schedule of a move, and print its costs."""
    is_export = Path(options.out or "").suffix.lower() == ".naviz"
    if is_export:
        machine_file = Path(options.out).with_suffix(".namachine")
        require_harmless(options, machine_file, "the machine file", "give --out another name")
    if (options.hardware or options.set or options.p) and not (
        is_auto(options.scheme) or is_export
    ):
        warn("the hardware has no effect on a schedule, except with --scheme auto")
    subject = _subject(options.move, options.scheme, options)
    is_moved = (options.scale, *options.origin) != (1, 0, 0)
    if isinstance(subject, Experiment) and is_export and not (is_moved and subject.schedule):
        stim_aod.export(subject, options.out)
        each_round = f"each round: {subject.round_movement}"
        print(_costs(subject.schedule) if subject.schedule else each_round)
        print(f"wrote {Path(options.out).with_suffix('.namachine')} too")
        return
    if isinstance(subject, Experiment):
        subject = (subject.schedule if is_export else None) or subject.template
    schedule = subject
    if is_moved:
        schedule = schedule.scaled(options.scale).translated(*options.origin)
    if is_export:
        stim_aod.export(schedule, options.out, hardware=shared.hardware_of(options))
        print(f"{_costs(schedule)}\nwrote {Path(options.out).with_suffix('.namachine')} too")
    else:
        shared.deliver(schedule.to_json(), options.out, _costs(schedule))


@doing("replaying")
def run_check(options: Namespace) -> None:
    """Replay a schedule or a compiler's moves under the AOD's rules, and print the costs."""
    if is_moves_file(options.file):
        moves, hardware = read_moves(options.file), shared.hardware_of(options)
        with located(options.file):
            print(_compiled_costs(moves, hardware))
        return
    if options.hardware or options.set or options.p:
        warn("the hardware has no effect on a schedule's costs; `stim-aod circuit` gives its time")
    schedule = Schedule.from_file(options.file)
    with located(options.file):
        print(_costs(schedule))


def run_show(options: Namespace) -> None:
    """Draw schedules, moves or gadgets, side by side if there are several."""
    if options.encode or any(map(is_magic, options.subjects)):
        if not options.encode and len(options.subjects) > 1:
            raise InputError("cultivation is drawn by itself; drop the other subjects")
        keywords = (shared.logical_options if options.encode else shared.magic_options)(options)
        keywords |= {"hardware": shared.hardware_of(options), "encode": bool(options.encode)}
        keywords["scheme"] = options.scheme or (["binary"] if options.encode else None)
        keywords["d"] = options.d or (3 if options.encode else LEAST_DISTANCE)
        grids = (stim_aod.experiments(each, **keywords) for each in options.subjects)
        titled: dict[str, Any] = {title_for(each): each for grid in grids for each in grid}
        stim_aod.show(titled, options.out)
        return
    shared.refuse(options, shared.FLOOR_OPTIONS, "a picture without --encode")
    paths = [
        s for s in options.subjects if Path(s).suffix or (not _is_name(s) and Path(s).exists())
    ]
    names = [each for each in options.subjects if each not in paths]
    if not names:
        keys = ["scheme", "d", "size", "target", *_MOVE_OPTIONS, *shared.CODE_OPTIONS]
        shared.refuse(options, keys, "a schedule file")
    compiled = list(filter(is_moves_file, paths))
    drawn: dict[str, Any] = shared.named_schedules(
        [p for p in paths if p not in compiled], checked=False
    )
    drawn |= shared.named_moves(compiled)
    for name, layout, scheme in product(names, options.layout or [None], options.scheme or [None]):
        with nullcontext() if is_auto(scheme) else checking_size(require_drawable):
            subject = _subject(name, scheme, Namespace(**vars(options) | {"layout": layout}))
        drawn[_title(name, scheme, subject, options)] = subject
    stim_aod.show(drawn, options.out, hardware=shared.hardware_of(options))


def _add_subject_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("a move's options")
    option(group, "--rate RATE", "shear: sites for each line (1)", int)
    option(group, "--axis x|y", "shear, reflect: what changes (x)")
    option(group, "--reference LINE", "shear: the still line (0)", int)
    option(group, "--clockwise", "rotate: the other way")
    option(group, "--anti", "transpose: about the anti-diagonal")
    option(group, "--target F.json", "permute: atoms, target and fixed sites")
    shared.add_code(parser, layouts=parser.prog.endswith("show"))
    shared.add_hardware(parser)


def _is_name(text: str) -> bool:
    return text.strip().lower() in [*MOVES, *GADGETS]


def _subject(name: str, scheme: str | None, options: Namespace) -> Schedule | Experiment:
    name = one_of("move or gadget", name, [*MOVES, *GADGETS])
    hardware = shared.hardware_of(options)
    chosen: dict[str, Any] = {} if scheme is None else {"scheme": scheme}
    if name in GADGETS:
        shared.refuse(options, [*_MOVE_OPTIONS, "target"], name)
        keywords = shared.gadget_options(options, name)
        return Experiment(name, d=options.d, hardware=hardware, **chosen, **keywords)
    build, _ = MOVES[name]
    needed, unused = ("target", "size") if name == "permute" else ("size", "target")
    foreign = [key for key in _MOVE_OPTIONS if key not in inspect.signature(build).parameters]
    if options.d is not None and name != "permute":
        raise InputError(
            f"{name} is a move, and takes --size in place of -d; try --size {options.d}"
        )
    shared.refuse(options, ["d", "place", unused, *foreign, *shared.CODE_OPTIONS], name)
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


def _compiled_costs(moves: Moves, hardware: Hardware) -> str:
    legs = [leg for leg in moves.legs if leg.reach]
    timeline = moves.timeline(hardware.blockade_um)
    pulses = [len(each.pairs) for each in timeline if isinstance(each, Meeting)]
    transfers = sum(len(leg.picked) + len(leg.released) for leg in moves.legs)
    in_um = for_compilers(hardware)
    return (
        f"valid: {len(moves.names)} atoms, {len(pulses)} pulses, "
        f"{sum(pulses)} gates\n"
        f"strokes: {len(legs)}\ndistance: {sum(leg.reach for leg in legs):.1f} um\n"
        f"transfers per atom: {transfers / len(moves.names):.2f} on average\n"
        f"time: {sum(leg_times(in_um, leg).total for leg in moves.legs):.1f} us on {hardware.name}"
    )


def _title(
    name: str, scheme: str | None, subject: Schedule | Experiment, options: Namespace
) -> str:
    size = options.size and f"size {options.size}"
    if isinstance(subject, Experiment):
        return title_for(subject, size)
    return ", ".join(filter(None, [name, size, scheme or "binary"]))
