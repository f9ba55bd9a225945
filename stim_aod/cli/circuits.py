"""The commands that write circuits and hardware files."""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from stim_aod import CircuitExperiment, Experiment
from stim_aod.circuit.operations import circuit_text, has_loss, has_t_gates
from stim_aod.cli import options as shared
from stim_aod.cli.options import option
from stim_aod.errors import InputError, warn
from stim_aod.experiment.gadget import gadget_of
from stim_aod.experiment.interface import AnyExperiment, fused, traits_of
from stim_aod.experiment.logical import LogicalExperiment
from stim_aod.files import write_text
from stim_aod.hardware.effects import warn_of_inert_keys
from stim_aod.hardware.presets import PRESETS
from stim_aod.heartbeat import doing

_WITH_ACTION = ("automorphism", "bicycle-twist")


def register(commands: Any) -> None:
    parser = shared.add_command(commands, run_hardware, "zoned --out mine.toml")
    parser.add_argument(
        "hardware", nargs="?", metavar="NAME|F.toml", help=f"{', '.join(PRESETS)} or a file (paper)"
    )
    shared.add_set(parser)
    option(parser, "-o --out F.toml", "write here, not to standard output")

    parser = shared.add_command(commands, run_circuit, "surface-h -d 5 --scheme block --out h.stim")
    parser.add_argument("gadget", metavar="GADGET", help=shared.GADGET_NAMES)
    choice = parser.add_mutually_exclusive_group()
    option(choice, "--scheme S", f"{shared.SCHEME_HELP} (binary)")
    option(choice, "--schedule F.json", "your own schedule for the gate")
    shared.add_experiment(parser)
    _add_output(parser)
    shared.add_code(parser, many=True)
    shared.add_hardware(parser)

    parser = shared.add_command(commands, run_apply, "mine.stim --hardware zoned --out moved.stim")
    parser.add_argument("file", metavar="F.stim", help="your circuit")
    option(parser, "--scheme S", "how to route, or qmap to compile (auto: the fewest strokes)")
    option(parser, "--schedule F.json", "a schedule to run where --at says")
    option(parser, "--moves F", "a .naviz or ZAIR file to move the atoms by")
    option(parser, "--place", "lay out qubits with no coordinates")
    _add_output(parser)
    shared.add_encode(parser, floors=False)
    option(parser, "-d --distance D", "with --encode (3)", int, dest="d")
    option(parser, "--layout square|diamond", "with --encode (diamond)")
    option(parser, "--rounds R", "with --encode: for each TICK (1)")
    option(parser, "--inner-rounds N", "with --encode and +rounds (2)", int)
    shared.add_own_circuit(parser)
    shared.add_hardware(parser)


def run_hardware(options: Namespace) -> None:
    """Print a preset as an editable file, with each value's source."""
    hardware = shared.hardware_of(options)
    warn_of_inert_keys(hardware)
    text = hardware.to_toml()
    if options.out is None:
        print(text, end="")
    else:
        write_text(options.out, text)


def run_circuit(options: Namespace) -> None:
    """Write a gadget's noisy Stim circuit."""
    keywords = shared.gadget_options(options, options.gadget) | shared.given(options, ["scheme"])
    for name, schedule in shared.named_schedules(_listed(options.schedule)).items():
        keywords |= {"scheme": schedule, "label": name}
    keywords["hardware"] = shared.hardware_of(options)
    grid = [Experiment(options.gadget, d=d, **keywords) for d in dict.fromkeys(options.d or [None])]
    if len(grid) > 1:
        if (
            options.out is None
            or Path(options.out).suffix == ".stim"
            or Path(options.out).is_file()
        ):
            raise InputError("several distances need a file each; give a folder to --out")
        Path(options.out).mkdir(exist_ok=True)
    for experiment in grid:
        _write(experiment, options, partial(describe, experiment))


def run_apply(options: Namespace) -> None:
    """Rewrite your own circuit as it would run on the machine."""
    if options.encode:
        keywords = shared.logical_options(options) | shared.given(options, ["d", "scheme"])
        logical = LogicalExperiment(options.file, hardware=shared.hardware_of(options), **keywords)
        _write(logical, options, lambda: f"movement: {logical.movement}")
        return
    of_logical_circuits = ["d", "rounds", "inner_rounds", "layout", *shared.FLOOR_OPTIONS]
    shared.refuse(options, of_logical_circuits, "a circuit without --encode")
    keywords = shared.given(options, ["scheme", "moves", *shared.CIRCUIT_OPTIONS])
    for schedule in shared.named_schedules(_listed(options.schedule)).values():
        keywords["schedule"] = schedule
    experiment = CircuitExperiment(options.file, hardware=shared.hardware_of(options), **keywords)
    _write(experiment, options, lambda: f"movement: {experiment.movement}")


