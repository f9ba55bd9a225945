"""The commands that make, check and draw schedules."""

import inspect
import sys
from argparse import Namespace
from contextlib import nullcontext
from itertools import product
from pathlib import Path
from typing import Any

import stim_aod
from stim_aod.cli import options as shared
from stim_aod.cli.grammar import Command, add_command, names, option, several, switch
from stim_aod.cli.keywords import (
    CODE_OPTIONS,
    ENCODING_OPTIONS,
    gadget_keywords,
    given,
    hardware_of,
    logical_keywords,
    magic_keywords,
    named_moves,
    named_schedules,
    names_a_machine,
    refuse,
)
from stim_aod.cli.outputs import deliver, require_harmless
from stim_aod.errors import InputError, located, one_of, warn
from stim_aod.experiment.gadget import Experiment
from stim_aod.experiment.grid import experiments, is_magic
from stim_aod.experiment.interface import title_for
from stim_aod.gadgets.catalog import GADGETS
from stim_aod.gadgets.cultivation import LEAST_DISTANCE
from stim_aod.hardware.model import Hardware, for_compilers
from stim_aod.hardware.timing import leg_times
from stim_aod.heartbeat import doing
from stim_aod.movement.compiled.moves import Meeting, Moves
from stim_aod.movement.compiled.reading import is_moves_file, read_moves
from stim_aod.movement.draft import checking_size
from stim_aod.movement.rearrangements.catalog import MOVES
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.scheme import is_auto
from stim_aod.viz.scene import require_drawable

_MOVE_OPTIONS = ("rate", "axis", "reference", "clockwise", "anti")


def register(commands: Any) -> None:
    _register_schedule(commands)
    _register_check(commands)
    _register_show(commands)


def _register_schedule(commands: Any) -> None:
    command = add_command(commands, run_schedule, "rotate --size 5 --scheme trimmed")
    command.add_subject("move", "MOVE", f"{', '.join(MOVES)}; or a gadget, for its move")
    option(command, "--scheme S", f"{shared.SCHEME_HELP} (binary)")
    option(command, "-o --out F.json|F.naviz", "write here, not to standard output")
    option(command, "--scale N", "multiply all by N", int, default=1)
    command.add_argument(
        "--origin", type=int, nargs=2, default=(0, 0), metavar=("X", "Y"), help="then shift by this"
    )
    _add_move_options(command)
    shared.add_code(command)
    shared.add_hardware(command)


def _register_check(commands: Any) -> None:
    command = add_command(commands, run_check, "mine.json")
    command.add_subject("file", "F", "a schedule, or a .naviz or ZAIR file")
    shared.add_hardware(command)


def _register_show(commands: Any) -> None:
    command = add_command(commands, run_show, "surface-h -d 5 --scheme block binary --out h.html")
    command.add_subject("subjects", "F|MOVE|GADGET", "what to draw", nargs="+")
    several(command, "--scheme S", shared.SCHEME_HELP, names)
    kinds = "svg, png or pdf for a filmstrip, gif for an animation, html for a player"
    option(command, "-o --out F", kinds, required=True)
    shared.add_encode(command)
    _add_move_options(command)
    shared.add_code(command, many_layouts=True)
    shared.add_hardware(command)


def _add_move_options(command: Command) -> None:
    group = command.add_argument_group("a move's options")
    option(group, "--rate RATE", "shear: sites for each line (1)", int)
    option(group, "--axis x|y", "shear, reflect: what changes (x)")
    option(group, "--reference LINE", "shear: the still line (0)", int)
    switch(group, "--clockwise", "rotate: the other way")
    switch(group, "--anti", "transpose: about the anti-diagonal")
    option(group, "--target F.json", "permute: atoms, target and fixed sites")


