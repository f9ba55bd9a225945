"""The commands that sample, and the one that plots."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import stim_aod
from stim_aod.cli import options as shared
from stim_aod.cli.circuits import what_was_read
from stim_aod.cli.options import SEVERAL, option
from stim_aod.cli.outputs import require_harmless
from stim_aod.errors import InputError, warn
from stim_aod.experiment.grid import is_circuit, is_magic
from stim_aod.experiment.interface import AnyExperiment
from stim_aod.experiment.magic import MAGIC
from stim_aod.experiment.own_circuit import QMAP
from stim_aod.files import FIGURE_KINDS, file_kind, require_folder, write_text

if TYPE_CHECKING:
    from stim_aod.reports.report import Report

_SAMPLING_OPTIONS = "decoder min_gap max_shots max_errors precision seed out workers scheduler"


def register(commands: Any) -> None:
    example = "surface-h -d 3 5 --vary t2_us 1e5 1e6 --max-shots 100000 --out h.csv"
    _add_sampling(shared.add_command(commands, run_sweep, example))
    for run, example in [
        (run_compare, "surface-h -d 5 --scheme block binary trimmed --hardware zoned"),
        (run_budget, "surface-h -d 5 --hardware zoned"),
        (run_crossover, "surface-h -d 5 --vary t2_us 1e5 1e6 --vary transfer_error 0 1e-3"),
        (run_footprint, "surface-h --target 1e-9 --scheme binary auto"),
        (run_threshold, "surface-memory -d 5 7 9 --hardware gemini"),
        (run_sensitivity, "surface-h -d 7 --scheme binary --hardware zoned"),
        (run_gates, "-d 7 9 --layout square diamond --csv gates.csv"),
        (run_magic, "-d 9 --scheme tuned routed --hardware paper"),
    ]:
        parser = shared.add_command(commands, run, example)
        _add_sampling(parser, has_subject=run not in (run_gates, run_magic))
        group = parser.add_argument_group("report")
        if run is run_footprint:
            option(group, "--target RATE", "the logical error to get below", float, required=True)
            option(group, "--max-d D", "the greatest distance to try (25)", int, default=25)
        if run is run_gates:
            option(group, "--with-t", "add the row T: a cultivated state, and its teleportation")
        if run is run_budget:
            option(group, "--by cause|stage", "how to split the error (cause)", default="cause")
        if run is run_threshold:
            option(
                group, "--key KEY", "the hardware key to vary (noise_scale)", default="noise_scale"
            )
        option(group, "--json", "print JSON, and no default plot")
        option(group, "--csv F.csv", "also write the report's rows here")
        choice = group.add_mutually_exclusive_group()
        option(choice, "--plot F.png|svg|pdf", "(GADGET-COMMAND.png)")
        option(choice, "--no-plot", "write no plot")
        option(group, "--no-caption", "leave the settings out of the plot")
        methods = "reweight shares shots among schemes; rare reaches rates of 1e-12 (auto)"
        option(group, "--method auto|direct|reweight|rare", methods, default="auto")

    parser = shared.add_command(commands, run_plot, "h.csv --out h.pdf")
    parser.add_argument("file", metavar="F.csv", help="a sinter CSV")
    option(parser, "-o --out F.png|svg|pdf", "the figure", required=True)
    option(parser, "--no-caption", "leave the settings out of the figure")
    parser.add_argument("--x", metavar="KEY", help="the metadata key along the axis (what varies)")


def run_sweep(options: Namespace) -> None:
    """Sample each experiment of a grid into a sinter CSV, which a rerun resumes."""
    grid = _grid(options)
    stats = stim_aod.sweep(grid, **_sampling(options))
    if options.out is None:
        import sinter

        print("\n".join([sinter.CSV_HEADER, *(each.to_csv_line() for each in stats)]))
    else:
        print(stim_aod.Comparison(stats, order=[each.metadata["scheme"] for each in grid]))


def run_compare(options: Namespace) -> None:
    """Say which scheme gives the best logical fidelity, with a table and a plot."""
    _answer(options, stim_aod.compare, _grid(options))


def run_budget(options: Namespace) -> None:
    """Split each scheme's logical error among its causes."""
    _answer(options, stim_aod.budget, _grid(options), by=options.by)


def run_crossover(options: Namespace) -> None:
    """Map which scheme wins as two hardware keys vary."""
    _answer(options, stim_aod.crossover, _grid(options, one_distance=True))


def run_footprint(options: Namespace) -> None:
    """Find the distance, atoms and time that a target rate needs."""
    shared.refuse(options, ["d", "schedule", "moves"], "a footprint, which chooses the distance")
    search = {"target": options.target, "max_d": options.max_d}
    _answer(options, stim_aod.footprint, options.gadget, **search, **_grid_options(options))


def run_threshold(options: Namespace) -> None:
    """Find where the rates of several distances cross, along a hardware key."""
    scan = {"d": options.d, "key": options.key}
    _answer(options, stim_aod.threshold, options.gadget, **scan, **_grid_options(options))


def run_sensitivity(options: Namespace) -> None:
    """Rank the machine's keys by what making each twice as good would gain."""
    _answer(options, stim_aod.sensitivity, _grid(options, one_distance=True))


def run_gates(options: Namespace) -> None:
    """Write the time, atoms and error of each logical gate on a machine."""
    options.gadget, options.encode = "logical", True
    with_t = bool(options.with_t)
    _answer(options, stim_aod.gates, d=options.d, with_t=with_t, **_grid_options(options))


