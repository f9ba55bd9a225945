"""A schedule: atoms, and the steps that move them."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from stim_aod import notebook
from stim_aod.errors import InputError, located, shown, whole_number
from stim_aod.files import PathLike, read_text, write_text
from stim_aod.movement import file_format
from stim_aod.movement.costs import Costs, measure
from stim_aod.movement.replay import MAX_SPAN, Event, Leg, ScheduleError, replay
from stim_aod.movement.steps import (
    Gates,
    Pair,
    Rounds,
    Site,
    Step,
    Stroke,
    as_array,
    as_pair,
    as_pairs,
    as_sites,
    items,
    require_distinct,
)


@dataclass(frozen=True, init=False, repr=False)
class Schedule:
    """Atoms, and the steps that move them. Only `check` replays those under the AOD's rules.

    Args:
        atoms: The site on which each atom starts.
        steps: Strokes, gates and rounds, in order.
        target: The site on which each atom must end, if that is to be checked.

    Examples:
        >>> lift = Schedule([(0, 0), (1, 0)], [Stroke(columns=[1], rows=[0], shift=(0, 1))])
        >>> lift.final
        ((0, 0), (1, 1))
        >>> lift.then(lift.inverse()).check().strokes
        2
    """

    atoms: tuple[Site, ...]
    steps: tuple[Step, ...]
    target: tuple[Site, ...] | None

    def __init__(
        self,
        atoms: Iterable[Iterable[int]],
        steps: Iterable[Step] = (),
        *,
        target: Iterable[Iterable[int]] | None = None,
    ) -> None:
        object.__setattr__(self, "atoms", as_pairs("atoms", atoms))
        object.__setattr__(self, "steps", tuple(items("steps", steps)))
        object.__setattr__(self, "target", None if target is None else as_pairs("target", target))
        if not self.atoms:
            raise InputError("atoms is empty; list the site of at least one atom")
        require_distinct("atoms", self.atoms)
        for number, step in enumerate(self.steps, start=1):
            if not isinstance(step, Stroke | Gates | Rounds):
                raise InputError(
                    f"step {number} must be a Stroke, Gates or Rounds, not {shown(step)}"
                )
        if self.target is not None:
            if len(self.target) != len(self.atoms):
                raise InputError(
                    f"target has {len(self.target)} sites for {len(self.atoms)} atoms; "
                    "give one site for each atom"
                )
            require_distinct("target", self.target)

    @staticmethod
    def from_json(text: str) -> "Schedule":
        """The schedule that JSON text describes."""
        atoms, steps, target = file_format.parse(text)
        return Schedule(atoms, steps, target=target)

    @staticmethod
    def from_file(path: PathLike) -> "Schedule":
        """The schedule in a JSON file."""
        text = read_text(path)
        with located(path):
            return Schedule.from_json(text)

    def to_json(self) -> str:
        """The text of this schedule's file."""
        return file_format.render(self.atoms, self.steps, self.target)

    def to_file(self, path: PathLike) -> None:
        """Write this schedule as JSON."""
        write_text(path, self.to_json())

    @property
    def strokes(self) -> tuple[Stroke, ...]:
        """The steps that move atoms."""
        return tuple(step for step in self.steps if isinstance(step, Stroke))

    @cached_property
    def timeline(self) -> tuple[Event, ...]:
        """For each step, the atoms that it picks up, moves and releases, or its gates."""
        return tuple(replay(self.atoms, self.steps))

    @cached_property
    def final(self) -> tuple[Site, ...]:
        """Where each atom ends, by replay."""
        sites = as_array(self.atoms)
        for event in self.timeline:
            if isinstance(event, Leg):
                sites[event.moved] += event.displacements
        return as_sites(sites)

    def check(self) -> Costs:
        """The costs, or ScheduleError if a rule is broken or an atom misses its target."""
        if self.target is not None and self.final != self.target:
            raise misplaced(self, self.target, "its target")
        return measure(self.timeline, as_array(self.final) - as_array(self.atoms))

    def then(self, other: "Schedule") -> "Schedule":
        """This schedule followed by one that starts on the sites where this one ends."""
        if mismatch := set(self.final) ^ set(other.atoms):
            raise InputError(
                "the second schedule must start where the first ends, but only one of them has "
                f"an atom at {min(mismatch)}; translate or scale one to fit"
            )
        rest = other._among(self.final)
        return Schedule(self.atoms, [*released(self.steps), *rest.steps], target=rest.final)

    def inverse(self) -> "Schedule":
        """The schedule that retraces this one from its end to its start."""
        return Schedule(self.final, retraced(self.steps), target=self.atoms)

    def translated(self, dx: int, dy: int) -> "Schedule":
        """The same schedule, elsewhere on the lattice."""
        return self._mapped(1, as_pair("the translation", (dx, dy)))

    def scaled(self, factor: int) -> "Schedule":
        """The same schedule with every coordinate and shift multiplied by `factor`."""
        factor = whole_number("the scale", factor, 1, MAX_SPAN)
        if factor > 1 and any(isinstance(step, Gates) and step.pairs for step in self.steps):
            raise InputError("scaling would part the gate pairs; build the schedule at its size")
        return self._mapped(factor, (0, 0))

    def held(self) -> "Schedule":
        """The same moves, with traps kept on wherever the next stroke selects them again."""
        # A valid release is over no resting atom, so skipping it changes no later pick-up.
        self.check()
        steps, successor = list(self.steps), None
        for index, step in reversed(list(enumerate(steps))):
            if isinstance(step, Stroke):
                steps[index], successor = step._with_hold(_shares_traps(step, successor)), step
            elif isinstance(step, Rounds):
                successor = None
        return Schedule(self.atoms, steps, target=self.target)

    def __repr__(self) -> str:
        return f"<stim_aod.Schedule of {len(self.atoms)} atoms and {len(self.steps)} steps>"

    def _repr_png_(self) -> bytes | None:
        return notebook.picture(self)

    def _among(self, atoms: Sequence[Site]) -> "Schedule":
        """The same steps played on `atoms`, which include this schedule's own in any order."""
        index_at = {site: index for index, site in enumerate(atoms)}
        new = [index_at[site] for site in self.atoms]
        steps = [
            Gates((new[a], new[b]) for a, b in step.pairs) if isinstance(step, Gates) else step
            for step in self.steps
        ]
        return Schedule(atoms, steps)

    def _mapped(self, factor: int, offset: Site) -> "Schedule":
        steps = list(self.steps)
        for index, step in enumerate(steps):
            if isinstance(step, Stroke):
                right, up = step._across(*offset)
                columns = [x * factor + right for x in step.columns]
                rows = [y * factor + up for y in step.rows]
                shift = [length * factor for length in step.shift]
                steps[index] = Stroke(columns, rows, shift, hold=step.hold, diagonal=step.diagonal)
        target = None if self.target is None else as_array(self.target) * factor + offset
        return Schedule(as_array(self.atoms) * factor + offset, steps, target=target)


