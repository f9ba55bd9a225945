"""The options that several commands share, and what they stand for."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from stim_aod import CssCode, Hardware, Schedule
from stim_aod.codes.bicycle import shift_by_x
from stim_aod.errors import InputError, located, shown, warn
from stim_aod.files import write_text
from stim_aod.gadgets.catalog import GADGETS, gadget_name
from stim_aod.hardware.model import as_hardware, overridden
from stim_aod.hardware.presets import PRESETS
from stim_aod.movement.compiled.moves import Moves
from stim_aod.movement.compiled.reading import read_moves, stem_of

GADGET_NAMES = ", ".join(GADGETS)
SCHEME_HELP = "block, binary, auto or another of `stim-aod list schemes`; add +hold to hold atoms"

CODE_OPTIONS = (
    "k",
    "logical",
    "matrix",
    "code",
    "hx",
    "hz",
    "positions",
    "permutation",
    "bicycle",
    "patch_rounds",
    "cnot_order",
    "inner_rounds",
)
CIRCUIT_OPTIONS = ("gate_noise", "at", "targets", "place", "ideal_mpp")


def add_command(commands: Any, run: Callable[[Namespace], None], example: str) -> ArgumentParser:
    """A subcommand that is named and described by its function."""
    name, summary = run.__name__.removeprefix("run_"), run.__doc__ or ""
    parser: ArgumentParser = commands.add_parser(
        name,
        help=summary.split("\n")[0],
        description=summary,
        epilog=f"example: stim-aod {name} {example}",
        allow_abbrev=False,  # An abbreviation could stop working when a flag is added.
    )
    parser.set_defaults(run=run)
    return parser


def add_hardware(parser: ArgumentParser, *, many: bool = False) -> None:
    group = parser.add_argument_group("hardware")
    presets = ", ".join(PRESETS)
    several: dict[str, Any] = {"nargs": "+", "action": "extend"} if many else {}
    group.add_argument(
        "--hardware", metavar="NAME|F.toml", help=f"{presets} or a file (paper)", **several
    )
    add_set(group)


def add_out(parser: Any, metavar: str, meaning: str, *, required: bool = False) -> None:
    parser.add_argument("-o", "--out", metavar=metavar, help=meaning, required=required)


def add_set(parser: Any) -> None:
    meaning = "every gate, reset and readout error"
    parser.add_argument("-p", default=[], nargs="+", action="extend", help=meaning)
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="change a hardware key"
    )


def add_code(parser: ArgumentParser, *, many: bool = False) -> None:
    group = parser.add_argument_group("a gadget's code")
    several: dict[str, Any] = {"nargs": "+", "action": "extend"} if many else {}
    group.add_argument("-d", "--distance", dest="d", type=int, help="the code distance", **several)
    group.add_argument("--size", metavar="N", help="a move's N or WxH; iceberg-reflect's n (6)")
    group.add_argument("--k", type=int, help="La-cross seed 1 + x + x^k (2)")
    group.add_argument("--logical", type=int, metavar="I", help="lacross-h's logical qubit (0)")
    group.add_argument(
        "--cnot-order",
        metavar="standard|alternating",
        help="surface-memory: alternating is Harvard's (standard)",
    )
    group.add_argument(
        "--inner-rounds",
        type=int,
        metavar="N",
        help="at each stop of +rounds (2), or of bicycle-twist (1)",
    )
    group.add_argument("--patch-rounds", metavar="R,R", help="lacross-h: on its patch (1,d-1)")
    group.add_argument(
        "--bicycle",
        nargs=3,
        metavar=("LxM", "A", "B"),
        help="automorphism, bicycle-twist: a bivariate bicycle code",
    )
    group.add_argument(
        "--place",
        action="store_true",
        default=None,
        help="lay out a code or a circuit that has no places",
    )
    group.add_argument("--matrix", metavar="F", help="hgp-h, hgp-s: a classical check matrix")
    group.add_argument("--code", metavar="F.npz", help="automorphism: all four arrays below")
    for name, meaning in [
        ("hx", "the X checks"),
        ("hz", "the Z checks"),
        ("positions", "each qubit's x and y"),
        ("permutation", "the qubit whose place each qubit takes"),
    ]:
        group.add_argument(f"--{name}", metavar="F", help=f"automorphism: {meaning}")


def add_experiment(parser: ArgumentParser) -> None:
    parser.add_argument("--basis", metavar="x|z|bell", help="bell gives process fidelity (bell)")
    parser.add_argument(
        "--rounds",
        metavar="R",
        help="on each side of the gate (d), or as 2,5; with --encode, for each TICK (1)",
    )


def add_own_circuit(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("your own circuit")
    group.add_argument(
        "--gate-noise",
        action="store_true",
        default=None,
        help="also add the hardware's gate, reset and readout noise",
    )
    group.add_argument(
        "--ideal-mpp", action="store_true", default=None, help="take each MPP as ideal"
    )
    group.add_argument("--at", metavar="TAG", help="run --schedule at each TICK[TAG]")
    group.add_argument("--targets", metavar="atoms|sites", help="what later targets mean (atoms)")


def add_encode(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--encode",
        action="store_true",
        help="read the Stim file as a logical circuit, with a surface code for each qubit",
    )


def logical_options(options: Namespace) -> dict[str, Any]:
    """The keywords for LogicalExperiment, apart from the distance, the scheme and the hardware."""
    foreign = ["basis", "size", "schedule", "moves", *CODE_OPTIONS, *CIRCUIT_OPTIONS]
    refuse(options, [key for key in foreign if key != "inner_rounds"], "a logical circuit")
    found = given(options, ["inner_rounds"])
    if getattr(options, "rounds", None) is not None:
        found["rounds"] = _integer(options.rounds)
    return found


def hardware_of(options: Namespace) -> Hardware:
    return overridden(as_hardware(options.hardware or "paper"), _changes(options))


def machines_of(options: Namespace) -> list[Hardware]:
    """For a command that takes several values of --hardware."""
    changes, names = _changes(options), dict.fromkeys(options.hardware or ["paper"])
    return [overridden(as_hardware(name), changes) for name in names]


def _changes(options: Namespace) -> dict[str, str]:
    changes: dict[str, str] = {}
    if len(options.p) > 1 and not hasattr(options, "vary"):
        raise InputError("this command takes one value of -p; drop the others")
    for setting in [f"p={p}" for p in options.p if len(options.p) == 1] + options.set:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, as t2_us=1e6, not {shown(setting)}")
        key = key.strip().lower()
        if changes.get(key, value) != value:
            warn(f"--set gives {key} twice; the last value, {value}, is used")
        changes[key] = value
    return changes


def gadget_options(options: Namespace, gadget: str) -> dict[str, Any]:
    """The keywords for Experiment, apart from the distance, the scheme and the hardware."""
    found = given(
        options, ["basis", "k", "logical", "matrix", "permutation", "cnot_order", "inner_rounds"]
    )
    if options.size is not None:
        found["size"] = _integer(options.size)
    for key, text in given(options, ["rounds", "patch_rounds"]).items():
        found[key] = [_integer(part) for part in text.split(",")]
    hx, hz, positions = (getattr(options, key) or options.code for key in ("hx", "hz", "positions"))
    if options.bicycle:
        refuse(
            options,
            ["code", "hx", "hz", "positions", "place"],
            "--bicycle, which lays out its own code",
        )
        found["code"] = CssCode.bicycle(*options.bicycle)
        usual = shift_by_x(options.bicycle[0]) if gadget_name(gadget) == "automorphism" else None
    elif hx or hz or positions:
        if not (hx and hz and (positions or options.place)):
            raise InputError(
                "a code needs --code, or --hx, --hz and --positions or --place; give them all"
            )
        found["code"] = CssCode(hx, hz, options.positions if options.place else positions)
        usual = options.code
    else:
        refuse(options, ["place"], "a gadget that has its own layout")
        return found
    if usual and not getattr(options, "schedule", None):
        found.setdefault("permutation", usual)
    return found


def given(options: Namespace, keys: Iterable[str]) -> dict[str, Any]:
    """Those of the options that the user gave."""
    return {key: value for key in keys if (value := getattr(options, key, None)) is not None}


def refuse(options: Namespace, keys: Iterable[str], subject: str) -> None:
    """An option that would be ignored is an error."""
    if key := next(iter(given(options, keys)), None):
        flag = "-d" if key == "d" else "--" + key.replace("_", "-")
        raise InputError(f"{flag} does not apply to {subject}; drop it")


def named_schedules(paths: Sequence[str], *, checked: bool = True) -> dict[str, Schedule]:
    """The schedules in these files, each under its file's stem, or its path if stems clash."""
    found = {}
    for name, path in _by_name(paths).items():
        found[name] = Schedule.from_file(path)
        if checked:
            with located(path):
                found[name].check()
    return found


def named_moves(paths: Sequence[str]) -> dict[str, Moves]:
    return {name: read_moves(path) for name, path in _by_name(paths).items()}


def _by_name(paths: Sequence[str]) -> dict[str, str]:
    stems = [stem_of(path) for path in paths]
    return dict(zip(stems if len(set(stems)) == len(stems) else paths, paths))


def deliver(text: str, out: str | Path | None, report: str) -> None:
    """The text goes to the file or to standard output. The report goes where the text does not."""
    if out is None:
        sys.stdout.write(text)
    else:
        write_text(out, text)
    print(report, file=sys.stderr if out is None else sys.stdout)


def _integer(text: str) -> object:
    try:
        return int(text)
    except ValueError:
        return text  # For the API to refuse, in its own words.
