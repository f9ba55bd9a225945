"""The commands that sample, and the one that plots."""

import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import stim_aod
from stim_aod.cli import options as shared
from stim_aod.cli.circuits import what_was_read
from stim_aod.cli.grammar import (
    AppendList,
    Command,
    add_command,
    files,
    integers,
    names,
    option,
    several,
    switch,
)
from stim_aod.cli.keywords import (
    CIRCUIT_OPTIONS,
    CODE_OPTIONS,
    ENCODING_OPTIONS,
    Keywords,
    gadget_keywords,
    given,
    logical_keywords,
    machines_of,
    magic_keywords,
    named_moves,
    named_schedules,
    refuse,
)
from stim_aod.cli.outputs import require_harmless
from stim_aod.errors import InputError, warn
from stim_aod.experiment.grid import experiments, is_circuit, is_magic
from stim_aod.experiment.interface import AnyExperiment
from stim_aod.experiment.magic import MAGIC
from stim_aod.experiment.own_circuit import QMAP
from stim_aod.files import FIGURE_KINDS, file_kind, require_folder, write_text

if TYPE_CHECKING:
    from stim_aod.reports.report import Report

_SAMPLING_OPTIONS = (
    *("decoder", "min_gap", "max_shots", "max_errors", "precision"),
    *("seed", "out", "workers", "scheduler"),
)


def register(commands: Any) -> None:
    example = "surface-h -d 3 5 --vary t2_us 1e5 1e6 --max-shots 100000 --out h.csv"
    sweep = add_command(commands, run_sweep, example)
    _add_subject(sweep)
    _add_grid(sweep)
    _add_sampling(sweep)

    example = "surface-h -d 5 --scheme block binary trimmed --hardware zoned"
    _add_question(commands, run_compare, example)

    report = _add_question(commands, run_budget, "surface-h -d 5 --hardware zoned")
    option(report, "--by cause|stage", "how to split the error (cause)", default="cause")

    example = "surface-h -d 5 --vary t2_us 1e5 1e6 --vary transfer_error 0 1e-3"
    _add_question(commands, run_crossover, example)

    report = _add_question(commands, run_footprint, "surface-h --target 1e-9 --scheme binary auto")
    option(report, "--target RATE", "the logical error to get below", float, required=True)
    option(report, "--max-d D", "the greatest distance to try (25)", int, default=25)

    report = _add_question(commands, run_threshold, "surface-memory -d 5 7 9 --hardware gemini")
    option(report, "--key KEY", "the hardware key to vary (noise_scale)", default="noise_scale")

    _add_question(commands, run_sensitivity, "surface-h -d 7 --scheme binary --hardware zoned")

    example = "-d 7 9 --layout square diamond --csv gates.csv"
    report = _add_question(commands, run_gates, example, has_subject=False)
    switch(report, "--with-t", "add the row T: a cultivated state, and its teleportation")

    example = "-d 9 --scheme tuned routed --hardware paper"
    _add_question(commands, run_magic, example, has_subject=False)

    _add_estimate(commands)

    plot = add_command(commands, run_plot, "h.csv --out h.pdf")
    plot.add_subject("file", "F.csv", "a sinter CSV")
    option(plot, "-o --out F.png|svg|pdf", "the figure", required=True)
    switch(plot, "--no-caption", "leave the settings out of the figure")
    option(plot, "--x KEY", "the metadata key along the axis (what varies)")


def _add_question(
    commands: Any, run: Callable[[Namespace], None], example: str, *, has_subject: bool = True
) -> Any:
    """Add a command that samples and reports. Its own options go in the group that is returned."""
    command = add_command(commands, run, example)
    if has_subject:
        _add_subject(command)
    _add_grid(command)
    _add_sampling(command)
    group = _add_report(command, default_plot="GADGET-COMMAND.png")
    methods = (
        "reweight shares shots among schemes; rare and thinning reach any rate; extrapolate "
        "carries the rate up from three smaller distances (auto)"
    )
    option(
        group, "--method auto|direct|reweight|rare|thinning|extrapolate", methods, default="auto"
    )
    return group


def _add_estimate(commands: Any) -> None:
    command = add_command(commands, run_estimate, "adder.qasm --target 0.01 --hardware paper lossy")
    command.add_subject("gadget", "F.qasm|F.stim", "the algorithm, as a logical circuit")
    option(command, "--target RATE", "the probability of any error to get below (0.01)", float)
    switch(command, "--sizes-only", "give the time, atoms and floor at each -d, with no shots")

    design = command.add_argument_group("design")
    distance_help = "the code distances (the least that meets the target)"
    several(design, "-d --distance D", distance_help, integers, dest="d")
    option(design, "--layout square|diamond", "how the patches are laid (it is chosen)")
    option(design, "--floor CxR", "the patches' columns and rows, as 6x4, or stack (it is chosen)")
    option(design, "--scheme S", "one of `stim-aod list schemes` (it is chosen)")
    shared.add_hardware(command, many=True)

    sampling = command.add_argument_group("sampling")
    option(sampling, "--precision P", "take the shots to within +-P of their rate, as 0.2", float)
    _add_running(sampling)
    _add_report(command, default_plot="F-estimate.png")


