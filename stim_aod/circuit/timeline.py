"""What the atoms did, leg by leg and pulse by pulse. Exports, pictures and `auto` all read this."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, field
from typing import NamedTuple

from stim_aod.arrays import Floats, Ints
from stim_aod.movement.replay import Leg
from stim_aod.movement.steps import Rounds


@dataclass(frozen=True)
class Movement:
    """Strokes as they are made on a machine.

    Attributes:
        strokes, distance: Their count, and their true length in lattice sites.
        time_us: Their duration, with their transfers and without any gates.
        atoms_lost: The mean loss from all causes, while these strokes and their gates run.
    """

    strokes: int = 0
    distance: float = 0
    time_us: float = 0.0
    atoms_lost: float = 0.0

    def __str__(self) -> str:
        sites = f"{round(self.distance, 1):.12g}"
        return f"{self.strokes} strokes over {sites} sites in {self.time_us:.1f} us"


def added(first: Movement, second: Movement, times: int = 1) -> Movement:
    """The first movement, and then the second so many times."""
    return Movement(
        strokes=first.strokes + times * second.strokes,
        distance=first.distance + times * second.distance,
        time_us=first.time_us + times * second.time_us,
        atoms_lost=first.atoms_lost + times * second.atoms_lost,
    )


@dataclass(frozen=True, slots=True)
class Tally:
    """What a machine has done, as far as an atom that rests all the while pays for it.

    Tallies add, subtract, and multiply by a whole number.

    Attributes:
        time_us: The time that has passed.
        legs: The legs of the AODs, with those that only release atoms.
        moves: How often a resting atom pays `bystander_error`.
        pulses: The global pulses, each of which lights a resting atom alone.
        echoes: The echoes, which every atom in use takes.
        layers: The layers of two-qubit gates or readouts, for `idle_layer_error`.
    """

    time_us: float = 0.0
    legs: int = 0
    moves: int = 0
    pulses: int = 0
    echoes: int = 0
    layers: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.time_us + other.time_us,
            self.legs + other.legs,
            self.moves + other.moves,
            self.pulses + other.pulses,
            self.echoes + other.echoes,
            self.layers + other.layers,
        )

    def __mul__(self, times: int) -> "Tally":
        return Tally(
            times * self.time_us,
            times * self.legs,
            times * self.moves,
            times * self.pulses,
            times * self.echoes,
            times * self.layers,
        )

    def __sub__(self, other: "Tally") -> "Tally":
        return self + other * -1

    def beyond(self, other: "Tally") -> "Tally":
        """The difference, with 0 wherever the other tally has more."""
        return Tally(*(max(0, figure) for figure in astuple(self - other)))


class Pulse(NamedTuple):
    """Two-qubit gates, with a row of two atoms for each."""

    pairs: Ints


class Moment(NamedTuple):
    """A leg, a pulse or the end of a round, and the stage of the experiment that it is part of."""

    event: Leg | Pulse | Rounds
    stage: str
    start_us: float


class Repeat(NamedTuple):
    """Moments that have just passed, and come so many times more, a period apart."""

    moments: Sequence["Moment | Repeat"]
    count_more: int
    period_us: float


@dataclass
class Timeline:
    """A stretch of time, at whose start the atoms stood at these places."""

    places: Floats
    start_us: float
    duration_us: float = 0.0
    movement: Movement = Movement()
    moments: list[Moment | Repeat] = field(default_factory=list)
    tally: Tally = Tally()

    def __iter__(self) -> Iterator[Moment]:
        """Every moment, with its time from the start."""
        return _unrolled(self.moments, -self.start_us)

    def first_round(self) -> "Timeline":
        """The part that comes before the end of the first round."""
        moments: list[Moment | Repeat] = []
        for moment in self:
            if isinstance(moment.event, Rounds):
                break
            moments.append(moment)
        return Timeline(self.places, 0, moment.start_us, moments=moments)


def _unrolled(moments: Sequence[Moment | Repeat], shift_us: float) -> Iterator[Moment]:
    for item in moments:
        if isinstance(item, Moment):
            yield item._replace(start_us=item.start_us + shift_us)
        else:
            for turn in range(1, item.count_more + 1):
                yield from _unrolled(item.moments, shift_us + turn * item.period_us)