def describe(experiment: Experiment) -> str:
    """The strokes that a gadget takes, and what a user of its circuit must know."""
    lines = [
        f"gate: {experiment.movement} (true lengths: on a patch, data atoms may stand two apart)"
    ]
    if chosen := experiment.metadata.get("chosen"):
        lines.append(f"auto chose {chosen}")
    if experiment.schedule is not None:
        added = len(experiment.schedule.strokes) - len(experiment.template.strokes)
        lines.append(f"of those, {added} take ancillas and other bystanders out of the way")
    if experiment.round_movement.strokes:
        lines.append(f"each round: {experiment.round_movement}")
    if experiment.round_us > experiment.round_movement.time_us:
        lines.append(f"with its gates and readout, a round takes {experiment.round_us:.1f} us")
    if traits_of(experiment).defeats_matching or experiment.gadget in _WITH_ACTION:
        lines.append("plain PyMatching is not sound here; `stim-aod sweep` picks a decoder that is")
    if traits_of(experiment).only_detects:
        lines.append("this code only detects errors: postselect on every detector")
    return "\n".join([*lines, *what_was_read(experiment)])


def what_was_read(experiment: AnyExperiment) -> list[str]:
    """The user's code and an automorphism's logical Clifford, as lines for them to check."""
    if not isinstance(experiment, Experiment):
        return []
    lines = [f"code: {code}"] if (code := gadget_of(experiment).code_read) else []
    if lines or experiment.gadget in _WITH_ACTION:
        lines += _circuit_distance(experiment)
    if experiment.gadget not in _WITH_ACTION:
        return lines
    action = experiment.logical_action
    return [*lines, "logical Clifford:"] + [
        f"  {name}{qubit} -> " + "*".join(f"{name}{i}" for i in image(qubit).pauli_indices())
        for name, image in (("X", action.x_output), ("Z", action.z_output))
        for qubit in range(len(action))
    ]


def _circuit_distance(experiment: Experiment) -> list[str]:
    """Nothing keeps the hook errors of a general code's rounds from shortening its distance."""
    from stim_aod.decoding.circuit_distance import fewest_faults_found  # It loads SciPy.

    faults = fewest_faults_found(fused(experiment, warns=False).circuit)
    if faults is None:
        return []
    return [f"circuit distance: at most {faults}, as so many faults flip a logical qubit unseen"]


def _add_output(parser: ArgumentParser) -> None:
    forms = "strokes has new coordinates at each move; fused is compact, and Stim can draw it"
    option(parser, "--form strokes|fused", f"{forms} (strokes)", default="strokes")
    option(parser, "-o --out F.stim", "a file, or a folder for names that sinter reads")


def _listed(path: str | None) -> list[str]:
    return [] if path is None else [path]


@doing("writing")
def _write(experiment: AnyExperiment, options: Namespace, reporter: Callable[[], str]) -> None:
    circuit, out, report = experiment.circuit(options.form), options.out, reporter()
    text = circuit_text(circuit)
    if has_loss(circuit):
        report += f"\natoms lost on average: {experiment.movement.atoms_lost:.3g}"
        if isinstance(experiment, CircuitExperiment):
            report += " to the hardware alone, without any loss of the circuit's own"
        elif isinstance(experiment, Experiment):
            report += f" in the gate, and {experiment.round_movement.atoms_lost:.3g} in each round"
        warn(
            "plain Stim ignores this circuit's loss; use `stim-aod sweep` or stim_aod.loss_sampler"
        )
    if has_t_gates(text):
        warn("plain Stim samples S[T] as an S gate; use `stim-aod sweep` for real T gates")
    if out is not None and Path(out).is_dir():
        terms = (f"{k}={v}" for k, v in experiment.metadata.items() if v is not None)
        out = Path(out, ",".join(map(_safe_term, terms)) + ".stim")
        report += f"\nwrote {out}"
    shared.deliver(f"{text}\n", out, report)


def _safe_term(term: str) -> str:
    key, _, value = term.partition("=")
    return key + "=" + re.sub(r"[^\w.+-]", "_", value)
