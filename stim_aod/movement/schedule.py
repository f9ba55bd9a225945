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
        mismatch = set(self.final) ^ set(other.atoms)
        if mismatch:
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
        if factor > 1 and has_gates(self):
            raise InputError("scaling would part the gate pairs; build the schedule at its size")
        return self._mapped(factor, (0, 0))

    def held(self) -> "Schedule":
        """The same moves, with traps kept on wherever the next stroke selects them again."""
        # A valid release is over no resting atom, so skipping it changes no later pick-up.
        self.check()
        steps = list(self.steps)
        next_stroke = None
        for index in reversed(range(len(steps))):
            step = steps[index]
            if isinstance(step, Stroke):
                steps[index] = step._with_hold(_shares_traps(step, next_stroke))
                next_stroke = step
            elif isinstance(step, Rounds):  # A round needs the AOD, so no hold may span it.
                next_stroke = None
        return Schedule(self.atoms, steps, target=self.target)

    def __repr__(self) -> str:
        return f"<stim_aod.Schedule of {len(self.atoms)} atoms and {len(self.steps)} steps>"

    def _repr_png_(self) -> bytes | None:
        return notebook.picture(self)

    def _among(self, atoms: Sequence[Site]) -> "Schedule":
        """The same steps played on `atoms`, which include this schedule's own in any order."""
        index_at = {site: index for index, site in enumerate(atoms)}
        new_index = [index_at[site] for site in self.atoms]
        steps: list[Step] = []
        for step in self.steps:
            if isinstance(step, Gates):
                steps.append(Gates((new_index[a], new_index[b]) for a, b in step.pairs))
            else:
                steps.append(step)
        return Schedule(atoms, steps)

    def _mapped(self, factor: int, offset: Site) -> "Schedule":
        """The schedule with each site s replaced by factor·s + offset."""
        steps = [
            _mapped_stroke(step, factor, offset) if isinstance(step, Stroke) else step
            for step in self.steps
        ]
        atoms = as_array(self.atoms) * factor + offset
        target = None if self.target is None else as_array(self.target) * factor + offset
        return Schedule(atoms, steps, target=target)


def released(steps: Sequence[Step]) -> list[Step]:
    """The steps, without a last hold that would reach into whatever follows them."""
    result = list(steps)
    for index in reversed(range(len(result))):
        step = result[index]
        if isinstance(step, Stroke):
            result[index] = step._with_hold(False)
            break
    return result


def chained(atoms: Sequence[Site], schedules: Iterable[Schedule]) -> Schedule:
    """The schedules in turn, played among `atoms`.

    Each schedule has atoms on some of these sites, and must leave the same sites filled.
    """
    sites = tuple(atoms)
    steps: list[Step] = []
    for schedule in schedules:
        steps += released(schedule._among(sites).steps)
        end_of = dict(zip(schedule.atoms, schedule.final))
        sites = tuple(end_of.get(site, site) for site in sites)
    return Schedule(atoms, steps, target=sites)


def gated_pairs(schedule: Schedule) -> Counter[Pair]:
    """How many times the schedule gates each pair, with its atoms in the order given."""
    counts: Counter[Pair] = Counter()
    for step in schedule.steps:
        if isinstance(step, Gates):
            counts.update(step.pairs)
    return counts


def has_gates(schedule: Schedule) -> bool:
    """Whether the schedule gates any pair."""
    return any(isinstance(step, Gates) and step.pairs for step in schedule.steps)


def has_rounds(schedule: Schedule) -> bool:
    """Whether the schedule stops on its way to measure the code's checks."""
    return any(isinstance(step, Rounds) for step in schedule.steps)


def with_rounds(schedule: Schedule, count: int) -> Schedule:
    """The schedule with `count` rounds at each of its stops."""
    steps = (Rounds(count) if isinstance(step, Rounds) else step for step in schedule.steps)
    return Schedule(schedule.atoms, steps, target=schedule.target)


def between_rounds(schedule: Schedule) -> Iterator[tuple[Schedule, int]]:
    """The schedule cut at its rounds: each part, with the number of rounds that follow it."""
    if not has_rounds(schedule):
        yield schedule, 0  # Not a copy, which would have to be replayed again.
        return
    sites = schedule.atoms
    steps: list[Step] = []
    for step in schedule.steps:
        if isinstance(step, Rounds):
            part = Schedule(sites, steps)
            yield part, step.count
            sites = part.final
            steps = []
        else:
            steps.append(step)
    yield Schedule(sites, steps), 0


def misplaced(schedule: Schedule, target: Sequence[Site], role: str) -> ScheduleError:
    """The error for the first atom that misses its target, which the message calls `role`."""
    atom = next(i for i, site in enumerate(schedule.final) if site != target[i])
    start = schedule.atoms[atom]
    end = schedule.final[atom]
    return ScheduleError(
        f"atom {atom} starts at {start} and ends at {end}, but {role} is {target[atom]}; "
        "correct the strokes that move it",
        sites=[end, target[atom]],
    )


def retraced(steps: Sequence[Step]) -> list[Step]:
    """The steps in reverse. They are valid whenever the originals are.

    A hold joins a stroke to the next one, so in reverse it passes to the other stroke of the two.
    """
    result: list[Step] = []
    previous_holds = False
    for step in steps:
        if isinstance(step, Stroke):
            result.append(step._reversed(hold=previous_holds))
            previous_holds = step.hold
        else:
            result.append(step)
    return result[::-1]


def schedule_for(maker: Callable[[int], Schedule], d: int) -> Schedule:
    """The schedule that a user's function gives for a distance."""
    schedule = maker(d)
    if not isinstance(schedule, Schedule):
        raise InputError(f"a scheme's function must return a Schedule, not {shown(schedule)}")
    return schedule


def name_for(maker: Callable[[int], Schedule]) -> str:
    """How results name a user's function. A lambda is called `custom`."""
    name = getattr(maker, "__name__", "")
    return name if name.isidentifier() else "custom"


def _mapped_stroke(stroke: Stroke, factor: int, offset: Site) -> Stroke:
    """The stroke that does to the sites factor·s + offset what this one does to the sites s."""
    column_offset, row_offset = stroke._across(*offset)
    columns = [column * factor + column_offset for column in stroke.columns]
    rows = [row * factor + row_offset for row in stroke.rows]
    shift = [length * factor for length in stroke.shift]
    return Stroke(columns, rows, shift, hold=stroke.hold, diagonal=stroke.diagonal)


def _shares_traps(stroke: Stroke, next_stroke: Stroke | None) -> bool:
    """Whether some trap of a stroke ends where the same AOD's next stroke has one."""
    if next_stroke is None or next_stroke.diagonal != stroke.diagonal:
        return False
    arrived = stroke._reversed()
    shares_a_column = not set(arrived.columns).isdisjoint(next_stroke.columns)
    shares_a_row = not set(arrived.rows).isdisjoint(next_stroke.rows)
    return shares_a_column and shares_a_row
