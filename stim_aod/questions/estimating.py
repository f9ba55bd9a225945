"""From an algorithm to its distance, error, time and atoms."""

import os
from collections import Counter
from collections.abc import Iterable
from numbers import Real
from pathlib import Path
from typing import Any, Unpack

import stim

from stim_aod.algorithm.costing import Costing
from stim_aod.algorithm.windows import require_few_layers_if_atoms_age
from stim_aod.errors import InputError, kept_warnings, located, shown
from stim_aod.experiment.identity import identified
from stim_aod.experiment.logical_plan import Design
from stim_aod.files import PathLike
from stim_aod.hardware.effects import require_movement_noise, warn_of_inert_keys
from stim_aod.hardware.model import Hardware, HardwareLike, as_hardware
from stim_aod.heartbeat import doing
from stim_aod.logical.branches import needs_two_branches
from stim_aod.logical.floor_choice import AUTO
from stim_aod.logical.reading import read_algorithm
from stim_aod.questions.asking import reporting
from stim_aod.questions.designing import MOST_D, Designer, OpenChoices
from stim_aod.reports.context import Context
from stim_aod.reports.estimate import Estimate
from stim_aod.running.sampling import Sampling, SamplingOptions

SYNTHESIS_SHARE = 0.1  # Of the target.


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
        >>> estimate(bell_pair, d=5, sizes_only=True).rows[0].atoms
        98
    """
    if isinstance(target, bool) or not (isinstance(target, Real) and 0 < target < 1):
        raise InputError(f"target must be a rate above 0 and below 1, as 0.01, not {shown(target)}")
    sampling = Sampling(**options)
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
    designers = []
    for machine, machine_name in zip(machines, _names_of(machines)):
        metadata = identified({"gadget": name}, machine, {})
        costing = Costing(algorithm, opposite, target, machine_name, metadata)
        designer = Designer(costing, machine, choices, sampling)
        with located(machine_name), doing(machine_name if len(machines) > 1 else ""):
            if sizes_only:
                designer.find_sizes(distances)
            elif distances:
                designer.find_costs(distances)
            else:
                designer.find_least_distance()
        designers.append(designer)
    return _report(designers, None if sizes_only else target)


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


def _report(designers: list[Designer], target: float | None) -> Estimate:
    stats = [row for designer in designers for row in designer.stats]
    experiments = [window for designer in designers for window in designer.experiments]
    return Estimate(
        [row for designer in designers for row in designer.rows],
        curves=[row for designer in designers for row in designer.curve],
        target=target,
        notes=[note for designer in designers for note in designer.notes],
        advice=[line for designer in designers for line in designer.advice],
        context=Context(stats, experiments),
    )