def _add_report(command: Command, *, default_plot: str) -> Any:
    group = command.add_argument_group("report")
    switch(group, "--json", "print JSON, and no default plot")
    option(group, "--csv F.csv", "also write the report's rows here")
    either = group.add_mutually_exclusive_group()
    option(either, "--plot F.png|svg|pdf", f"({default_plot})")
    switch(either, "--no-plot", "write no plot")
    switch(group, "--no-caption", "leave the settings out of the plot")
    return group


def _add_subject(command: Command) -> None:
    command.add_subject("gadget", "GADGET|F.stim", f"{shared.GADGET_NAMES}; or a file")


def _add_grid(command: Command) -> None:
    several(command, "--scheme S", shared.SCHEME_HELP, names)
    several(command, "--schedule F.json", "your own schedules", files)
    several(command, "--moves F", "compilers' .naviz or ZAIR files", files)
    shared.add_basis_and_rounds(command)
    vary_help = "a hardware key or rounds, and then its values; repeat for a grid"
    several(command, "--vary V", vary_help, names, action=AppendList, default=[])
    shared.add_code(command, many_distances=True, many_layouts=True)
    shared.add_encode(command)
    shared.add_own_circuit(command)
    shared.add_hardware(command, many=True)


def _add_sampling(command: Command) -> None:
    group = command.add_argument_group("sampling")
    option(group, "--decoder NAME", "one of `stim-aod list decoders` (auto)")
    option(group, "--min-gap DB", "discard a shot that matching is less sure of than this", float)
    option(group, "--max-shots --shots N", "for each task (2e6; fewer for a slow decoder)", float)
    option(group, "--max-errors N", "for each task (5000; fewer effective ones if rare)", float)
    option(group, "--precision P", "stop a task within +-P of its rate, as 0.2", float)
    _add_running(group)


def _add_running(group: Any) -> None:
    option(group, "--seed N", "repeat a run exactly, on one worker", int)
    option(group, "-o --out F.csv", "a sinter CSV to add to and resume from")
    option(group, "--workers N", "processes (one for each core)", int)
    option(group, "--scheduler ADDRESS", "sample on this Dask cluster")
    switch(group, "--quiet", "report no progress")
    switch(group, "--verbose", "also say how each task is sampled, and why")


def run_sweep(options: Namespace) -> None:
    """Sample each experiment of a grid into a sinter CSV, which a rerun resumes."""
    import sinter  # Slow to import.

    grid = _grid(options)
    totals = stim_aod.sweep(grid, **_sampling_keywords(options))
    if options.out is None:
        print("\n".join([sinter.CSV_HEADER, *(stats.to_csv_line() for stats in totals)]))
    else:
        order = [experiment.metadata["scheme"] for experiment in grid]
        print(stim_aod.Comparison(totals, order=order))


def run_compare(options: Namespace) -> None:
    """Say which scheme gives the best logical fidelity, with a table and a plot."""
    _answer(options, stim_aod.compare, _grid(options))


def run_budget(options: Namespace) -> None:
    """Split each scheme's logical error among its causes."""
    _answer(options, stim_aod.budget, _grid(options), by=options.by)


def run_crossover(options: Namespace) -> None:
    """Map which scheme wins as two hardware keys vary."""
    _answer(options, stim_aod.crossover, _grid_of_one_distance(options))


def run_footprint(options: Namespace) -> None:
    """Find the distance, atoms and time that a target rate needs."""
    refuse(options, ["d", "schedule", "moves"], "a footprint, which chooses the distance")
    keywords = _grid_keywords(options) | given(options, ["target", "max_d"])
    _answer(options, stim_aod.footprint, options.gadget, **keywords)


def run_threshold(options: Namespace) -> None:
    """Find where the rates of several distances cross, along a hardware key."""
    keywords = _grid_keywords(options) | given(options, ["d", "key"])
    _answer(options, stim_aod.threshold, options.gadget, **keywords)


def run_sensitivity(options: Namespace) -> None:
    """Rank the machine's keys by what making each twice as good would gain."""
    _answer(options, stim_aod.sensitivity, _grid_of_one_distance(options))


def run_gates(options: Namespace) -> None:
    """Write the time, atoms and error of each logical gate on a machine."""
    options.gadget = "logical"
    options.encode = True
    keywords = _grid_keywords(options) | given(options, ["d", "with_t"])
    _answer(options, stim_aod.gates, **keywords)


