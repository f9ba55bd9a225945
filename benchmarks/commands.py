"""Every command and its Python function, on a small input and a large one.

Times are processor seconds, with those of the workers. A command pays for starting Python and for
its imports. A function or a yardstick runs in a fork of this process, which has made the imports
but none of the work, so that nothing is cached. Its worker still starts afresh. This needs Linux.
"""

import compileall
import multiprocessing
import pkgutil
import resource
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import chdir
from functools import partial
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import sinter
import stim

import stim_aod
from benchmarks.pages import ROOT, publish, table
from stim_aod import Experiment, experiments

Work = Callable[[], object]

_ALGORITHMS = ("adder4.qasm", "ising.qasm")


class Case(NamedTuple):
    """A command, the function that does the same, and any yardstick by its name."""

    command: str
    function: Work | None = None
    yardstick: tuple[str, Work] | None = None


def run() -> None:
    header = ["command", "seconds", "its function", "yardstick", "function over yardstick"]
    publish("commands", table(header, rows(cases())))


def rows(chosen: Sequence[Case]) -> Iterator[list[str]]:
    compileall.compile_dir(stim_aod.__path__[0], quiet=1)  # As installing it does.
    for module in pkgutil.walk_packages(stim_aod.__path__, "stim_aod."):
        if not module.name.endswith(("__main__", "cluster")):
            import_module(module.name)
    with TemporaryDirectory() as folder, chdir(folder):
        _seconds_in_fork(_write_inputs)
        for case in chosen:
            yield _row(case)


def cases() -> list[Case]:
    """In an order in which each finds the files that it reads."""
    return [Case("list"), *_schedule_cases(), *_circuit_cases(), *_sampling_cases()]


def _schedule_cases() -> Iterator[Case]:
    yield Case("hardware gemini", lambda: stim_aod.Hardware.preset("gemini").to_toml())
    for size in (6, 300):
        name = f"t{size}.json"
        command = f"schedule transpose --size {size} --scheme trimmed -o {name}"
        yield Case(command, partial(_write_transpose, size))
        yield Case(f"check {name}", partial(_check, name))
    for d, out in (3, "s.png"), (13, "s.html"):
        yield Case(f"show surface-s -d {d} -o {out}", partial(_show_s, d, out))


def _circuit_cases() -> Iterator[Case]:
    for d in (3, 17):
        command = f"circuit unrotated-s -d {d} --hardware gemini -o u{d}.stim"
        yield Case(command, partial(_write_s, d), _stims_analysis(f"u{d}.stim"))
    for name in "color3", "color13":
        command = f"apply {name}.stim --hardware zoned -o {name}_out.stim"
        function = partial(_apply, f"{name}.stim", hardware="zoned")
        yield Case(command, function, _stims_analysis(f"{name}_out.stim"))
    command = "apply ghz24.stim --encode -d 5 --hardware gemini -o ghz_out.stim"
    function = partial(_apply, "ghz24.stim", encode=True, d=5, hardware="gemini")
    yield Case(command, function, _stims_analysis("ghz_out.stim"))
    for name in _ALGORITHMS:
        function = partial(_sizes_of, name)
        yield Case(f"estimate {name} -d 13 --sizes-only", function)


def _sampling_cases() -> Iterator[Case]:
    for d, shots in (3, 10_000), (9, 30_000):
        grid = partial(experiments, "unrotated-h", d=d, scheme="trimmed", hardware="zoned")
        subject = f"unrotated-h -d {d} --scheme trimmed --hardware zoned"
        sinters = ("sinter", partial(_sample_with_sinter, grid, shots))
        sweep = _sampling("sweep", f"{subject} -o d{d}.csv", grid, shots)
        yield sweep._replace(yardstick=sinters)
        yield _sampling("budget", subject, grid, shots)._replace(yardstick=sinters)
    for d, shots in (3, 10_000), (7, 10_000):
        grid = partial(experiments, "toric-cnot", d=d)
        yield _sampling("compare", f"toric-cnot -d {d}", grid, shots)
    for d, count in (3, 2), (5, 3):
        vary = {"t2_us": [1e5, 3e5, 1e6][:count], "transfer_error": [1e-4, 3e-4, 1e-3][:count]}
        varied = " ".join(f"--vary {key} {_listed(values)}" for key, values in vary.items())
        grid = partial(experiments, "unrotated-h", d=d, scheme=["block", "binary"], vary=vary)
        subject = f"unrotated-h -d {d} --scheme block binary {varied}"
        yield _sampling("crossover", subject, grid, 10_000)
    for target in (1e-3, 1e-6):
        subject = f"unrotated-h --scheme trimmed --target {target:g}"
        options = {"scheme": "trimmed", "target": target}
        yield _sampling("footprint", subject, lambda: "unrotated-h", 20_000, **options)
    for distances in [3, 5], [5, 7, 9]:
        subject = f"toric-cnot -d {_listed(distances)} --scheme binary"
        options = {"scheme": "binary", "d": distances}
        yield _sampling("threshold", subject, lambda: "toric-cnot", 2_000, **options)
    for d in (3, 5):
        subject = f"unrotated-s -d {d} --scheme binary --hardware zoned"
        options = {"d": d, "scheme": "binary", "hardware": "zoned"}
        yield _sampling("sensitivity", subject, lambda: "unrotated-s", 10_000, **options)
    for d, shots in (3, 5_000), (5, 2_000):
        yield _sampling("gates", f"-d {d} --hardware zoned", None, shots, d=d, hardware="zoned")
    for d, shots in (7, 10_000), (11, 200_000):
        yield _sampling("magic", f"-d {d} --hardware zoned", None, shots, d=d, hardware="zoned")
    for name in "d3.csv", "grid.csv":
        yield Case(f"plot {name} -o p.png", partial(_plot, name))


