"""From an algorithm to its distance, error, time and atoms."""

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

import stim

from stim_aod.algorithm.costing import Costing
from stim_aod.algorithm.windows import require_few_layers_if_atoms_age
from stim_aod.errors import InputError, kept_warnings, located, warn
from stim_aod.experiment.identity import identified
from stim_aod.experiment.logical_plan import Design
from stim_aod.files import PathLike
from stim_aod.hardware.effects import require_movement_noise, warn_of_inert_keys
from stim_aod.hardware.model import Hardware, HardwareLike, as_hardware
from stim_aod.heartbeat import doing
from stim_aod.logical.branches import needs_two_branches
from stim_aod.logical.floor_choice import AUTO
from stim_aod.logical.reading import Algorithm, read_algorithm
from stim_aod.questions.asking import reporting, require_target
from stim_aod.questions.designing import FIELD, MOST_D, Designer, Obstacle
from stim_aod.questions.open_choices import OpenChoices, Rivals
from stim_aod.reports.context import Context
from stim_aod.reports.estimate import Estimate, EstimateRow
from stim_aod.running.sampling import Sampling, SamplingOptions

SYNTHESIS_SHARE = 0.1  # Of the target.
LEAST_TARGET = 1e-15


@reporting
def estimate(
    source: stim.Circuit | PathLike | Any,
    *,
    target: float = 0.01,
    d: int | Iterable[int] | None = None,
    hardware: HardwareLike | Iterable[HardwareLike] = "paper",
    layout: str | None = None,
    floor: str = AUTO,
    scheme: str | None = None,
    sizes_only: bool = False,
    **options: Unpack[SamplingOptions],
) -> Estimate:
    """Finds an algorithm's error, time and atoms, at the least distance that meets a target.

    Its rotations are synthesised, its error comes from sampled windows of its own circuit, and its
    magic states come from factories that are sampled on the same machine.

    Args:
        source: A Stim or Qiskit circuit, or a file of Stim or OpenQASM.
        target: The probability of any logical error in a run, which the whole interval must be
            below. Synthesis gets a tenth of it.
        d: One or more distances to report, in place of the least that meets the target.
        hardware: One or more machines.
        layout, floor, scheme: As for LogicalExperiment. Those that are not given are chosen.
        sizes_only: Whether to give only the patches' time, atoms and floor at each `d`. That takes
            no shots, and counts no factories.

    Returns:
        A row for each machine, or for each machine and each `d`.

    Examples:
        >>> bell_pair = stim.Circuit("R 0 1\\nH 0\\nTICK\\nCX 0 1\\nTICK")
        >>> estimate(bell_pair, d=5, layout="square", sizes_only=True).rows[0].atoms
        98
    """
    require_target(target, example="0.01")
    if target < LEAST_TARGET:
        raise InputError(f"the target {target:g} is under the limit of {LEAST_TARGET:g}; raise it")
    sampling = Sampling(**options)
    for option in ("out", "precision", "scheduler") if sizes_only else ():
        if getattr(sampling, option) is not None:
            warn(f"{option} has no effect with sizes_only, which takes no shots")
    machines = _machines(hardware)
    distances = _distances(d, sizes_only=sizes_only)
    choices = OpenChoices(layout, scheme, floor)
    choices.designs(machines[0])  # For their errors.
    if sampling.min_gap is not None:
        raise InputError("an algorithm cannot discard its shots by their gap; drop min_gap")
    for machine in machines:
        warn_of_inert_keys(machine)
        if not sizes_only:
            require_movement_noise(machine)

    with doing("reading the circuit"):
        algorithm = read_algorithm(source, SYNTHESIS_SHARE * target)
    is_postselected = any(parity.is_postselected for parity, _ in algorithm.circuit.parities)
    if is_postselected and not sizes_only:
        raise InputError(
            "an estimate counts every logical error of one run, so it cannot postselect; remove "
            "that tag, or sample the circuit with `stim-aod compare --encode`"
        )

    gates = algorithm.circuit
    for machine in [] if sizes_only else machines:
        with located(machine.name):
            require_few_layers_if_atoms_age(machine, len(gates.names), gates.layers)

    opposite = None
    if needs_two_branches(gates.t_count, gates.open_conditions) and not sizes_only:
        with kept_warnings():  # The first reading gave them.
            opposite = read_algorithm(source, SYNTHESIS_SHARE * target, opposite=True).circuit

    name = Path(source).stem if isinstance(source, str | os.PathLike) else "circuit"
    answers = []
    for machine, machine_name in zip(machines, _names_of(machines)):
        metadata = identified({"gadget": name}, machine, {})
        costing = Costing(algorithm, opposite, target, machine_name, metadata)
        with located(machine_name), doing(machine_name if len(machines) > 1 else ""):
            if sizes_only:
                answers.append(_sizes(costing, machine, choices, distances))
            else:
                rivals = Rivals(costing, machine, choices, sampling, distances)
                answers.append(_costs(costing, rivals, sampling, distances))
    return _report(answers, algorithm, None if sizes_only else target)