def run_magic(options: Namespace) -> None:
    """Cultivate a T state into a patch, and give its error, the share kept and its time."""
    options.gadget = MAGIC
    _answer(options, stim_aod.magic, d=options.d, **_grid_keywords(options))


def run_estimate(options: Namespace) -> None:
    """Find the distance, error, time and atoms of a whole algorithm, with its factories."""
    keywords = given(options, ["target", "d", "layout", "floor", "scheme", "sizes_only"])
    _answer(options, stim_aod.estimate, options.gadget, hardware=machines_of(options), **keywords)


def run_plot(options: Namespace) -> None:
    """Plot the results in a sinter CSV."""
    stim_aod.plot(options.file, options.out, x=options.x, no_caption=bool(options.no_caption))


def _answer(
    options: Namespace, question: Callable[..., "Report"], *arguments: Any, **keywords: Any
) -> None:
    """Ask the question with the options of sampling, and print, save and plot its answer."""
    if options.csv is not None:
        require_folder(options.csv)
    plot_path = _plot_path(options, question.__name__)
    keywords |= given(options, ["method"]) | _sampling_keywords(options)
    report = question(*arguments, **keywords)
    print(report.to_json() if options.json else report, flush=True)
    if options.csv is not None:
        write_text(options.csv, report.to_csv())
    if options.json:  # The table would have had these lines.
        for note in [*report.notes, *report.advice]:
            warn(note)
    if plot_path is not None:
        stim_aod.plot(report, plot_path, no_caption=bool(options.no_caption))
        print(f"plot: {plot_path}", file=sys.stderr)


def _plot_path(options: Namespace, question: str) -> str | None:
    """Where the plot goes, if one is wanted. The path is checked before a shot is taken."""
    path: str | None = options.plot
    if path is None:
        if options.no_plot or options.json:
            return None
        subject = Path(options.gadget.strip()).stem
        path = f"{subject}-{'cultivation' if question == MAGIC else question}.png"
        require_harmless(options, Path(path), "the plot", "give --plot a name, or pass --no-plot")
    file_kind(path, FIGURE_KINDS)
    return path


def _sampling_keywords(options: Namespace) -> Keywords:
    if Path(options.out or "").suffix.lower().lstrip(".") in FIGURE_KINDS:
        raise InputError("--out takes the CSV of results; give a figure to --plot or to `plot`")
    return {**given(options, _SAMPLING_OPTIONS), "progress": not options.quiet}


def _grid(options: Namespace) -> list[AnyExperiment]:
    grid = experiments(options.gadget, d=options.d, **_grid_keywords(options))
    for line in what_was_read(grid[0]):
        print(line, file=sys.stderr)
    return grid


def _grid_of_one_distance(options: Namespace) -> list[AnyExperiment]:
    """The grid at the distances that the user gave, or else at the least of the usual ones."""
    grid = _grid(options)
    if options.d is not None:
        return grid
    least = getattr(grid[0], "d", None)
    return [experiment for experiment in grid if getattr(experiment, "d", None) == least]


def _grid_keywords(options: Namespace) -> Keywords:
    """Those of `experiments`, apart from the distances."""
    return {
        "vary": _varied(options),
        **_subject_keywords(options),
        "scheme": _schemes(options),
        "schedules": named_schedules(options.schedule or []),
        "moves": named_moves(options.moves or []),
        "hardware": machines_of(options),
    }


def _varied(options: Namespace) -> dict[str, list[str]]:
    axes = list(options.vary)
    if len(options.p) > 1:
        axes.append(["p", *options.p])
    values_by_key = {key: values for key, *values in axes}
    if len(values_by_key) < len(axes) or not all(values_by_key.values()):
        raise InputError("--vary takes a key, once, and its values, as --vary t2_us 1e5 1e6")
    return values_by_key


def _subject_keywords(options: Namespace) -> Keywords:
    """Those that the subject's kind of experiment takes. The other kinds' are refused."""
    if is_magic(options.gadget):
        return magic_keywords(options)
    if options.encode:
        return {"encode": True, **logical_keywords(options)}
    if is_circuit(options.gadget):
        of_other_kinds = ["basis", "rounds", "size", *ENCODING_OPTIONS, *CODE_OPTIONS]
        refuse(options, of_other_kinds, "a circuit file")
        return given(options, CIRCUIT_OPTIONS)
    of_circuits = [key for key in ("moves", *CIRCUIT_OPTIONS) if key != "place"]
    refuse(options, of_circuits, "a gadget")
    return gadget_keywords(options, options.gadget)


def _schemes(options: Namespace) -> list[str] | None:
    """QMAP by itself is compared with our own routing, except in a sweep, which ranks nothing."""
    schemes: list[str] | None = options.scheme
    is_qmap_alone = [scheme.lower() for scheme in schemes or []] == [QMAP] and not options.moves
    if is_qmap_alone and options.run is not run_sweep:
        return ["auto", QMAP]
    return schemes