def released(steps: Sequence[Step]) -> list[Step]:
    """The steps, without a last hold that would reach into whatever follows them."""
    last = max((i for i, step in enumerate(steps) if isinstance(step, Stroke)), default=None)
    return [
        s._with_hold(False) if i == last and isinstance(s, Stroke) else s
        for i, s in enumerate(steps)
    ]


def chained(atoms: Sequence[Site], schedules: Iterable[Schedule]) -> Schedule:
    """Schedules in turn, each on some of these sites, which it leaves filled as they were."""
    sites, steps = tuple(atoms), list[Step]()
    for schedule in schedules:
        steps += released(schedule._among(sites).steps)
        end_of = dict(zip(schedule.atoms, schedule.final))
        sites = tuple(end_of.get(site, site) for site in sites)
    return Schedule(atoms, steps, target=sites)


def gated_pairs(schedule: Schedule) -> Counter[Pair]:
    steps = (step for step in schedule.steps if isinstance(step, Gates))
    return Counter(pair for step in steps for pair in step.pairs)


def has_rounds(schedule: Schedule) -> bool:
    return any(isinstance(step, Rounds) for step in schedule.steps)


def with_rounds(schedule: Schedule, count: int) -> Schedule:
    """The schedule with so many rounds at each of its stops."""
    steps = (Rounds(count) if isinstance(step, Rounds) else step for step in schedule.steps)
    return Schedule(schedule.atoms, steps, target=schedule.target)


def between_rounds(schedule: Schedule) -> Iterator[tuple[Schedule, int]]:
    """The schedule in parts, each with the count of the rounds that follow it."""
    if not has_rounds(schedule):
        yield schedule, 0
        return
    sites, steps = schedule.atoms, list[Step]()
    for step in schedule.steps:
        if isinstance(step, Rounds):
            part = Schedule(sites, steps)
            yield part, step.count
            sites, steps = part.final, []
        else:
            steps.append(step)
    yield Schedule(sites, steps), 0


def misplaced(schedule: Schedule, target: Sequence[Site], role: str) -> ScheduleError:
    """The error for the first atom that misses its target, which the message calls `role`."""
    atom = next(i for i, site in enumerate(schedule.final) if site != target[i])
    start, end = schedule.atoms[atom], schedule.final[atom]
    return ScheduleError(
        f"atom {atom} starts at {start} and ends at {end}, but {role} is {target[atom]}; "
        "correct the strokes that move it",
        sites=[end, target[atom]],
    )


def retraced(steps: Sequence[Step]) -> list[Step]:
    """The steps in reverse. They are valid whenever the originals are."""
    result: list[Step] = []
    held_before = False
    for step in steps:
        if isinstance(step, Stroke):
            step, held_before = step._reversed(hold=held_before), step.hold
        result.append(step)
    return result[::-1]


def _shares_traps(stroke: Stroke, successor: Stroke | None) -> bool:
    if successor is None or successor.diagonal != stroke.diagonal:
        return False
    arrived = stroke._reversed()
    columns = set(arrived.columns) & set(successor.columns)
    return bool(columns and set(arrived.rows) & set(successor.rows))


def schedule_for(maker: Callable[[int], Schedule], d: int) -> Schedule:
    """The schedule that a user's function gives for a distance."""
    if not isinstance(found := maker(d), Schedule):
        raise InputError(f"a scheme's function must return a Schedule, not {shown(found)}")
    return found


def name_for(maker: Callable[[int], Schedule]) -> str:
    """How results name a user's function."""
    name = getattr(maker, "__name__", "")
    return name if name.isidentifier() else "custom"
