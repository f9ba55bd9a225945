"""The options that several commands share, and what they stand for."""

import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from stim_aod import CssCode, Hardware, Schedule
from stim_aod.codes.bicycle import shift_by_x
from stim_aod.errors import InputError, located, shown, warn
from stim_aod.files import write_text
from stim_aod.gadgets.catalog import GADGETS, gadget_name
from stim_aod.hardware.model import as_hardware, overridden
from stim_aod.hardware.presets import PRESETS, UNIFORM_KEYS
from stim_aod.movement.compiled.moves import Moves
from stim_aod.movement.compiled.reading import read_moves, stem_of

GADGET_NAMES = ", ".join(GADGETS)
SCHEME_HELP = "block, binary, auto or another of `stim-aod list schemes`; add +hold to hold atoms"

_CODE_FILES = ("matrix", "code", "hx", "hz", "positions", "permutation")
_ROUND_OPTIONS = ("patch_rounds", "cnot_order", "inner_rounds", "layout")
CODE_OPTIONS = (*_CODE_FILES, "k", "logical", "bicycle", *_ROUND_OPTIONS)
FLOOR_OPTIONS = ("floor", "no_place", "as_written")
_BY_COORDINATE = "postselect_detectors_with_non_zero_4th_coord"
_OF_NOISE = ("gate_noise", "replace_noise", "ideal_mpp")
CIRCUIT_OPTIONS = (*_OF_NOISE, "at", "targets", "place", "postselect_all", _BY_COORDINATE)
SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}


def option(parser: Any, usage: str, meaning: str, kind: type = str, **more: Any) -> None:
    """Add an option from its usage, as `--seed N`. One without a value is a switch."""
    flags = [word for word in usage.split() if word.startswith("-")]
    if value := " ".join(usage.split()[len(flags) :]):
        parser.add_argument(*flags, metavar=value, type=kind, help=meaning, **more)
    else:
        parser.add_argument(*flags, action="store_true", default=None, help=meaning, **more)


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
    meaning = f"{', '.join(PRESETS)} or a file (paper)"
    option(group, "--hardware NAME|F.toml", meaning, **(SEVERAL if many else {}))
    add_set(group)


def add_set(parser: Any) -> None:
    option(parser, "-p P", f"sets all of {', '.join(UNIFORM_KEYS)}", default=[], **SEVERAL)
    option(parser, "--set KEY=VALUE", "change a hardware key", action="append", default=[])


def add_code(parser: ArgumentParser, *, many: bool = False, layouts: bool = False) -> None:
    group = parser.add_argument_group("a gadget's code")
    option(
        group, "-d --distance D", "the code distance", int, dest="d", **(SEVERAL if many else {})
    )
    meaning = "how a rotated surface code is laid (square; with --encode, diamond)"
    option(group, "--layout square|diamond", meaning, **(SEVERAL if layouts else {}))
    option(group, "--size N", "a move's N or WxH; iceberg-reflect's n (6)")
    option(group, "--k K", "La-cross seed 1 + x + x^k (2)", int)
    option(group, "--logical I", "lacross-h's logical qubit (0)", int)
    option(group, "--cnot-order ORDER", "surface-memory: standard, reversing or alternating")
    option(group, "--inner-rounds N", "at each stop of +rounds (2), or of bicycle-twist (1)", int)
    option(group, "--patch-rounds R,R", "lacross-h: on its patch (1,d-1)")
    option(group, "--bicycle X", "automorphism, bicycle-twist: the code's LxM, A and B", nargs=3)
    option(group, "--place", "lay out a code, or a circuit without coordinates")
    option(group, "--matrix F", "hgp-h, hgp-s: a classical check matrix")
    option(group, "--code F.npz", "automorphism: all four arrays below")
    option(group, "--hx F", "automorphism: the X checks")
    option(group, "--hz F", "automorphism: the Z checks")
    option(group, "--positions F", "automorphism: each qubit's x and y")
    option(group, "--permutation F", "automorphism: the qubit whose place each qubit takes")


def add_experiment(parser: ArgumentParser) -> None:
    option(parser, "--basis x|z|bell", "bell gives process fidelity (bell)")
    meaning = "before the gate and after it (d), or as 2,5; with --encode, for each TICK (1)"
    option(parser, "--rounds R", meaning)


def add_own_circuit(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("your own circuit")
    group.add_argument(
        "--gate-noise",
        action=BooleanOptionalAction,
        help="add the hardware's gate, reset and readout noise (if the file has no noise)",
    )
    option(group, "--replace-noise", "drop the file's noise, and add the hardware's")
    option(group, "--postselect-all", "let every detector discard its shot")
    option(group, "--ideal-mpp", "take each MPP as ideal")
    option(group, "--at TAG", "run --schedule at each TICK[TAG]")
    option(group, "--targets atoms|sites", "what later targets mean (atoms)")
    option(group, f"--{_BY_COORDINATE}", "as in sinter; the tag [post-select] needs no option")


def add_encode(parser: ArgumentParser, *, floors: bool = True) -> None:
    option(parser, "--encode", "read the file as a logical circuit, and encode each of its qubits")
    meaning = "with --encode: the patches' columns and rows, as 6x4, or stack (auto: the quickest)"
    option(parser, "--floor CxR", meaning, **(SEVERAL if floors else {}))
    option(parser, "--no-place", "with --encode: fill the floor row by row, in the qubits' order")
    option(parser, "--as-written", "with --encode: take rounds only at the file's own TICKs")


def logical_options(options: Namespace) -> dict[str, Any]:
    """The keywords for LogicalExperiment, apart from the distance, the scheme and the hardware."""
    own = ["inner_rounds", "layout", "floor", "place", "no_place", "as_written"]
    keywords = _own_options(options, own, "a logical circuit")
    if keywords.pop("no_place", False):
        refuse(options, ["place"], "a floor with --no-place")
        keywords["place"] = False
    return keywords


def magic_options(options: Namespace) -> dict[str, Any]:
    """The same for MagicExperiment."""
    refuse(options, ["encode"], "cultivation")
    return _own_options(options, ["layout"], "cultivation")


def _own_options(options: Namespace, own: list[str], subject: str) -> dict[str, Any]:
    foreign = [
        "basis",
        "size",
        *FLOOR_OPTIONS,
        "schedule",
        "moves",
        *CODE_OPTIONS,
        *CIRCUIT_OPTIONS,
    ]
    refuse(options, [key for key in foreign if key not in own], subject)
    found = given(options, own)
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
    refuse(options, FLOOR_OPTIONS, "a gadget")
    found = given(
        options, ["basis", "k", "logical", "matrix", "permutation", "cnot_order", "inner_rounds"]
    )
    found |= given(options, ["layout"])
    if options.size is not None:
        found["size"] = _integer(options.size)
    for key, text in given(options, ["rounds", "patch_rounds"]).items():
        found[key] = [_integer(part) for part in text.split(",")]
    hx, hz, positions = (getattr(options, key) or options.code for key in ("hx", "hz", "positions"))
    if options.bicycle:
        others = ["code", "hx", "hz", "positions", "place"]
        refuse(options, others, "--bicycle, which lays out its own code")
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
        flag = {"d": "-d", _BY_COORDINATE: f"--{key}"}.get(key, "--" + key.replace("_", "-"))
        if getattr(options, key) is False:
            flag = flag.replace("--", "--no-")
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
