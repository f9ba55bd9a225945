"""The commands that write circuits and hardware files."""

import re
from argparse import Namespace
from pathlib import Path
from typing import Any

import stim

from stim_aod.circuit.operations import circuit_text, has_loss, has_t_gates
from stim_aod.cli import options as shared
from stim_aod.cli.grammar import Command, add_command, option, switch
from stim_aod.cli.keywords import (
    CIRCUIT_OPTIONS,
    ENCODING_OPTIONS,
    gadget_keywords,
    given,
    hardware_of,
    logical_keywords,
    named_schedules,
    refuse,
)
from stim_aod.cli.outputs import deliver, require_harmless
from stim_aod.errors import InputError, warn
from stim_aod.experiment.gadget import Experiment, gadget_of
from stim_aod.experiment.interface import AnyExperiment
from stim_aod.experiment.logical import LogicalExperiment
from stim_aod.experiment.own_circuit import CircuitExperiment
from stim_aod.files import write_text
from stim_aod.hardware.effects import warn_of_inert_keys
from stim_aod.heartbeat import doing

_WITH_ACTION = ("automorphism", "bicycle-twist")  # Their logical gate depends on their code.


def register(commands: Any) -> None:
    _register_hardware(commands)
    _register_circuit(commands)
    _register_apply(commands)


def _register_hardware(commands: Any) -> None:
    command = add_command(commands, run_hardware, "zoned --out mine.toml")
    command.add_subject("hardware", "NAME|F.toml", shared.HARDWARE_HELP, nargs="?")
    shared.add_hardware_changes(command)
    option(command, "-o --out F.toml", "write here, not to standard output")


def _register_circuit(commands: Any) -> None:
    command = add_command(commands, run_circuit, "surface-h -d 5 --scheme block --out h.stim")
    command.add_subject("gadget", "GADGET", shared.GADGET_NAMES)
    either = command.add_mutually_exclusive_group()
    option(either, "--scheme S", f"{shared.SCHEME_HELP} (binary)")
    option(either, "--schedule F.json", "your own schedule for the gate")
    shared.add_basis_and_rounds(command)
    _add_output(command)
    shared.add_code(command, many_distances=True)
    shared.add_hardware(command)


def _register_apply(commands: Any) -> None:
    command = add_command(commands, run_apply, "mine.stim --hardware zoned --out moved.stim")
    command.add_subject("file", "F.stim", "your circuit")
    option(command, "--scheme S", "how to route, or qmap to compile (auto: the fewest strokes)")
    option(command, "--schedule F.json", "a schedule to run where --at says")
    option(command, "--moves F", "a .naviz or ZAIR file to move the atoms by")
    switch(command, "--place", "lay out qubits with no coordinates")
    _add_output(command)
    shared.add_encode(command, many_floors=False)
    option(command, "-d --distance D", "with --encode (3)", int, dest="d")
    option(command, "--layout square|diamond", "with --encode (diamond)")
    option(command, "--rounds R", "with --encode: for each TICK (1)")
    option(command, "--inner-rounds N", "with --encode and +rounds (2)", int)
    shared.add_own_circuit(command)
    shared.add_hardware(command)


def _add_output(command: Command) -> None:
    forms = "strokes has new coordinates at each move; fused is compact, and Stim can draw it"
    option(command, "--form strokes|fused", f"{forms} (strokes)", default="strokes")
    option(command, "-o --out F.stim", "a file, or a folder for names that sinter reads")


def run_hardware(options: Namespace) -> None:
    """Print a preset as an editable file, with each value's source."""
    hardware = hardware_of(options)
    warn_of_inert_keys(hardware)
    if options.out is None:
        print(hardware.to_toml(), end="")
    else:
        write_text(options.out, hardware.to_toml())


def run_circuit(options: Namespace) -> None:
    """Write a gadget's noisy Stim circuit."""
    keywords = gadget_keywords(options, options.gadget) | given(options, ["scheme"])
    if options.schedule is not None:
        [(name, schedule)] = named_schedules([options.schedule]).items()
        keywords |= {"label": name, "scheme": schedule}
    hardware = hardware_of(options)
    distances = dict.fromkeys(options.d or [None])
    grid = [Experiment(options.gadget, d=d, hardware=hardware, **keywords) for d in distances]
    if len(grid) > 1:
        _make_folder(options.out)
    for experiment in grid:
        _write(experiment, options)


def run_apply(options: Namespace) -> None:
    """Rewrite your own circuit as it would run on the machine."""
    if options.encode:
        keywords = logical_keywords(options) | given(options, ["d", "scheme"])
        _write(LogicalExperiment(options.file, hardware=hardware_of(options), **keywords), options)
        return
    of_logical_circuits = ["d", "rounds", "inner_rounds", "layout", *ENCODING_OPTIONS]
    refuse(options, of_logical_circuits, "a circuit without --encode")
    keywords = given(options, ["scheme", "moves", *CIRCUIT_OPTIONS])
    if options.schedule is not None:
        [schedule] = named_schedules([options.schedule]).values()
        keywords["schedule"] = schedule
    _write(CircuitExperiment(options.file, hardware=hardware_of(options), **keywords), options)