def run_magic(options: Namespace) -> None:
    """Cultivate a T state into a patch, and give its error, the share kept and its time."""
    options.gadget = MAGIC
    _answer(options, stim_aod.magic, d=options.d, **_grid_options(options))


def run_plot(options: Namespace) -> None:
    """Plot the results in a sinter CSV."""
    stim_aod.plot(options.file, options.out, x=options.x, no_caption=bool(options.no_caption))


def _add_sampling(parser: ArgumentParser, *, has_subject: bool = True) -> None:
    if has_subject:
        meaning = f"{shared.GADGET_NAMES}; or a file"
        parser.add_argument("gadget", metavar="GADGET|F.stim", help=meaning)
    option(parser, "--scheme S", shared.SCHEME_HELP, **SEVERAL)
    option(parser, "--schedule F.json", "your own schedules", **SEVERAL)
    option(parser, "--moves F", "compilers' .naviz or ZAIR files", **SEVERAL)
    shared.add_experiment(parser)
    meaning = "a hardware key, and then its values; repeat for a grid"
    option(parser, "--vary V", meaning, nargs="+", action="append", default=[])
    shared.add_code(parser, many=True, layouts=True)
    shared.add_encode(parser)
    shared.add_own_circuit(parser)
    shared.add_hardware(parser, many=True)
    group = parser.add_argument_group("sampling")
    option(group, "--decoder NAME", "one of `stim-aod list decoders` (auto)")
    option(group, "--min-gap DB", "discard a shot that matching is less sure of than this", float)
    option(group, "--max-shots --shots N", "for each task (2e6; fewer for a slow decoder)", float)
    option(group, "--max-errors N", "for each task (5000; 1000 effective ones with rare)", float)
    option(group, "--precision P", "stop a task within +-P of its rate, as 0.2", float)
    option(group, "--seed N", "repeat a run exactly, on one worker", int)
    option(group, "-o --out F.csv", "a sinter CSV to add to and resume from")
    option(group, "--workers N", "processes (one for each core)", int)
    option(group, "--scheduler ADDRESS", "sample on this Dask cluster")
    option(group, "--quiet", "report no progress")
    option(group, "--verbose", "also say how each task is sampled, and why")


def _sampling(options: Namespace) -> Any:
    return {**shared.given(options, _SAMPLING_OPTIONS.split()), "progress": not options.quiet}


def _grid_options(options: Namespace) -> dict[str, Any]:
    """The keywords for `experiments`, apart from the distances."""
    if Path(options.out or "").suffix.lower().lstrip(".") in FIGURE_KINDS:
        raise InputError("--out takes the CSV of results; give a figure to --plot or to `plot`")
    axes = [*options.vary, ["p", *options.p]] if len(options.p) > 1 else options.vary
    vary = {key: values for key, *values in axes}
    if len(vary) < len(axes) or not all(vary.values()):
        raise InputError("--vary takes a key, once, and its values, as --vary t2_us 1e5 1e6")
    if is_magic(options.gadget):
        keywords = shared.magic_options(options)
    elif options.encode:
        keywords = {"encode": True, **shared.logical_options(options)}
    elif is_circuit(options.gadget):
        shared.refuse(
            options,
            ["basis", "rounds", "size", *shared.FLOOR_OPTIONS, *shared.CODE_OPTIONS],
            "a circuit file",
        )
        keywords = shared.given(options, shared.CIRCUIT_OPTIONS)
    else:
        shared.refuse(options, {*shared.CIRCUIT_OPTIONS, "moves"} - {"place"}, "a gadget")
        keywords = shared.gadget_options(options, options.gadget)
    schemes = options.scheme
    is_only_qmap = [scheme.lower() for scheme in schemes or []] == [QMAP] and not options.moves
    if is_only_qmap and options.run is not run_sweep:
        schemes = ["auto", QMAP]  # It is compared with our own routing.
    keywords["schedules"] = shared.named_schedules(options.schedule or [])
    keywords["moves"] = shared.named_moves(options.moves or [])
    return {"scheme": schemes, "hardware": shared.machines_of(options), "vary": vary, **keywords}


def _grid(options: Namespace, *, one_distance: bool = False) -> list[AnyExperiment]:
    grid = stim_aod.experiments(options.gadget, d=options.d, **_grid_options(options))
    for line in what_was_read(grid[0]):
        print(line, file=sys.stderr)
    if one_distance and options.d is None:
        return [each for each in grid if getattr(each, "d", 0) == getattr(grid[0], "d", 0)]
    return grid


def _figure(options: Namespace, command: str) -> str | None:
    """Where the plot goes. It and any CSV are checked before a shot is taken."""
    if options.csv is not None:
        require_folder(options.csv)
    if options.plot is None and (options.no_plot or options.json):
        return None
    path: str = options.plot or f"{Path(options.gadget.strip()).stem}-{command}.png"
    if options.plot is None:
        require_harmless(options, Path(path), "the plot", "give --plot a name, or pass --no-plot")
    file_kind(path, FIGURE_KINDS)
    return path


def _answer(
    options: Namespace, question: Callable[..., "Report"], *given: Any, **more: Any
) -> None:
    """Ask the question with the options of sampling, and print, save and plot its answer."""
    figure = _figure(options, question.__name__.replace(MAGIC, "cultivation"))
    result = question(*given, method=options.method, **more, **_sampling(options))
    print(result.to_json() if options.json else result, flush=True)
    if options.csv is not None:
        write_text(options.csv, result.to_csv())
    for note in [*result.notes, *result.advice] if options.json else ():
        warn(note)
    if figure is not None:
        stim_aod.plot(result, figure, no_caption=bool(options.no_caption))
        print(f"plot: {figure}", file=sys.stderr)