@dataclass
class _Answer:
    """One machine's share of a report. Its `designer` is None if no shots were taken."""

    rows: list[EstimateRow]
    notes: list[str]
    designer: Designer | None = None
    advice: list[str] = field(default_factory=list)


def _sizes(
    costing: Costing, hardware: Hardware, choices: OpenChoices, distances: list[int]
) -> _Answer:
    usual, *others = choices.designs(hardware)
    plan = choices.plan(costing, usual, distances[0])
    rows = [costing.sizes(plan.varied(d=d)) for d in distances]
    unchosen = "With no shots to choose by, the layout is a diamond. Squares may fail less often."
    return _Answer(rows, [unchosen] if others else [])


def _costs(costing: Costing, rivals: Rivals, sampling: Sampling, distances: list[int]) -> _Answer:
    """At the given distances, or at the least. If the best layout is too big, another is tried."""
    designer = Designer(costing, rivals.ranked[0], sampling)
    if distances:
        _ = designer.gates.algorithm.plan(distances[-1]).floor  # It is refused before any shot.
        rows = [designer.row(d) for d in distances]
        return _Answer(rows, [*rivals.notes, *designer.notes_on(rows[-1])], designer)

    found = designer.least_distance()
    if not isinstance(found, Obstacle):
        return _Answer([found], [*rivals.notes, *designer.notes_on(found)], designer)
    for other in rivals.ranked[1:] if found.key == FIELD else []:
        second = Designer(costing, other, sampling)
        row = second.least_distance()
        if not isinstance(row, Obstacle):
            too_large = f"On {costing.machine}, the better layout does not fit {FIELD}."
            return _Answer([row], [too_large, *second.notes_on(row)], second)
    advice = [f"On {costing.machine}, no design meets the target, since {found.reason}."]
    if found.key:
        advice.append(f"On {costing.machine}, improving {found.key} would help most.")
    return _Answer([costing.without_design], rivals.notes, designer, advice)


def _machines(hardware: HardwareLike | Iterable[HardwareLike]) -> list[Hardware]:
    if isinstance(hardware, str | os.PathLike | Hardware):
        return [as_hardware(hardware)]
    machines = [as_hardware(machine) for machine in hardware]
    if not machines:
        raise InputError("give one or more machines as the hardware")
    return machines


def _names_of(machines: list[Hardware]) -> list[str]:
    """Machines of one name are numbered, as the table has only that to tell them apart."""
    totals = Counter(machine.name for machine in machines)
    so_far: Counter[str] = Counter()
    names = []
    for machine in machines:
        so_far[machine.name] += 1
        number = f" #{so_far[machine.name]}" if totals[machine.name] > 1 else ""
        names.append(machine.name + number)
    return names


def _distances(d: int | Iterable[int] | None, *, sizes_only: bool) -> list[int]:
    given = [] if d is None else list(d) if isinstance(d, Iterable) else [d]
    distances = sorted({Design(d=distance).d for distance in given})
    if sizes_only and not distances:
        raise InputError("without shots no distance can be chosen; give -d with --sizes-only")
    if not sizes_only and max(distances, default=0) > MOST_D:
        raise InputError(
            f"an error can be estimated up to d={MOST_D}, not at d={distances[-1]}; lower it, or "
            "give --sizes-only"
        )
    return distances


def _report(answers: list[_Answer], algorithm: Algorithm, target: float | None) -> Estimate:
    designers = [answer.designer for answer in answers if answer.designer]
    stats = [row for designer in designers for row in designer.gates.stats]
    windows = [window for designer in designers for window in designer.gates.experiments]
    notes = [note for answer in answers for note in answer.notes]
    if algorithm.rotations:
        notes.append(
            f"Its {algorithm.rotations:,} rotations were synthesised to within "
            f"{algorithm.error_synthesis:.2g} in all. A lower target takes more T gates."
        )
    return Estimate(
        [row for answer in answers for row in answer.rows],
        curves=[row for designer in designers for row in designer.curve],
        target=target,
        notes=notes,
        advice=[line for answer in answers for line in answer.advice],
        context=Context(stats, windows),
    )
