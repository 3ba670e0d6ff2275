"""Spreading work over the streams of several GPUs from one thread, and going on if one fails."""

import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from itertools import chain, cycle, islice
from typing import Generic, Self, TypeVar

import numpy as np

from gpu_dgso.backends.cuda.device import Card
from gpu_dgso.backends.cuda.failures import DeviceError
from gpu_dgso.backends.cuda.stream import Stream
from gpu_dgso.native.threads import Check

Item = TypeVar("Item")
Value = TypeVar("Value")
Capacity = Callable[[Card], int]


class Fleet:
    """The cards that still work. The last one's failure is raised."""

    def __init__(self, cards: list[Card]) -> None:
        self.cards = cards

    @property
    def seats(self) -> list[tuple[Card, Stream]]:
        """Every stream, with the cards taking turns."""
        return [(card, card.streams[side]) for side in (0, 1) for card in self.cards]

    def together(
        self,
        count: int,
        capacity: Capacity,
        task: Callable[[Card, slice], Generator[None]],
        check: Check,
    ) -> None:
        """Deal `count` searches out. A task yields whenever it has given its card work to do.

        A task that fails must leave its searches so that another card can take them over.
        """
        undone = [slice(0, count)]
        while undone:
            with ExitStack() as stack:
                running = [
                    (part, stack.enter_context(closing(task(card, part))))
                    for card, part in self.deal(undone.pop(), capacity)
                ]
                while running:
                    check()
                    running = [each for each in running if self._advance(*each, undone)]

    def deal(self, searches: slice, capacity: Capacity) -> list[tuple[Card, slice]]:
        """Shares in proportion to the cards' capacities, leaving out the empty ones."""
        cards, count = self.cards, searches.stop - searches.start
        sums = np.cumsum([0, *map(capacity, cards)])
        edges = (searches.start - (-count * sums // sums[-1])).tolist()
        parts = zip(cards, map(slice, edges, edges[1:]), strict=True)
        return [(card, part) for card, part in parts if part.start < part.stop]

    def persist(self, attempt: Callable[[], Value]) -> Value:
        """Repeat `attempt` until no card fails in it."""
        while True:
            try:
                return attempt()
            except DeviceError as error:
                self._drop(error)

    def _advance(self, part: slice, task: Iterator[None], undone: list[slice]) -> bool:
        try:
            return next(task, "done") is None
        except DeviceError as error:
            self._drop(error)
            undone.append(part)
            return False

    def _drop(self, error: DeviceError) -> None:
        others = [card for card in self.cards if card.gpu.number != error.number]
        if not others:
            raise error
        if len(others) < len(self.cards):
            self.cards = others
            warnings.warn(f"going on without GPU {error.number}: {error}", RuntimeWarning, 1)


class Pipeline(Generic[Item, Value]):
    """What `start` returns for each item, in order, once the work that it queued is done.

    The other streams work on meanwhile. A value's own stream gets nothing new until the next value
    is asked for. After a failure, `start` is called again for the items under way.
    """

    def __init__(
        self, fleet: Fleet, items: Iterable[Item], start: Callable[[Card, Stream, Item], Value]
    ) -> None:
        self._fleet, self._items, self._start = fleet, iter(items), start
        self._taken, self._flying = deque[Item](), deque[tuple[Stream, Value]]()
        self._cards, self._seats = fleet.cards, cycle(fleet.seats)
        fleet.persist(self._fill)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Value:
        return self._fleet.persist(self._land)

    def _fill(self) -> None:
        if self._cards is not self._fleet.cards:
            self._cards, self._seats = self._fleet.cards, cycle(self._fleet.seats)
            self._items, self._taken = chain(self._taken, self._items), deque()
            self._flying.clear()
        for item in islice(self._items, len(self._fleet.seats) - len(self._flying)):
            card, stream = next(self._seats)
            self._taken.append(item)
            self._flying.append((stream, self._start(card, stream, item)))

    def _land(self) -> Value:
        self._fill()
        if not self._flying:
            raise StopIteration
        stream, value = self._flying.popleft()
        stream.wait()
        self._taken.popleft()
        return value
