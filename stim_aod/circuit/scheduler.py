"""Bringing each layer's pairs together in turn, with other tasks between the layers."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from stim_aod.arrays import Ints
from stim_aod.circuit.architecture import Architecture, Fire
from stim_aod.errors import InputError
from stim_aod.movement.replay import Leg
from stim_aod.movement.schedule import Schedule

_Pair = frozenset[int]


class _Layer(NamedTuple):
    """Gates on disjoint pairs, of which those that are `waiting` have not yet met."""

    pairs: Ints
    waiting: set[_Pair]
    fire: Fire
    done: Callable[[], None] | None


class Scheduler:
    """Layers wait until some moves bring their pairs together.

    The moves are our router's, a given schedule's or a compiler's. One call serves all the layers
    that wait, so that they can share strokes.
    """

    def __init__(self, architecture: Architecture) -> None:
        self._architecture = architecture
        self._queue: deque[_Layer | Callable[[], None]] = deque()

    def __bool__(self) -> bool:
        return bool(self._queue)

    def add(self, pairs: Ints, fire: Fire, done: Callable[[], None] | None = None) -> None:
        """Queue a layer. `fire` gets its pairs as they meet, and `done` follows the last."""
        self._queue.append(_Layer(pairs, set(map(frozenset, pairs.tolist())), fire, done))

    def then(self, task: Callable[[], None]) -> None:
        """Do the task after all that waits, which may be now."""
        if self._queue:
            self._queue.append(task)
        else:
            task()

    def route(self, scheme: str = "auto", travellers: Ints | None = None) -> None:
        """Serve the layers by our own router, which may be limited to moving the `travellers`."""
        layers = [layer.pairs for layer in self._layers()]
        if layers:
            self.run(self._architecture.routed(layers, scheme, travellers))

    def run(self, schedule: Schedule) -> None:
        """Serve the layers at a schedule's gate steps."""
        self._architecture.run(schedule, self._meet)
        self._catch_up()

    def follow(self, legs: Iterable[Leg] = ()) -> None:
        """Serve the layers after some legs, which leave all their pairs together."""
        self._architecture.follow(legs)
        for layer in self._layers():
            self._meet(layer.pairs)
        self._catch_up()

    def _layers(self) -> list[_Layer]:
        return [item for item in self._queue if isinstance(item, _Layer)]

    def _meet(self, pairs: Ints) -> None:
        """These pairs stand together, and must all be of the first layer that waits."""
        self._catch_up()
        layer = self._queue[0]
        assert isinstance(layer, _Layer)
        met = set(map(frozenset, pairs.tolist()))
        early = met - layer.waiting
        if early:
            raise InputError(
                f"it gates atoms {sorted(min(early))} before the circuit's earlier layer is done; "
                "keep the circuit's order"
            )
        layer.fire(pairs)
        layer.waiting.difference_update(met)
        if not layer.waiting:
            self._queue.popleft()
            if layer.done:
                layer.done()

    def _catch_up(self) -> None:
        """Do the tasks that wait for no layer."""
        while self._queue:
            task = self._queue[0]
            if isinstance(task, _Layer):
                return
            self._queue.popleft()
            task()