@doing("planning the strokes")
def run_schedule(options: Namespace) -> None:
    """Write the schedule of a move, and print its costs."""
    if Path(options.out or "").suffix.lower() == ".naviz":
        _export(options)
        return
    if names_a_machine(options) and not is_auto(options.scheme):
        warn("the hardware has no effect on a schedule, except with --scheme auto")
    subject = _subject(options.move, options.scheme, options)
    template = subject.template if isinstance(subject, Experiment) else subject
    schedule = _repositioned(template, options)
    deliver(schedule.to_json(), options.out, _costs(schedule))


@doing("replaying")
def run_check(options: Namespace) -> None:
    """Replay a schedule or a compiler's moves under the AOD's rules, and print the costs."""
    if is_moves_file(options.file):
        moves = read_moves(options.file)
        hardware = hardware_of(options)
        with located(options.file):
            print(_compiled_costs(moves, hardware))
        return
    if names_a_machine(options):
        warn("the hardware has no effect on a schedule's costs; `stim-aod circuit` gives its time")
    schedule = Schedule.from_file(options.file)
    with located(options.file):
        print(_costs(schedule))


def run_show(options: Namespace) -> None:
    """Draw schedules, moves or gadgets, side by side if there are several."""
    if options.encode or any(map(is_magic, options.subjects)):
        experiments_by_title = {title_for(made): made for made in _whole_circuits(options)}
        stim_aod.show(experiments_by_title, options.out)
        return
    refuse(options, ENCODING_OPTIONS, "a picture without --encode")
    paths = list(filter(_is_file, options.subjects))
    named = [subject for subject in options.subjects if subject not in paths]
    if not named:
        of_named = ["scheme", "d", "size", "target", *_MOVE_OPTIONS, *CODE_OPTIONS]
        refuse(options, of_named, "a schedule file")
    moves_paths = list(filter(is_moves_file, paths))
    schedule_paths = [path for path in paths if path not in moves_paths]
    by_title: dict[str, Schedule | Moves | Experiment] = {}
    by_title |= named_schedules(schedule_paths, checked=False)  # A picture helps to find a fault.
    by_title |= named_moves(moves_paths)
    for name, layout, scheme in product(named, options.layout or [None], options.scheme or [None]):
        with_one_layout = Namespace(**vars(options) | {"layout": layout})
        # `auto` weighs schedules that it will not draw, and those may be of any size.
        with nullcontext() if is_auto(scheme) else checking_size(require_drawable):
            subject = _subject(name, scheme, with_one_layout)
        by_title[_title(name, scheme, subject, options)] = subject
    stim_aod.show(by_title, options.out, hardware=hardware_of(options))


def _export(options: Namespace) -> None:
    """Write a move for the NAViz viewer. A gadget is laid among all its atoms."""
    machine_file = Path(options.out).with_suffix(".namachine")
    require_harmless(options, machine_file, "the machine file", "give --out another name")
    subject = _subject(options.move, options.scheme, options)
    if isinstance(subject, Experiment) and not (subject.schedule and _is_repositioned(options)):
        stim_aod.export(subject, options.out)
        gate = subject.schedule
        print(_costs(gate) if gate else f"each round: {subject.round_movement}")
    else:
        laid = subject.schedule if isinstance(subject, Experiment) else subject
        assert laid is not None
        schedule = _repositioned(laid, options)
        stim_aod.export(schedule, options.out, hardware=hardware_of(options))
        print(_costs(schedule))
    print(f"wrote {machine_file} too")


def _is_repositioned(options: Namespace) -> bool:
    return options.scale != 1 or any(options.origin)


def _repositioned(schedule: Schedule, options: Namespace) -> Schedule:
    if not _is_repositioned(options):
        return schedule
    return schedule.scaled(options.scale).translated(*options.origin)


