"""From a command's options to the arguments of the Python API.

An option that was not given is None, and is left to the API's default. One that was given but
would be ignored is an error.
"""

from argparse import Namespace
from collections.abc import Iterable, Sequence
from typing import Any

from stim_aod.cli.options import BY_COORDINATE
from stim_aod.codes.bicycle import shift_by_x
from stim_aod.codes.css import CssCode
from stim_aod.errors import InputError, located, shown, warn
from stim_aod.gadgets.catalog import gadget_name
from stim_aod.hardware.model import Hardware, as_hardware, overridden
from stim_aod.movement.compiled.moves import Moves
from stim_aod.movement.compiled.reading import read_moves, stem_of
from stim_aod.movement.schedule import Schedule

Keywords = dict[str, Any]

# The options of a gadget's code, of a logical circuit alone, and of a physical circuit.
CODE_OPTIONS = (
    *("matrix", "code", "hx", "hz", "positions", "permutation", "k", "logical", "bicycle"),
    *("patch_rounds", "cnot_order", "inner_rounds", "layout"),
)
ENCODING_OPTIONS = ("floor", "no_place", "as_written")
CIRCUIT_OPTIONS = (
    *("gate_noise", "replace_noise", "ideal_mpp", "at", "targets", "place", "postselect_all"),
    BY_COORDINATE,
)
_EXPERIMENT_OPTIONS = (
    *("basis", "size", "schedule", "moves"),
    *ENCODING_OPTIONS,
    *CODE_OPTIONS,
    *CIRCUIT_OPTIONS,
)
_USUAL_PRESET = "paper"


def given(options: Namespace, keys: Iterable[str]) -> Keywords:
    """Those of the options that the command has, and that the user gave."""
    values = {key: getattr(options, key, None) for key in keys}
    return {key: value for key, value in values.items() if value is not None}


def refuse(options: Namespace, keys: Iterable[str], subject: str) -> None:
    """Raise an error if any of these options was given."""
    flags = [_flag(key, value) for key, value in given(options, keys).items()]
    if flags:
        raise InputError(f"{flags[0]} does not apply to {subject}; drop it")


def logical_keywords(options: Namespace) -> Keywords:
    """Those of LogicalExperiment, apart from the distance, the scheme and the hardware."""
    own_options = ["inner_rounds", "layout", "place", *ENCODING_OPTIONS]
    keywords = _only(options, own_options, "a logical circuit")
    if keywords.pop("no_place", False):
        refuse(options, ["place"], "a floor with --no-place")
        keywords["place"] = False
    return keywords


def magic_keywords(options: Namespace) -> Keywords:
    """Those of MagicExperiment, apart from the distance, the scheme and the hardware."""
    refuse(options, ["encode"], "cultivation")
    return _only(options, ["layout"], "cultivation")


def gadget_keywords(options: Namespace, gadget: str) -> Keywords:
    """Those of Experiment, apart from the distance, the scheme and the hardware."""
    refuse(options, ENCODING_OPTIONS, "a gadget")
    keywords = given(options, ["basis", "layout", "cnot_order", "inner_rounds"])
    keywords |= given(options, ["k", "logical", "matrix", "permutation"])
    if options.size is not None:
        keywords["size"] = _integer(options.size)
    for key, counts in given(options, ["rounds", "patch_rounds"]).items():
        keywords[key] = [_integer(count) for count in counts.split(",")]
    code = _code(options)
    if code is not None:
        keywords["code"] = code
        if not given(options, ["permutation", "schedule"]):
            keywords |= _usual_permutation(options, gadget)
    return keywords


def hardware_of(options: Namespace) -> Hardware:
    return overridden(as_hardware(options.hardware or _USUAL_PRESET), _hardware_changes(options))


def machines_of(options: Namespace) -> list[Hardware]:
    """For a command that takes several values of --hardware."""
    changes = _hardware_changes(options)
    sources = dict.fromkeys(options.hardware or [_USUAL_PRESET])
    return [overridden(as_hardware(source), changes) for source in sources]


def names_a_machine(options: Namespace) -> bool:
    return bool(options.hardware or options.set or options.p)


def named_schedules(paths: Sequence[str], *, checked: bool = True) -> dict[str, Schedule]:
    """The schedules in these files, each under its file's stem, or its path if stems clash."""
    schedules = {}
    for name, path in _by_name(paths).items():
        schedules[name] = Schedule.from_file(path)
        if checked:
            with located(path):
                schedules[name].check()
    return schedules


def named_moves(paths: Sequence[str]) -> dict[str, Moves]:
    """Compilers' moves, named as `named_schedules` names schedules."""
    return {name: read_moves(path) for name, path in _by_name(paths).items()}


def _flag(key: str, value: object) -> str:
    """The option as the user typed it."""
    if key == "d":
        return "-d"
    if key == BY_COORDINATE:
        return f"--{key}"
    return ("--no-" if value is False else "--") + key.replace("_", "-")


def _only(options: Namespace, own_options: list[str], subject: str) -> Keywords:
    """These options and one count of rounds. Those of other kinds of experiment are refused."""
    refuse(options, [key for key in _EXPERIMENT_OPTIONS if key not in own_options], subject)
    keywords = given(options, own_options)
    if given(options, ["rounds"]):
        keywords["rounds"] = _integer(options.rounds)
    return keywords


def _code(options: Namespace) -> CssCode | None:
    """The user's own code, if any. A `--code` file supplies each array that has no option."""
    if options.bicycle:
        other_ways = ["code", "hx", "hz", "positions", "place"]
        refuse(options, other_ways, "--bicycle, which lays out its own code")
        return CssCode.bicycle(*options.bicycle)
    hx = options.hx or options.code
    hz = options.hz or options.code
    positions = options.positions or options.code
    if not (hx or hz or positions):
        refuse(options, ["place"], "a gadget that has its own layout")
        return None
    if not (hx and hz and (positions or options.place)):
        raise InputError(
            "a code needs --code, or --hx, --hz and --positions or --place; give them all"
        )
    return CssCode(hx, hz, options.positions if options.place else positions)


def _usual_permutation(options: Namespace, gadget: str) -> Keywords:
    """That in the `--code` file, or for the automorphism of a bicycle code, its shift by x."""
    if options.code:
        return {"permutation": options.code}
    if options.bicycle and gadget_name(gadget) == "automorphism":
        size, _, _ = options.bicycle
        return {"permutation": shift_by_x(size)}
    return {}


def _hardware_changes(options: Namespace) -> dict[str, str]:
    """Those of `--set`, and of `-p` if it has one value. Several values are varied instead."""
    if len(options.p) > 1 and not hasattr(options, "vary"):
        raise InputError("this command takes one value of -p; drop the others")
    changes = {"p": options.p[0]} if len(options.p) == 1 else {}
    for setting in options.set:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, as t2_us=1e6, not {shown(setting)}")
        key = key.strip().lower()
        if changes.get(key, value) != value:
            warn(f"--set gives {key} twice; the last value, {value}, is used")
        changes[key] = value
    return changes


def _by_name(paths: Sequence[str]) -> dict[str, str]:
    stems = [stem_of(path) for path in paths]
    are_distinct = len(set(stems)) == len(stems)
    return dict(zip(stems if are_distinct else paths, paths))


def _integer(text: str) -> object:
    try:
        return int(text)
    except ValueError:
        return text  # For the API to refuse, in its own words.