def what_was_read(experiment: AnyExperiment) -> list[str]:
    """The user's code and an automorphism's logical Clifford, as lines for them to check."""
    if not isinstance(experiment, Experiment):
        return []
    code = gadget_of(experiment).code_read
    has_action = experiment.gadget in _WITH_ACTION
    lines = [f"code: {code}"] if code else []
    if code or has_action:
        lines += _circuit_distance(experiment)
    if has_action:
        lines += _logical_clifford(experiment.logical_action)
    return lines


def _circuit_distance(experiment: Experiment) -> list[str]:
    """Nothing keeps the hook errors of a general code's rounds from shortening its distance."""
    from stim_aod.decoding.circuit_distance import fewest_faults_found  # It loads SciPy.

    faults = fewest_faults_found(experiment.built.circuit)
    if faults is None:
        return []
    return [f"circuit distance: at most {faults}, as so many faults flip a logical qubit unseen"]


def _logical_clifford(action: stim.Tableau) -> list[str]:
    """The image of each logical X and Z, as `X0 -> X0*X3`. The action takes no X to a Z."""
    lines = ["logical Clifford:"]
    for pauli, image_of in ("X", action.x_output), ("Z", action.z_output):
        for qubit in range(len(action)):
            image = "*".join(f"{pauli}{index}" for index in image_of(qubit).pauli_indices())
            lines.append(f"  {pauli}{qubit} -> {image}")
    return lines


def _make_folder(out: str | None) -> None:
    if out is None or Path(out).suffix == ".stim" or Path(out).is_file():
        raise InputError("several distances need a file each; give a folder to --out")
    Path(out).mkdir(exist_ok=True)


@doing("writing")
def _write(experiment: AnyExperiment, options: Namespace) -> None:
    """Write the circuit, and report what its user must know."""
    circuit = experiment.circuit(options.form)
    text = circuit_text(circuit)
    if isinstance(experiment, Experiment):
        report = [*_gadget_report(experiment), *what_was_read(experiment)]
    else:
        report = [f"movement: {experiment.movement}"]
    if has_loss(circuit):
        report.append(_loss_report(experiment))
        warn(
            "plain Stim ignores this circuit's loss; use `stim-aod sweep` or stim_aod.loss_sampler"
        )
    if has_t_gates(text):
        warn("plain Stim samples S[T] as an S gate; use `stim-aod sweep` for real T gates")
    out = options.out
    if out is not None and Path(out).is_dir():
        out = Path(out, _name_for_sinter(experiment))
        require_harmless(options, out, "the circuit", "give --out another folder")
        report.append(f"wrote {out}")
    deliver(f"{text}\n", out, "\n".join(report))


def _gadget_report(experiment: Experiment) -> list[str]:
    """The strokes that a gadget takes, and how its circuit must be decoded."""
    lines = [
        f"gate: {experiment.movement} (true lengths: on a patch, data atoms may stand two apart)"
    ]
    if "chosen" in experiment.metadata:
        lines.append(f"auto chose {experiment.metadata['chosen']}")
    if experiment.schedule is not None:
        added = len(experiment.schedule.strokes) - len(experiment.template.strokes)
        lines.append(f"of those, {added} take ancillas and other bystanders out of the way")
    if experiment.round_movement.strokes:
        lines.append(f"each round: {experiment.round_movement}")
    if experiment.round_us > experiment.round_movement.time_us:
        lines.append(f"with its gates and readout, a round takes {experiment.round_us:.1f} us")
    traits = experiment.traits
    if traits.defeats_matching or experiment.gadget in _WITH_ACTION:
        lines.append("plain PyMatching is not sound here; `stim-aod sweep` picks a decoder that is")
    if traits.only_detects:
        lines.append("this code only detects errors: postselect on every detector")
    return lines


def _loss_report(experiment: AnyExperiment) -> str:
    line = f"atoms lost on average: {experiment.movement.atoms_lost:.3g}"
    if isinstance(experiment, CircuitExperiment):
        return f"{line} to the hardware alone, without any loss of the circuit's own"
    if isinstance(experiment, Experiment):
        return f"{line} in the gate, and {experiment.round_movement.atoms_lost:.3g} in each round"
    return line


def _name_for_sinter(experiment: AnyExperiment) -> str:
    """A file's name from which `sinter collect --metadata_func auto` reads the metadata."""
    terms = []
    for key, value in experiment.metadata.items():
        if value is not None:
            safe_value = re.sub(r"[^\w.+-]", "_", str(value))
            terms.append(f"{key}={safe_value}")
    return ",".join(terms) + ".stim"