def _whole_circuits(options: Namespace) -> list[Any]:
    """The logical circuits or the cultivation to draw, at the least distance by default."""
    if options.encode:
        keywords = logical_keywords(options)
        keywords |= {"encode": True, "scheme": options.scheme or "binary", "d": options.d or 3}
    elif len(options.subjects) > 1:
        raise InputError("cultivation is drawn by itself; drop the other subjects")
    else:
        keywords = magic_keywords(options)
        keywords |= {"scheme": options.scheme, "d": options.d or LEAST_DISTANCE}
    hardware = hardware_of(options)
    grid = []
    for subject in options.subjects:
        grid += experiments(subject, hardware=hardware, **keywords)
    return grid


def _is_file(subject: str) -> bool:
    """A move's or a gadget's name comes before a file of that name."""
    is_name = subject.strip().lower() in (*MOVES, *GADGETS)
    return bool(Path(subject).suffix) or (not is_name and Path(subject).exists())


def _subject(name: str, scheme: str | None, options: Namespace) -> Schedule | Experiment:
    """The gadget or the move of this name."""
    name = one_of("move or gadget", name, [*MOVES, *GADGETS])
    hardware = hardware_of(options)
    if name not in GADGETS:
        return _move(name, scheme, hardware, options)
    refuse(options, [*_MOVE_OPTIONS, "target"], name)
    keywords = gadget_keywords(options, name)
    if scheme is not None:
        keywords["scheme"] = scheme
    return Experiment(name, d=options.d, hardware=hardware, **keywords)


def _move(name: str, scheme: str | None, hardware: Hardware, options: Namespace) -> Schedule:
    """`permute` is built from its --target, and every other move from its --size."""
    build, _schemes = MOVES[name]
    needed = "target" if name == "permute" else "size"
    if options.d is not None and needed == "size":
        raise InputError(
            f"{name} is a move, and takes --size in place of -d; try --size {options.d}"
        )
    accepted = {needed, *inspect.signature(build).parameters.keys() & set(_MOVE_OPTIONS)}
    candidates = ["d", "place", "size", "target", *_MOVE_OPTIONS, *CODE_OPTIONS]
    refuse(options, [key for key in candidates if key not in accepted], name)
    extent = getattr(options, needed)
    if extent is None:
        raise InputError(f"{name} needs --{needed}; see `stim-aod schedule --help`")
    keywords = given(options, _MOVE_OPTIONS)
    if is_auto(scheme):
        scheme = stim_aod.auto_scheme(name, extent, hardware, **keywords)
        print(f"auto chose {scheme}", file=sys.stderr)
    if scheme is not None:
        keywords["scheme"] = scheme
    return build(extent, **keywords)


def _costs(schedule: Schedule) -> str:
    return (
        f"valid: {len(schedule.atoms)} atoms, {len(schedule.steps)} steps\n{schedule.check()}\n"
        "Lengths are in this schedule's own sites. On a patch whose data atoms stand two sites "
        "apart, they double."
    )


def _compiled_costs(moves: Moves, hardware: Hardware) -> str:
    events = moves.timeline(hardware.blockade_um)
    gates_by_pulse = [len(event.pairs) for event in events if isinstance(event, Meeting)]
    lengths_um = [leg.reach for leg in moves.legs if leg.reach]
    transfers = sum(len(leg.picked) + len(leg.released) for leg in moves.legs)
    machine_in_um = for_compilers(hardware)
    time_us = sum(leg_times(machine_in_um, leg).total for leg in moves.legs)
    atoms = len(moves.names)
    lines = [
        f"valid: {atoms} atoms, {len(gates_by_pulse)} pulses, {sum(gates_by_pulse)} gates",
        f"strokes: {len(lengths_um)}",
        f"distance: {sum(lengths_um):.1f} um",
        f"transfers per atom: {transfers / atoms:.2f} on average",
        f"time: {time_us:.1f} us on {hardware.name}",
    ]
    return "\n".join(lines)


def _title(
    name: str, scheme: str | None, subject: Schedule | Experiment, options: Namespace
) -> str:
    size = f"size {options.size}" if options.size else None
    if isinstance(subject, Experiment):
        return title_for(subject, size)
    return ", ".join(filter(None, [name, size, scheme or "binary"]))