def _sampling(name: str, subject: str, first: Work | None, shots: int, **options: Any) -> Case:
    """A sampling command. `first` makes the first argument of its function, if that has one."""

    def function() -> None:
        arguments = [] if first is None else [first()]
        getattr(stim_aod, name)(*arguments, max_shots=shots, seed=0, workers=1, **options)

    return Case(f"{name} {subject} --shots {shots}", function)


def _listed(values: Sequence[float]) -> str:
    return ",".join(f"{value:g}" for value in values)


# The functions and yardsticks.


def _write_transpose(size: int) -> None:
    schedule = stim_aod.transpose(size, "trimmed")
    schedule.check()
    schedule.to_file("function.json")


def _check(name: str) -> None:
    stim_aod.Schedule.from_file(name).check()


def _show_s(d: int, out: str) -> None:
    stim_aod.show(Experiment("surface-s", d=d), out)


def _write_s(d: int) -> None:
    Experiment("unrotated-s", d=d, hardware="gemini").circuit().to_file("function.stim")


def _apply(name: str, **options: Any) -> None:
    stim_aod.apply(name, **options).to_file("function.stim")


def _sizes_of(name: str) -> None:
    stim_aod.estimate(name, d=13, sizes_only=True)


def _plot(name: str) -> None:
    stim_aod.plot(stim_aod.Comparison.from_file(name), "function.png")


def _stims_analysis(name: str) -> tuple[str, Work]:
    def analyse() -> None:
        stim.Circuit.from_file(name).detector_error_model(approximate_disjoint_errors=True)

    return "Stim's analysis", analyse


def _sample_with_sinter(grid: Callable[[], Sequence[Experiment]], shots: int) -> None:
    tasks = [sinter.Task(circuit=experiment.circuit("fused")) for experiment in grid()]
    sinter.collect(num_workers=1, tasks=tasks, decoders=["pymatching"], max_shots=shots)


def _write_inputs() -> None:
    """Two colour codes, a GHZ state that is read, two algorithms, and 300 tasks' results."""
    for name in _ALGORITHMS:
        shutil.copy(ROOT / "circuits" / "logical" / name, name)
    for d in (3, 13):
        circuit = stim.Circuit.generated("color_code:memory_xyz", distance=d, rounds=d)
        circuit.to_file(f"color{d}.stim")
    qubits = " ".join(map(str, range(24)))
    chain = "".join(f"CX {qubit} {qubit + 1}\nTICK\n" for qubit in range(23))
    Path("ghz24.stim").write_text(f"R {qubits}\nH 0\nTICK\n{chain}M {qubits}\n")

    # The counts are made up, as only the number of rows matters to the time of a plot.
    vary = {"two_qubit_error": [step * 1e-4 for step in range(1, 26)]}
    schemes = ["block", "binary", "trimmed"]
    grid = experiments("surface-h", d=[3, 5, 7, 9], scheme=schemes, vary=vary)
    lines = [sinter.CSV_HEADER]
    for index, experiment in enumerate(grid):
        row = sinter.TaskStats(f"{index:x}", "pymatching", experiment.metadata, 10**6, 100 + index)
        lines.append(row.to_csv_line())
    Path("grid.csv").write_text("\n".join(lines) + "\n")


# The clocks.


def _row(case: Case) -> list[str]:
    row = [f"`{case.command}`", f"{_seconds_of_command(case.command):.2f}", "", "", ""]
    if case.function is not None:
        seconds = _seconds_in_fork(case.function)
        row[2] = f"{seconds:.2f}"
        if case.yardstick is not None:
            name, work = case.yardstick
            theirs = _seconds_in_fork(work)
            row[3:] = f"{name}, {theirs:.2f}", f"{seconds / theirs:.1f}×"
    return row


def _seconds_of_command(command: str) -> float:
    words = command.split()
    if "--shots" in words:
        words += ["--seed", "0", "--workers", "1", "--quiet"]
    before = _seconds_of_children()
    subprocess.run([sys.executable, "-m", "stim_aod", *words], check=True, capture_output=True)
    return _seconds_of_children() - before


def _seconds_in_fork(work: Work) -> float:
    before = _seconds_of_children()
    process = multiprocessing.get_context("fork").Process(target=work)
    process.start()
    process.join()
    if process.exitcode:
        raise RuntimeError("the function failed")
    return _seconds_of_children() - before


def _seconds_of_children() -> float:
    """That of all the processes that have ended, with the workers that they waited for."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
